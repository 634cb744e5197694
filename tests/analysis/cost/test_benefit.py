"""Net benefit, acceptability, and the outcomes that they are computed from."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epibook as eb
from epibook import Flow
from epibook.analysis.cost import acceptability, net_benefit, strategy_ensemble
from examples import one_compartment

PAIRS = {"A": (5, 1), "B": (12, 1.5), "C": (10, 2), "D": (25, 3), ("E", 1): (35, 4), "F": (55, 5)}
DRAIN = one_compartment(Flow("x", None, "(k + u)*x"), controls=["u"], k=1, price=2)


def drained(rate, horizon=2):
    return (1 - np.exp(-rate * horizon)) / rate


def test_the_greatest_net_benefit_changes_hands_at_each_icer():
    assert list(net_benefit(PAIRS, 15)) == [10, 10.5, 20, 20, 25, 20]
    table = eb.cost_effectiveness(PAIRS)
    frontier, icers = table.index[table["status"] == "frontier"], table["icer"].dropna()
    assert list(net_benefit(table, icers - 1e-9).idxmax(axis=1)) == list(frontier[:-1])
    assert list(net_benefit(table, icers + 1e-9).idxmax(axis=1)) == list(frontier[1:])


def test_a_tie_is_shared_despite_rounding():
    shares = acceptability({"nothing": (0, 0), "A": (0.3, 0.1), "B": (9, 1)}, 3)
    assert list(shares) == [0.5, 0.5, 0]


def test_normal_costs_and_effects_give_a_normal_probability():
    spread = [[400**2, 0.5 * 400 * 3], [0.5 * 400 * 3, 3**2]]
    cost, effect = np.random.default_rng(1).multivariate_normal([1000, 5], spread, 40_000).T
    w, strategies = np.linspace(0, 1000, 11), {"nothing": (0, 0), "new": (cost, effect)}
    curves = acceptability(strategies, w)
    exact = stats.norm.cdf((5 * w - 1000) / np.sqrt(9 * w**2 - 1200 * w + 400**2))
    np.testing.assert_allclose(curves["new"], exact, atol=0.008)
    np.testing.assert_allclose(curves.sum(axis=1), 1)
    np.testing.assert_allclose(net_benefit(strategies, w)["new"], 5 * w - 1000, atol=50)
    lines = eb.plot.acceptability(curves[::-1]).axes[0].lines
    np.testing.assert_allclose(lines[1].get_xydata().T, [w, curves["new"]])


@pytest.mark.parametrize("rate", [0, 0.3])
def test_each_members_cost_and_effect(rate):
    members = pd.DataFrame({"k": [0.5, 2], "price": [1, 3], "x": [1, 10]}, index=["b", "a"])
    solved = eb.optimal_control(DRAIN, {"x": 1}, 2, "x + u**2", None, {"u": (1, 1)}, intervals=10)
    plans = {"nothing": {}, ("half", 1): {"u": 0.5}, "solved": solved}
    found = strategy_ensemble(DRAIN, {}, 2, members, plans, "price*u*x", "x", discount=rate)
    assert found.index.names == ["member", "strategy"]
    for member, (k, price, x) in members.iterrows():
        left = x * drained(k + rate + np.array([0, 0.5, 1]))
        expected = np.column_stack([price * left * [0, 0.5, 1], left[0] - left])
        np.testing.assert_allclose(found.loc[member], expected, rtol=1e-6)
    assert list(net_benefit(found, 1).index) == list(plans)


def test_a_uniform_price_gives_a_straight_curve():
    # The strategy pays if the price is below w times its effect for each unit of effort.
    members = eb.latin_hypercube({"price": (0, 1)}, samples=200, seed=1)
    plans = {"nothing": {}, "act": {"u": 1}}
    found = strategy_ensemble(DRAIN, {"x": 1}, 2, members, plans, "price*u", "x")
    w = np.linspace(0, 8, 9)
    exact = np.minimum(w * (drained(1) - drained(2)) / 2, 1)
    shuffled = found.sample(frac=1, random_state=1)
    np.testing.assert_allclose(acceptability(shuffled, w)["act"], exact, atol=1 / 200)


def test_outcomes_are_discounted_as_the_problem_was_and_say_so():
    def solve(**options):
        return eb.optimal_control(DRAIN, {"x": 1}, 2, "x + u**2", intervals=200, **options)

    best = solve(terminal="3*x", discount=0.3)
    row = eb.strategy_outcomes({"A": best}, "x").loc["A"]
    parts = drained(1.3) - row["burden_averted"] + row["control_cost"] + row["terminal_cost"]
    assert parts == pytest.approx(row["objective"], rel=1e-6) and row["discount"] == 0.3
    full = {"A": solve(bounds={"u": (1, 1)}, discount=0.3), "B": solve()}
    with pytest.raises(ValueError, match="another discount.*discount=0.3"):
        eb.strategy_outcomes(full, "x")
    plain = eb.strategy_outcomes(full, "x", discount=0)
    assert list(plain) == ["objective", "control_cost", "burden_averted", "infections_averted"]
    assert list(plain.loc["A"][1:3]) == pytest.approx([2, drained(1) - drained(2)])


@pytest.mark.parametrize(
    ("strategies", "willingness", "message"),
    [
        ({}, 1, "at least one strategy"),
        ({"A": 3}, 1, "pair"),
        ({"A": ([1, 2], [1, 2, 3])}, 1, "same members"),
        ({"A": (pd.Series([1, 2]), pd.Series([1, 2], [1, 0]))}, 1, "same members"),
        ({"A": ([1, np.nan], 1)}, 1, "cost of 'A' must be finite"),
        (pd.DataFrame({"cost": [1]}), 1, "'cost' and 'effect'"),
        (PAIRS, -1, "at least 0"),
        (PAIRS, [], "at least one value"),
        (PAIRS, "high", "must be a number"),
    ],
)
def test_bad_input(strategies, willingness, message):
    with pytest.raises(ValueError, match=message):
        acceptability(strategies, willingness)


def test_bad_input_to_the_ensemble_and_the_plot():
    with pytest.raises(ValueError, match="Strategy 'A'.*'v'"):
        strategy_ensemble(DRAIN, {"x": 1}, 1, {"k": [1]}, {"A": {"v": 1}}, "u", "x")
    with pytest.raises(ValueError, match="'u' in members is a control"):
        strategy_ensemble(DRAIN, {"x": 1}, 1, {"u": [1]}, {"A": {}}, "u", "x")
    with pytest.raises(ValueError, match="several willingnesses"):
        eb.plot.acceptability(acceptability(PAIRS, 1))
