import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import epibook as eb
from epibook import Infection
from examples import CLOSED_SIR, START

nan = np.nan


def test_the_example_from_dampack():
    pairs = [(5000, 1), (12000, 1.5), (10000, 2), (25000, 3), (35000, 4), (55000, 5)]
    table = eb.cost_effectiveness(dict(zip("ABCDEF", pairs, strict=True))).sort_index()
    assert list(table.columns) == ["cost", "effect", "acer", "icer", "status"]
    assert list(table["status"]) == [
        "frontier",
        "dominated",
        "frontier",
        "extendedly dominated",
        "frontier",
        "frontier",
    ]
    np.testing.assert_allclose(table["icer"], [nan, nan, 5000, nan, 12500, 20000])
    np.testing.assert_allclose(table["acer"], [cost / effect for cost, effect in pairs])


def test_ties_and_zero_effects():
    pairs = {
        "none": (0, 0),
        "waste": (1, 0),
        "a": (4, 2),
        "twin": (4, 2),
        "weak": (4, 1),
        "harm": (5, -1),
    }
    table = eb.cost_effectiveness(pairs).loc[list(pairs)]
    assert list(table.index[table["status"] == "frontier"]) == ["none", "a", "twin"]
    np.testing.assert_allclose(table["icer"], [nan, nan, 2, 2, nan, nan])
    np.testing.assert_allclose(table["acer"], [nan, nan, 2, 2, 4, nan])


def test_strategies_on_one_line_all_stay_despite_rounding():
    table = eb.cost_effectiveness({k: (0.1 * k, 0.7 * k) for k in range(8)})
    assert set(table["status"]) == {"frontier"}


@given(st.lists(st.tuples(st.integers(-3, 12), st.integers(-3, 12)), min_size=1, max_size=7))
def test_status_agrees_with_a_linear_programme(pairs):
    table = eb.cost_effectiveness(dict(enumerate(pairs)))
    costs, effects = np.array(pairs).T
    for name, (cost, effect) in enumerate(pairs):
        beaten = any(c <= cost and e >= effect and (c, e) != (cost, effect) for c, e in pairs)
        mixture = linprog(costs, [-effects], [-effect], [np.ones(len(pairs))], [1]).fun
        mixed = "extendedly dominated" if mixture < cost - 1e-9 else "frontier"
        assert table.loc[name, "status"] == ("dominated" if beaten else mixed)


def test_person_days_and_infections_are_kept_apart():
    model = CLOSED_SIR.replace(
        flows=[Infection("S", "I", "(1-u)*beta*S*I"), CLOSED_SIR.flows[1]], controls=["u"]
    )
    blocked = eb.optimal_control(model, START, 500, "I + 3*u**2", bounds={"u": (1, 1)})
    outcome = eb.strategy_outcomes({"block": blocked}, burden="I").loc["block"]
    spared = 990 - eb.simulate(model, START, [0, 500])["S"].iloc[-1]
    assert outcome["infections_averted"] == pytest.approx(spared)
    assert outcome["burden_averted"] == pytest.approx(spared / 0.1)
    assert outcome["control_cost"] == pytest.approx(1500)
    shorter = eb.optimal_control(model, START, 50, "I + 3*u**2")
    with pytest.raises(ValueError, match="another start or horizon"):
        eb.strategy_outcomes({"a": blocked, "b": shorter}, "I")


@pytest.mark.parametrize(
    ("strategies", "message"),
    [({}, "at least one"), ({"A": 3}, "'A' as a pair"), ({"A": (1, nan)}, "effect of 'A'")],
)
def test_bad_input(strategies, message):
    with pytest.raises(ValueError, match=message):
        eb.cost_effectiveness(strategies)
