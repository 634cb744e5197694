"""Which disease-free state is meant, where the equations leave that open."""

import pytest

import epibook as eb
from epibook import Flow
from epibook.analysis.reproduction import default_disease_free
from examples import CLOSED_SIR, SEIR, START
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
