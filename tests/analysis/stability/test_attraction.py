"""Runs from scattered starts tell a global attractor from a local one."""

import pytest

import epibook as eb
from epibook.analysis.stability import attraction
from examples import CLOSED_SIS, HOST_VECTOR, SATURATED_TREATMENT, START, WITH_DEAD


@pytest.mark.parametrize(
    ("model", "start"), [(CLOSED_SIS, START), (HOST_VECTOR, None), (WITH_DEAD, None)]
)
def test_all_runs_reach_a_state_known_to_attract_but_that_is_no_proof(model, start):
    result = attraction(model, eb.equilibria(model, start)[-1])
    assert result.arrived == result.tried and result.finding.status == "open"


def test_some_runs_miss_a_state_that_has_a_stable_rival():
    result = attraction(SATURATED_TREATMENT, eb.equilibria(SATURATED_TREATMENT, {"S": 1})[-1])
    assert 0 < result.arrived < result.tried
