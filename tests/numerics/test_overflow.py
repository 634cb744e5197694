"""A steep logistic switch on day a acts as a step there, so S ends at exp(-0.01 (200 - a))."""

import numpy as np
import pandas as pd
import pytest

import epibook as eb

START, END = {"S": 1}, np.exp(-1)


@pytest.fixture(
    params=[
        "1/(1 + exp(-k*(t - a)))",
        "exp(k*(t - a))/(1 + exp(k*(t - a)))",
        "1 - 1/(1 + exp(k*(t - a)))",
        "1/(1 + exp(-k*(clock - a)))",
    ]
)
def model(request):
    flows = [eb.Flow("S", None, f"(1 + u)*0.01*S*({request.param})"), eb.Flow(None, "clock", 1)]
    return eb.Model(["S", "clock"], flows, {"k": 10, "a": 100}, controls=["u"])


def test_a_simulation_and_an_ensemble_pass_the_switch(model):
    assert eb.simulate(model, START, [0, 200])["S"].iloc[-1] == pytest.approx(END, rel=1e-7)
    ends = eb.ensemble(model, START, [0, 200], {"k": [10, 100]}, {"S": ("final", "S")}, rtol=1e-9)
    np.testing.assert_allclose(ends["S"], END, rtol=1e-6)


def test_the_day_of_the_switch_has_a_sensitivity_and_can_be_fitted(model):
    slope = eb.forward_sensitivities(model, START, [0, 200], ["a"]).raw["S", "a"].iloc[-1]
    assert slope == pytest.approx(0.01 * END, rel=1e-6)
    seen = pd.Series({day: np.exp(-0.01 * max(day - 100, 0)) for day in (50, 120, 150, 200)})
    fit = eb.fit(model.with_parameters(a=90), START, seen, "S", {"a": (50, 150)}, starts=1)
    assert fit.estimates["a"] == pytest.approx(100, rel=1e-6)


def test_a_control_problem_passes_the_switch(model):
    best = eb.optimal_control(model, START, 200, "1 + u**2")
    assert best.states["S"].iloc[-1] == pytest.approx(END, rel=1e-4)


def test_the_far_tail_of_a_switch_keeps_its_digits():
    model = eb.Model(["X"], [eb.Flow(None, "X", "1/(1 + exp(-(t - 30)))")])
    arrived = eb.simulate(model, {}, [0, 10])["X"].iloc[-1]
    assert arrived == pytest.approx(np.log1p(np.exp(-20)) - np.log1p(np.exp(-30)), rel=1e-6)
