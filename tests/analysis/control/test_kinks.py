"""No step may cross a kink in time, of a rate or of the cost."""

import numpy as np
import pytest
import sympy as sp

import epibook as eb
from epibook import Flow
from epibook.displayable import to_markdown
from epibook.model import TIME
from examples import one_compartment

both_methods = pytest.mark.parametrize("method", ["sweep", "direct"])
WEEK = "max(0, min(1, min(100*(t-130), 100*(137-t))))"
#: A tent of area 1, which lies between two times of every grid used here.
PEAK = 0.41237
BLIP = f"1e5*max(0, 1 - 1e5*abs(t - {PEAK}))"
FREE = {"u": (None, None)}


def drained(*rates):
    flows = (Flow("x", None, rate) for rate in rates)
    return one_compartment(Flow(None, "x", "u"), *flows, controls=["u"])


def test_the_mean_level_is_over_time_and_not_over_the_uneven_rows():
    cost = f"(u - t/365)**2 + x*{WEEK}/1e9"
    solution = eb.optimal_control(drained(), {"x": 1}, 365, cost, intervals=4)
    assert solution.controls["u"].mean() < 0.45
    assert "| 0.500 |" in to_markdown(solution)


@both_methods
def test_a_week_of_outflow_in_a_year(method):
    model = drained(f"0.1*x*{WEEK}")
    solution = eb.optimal_control(model, {"x": 2000}, 365, "x + u**2", method=method)
    assert solution.states["x"].iloc[-1] == pytest.approx(2000 * np.exp(-0.699), abs=1e-4)
    times = solution.states.index
    for time in (*np.linspace(0, 365, 1001), 130, 130.01, 136.99, 137):
        assert np.isclose(times, time, rtol=1e-12).sum() == 1
    assert times.equals(solution.controls.index) and times.equals(solution.costates.index)


@both_methods
@pytest.mark.parametrize("intervals", [50, 400])
def test_a_pulse_in_a_rate_that_is_shorter_than_a_step(method, intervals):
    # The pulse leaves the share 1/e, so the price of x is known, and u is minus that price.
    options = {"bounds": FREE, "method": method, "intervals": intervals, "allow_negative": True}
    solution = eb.optimal_control(drained(f"x*{BLIP}"), {"x": 1}, 1, "x + u**2/2", **options)
    after = 1 - PEAK
    first = PEAK + after / np.e
    squares = (first**3 - (after / np.e) ** 3 + after**3) / 3
    assert solution.costates["x"].iloc[0] == pytest.approx(first, rel=1e-4)
    assert solution.objective == pytest.approx(first - squares / 2, rel=1e-4)


@both_methods
def test_a_pulse_in_the_cost(method):
    # The pulse pays for x at one moment. Its price is -exp(t - PEAK) until then, and then zero.
    cost = f"u**2/2 - A*x*{BLIP}"
    solution = eb.optimal_control(
        drained("x"), {"x": 1}, 1, cost, None, FREE, method, weights={"A": 1}, intervals=50
    )
    least = -np.exp(-PEAK) - (1 - np.exp(-2 * PEAK)) / 4
    assert solution.objective == pytest.approx(least, rel=1e-5)
    u = solution.controls["u"]
    law = np.exp(u.index - PEAK) * (u.index < PEAK)
    away = abs(u.index - PEAK) > 1e-4
    np.testing.assert_allclose(u[away], law[away], atol=1e-3)


@both_methods
def test_a_pulse_that_only_a_control_switches_on(method):
    model = one_compartment(Flow("x", None, f"u*x*{BLIP}"), controls=["u"])
    solution = eb.optimal_control(model, {"x": 1}, 1, "x + u**2", method=method, intervals=50)
    replay = eb.simulate(model, {"x": 1}, [0, 1], solution.controls, accumulate={"J": "x + u**2"})
    assert solution.objective == pytest.approx(replay["J"].iloc[-1], rel=1e-5)
    assert solution.objective < 0.7  # doing nothing costs 1


@both_methods
@pytest.mark.parametrize("day", [0.5, PEAK])
@pytest.mark.parametrize("comparison", [sp.Lt, sp.Le])
def test_each_step_sees_its_own_side_of_a_jump(method, day, comparison):
    switch = sp.Piecewise((0, comparison(TIME, day)), (3, True))
    model = drained(switch * sp.Symbol("x"))
    cost = sp.Symbol("x") + sp.Symbol("u") ** 2 + switch
    solution = eb.optimal_control(model, {"x": 1}, 1, cost, method=method, intervals=50)
    left = np.exp(-3 * (1 - day))
    assert solution.states["x"].iloc[-1] == pytest.approx(left, rel=1e-5)
    assert solution.objective == pytest.approx(day + (1 - left) / 3 + 3 * (1 - day), rel=1e-6)


def test_the_plain_sweep_counts_a_pulse_in_the_effort():
    cost = f"x + u**2*(1 + {BLIP})"
    history = eb.relaxed_sweep(drained(), {"x": 1}, 1, cost, rounds=0, guess={"u": 0.5})
    assert history.rounds.loc[0, "control_cost"] == pytest.approx(0.5)
    assert history.rounds.loc[0, "objective"] == pytest.approx(1.25 + 0.5)


def test_outcomes_count_pulses_in_the_rates_the_effort_and_the_burden():
    model = one_compartment(Flow("x", None, f"u*x*{BLIP}"), controls=["u"])
    full = eb.optimal_control(model, {"x": 1}, 1, f"u**2*(1 + {BLIP})", bounds={"u": (1, 1)})
    later = BLIP.replace(str(PEAK), "0.77777")
    outcome = eb.strategy_outcomes({"full": full}, f"x*{later}").loc["full"]
    assert outcome["control_cost"] == pytest.approx(2)
    assert outcome["burden_averted"] == pytest.approx(1 - 1 / np.e)


@both_methods
def test_a_pole_is_named_with_its_time(method):
    with pytest.raises(eb.ConvergenceError, match=r"x.*0\.41237"):
        eb.optimal_control(drained(f"x/abs(t - {PEAK})"), {"x": 1}, 1, "x + u**2", method=method)
    with pytest.raises(eb.ConvergenceError, match=r"0\.41237"):
        eb.optimal_control(drained(), {"x": 1}, 1, f"u**2 + x/(t - {PEAK})", method=method)
