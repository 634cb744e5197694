"""R0 in proportions, for a population that grows or shrinks."""

import numpy as np
import pytest
import sympy as sp

import epibook as eb
from epibook import Flow, Infection
from epibook.analysis.reproduction import numerical_r0, rt
from epibook.displayable import to_markdown
from examples import HOST_VECTOR, deaths


def growing(*more, incidence="beta*S*I/N", births="b*N", names="SIR", infected="I", **values):
    flows = [Flow(None, "S", births), Infection("S", "I", incidence), Flow("I", "R", "gamma*I")]
    living = [name for name in names if name not in "DW"]
    values = {"beta": 0.3, "gamma": 0.1, "b": 0.03, "mu": 0.01, **values}
    where = {"N": " + ".join(living)}
    flows += [*deaths(living), *more]
    return eb.Model([*names], flows, values, infected=[*infected], where=where)


VACCINE = Flow("S", "V", "phi*S")
MODELS = {
    "growing": (growing(), "beta/(gamma + b)"),
    "shrinking": (growing(b=0.001), "beta/(gamma + b)"),
    "no births": (growing(b=0), "beta/(gamma + b)"),
    "twice the deaths": (growing(births="2*mu*N"), "beta/(gamma + 2*mu)"),
    "the dead": (growing(Flow("I", "D", "I/20"), names="SIRD"), "beta/(gamma + b + 1/20)"),
    "vaccine": (growing(VACCINE, names="SVIR", phi=0.02), "beta*b/(b + phi)/(gamma + b)"),
    "shed virus": (
        growing(
            Flow(None, "W", "2*I"), Flow("W", None, "W"),
            incidence="beta*S*W/N", names="SIRW", infected="IW",
        ),
        "2*beta/(gamma + b)/(1 + b - mu)",
    ),
}  # fmt: skip
#: Its rate of growth depends on its proportions.
UNEQUAL = growing(VACCINE, Flow("V", None, "V/100"), names="SVIR", phi=0.02)


@pytest.mark.parametrize(("model", "formula"), MODELS.values(), ids=MODELS)
def test_r0_has_the_formula_of_the_model_in_proportions(model, formula):
    threshold = eb.r0(model)
    assert sp.cancel(threshold.expression - model.parse(formula)) == 0
    assert threshold.in_proportions and sum(threshold.state.values()) == pytest.approx(1)
    assert threshold.model is model and "in proportions" in to_markdown(threshold)
    assert numerical_r0(model, {"S": 50}).value == pytest.approx(threshold.value)


@pytest.mark.parametrize("model", [MODELS["vaccine"][0], MODELS["shed virus"][0], UNEQUAL])
def test_at_an_r0_of_one_the_share_infected_holds_steady(model):
    model = model.with_parameters(beta=0.3 / eb.r0(model).value)
    run = eb.simulate(model, {"S": 1000, "I": 1e-6}, [0, 600, 800])
    share = run["I"] / run["S"]
    assert share[800] == pytest.approx(share[600], rel=1e-5) and run["I"][800] > 2 * run["I"][600]


@pytest.mark.parametrize("model", [growing(), MODELS["vaccine"][0], UNEQUAL])
def test_elasticities_and_other_values_agree_with_a_fresh_start(model):
    threshold = eb.r0(model)
    for name, index in eb.elasticities(model).items():
        values = model.parameters[name] * np.array([0.9999, 1.0001])
        fresh = [eb.r0(model.with_parameters(**{name: x})).value for x in values]
        assert threshold.at({name: values}) == pytest.approx(fresh, rel=1e-9)
        assert index == pytest.approx(np.diff(fresh)[0] / 2e-4 / threshold.value, abs=1e-6)


def test_a_given_state_is_read_as_proportions_and_checked():
    assert eb.r0(growing(), {"S": 1000}).state == {"S": 1, "I": 0, "R": 0}
    assert eb.r0(growing(b=0), {"S": 800, "R": 200}).value == pytest.approx(2.4)
    with pytest.raises(ValueError, match="change as the population grows"):
        eb.r0(growing(), {"S": 800, "R": 200})


def test_rt_is_in_proportions_too():
    run = eb.simulate(growing(), {"S": 990, "I": 10}, range(50))
    found = rt(growing(), run)
    assert found.name == "Rt in proportions"
    assert found.to_numpy() == pytest.approx(0.3 / 0.13 * run["S"] / run.sum(axis=1))


def hosts_and_vectors(vector_births):
    births = [Flow(None, "Sh", "0.011*Nh"), Flow(None, "Sv", vector_births)]
    return HOST_VECTOR.replace(flows=[*births, *HOST_VECTOR.flows[2:]])


def test_two_populations_that_grow_alike_need_their_sizes():
    model = hosts_and_vectors("0.11*(Sv + Iv)")
    square = 0.3 * 0.4 * 5 / 0.061 * 0.3 * 0.5 / 0.11
    assert eb.r0(model, {"Sh": 200, "Sv": 1000}).value == pytest.approx(square**0.5)
    with pytest.raises(ValueError, match="size of each population"):
        eb.r0(model)


@pytest.mark.parametrize(
    "model",
    [
        growing(incidence="beta*S*I"),
        growing(incidence="beta*S*I", b=0.001),
        growing(incidence="beta*S*I/(N + 100)"),
        hosts_and_vectors("Lv"),
        hosts_and_vectors("0.2*(Sv + Iv)"),
    ],
)
def test_proportions_are_refused_where_the_size_matters(model):
    with pytest.raises(ValueError, match="rates per head change with the size"):
        eb.r0(model)


@pytest.mark.parametrize(
    "method", [eb.disease_free_stability, eb.linear_lyapunov, lambda x: eb.bifurcation(x, "beta")]
)
def test_the_proportions_are_not_taken_for_an_equilibrium(method):
    with pytest.raises(ValueError, match="no disease-free equilibrium"):
        method(growing())
