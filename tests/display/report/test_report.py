"""Defaults, wrong arguments, parts that fail, and the limits on algebra."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import epibook as eb
from epibook.analysis import positivity as invariance
from epibook.analysis import reproduction
from epibook.display.report import defaults
from epibook.display.report.deadline import OutOfTimeError, within
from epibook.displayable import to_markdown
from epibook.numerics import roots
from epibook.papers import quarantine
from examples import (
    CLOSED_SIR,
    OPEN_SIR,
    SEIR,
    SEIR_R0,
    START,
    WITH_DEAD,
    one_compartment,
    sir_with,
)
from unlike import LEAKY_VACCINE, MODELS, WANING


def stall(*_, **__):
    """A factorisation that would outlast any test."""
    x = sp.symbols("x:12")
    return sp.factor(sp.expand((sum(x) + 1) ** 30) + 1)


@pytest.mark.parametrize(
    ("arguments", "culprit"),
    [
        ({"model": "SEIR"}, "eb.Model"),
        ({"start": {"X": 1}}, "'X'"),
        ({"start": None}, "starting state"),
        ({"horizon": -1}, "horizon"),
        ({"parameter": "bta"}, "beta"),
        ({"span": (0, 1)}, "name it"),
        ({"parameter": "beta", "span": (1, 0)}, "low < high"),
        ({"disease_free": {"I": 3}}, "infected"),
        ({"disease_free": {"S": 3}}, "not an equilibrium"),
        ({"cost": "I + w**2"}, "'w'"),
        ({"burden": "I"}, "needs a cost"),
        ({"cost": "I + u**2", "burden": "Z"}, "'Z'"),
        ({"cost": "I + u**2", "strategies": {"A": ["v"]}}, "'v'"),
        ({"cost": "I + u**2", "strategies": {"do nothing": ["u"]}}, "always compared"),
        ({"cost": "I + u**2", "strategies": ["u"]}, "by name"),
        ({"model": OPEN_SIR, "cost": "I"}, "no control"),
        ({"sections": ["stabilty"]}, "stability"),
        ({"sections": ["costs"]}, "needs a cost"),
        ({"time_limit": 0}, "time_limit"),
        ({"size_limit": 1.5}, "size_limit"),
        ({"title": 3}, "title"),
    ],
)
def test_a_wrong_argument_is_refused(arguments, culprit):
    with pytest.raises(ValueError, match=culprit):
        eb.report(**{"model": SEIR, "start": START} | arguments)


def test_every_default_is_stated_and_doing_nothing_is_compared():
    cost = "I + 50*u**2 + 400*v**2"
    report = eb.report(WANING, START, cost=cost)
    names = {"horizon", "disease_free", "parameter", "span", "bounds", "strategies", "burden"}
    assert set(report.defaults) == names
    assert all(f"`{name}`" in to_markdown(report["summary"]) for name in names)
    assert list(report.strategies) == ["u", "v", "u + v"]
    horizon = report.defaults["horizon"]
    alone = eb.optimal_control(WANING, START, horizon, cost, ["v"])
    assert report.strategies["v"].objective == pytest.approx(alone.objective)
    effort = np.trapezoid(400 * alone.controls["v"] ** 2, alone.controls.index)
    assert report.cost_effectiveness.loc["v", "cost"] == pytest.approx(effort, rel=1e-3)
    assert report.cost_effectiveness.loc["do nothing", ["cost", "effect"]].tolist() == [0, 0]
    assert report.run["I"].idxmax() < horizon / 2


def test_a_paper_gives_its_published_r0_and_takes_its_own_control_problem():
    report = eb.report(
        quarantine.mended,
        quarantine.start,
        **quarantine.control_problem,
        strategies=quarantine.strategies,
        burden=quarantine.burden,
    )
    assert round(report.r0.value, 2) == 1.47 and report.bifurcation.direction == "backward"
    assert not report.missing and "horizon" not in report.defaults
    assert set(report.cost_effectiveness.index) == {"do nothing", *quarantine.strategies}


@pytest.mark.parametrize(("count", "strategies"), [(1, 1), (4, 15), (5, 6)])
def test_the_number_of_default_strategies_is_capped(count, strategies):
    assert len(defaults.strategies([f"u{k}" for k in range(count)])[0]) == strategies


def test_the_default_span_does_not_turn_on_the_last_digit_of_the_threshold():
    assert len({defaults.span(OPEN_SIR, "beta", 0.00011 * (1 + x)) for x in (-1e-14, 1e-14)}) == 1


def test_a_linear_cost_goes_to_the_direct_method():
    report = eb.report(SEIR, START, 30, "I + 50*u", sections=["costs"])
    assert report.strategies["u"].method == "direct" and not report.missing


def test_a_strategy_that_fails_leaves_the_others():
    model = sir_with("(1 - u)*beta*S*I", [eb.Flow("R", None, "50*v")], controls=["u", "v"])
    report = eb.report(model, START, 20, "I + R + u**2 + v**2", sections=["costs"])
    assert "negative" in report.missing["strategy v"]
    assert list(report.cost_effectiveness.index) == ["do nothing", "u"]


def test_a_closed_sir_keeps_its_immune_and_says_why_it_has_no_equilibria():
    report = eb.report(CLOSED_SIR, {"S": 790, "I": 10, "R": 200})
    assert report.r0.value == pytest.approx(0.0003 * 800 / 0.1)
    assert "no endemic state" in report.inapplicable["equilibria"] and not report.missing
    assert "no endemic state" in to_markdown(report["stability"])
    assert report.equilibria is None and report.elasticities["beta"] == pytest.approx(1)


def test_a_search_presents_no_point_of_a_continuum_as_the_equilibrium():
    forces = {1: "0.4*I1/N1", 2: "0.04*I1/N1 + 0.3*I2/N2"}
    flows = [eb.Infection(f"S{k}", f"I{k}", f"S{k}*({force})") for k, force in forces.items()]
    flows += [eb.Flow(f"I{k}", f"{end}{k}", f"0.1*I{k}") for k in forces for end in "RD"]
    where = {f"N{k}": f"S{k} + I{k} + R{k} + D{k}" for k in forces}
    names = [f"{kind}{k}" for k in forces for kind in "SIRD"]
    model = eb.Model(names, flows, infected=["I1", "I2"], where=where)
    start = {"S1": 4e6, "I1": 30, "S2": 1e6}
    with pytest.raises(ValueError, match="not isolated"):
        eb.equilibria(model, start, eliminate=False)
    report = eb.report(model.replace(infected=[]), start, sections=["stability"], size_limit=0)
    assert report.equilibria is None and "not isolated" in report.inapplicable["equilibria"]


def test_a_compartment_of_the_dead_does_not_cost_the_equilibria():
    report = eb.report(WITH_DEAD, START, sections=["stability"])
    assert report.equilibria[1].state["S"] == pytest.approx(0.13 / 0.0003)
    assert report.global_stability.finding.proved


def test_a_count_of_all_deaths_changes_no_result_with_or_without_forcing():
    flows = [replace(flow, target=flow.target or "D") for flow in OPEN_SIR.flows]
    counted = OPEN_SIR.replace(compartments=[*OPEN_SIR.compartments, "D"], flows=flows)
    report, plain = eb.report(counted, START), eb.report(OPEN_SIR, START)
    assert report.missing == plain.missing and report.r0.value == pytest.approx(plain.r0.value)
    assert dict(report.elasticities) == pytest.approx(dict(plain.elasticities))
    assert report.bifurcation.critical == pytest.approx(plain.bifurcation.critical)
    assert "only counts arrivals: $D$" in to_markdown(report["stability"])
    waves = [replace(f, rate=f"({f.rate})*(1 + cos(t)/2)") if f.target == "I" else f for f in flows]
    forced = eb.report(counted.replace(flows=waves), START, sections=["reproduction"])
    assert forced.r0.value == pytest.approx(plain.r0.value)


def test_a_model_with_no_infection_still_has_its_other_parts():
    report = eb.report(one_compartment(eb.Flow(None, "x", 2), eb.Flow("x", None, "x")), {"x": 1})
    assert "infected" in report.missing["r0"] and "unexpected" not in to_markdown(report)
    assert report.equilibria[0].state == {"x": 2}
    assert report.run["x"].iloc[-1] == pytest.approx(2, rel=0.01)


def test_forcing_with_no_period_has_the_r0_of_its_start():
    report = eb.report(sir_with("beta*exp(-t/50)*S*I"), START)
    assert report.r0.value == pytest.approx(0.3 / 0.11) and not report.missing
    assert "as they are at the start" in to_markdown(report["reproduction"])


def test_a_disease_free_state_with_no_formula_is_found_numerically():
    births = eb.Flow(None, "S", "10*exp(-S/500) + 2*tanh(S/100)")
    model = OPEN_SIR.replace(flows=[births, *OPEN_SIR.flows[1:]])
    report = eb.report(model, START, sections=["bifurcation"], time_limit=2)
    size = eb.simulate(model, {"S": 1000}, [0, 5000])["S"].iloc[-1]
    assert report.r0.value == pytest.approx(0.0003 * size / 0.11) and "r0" in report.fallbacks
    assert report.bifurcation.critical == pytest.approx(0.11 / size)


def test_the_size_limit_gives_the_same_equilibria_without_claiming_completeness():
    exact, searched = (eb.report(SEIR, START, sections=["stability"], size_limit=n) for n in (4, 3))
    assert exact.equilibria.complete and set(exact.fallbacks) == {"global_stability"}
    assert not searched.equilibria.complete and {"r0", "equilibria"} < set(searched.fallbacks)
    assert searched.equilibria[1].state == pytest.approx(exact.equilibria[1].state)
    assert searched.r0.value == pytest.approx(SEIR_R0)


def test_stalled_algebra_falls_back_to_numbers_that_agree_and_prove_nothing(monkeypatch):
    start = MODELS["leaky vaccine"][1]
    exact = eb.report(LEAKY_VACCINE, start, time_limit=None)
    for module, name in [
        (reproduction, "r0"),
        (invariance, "positivity"),
        (invariance, "boundedness"),
    ]:
        monkeypatch.setattr(module, name, stall)
    monkeypatch.setattr(roots, "real_solutions", stall)
    report = eb.report(LEAKY_VACCINE, start, time_limit=0.2)
    assert report.r0.value == pytest.approx(exact.r0.value)
    assert dict(report.elasticities) == pytest.approx(dict(exact.elasticities), abs=1e-5)
    for field in ("critical", "a", "b"):
        assert getattr(report.bifurcation, field) == pytest.approx(
            getattr(exact.bifurcation, field)
        )
    assert len(report.equilibria) == 3 and report.positivity.status == "open"
    assert "time limit of 0.2 seconds" in report.fallbacks["r0"]
    assert "proved" not in to_markdown(report) and "unexpected" not in to_markdown(report)


def test_the_search_that_replaces_a_proof_can_still_refute(monkeypatch):
    monkeypatch.setattr(invariance, "positivity", stall)
    model = sir_with(extra=[eb.Flow("S", "R", 20)])
    assert eb.report(model, START, sections=["positivity"], time_limit=0.1).positivity.refuted


def test_the_deadline_stops_sympy_and_leaves_nothing_running():
    before = threading.active_count()
    with pytest.raises(OutOfTimeError):
        within(0.05, stall)
    assert threading.active_count() == before
    assert within(60, lambda: sp.factor(sp.Symbol("x") ** 2 - 1)).is_Mul
    with pytest.raises(ZeroDivisionError):
        within(60, lambda: 1 / 0)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (OPEN_SIR.replace(flows=[eb.Flow(None, "S", "2*mu*S"), *OPEN_SIR.flows[1:]]), "empty one"),
        (OPEN_SIR.replace(flows=[eb.Flow(None, "S", "mu*S/2"), *OPEN_SIR.flows[1:]]), "empty one"),
        (sir_with("beta*S*sqrt(I)"), "no derivative"),
        (sir_with(extra=[eb.Flow(None, "I", 1)]), "No state is disease-free"),
    ],
)
def test_no_r0_is_given_where_it_has_no_meaning(model, cause):
    assert cause in eb.report(model, START, sections=["reproduction"]).missing["r0"]


def test_a_bound_is_not_called_proved_where_positivity_fails():
    report = eb.report(sir_with(extra=[eb.Flow("S", "R", 20)]), START, sections=["positivity"])
    assert "proved only while no compartment is negative" in to_markdown(report["summary"])
