"""Which disease-free state is meant, where the equations leave that open."""

import ast
import math
import re

import pytest

import epibook as eb
from epibook import Flow, Infection
from epibook.analysis.reproduction import default_disease_free
from examples import CLOSED_SIR, HOST_VECTOR, OPEN_SIR, SEIR, START, deaths
from unlike import LEAKY_VACCINE

FATAL = LEAKY_VACCINE.replace(flows=[*LEAKY_VACCINE.flows, Flow("I", None, "0.1*I")])


def test_the_default_puts_the_infected_back_and_leaves_the_immune():
    state = default_disease_free(CLOSED_SIR, {"S": 590, "I": 10, "R": 400})
    assert state == {"S": 600, "I": 0, "R": 400}
    assert eb.r0(CLOSED_SIR, state).value == pytest.approx(1.8)


@pytest.mark.parametrize("model", [SEIR, SEIR.with_parameters(mu=0), SEIR.replace(infected=[])])
def test_there_is_no_default_where_there_is_nothing_to_choose(model):
    assert default_disease_free(model, START) is None


@pytest.mark.parametrize("model", [LEAKY_VACCINE, FATAL])
def test_the_default_settles_and_keeps_its_total_as_parameters_move(model):
    state = default_disease_free(model, {"S": 990, "I": 10})
    assert state == pytest.approx({"S": 1000 / 21, "V": 20000 / 21, "I": 0})
    moved = eb.r0(model, state).with_parameters(phi=0.015)
    assert moved.state == pytest.approx({"S": 250, "V": 750, "I": 0})


def suggested(model, reason):
    with pytest.raises(ValueError, match=reason) as refusal:
        eb.r0(model)
    return ast.literal_eval(re.search(r"disease_free=(\{.*?\})", str(refusal.value))[1])


def shares(names, *more, **values):
    """An SIR model in shares of the population, whose R0 is 2.5."""
    flows = [Infection("S", "I", "beta*S*I"), Flow("I", "R", "gamma*I"), *more]
    return eb.Model(list(names), flows, {"beta": 0.5, "gamma": 0.2, **values}, infected=["I"])


REINFECTION = Infection("R", "I", "beta*R*I/10")
CLOSED_HOSTS = HOST_VECTOR.with_parameters(Lh=0, mu=0, Lv=0.5)
FAMILIES = {
    "the recovered come first": (shares("IRS"), 2.5),
    "reinfection": (shares("RIS", REINFECTION), 2.5),
    "reinfection and waning": (shares("RIS", REINFECTION, Flow("R", "S", "R/50")), 2.5),
    "deaths from the disease": (shares("RIS", Flow("I", None, "I/20")), 2),
    "a vaccine that wanes": (shares("RIS", Flow("S", "R", "3*S"), Flow("R", "S", "R")), 2.5 / 4),
    "a leaky vaccine": (LEAKY_VACCINE, 3.2 * 0.015 / (0.5 * 0.105)),
    "deaths at rate zero": (shares("RIS", *deaths("SIR"), mu=0), 2.5),
    "and the total in a denominator": (SEIR.with_parameters(Lambda=0, mu=0), 5),
    "births that equal deaths": (
        shares("RIS", Flow(None, "S", "b*(S + I + R)"), *deaths("SIR"), b=0.05, mu=0.05),
        2,
    ),
    "closed hosts, open vectors": (CLOSED_HOSTS, (0.3 * 0.4 * 5 / 0.05 * 0.3 * 0.5 / 0.1) ** 0.5),
    "the dead dilute the living": (
        SEIR.replace(
            compartments=[*"DSEIR"],
            flows=[*SEIR.flows, Flow("I", "D", "0.11*I")],
            where={"N": "S + E + I + R + D"},
        ),
        0.5 * 0.2 / (0.21 * 0.22),
    ),
}


@pytest.mark.parametrize(("model", "value"), FAMILIES.values(), ids=FAMILIES)
def test_a_family_is_called_so_and_the_suggested_call_gives_r0(model, value):
    assert eb.r0(model, suggested(model, "whole family")).value == pytest.approx(value)


def test_a_family_at_a_rate_of_zero_has_its_elasticities():
    model = SEIR.with_parameters(Lambda=0, mu=0)
    found = eb.elasticities(model, default_disease_free(model, START))
    assert found.to_dict() == pytest.approx(
        dict.fromkeys(found.index, 0) | {"beta": 1, "gamma": -1}
    )


def test_a_rate_of_zero_that_leaves_the_susceptible_fixed_needs_no_choice():
    flows = [flow for flow in OPEN_SIR.flows if flow.source != "R"]
    values = {**OPEN_SIR.parameters, "nu": 0}
    model = OPEN_SIR.replace(flows=[*flows, Flow("R", None, "nu*R")], parameters=values)
    assert eb.r0(model).value == pytest.approx(0.3 / 0.11)


def growing(births):
    flows = [Flow(None, "S", births), Infection("S", "I", "S*I/100"), *deaths("SI", "1")]
    return eb.Model(["S", "I"], flows, infected=["I"])


def test_of_several_states_the_fullest_is_suggested():
    model = growing("S + S*(S/20 - 1)*(1 - S/300)")
    assert eb.r0(model, suggested(model, "there are 2")).value == pytest.approx(3)


def test_a_state_with_no_formula_is_suggested_in_numbers():
    model = growing("2 + 5*S*exp(-S/500)")
    size = 100 * eb.r0(model, suggested(model, "no closed form")).value
    assert 2 + 5 * size * math.exp(-size / 500) == pytest.approx(size)
