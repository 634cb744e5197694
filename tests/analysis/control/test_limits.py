"""Terminal costs, discounts, budgets and constraints, against closed forms and each other."""

import numpy as np
import pytest
import sympy as sp

import epibook as eb
from epibook import Flow, Infection
from epibook.displayable import to_markdown
from epibook.model import TIME
from examples import START, one_compartment

both_methods = pytest.mark.parametrize("method", ["sweep", "direct"])
TANK = one_compartment(Flow(None, "x", "u"), controls=["u"])
FREE = {"u": (None, None)}
WARD = eb.Model(
    ["S", "I", "H"],
    [
        Infection("S", "I", "(1 - u)*0.5*S*I/N"),
        Flow("I", None, "0.18*I"),
        Flow("I", "H", "0.02*I"),
        Flow("H", None, "0.1*H"),
        Flow("S", None, "v*S/100"),
    ],
    {"N": 1000},
    infected=["I"],
    controls=["u", "v"],
)


def tank(cost, method="direct", start=1, **options):
    usual = {"bounds": FREE, "method": method, "intervals": 100}
    return eb.optimal_control(TANK, {"x": start}, 1, cost, **usual | options)


def ward(cost="I + 100*u**2", start=START, model=WARD, **options):
    usual = {"active": ["u"], "method": "direct", "intervals": 200}
    return eb.optimal_control(model, start, 60, cost, **usual | options)


@both_methods
@pytest.mark.parametrize("rate", [0, 0.7])
def test_a_terminal_cost_and_a_discount(method, rate):
    # The price of x is a constant, p = 3 exp(-rate) x(1), and u = -p exp(rate t).
    solution = tank("u**2/2", method, terminal="A*x**2/2", weights={"A": 3}, discount=rate)
    weight, reach = 3 * np.exp(-rate), np.expm1(rate) / rate if rate else 1
    last = 1 / (1 + weight * reach)
    assert solution.objective == pytest.approx(weight * last / 2, rel=1e-7)
    assert solution.terminal_cost == pytest.approx(weight * last**2 / 2, rel=1e-5)
    np.testing.assert_allclose(solution.costates["x"], weight * last, rtol=1e-5)
    u = solution.controls["u"]
    np.testing.assert_allclose(u, -weight * last * np.exp(rate * u.index), rtol=1e-4)


def test_the_direct_method_says_when_a_discount_hides_the_last_days():
    # At the rate 40, the price of x is (1 - exp(40 (t - 1)))/40 on the day itself.
    u = tank("u**2/2 - 40*x", "sweep", discount=40, intervals=400).controls["u"]
    np.testing.assert_allclose(u, -np.expm1(40 * (u.index - 1)), atol=2e-3)
    with pytest.warns(UserWarning, match="After t = 0.403"):
        tank("u**2/2 - 40*x", discount=40)


def test_the_plain_sweep_reaches_the_same_and_keeps_the_terminal_cost_out_of_the_effort():
    problem = {"bounds": FREE, "terminal": "x**2/2", "discount": 0.7, "intervals": 50}
    last = eb.relaxed_sweep(TANK, {"x": 1}, 1, "u**2/2", rounds=30, **problem).rounds.iloc[-1]
    best = tank("u**2/2", **problem)
    assert last["objective"] == pytest.approx(best.objective, rel=1e-7)
    assert last["control_cost"] == pytest.approx(best.objective - best.terminal_cost, rel=1e-5)


def test_the_optimality_system_shows_the_discount_and_the_transversality_condition():
    model = TANK.replace(where={"twice": "2*x"})
    system = eb.optimality_system(model, "x + u**2", bounds=FREE, terminal="twice**2", discount=2)
    x, weight = sp.Symbol("x"), sp.exp(-2 * TIME)
    assert model.write_out(system.transversality["x"]) == 8 * x * weight
    assert system.costate_slopes["x"] == -weight
    assert system.laws["u"] == -system.costates["x"] / (2 * weight)
    assert "Transversality" in to_markdown(system) and "each zero" not in to_markdown(system)
    assert "each zero at the horizon" in to_markdown(eb.optimality_system(TANK, "x + u**2"))


@both_methods
@pytest.mark.parametrize("unit", [1, 1e-6, 1e9])
def test_a_budget(method, unit):
    # At the price p, u = 1 - t - p until that is zero, so a budget of 1/8 has the price 1/2.
    key = f"{unit}*u"
    solution = tank("u**2/2 - x", method, bounds=None, budget={key: unit / 8, "u**2": 5})
    assert solution.objective == pytest.approx(-1 - 1 / 48 - 1 / 16, rel=1e-7)
    assert solution.spent == pytest.approx({key: unit / 8, "u**2": 1 / 24}, rel=1e-4)
    assert solution.slack == pytest.approx({key: 0, "u**2": 5 - 1 / 24}, rel=1e-5)
    assert solution.shadow_prices == pytest.approx({key: 0.5 / unit, "u**2": 0}, rel=1e-4)
    u = solution.controls["u"]
    np.testing.assert_allclose(u, np.maximum(0.5 - u.index, 0), atol=1e-3)
    assert list(solution.states) == list(solution.costates) == ["x"]


@both_methods
def test_a_budget_of_nothing(method):
    solution = tank("u**2/2 - x", method, bounds=None, budget={"u": 0})
    assert solution.objective == pytest.approx(-1, abs=1e-6)
    assert solution.shadow_prices["u"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "problem",
    [
        {"budget": {"u": 10}, "terminal": "10*I", "discount": 0.01},
        {"budget": {"u": 5, "v*S/100": 50}, "active": None, "cost": "I + 20*u**2 + 20*v**2"},
    ],
)
def test_the_methods_agree_on_budgets_that_are_not_discounted(problem):
    sweep, direct = (ward(method=method, **problem) for method in ("sweep", "direct"))
    assert sweep.objective == pytest.approx(direct.objective, rel=1e-7)
    assert sweep.shadow_prices == pytest.approx(direct.shadow_prices, rel=1e-4)
    np.testing.assert_allclose(sweep.costates, direct.costates, rtol=1e-3, atol=1e-3)
    totals = {key: key for key in problem["budget"]}
    run = eb.simulate(WARD, START, [0, 60], sweep.controls, accumulate=totals, rtol=1e-12)
    assert dict(run.loc[60, list(totals)]) == pytest.approx(problem["budget"], rel=1e-5)


def test_the_problem_of_bryson_and_denham():
    # x'' = u turns a unit speed around within x <= l, at the least cost 4/(9 l).
    model = eb.Model(["x", "v"], [Flow(None, "x", "v"), Flow(None, "v", "u")], controls=["u"])
    limits = ["x <= 1/9", "(t >= 1)*x >= 0", "(t >= 1)*(v + 1) <= 0"]
    solution = eb.optimal_control(
        model, {"v": 1}, 1, "u**2/2", None, FREE, "direct",
        constraints=limits, allow_negative=True,
    )  # fmt: skip
    assert solution.objective == pytest.approx(4, rel=1e-5)
    assert solution.shadow_prices["x <= 1/9"] == pytest.approx(4 / 9 * 81, rel=1e-3)


@pytest.mark.parametrize("constraint", ["x <= 9/8", "9/8 >= x", "0.5 <= x <= L", "x>0 and x<L"])
def test_a_ceiling_on_the_state(constraint):
    # u = 1/2 - t fills the tank to 9/8 at t = 1/2. From then on, more room would be worth 1 a day.
    solution = tank("u**2/2 - x", constraints=[constraint], weights={"L": 9 / 8})
    assert solution.objective == pytest.approx(-9 / 8 + 1 / 24, rel=1e-7)
    assert solution.slack == {constraint: 0}
    assert solution.shadow_prices[constraint] == pytest.approx(0.5, rel=1e-3)
    price = solution.costates["x"]
    np.testing.assert_allclose(price, np.minimum(price.index - 0.5, 0), atol=0.01)


def test_a_constraint_that_is_never_reached_changes_nothing():
    solution = tank("u**2/2 - x", constraints=["x <= 2"])
    assert solution.objective == pytest.approx(-7 / 6, rel=1e-7)
    assert solution.slack["x <= 2"] == pytest.approx(0.5) and solution.shadow_prices["x <= 2"] == 0


def test_a_constraint_has_no_price_while_it_is_switched_off():
    solution = tank("u**2/2 - x", constraints=["(t > 0.5)*(x - 2) <= 0"])
    assert list(solution.shadow_prices.values()) == pytest.approx([0], abs=1e-8)


def test_a_limit_that_doing_nothing_breaks_at_no_cost():
    forms = ("I <= piecewise(1e9, t < 30, 20)", "(t >= 30)*I <= 20")
    first, second = (ward("u**2", constraints=[form]).objective for form in forms)
    assert first == pytest.approx(second, rel=1e-6)


def test_a_start_on_the_limit_and_a_constraint_that_holds_a_control():
    assert tank("u**2/2 - x", constraints=["x <= 1"]).objective == pytest.approx(-1, abs=1e-6)
    # Growth at full speed is exponential, and one more unit at the start grows with it.
    solution = tank("-x", constraints=["u <= x"])
    assert solution.objective == pytest.approx(1 - np.e, rel=1e-4)
    assert solution.costates["x"].iloc[0] == pytest.approx(1 - np.e, rel=1e-3)


ALL_FOUR = {"terminal": "10*I", "discount": 0.01, "budget": {"u": 14}, "constraints": ["H <= 14"]}


def test_prices_are_the_slopes_of_the_least_cost_under_all_four():
    best = ward(**ALL_FOUR)
    changes = {
        -best.shadow_prices["u"]: lambda h: {"budget": {"u": 14 + h}},
        -best.shadow_prices["H <= 14"]: lambda h: {"constraints": [f"H <= {14 + h}"]},
        best.costates["I"].iloc[0]: lambda h: {"start": START | {"I": 10 + h}},
    }
    assert len(changes) == 3 and 0 not in changes
    for price, change in changes.items():
        up, down = (ward(**ALL_FOUR | change(h)).objective for h in (0.02, -0.02))
        assert price == pytest.approx((up - down) / 0.04, rel=2e-3)
    assert best.costates["I"].iloc[-1] == pytest.approx(10 * np.exp(-0.6), rel=1e-5)
    shown = to_markdown(best)
    for words in ("includes a terminal cost", "rate 0.01", "| u | 14 | 14.00 |", "shadow price"):
        assert words in shown


@pytest.mark.parametrize(("people", "intervals"), [(1, 15), (1e8, 300)])
def test_a_constraint_holds_between_the_times_of_the_grid(people, intervals):
    model, beds = WARD.with_parameters(N=people), 0.012 * people
    start = {"S": 0.99 * people, "I": 0.01 * people}
    best = ward("u**2", start, model, constraints=[f"H <= {beds}"], intervals=intervals)
    run = eb.simulate(model, start, np.linspace(0, 60, 7919), best.controls)
    assert run["H"].max() == pytest.approx(beds, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": ["x <= 5", "x <= 0.5"]}, "'x <= 0.5' cannot be met: the start"),
        (
            {"constraints": ["x <= 5", "x >= 1 + 3*t"]},
            r"meets the constraint 'x >= 1 \+ 3\*t': .* 2\.",
        ),
        ({"constraints": ["x >= 1 + t/2"], "budget": {"u": 0.1}}, "'u' together with the constr"),
        ({"budget": {"u": 0.1, "u**2": 1}, "bounds": {"u": (0.5, 1)}}, "for 'u': .* 0.4"),
        ({"budget": {"x": 0.75}, "method": "sweep"}, "budget for 'x': .* 0.25"),
        ({"budget": {"x": 0.75}, "active": []}, "budget for 'x': .* 0.25"),
    ],
)
def test_an_infeasible_problem_names_what_cannot_be_met(options, message):
    with pytest.raises(eb.ConvergenceError, match=message) as caught:
        tank("u**2", **{"bounds": None} | options)
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": ["x <= 2"], "method": "sweep"}, r"\['x <= 2'\], method='direct'"),
        ({"constraints": "x <= 2"}, "as a list"),
        ({"constraints": ["x - 2"]}, "as an inequality"),
        ({"constraints": ["x == 2"]}, "as an inequality"),
        ({"constraints": ["x < 2 or x > 3"]}, "as an inequality"),
        ({"constraints": ["y <= 2"]}, "'y' in the constraint"),
        ({"budget": 20}, "as a dictionary"),
        ({"budget": {"y": 1}}, "'y' in the budget"),
        ({"budget": {"u": "much"}}, "budget for 'u' must be a number"),
        ({"terminal": "x + u"}, "holds a control"),
        ({"discount": -0.1}, "at least 0"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        tank("u**2", **options)
