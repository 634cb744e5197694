"""A control jumps where a formula jumps in time. A jump with the state or a control is refused."""

import numpy as np
import pytest

import epibook as eb
from epibook import Flow
from examples import one_compartment

both_methods = pytest.mark.parametrize("method", ["sweep", "direct"])
#: Each holds for a share of the time, and the ends of some lie between the times of the grid.
WINDOWS = {
    "t < 0.3": 0.3,
    "t <= 0.3": 0.3,
    "t > 0.4137": 0.5863,
    "0.2137 <= t < 0.7": 0.4863,
    "t > 0.1 and t < 0.1001": 0.0001,
    "t < day or (t >= 0.6 and t != 0.8)": 0.65,
    "sin(10*t) < 0": 1 - 0.2 * np.pi,
}


def solve(cost, method, rate="u", **options):
    model = one_compartment(Flow(None, "x", rate), controls=["u"], day=0.25)
    return eb.optimal_control(model, {"x": 1}, 1, cost, None, None, method, intervals=20, **options)


@both_methods
@pytest.mark.parametrize("window", WINDOWS)
def test_a_rate_that_works_only_in_a_window(method, window):
    # u is 1/2 in the window and 0 outside it.
    solution = solve("u**2", method, f"u*({window})", terminal="1 - x")
    assert solution.objective == pytest.approx(-WINDOWS[window] / 4, abs=1e-8)
    run = eb.simulate(solution.problem.model, {"x": 1}, [0, 1], solution.controls)
    assert run["x"].iloc[-1] == pytest.approx(1 + WINDOWS[window] / 2, abs=1e-6)


@both_methods
@pytest.mark.parametrize("window", list(WINDOWS)[2:6])
def test_a_cost_and_a_budget_that_change_in_a_window(method, window):
    share = WINDOWS[window]
    solution = solve(f"piecewise(1, {window}, 4)*u**2 - u", method)
    assert solution.objective == pytest.approx(-share / 4 - (1 - share) / 16, abs=1e-8)
    solution = solve("u**2 - u", method, budget={f"u*({window})": share / 4})
    assert solution.objective == pytest.approx(-3 * share / 16 - (1 - share) / 4, abs=1e-7)


@pytest.mark.parametrize("window", WINDOWS)
def test_a_constraint_that_changes_in_a_window(window):
    solution = solve("u**2 - u", "direct", constraints=[f"u <= piecewise(0.25, {window}, 1)"])
    share = WINDOWS[window]
    assert solution.objective == pytest.approx(-3 * share / 16 - (1 - share) / 4, abs=1e-7)


@pytest.mark.parametrize(("window", "level"), [("t < 0.35", 0), ("t <= 0.35", 0.5)])
def test_at_the_switch_itself_the_control_is_on_the_side_that_the_formula_is(window, level):
    u = solve("u**2 - u", "direct", constraints=[f"u <= ({window})"]).controls["u"]
    assert u[0.35] == pytest.approx(level, abs=1e-6)
    np.testing.assert_allclose(np.interp([0.349999, 0.350001], u.index, u), [0.5, 0], atol=1e-6)


def test_a_ceiling_that_rises_holds_until_the_last_moment():
    solution = solve("u**2 - u", "direct", constraints=["x <= 1.1 + (t >= 0.4137)"])
    assert solution.states.loc[0.4137, "x"] == pytest.approx(1.1, rel=1e-6)
    assert solution.objective == pytest.approx(0.01 / 0.4137 - 0.1 - 0.5863 / 4, rel=1e-6)


@both_methods
@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"rate": "u*(x < 1.2)"}, "the flow"),
        ({"rate": "u*(t > 0.5 and x < 1 + t)"}, "the flow"),
        ({"rate": "piecewise(1, u > 0.5, 0)"}, "the flow"),
        ({"cost": "u**2 - u + (u > 0)"}, "the cost"),
        ({"terminal": "x > 1.2"}, "the terminal cost"),
        ({"budget": {"u > 0": 0.5}}, "the budget"),
        ({"constraints": ["u*(x > 1.2) <= 0.1"]}, "the constraint"),
    ],
)
def test_a_jump_with_the_state_or_a_control_is_refused(method, options, place):
    with pytest.raises(ValueError, match=f"known time, but {place}.*tanh"):
        solve(**{"cost": "u**2 - u", "method": method} | options)


def test_the_optimality_system_refuses_it_too_unless_the_control_is_idle():
    model = one_compartment(Flow(None, "x", "u + (v > 0.5)"), controls=["u", "v"])
    with pytest.raises(ValueError, match="known time"):
        eb.optimality_system(model, "x + u**2")
    assert eb.optimality_system(model, "x + u**2", ["u"]).laws.keys() == {"u"}
    assert not eb.optimality_system(model, "u**2 + (u > 0.5)*(u - 0.5)", ["u"]).laws


@both_methods
@pytest.mark.parametrize(
    ("switched", "plain"),
    [("(x > 1.1)*(x - 1.1)**2", "max(x - 1.1, 0)**2"), ("piecewise(1/x, x > 0, 0)", "1/x")],
)
def test_a_switch_that_does_not_jump_is_solved(method, switched, plain):
    first, second = (solve(f"u**2 - u + {term}", method).objective for term in (switched, plain))
    assert first == pytest.approx(second, rel=1e-8)
