"""Each analysis of a model with counters, against the same model declared without them."""

import numpy as np
import pandas as pd
import pytest

import epibook as eb
from epibook import Flow, Infection
from epibook.analysis.reproduction import counters, default_disease_free, numerical_r0
from epibook.analysis.stability import numerical_bifurcation
from epibook.displayable import to_markdown
from examples import CLOSED_SIR, CLOSED_SIS, WITH_DEAD, deaths, sir_with

PLAIN = sir_with(extra=[Flow("I", None, "delta*I")], delta=0.02)
LIVING = [flow for flow in PLAIN.flows if flow.target]
DYING = [*LIVING, *deaths("SIR"), Flow("I", "D", "delta*I")]


def counting(names, flows, **changes):
    # The counters come first, so that every other compartment changes its place.
    return names, PLAIN.replace(compartments=[*names, *"SIR"], flows=flows, **changes)


CASES = {
    "the dead": counting(("D",), DYING),
    "listed as infected": counting(("D",), DYING, infected=["D", "I"]),
    "deaths of every cause": counting(
        ("D",), [*LIVING, *(Flow(x, "D", f"mu*{x}") for x in "SIR"), Flow("I", "D", "delta*I")]
    ),
    "several, whose difference is conserved": counting(
        ("B", "C", "D"), [*DYING, Flow(None, "B", "Lambda"), Flow(None, "C", "delta*I")]
    ),
    "one that passes a share on": counting(("D", "C"), [*DYING, Flow("D", "C", "delta*I/4")]),
    "one that adds up another": counting(
        ("D", "Y", "Z"), [*DYING, Flow(None, "Y", "D"), Flow(None, "Z", "Y + S")]
    ),
    "in a total that no rate uses": counting(("D",), DYING, where={"N": "S + I + R + D"}),
    "taken out of the total again": counting(
        ("D",),
        [*DYING[:-1], Flow("I", "D", "delta*(N - D - S - R)")],
        where={"N": "S + I + R + D"},
    ),
    "a discounted cost": counting(("D", "C"), [*DYING, Flow(None, "C", "exp(-t/99)*(S + I)")]),
    "felt only by a control": counting(("D",), [*DYING, Flow("S", "R", "u*S*D")], controls=["u"]),
}
each_case = pytest.mark.parametrize(("names", "model"), CASES.values(), ids=CASES)


def assert_names_them(result, names):
    assert result.left_out == names
    assert f"arrivals: {', '.join(f'${name}$' for name in names)}." in to_markdown(result)


@each_case
def test_equilibria(names, model):
    found = eb.equilibria(model, {"S": 900, "D": 5})
    assert found.complete and len(found) == 2
    for ours, plain in zip(found, eb.equilibria(PLAIN), strict=True):
        assert (ours.state, ours.stability) == (plain.state, plain.stability)
        assert ours.eigenvalues == pytest.approx(plain.eigenvalues)
    assert found[1].state["S"] == pytest.approx(0.13 / 3e-4)
    assert_names_them(found, names)
    assert_names_them(found[1], names)


@each_case
def test_r0_and_its_sensitivities(names, model):
    assert eb.identical(eb.r0(model).expression, eb.r0(PLAIN).expression)
    assert eb.r0(model, {"S": 1000, "D": 0}).at({"mu": 0.02}) == pytest.approx(0.15 / 0.14)
    assert numerical_r0(model, {"S": 5}).value == pytest.approx(0.3 / 0.13)
    assert eb.elasticities(model).to_dict() == pytest.approx(eb.elasticities(PLAIN).to_dict())
    assert eb.elasticity_formulas(model) == eb.elasticity_formulas(PLAIN)
    assert default_disease_free(model, {"S": 5, "I": 1}) is None


@each_case
def test_bifurcation(names, model):
    plain = eb.bifurcation(PLAIN, "beta")
    for ours in (
        eb.bifurcation(model, "beta", {"S": 1000, "D": 0}),
        numerical_bifurcation(numerical_r0(model, {"S": 5}), "beta"),
    ):
        assert (ours.critical, ours.a, ours.b) == pytest.approx((1.3e-4, plain.a, plain.b))
        assert ours.tangent == pytest.approx(plain.tangent)
        assert_names_them(ours, names)


@pytest.mark.parametrize("case", list(CASES)[2:6])
def test_bifurcation_diagram(case):
    names, model = CASES[case]
    ours, plain = (eb.bifurcation_diagram(m, "beta", (5e-5, 3e-4)) for m in (model, PLAIN))
    for branches in zip(ours.branches, plain.branches, strict=True):
        pd.testing.assert_frame_equal(*branches)
    assert_names_them(ours, names)


@each_case
def test_global_stability(names, model):
    mild = model.with_parameters(beta=1e-4)
    result = eb.disease_free_stability(mild)
    assert result.proved
    assert_names_them(result, names)
    check = eb.check_lyapunov(mild, eb.linear_lyapunov(mild))
    assert check.finding.proved
    assert_names_them(check, names)
    proof = eb.volterra_lyapunov(model)
    assert proof.finding.proved and proof.function == eb.volterra_lyapunov(PLAIN).function


def test_a_run_ends_at_the_equilibrium_while_the_dead_still_mount():
    run = eb.simulate(WITH_DEAD, {"S": 900, "I": 1}, [0, 4000, 5000])
    endemic = eb.equilibria(WITH_DEAD, run.iloc[-1])[1]
    assert endemic.state == pytest.approx(run.iloc[-1].drop("D").to_dict())
    assert np.diff(run["D"])[-1] == pytest.approx(1000 * 0.02 * endemic.state["I"])


def test_a_stage_on_the_way_to_a_counter_comes_to_rest_and_is_kept():
    _, model = counting(("D", "B"), [*DYING, Flow("D", "B", "D/2")])
    endemic = eb.equilibria(model)[1]
    assert endemic.left_out == ("B",)
    assert endemic.state["D"] == pytest.approx(0.04 * eb.equilibria(PLAIN)[1].state["I"])


def test_a_count_of_cases_does_not_open_a_closed_population():
    def with_cases(model):
        flows = [*model.flows, Flow(None, "C", "beta*S*I")]
        return model.replace(compartments=[*model.compartments, "C"], flows=flows)

    assert counters(with_cases(CLOSED_SIR)) == ("C",)
    model = with_cases(CLOSED_SIS)
    assert eb.equilibria(model, {"S": 1000, "C": 50})[1].state["I"] == pytest.approx(2000 / 3)
    assert eb.bifurcation(model, "beta", {"S": 1000}).critical == pytest.approx(1e-4)


def test_the_dead_in_a_total_that_rates_use_are_no_counter():
    flows = [Infection("S", "I", "0.39*S*I/N"), *(f for f in DYING if type(f) is Flow)]
    _, model = counting(("D",), flows, where={"N": "S + I + R + D"})
    assert counters(model) == ()
    assert eb.r0(model, {"D": 500}).value == pytest.approx(3 * 1000 / 1500)
    with pytest.raises(ValueError, match="not isolated"):
        eb.equilibria(model)


def test_a_counter_does_not_unsettle_a_seasonal_population():
    model = sir_with("beta*(1 + cos(t/58)/5)*S*I")
    model = model.replace(compartments=[*"SIRB"], flows=[*model.flows, Flow(None, "B", "Lambda")])
    assert numerical_r0(model, {"S": 5}).value == pytest.approx(0.3 / 0.11)


def test_a_misspelt_counter_is_recognised():
    with pytest.raises(ValueError, match="Unknown compartment 'd' in start. Did you mean 'D'"):
        eb.equilibria(WITH_DEAD, {"d": 1})


def test_a_figure_says_why_a_counter_has_no_equilibrium_to_draw():
    _, model = counting("D", DYING)
    run = eb.simulate(model, {"S": 990, "I": 10}, [0, 1])
    with pytest.raises(ValueError, match="D only counts arrivals"):
        eb.plot.phase_plane({"run": run}, "S", "D", eb.equilibria(model))
    with pytest.raises(ValueError, match="D only counts arrivals"):
        eb.plot.bifurcation(eb.bifurcation_diagram(model, "beta", (1e-5, 1e-3)), "D")
