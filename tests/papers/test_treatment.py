"""The treatment paper's module against its published values, and the misprints traced from them."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import epibook as eb
from epibook.papers import treatment

model, printed, high = treatment.model, treatment.printed, treatment.high_transmission
read = eb.notation(model, printed.ABBREVIATIONS)


def solve(start=treatment.start, **options):
    return eb.optimal_control(model, start, **treatment.control_problem | options)


def test_the_flows_give_the_printed_equations():
    assert eb.identical(read(printed.SYSTEM), model.rhs)
    assert eb.identical(read(printed.CONTROLLED_SYSTEM), model.controlled_rhs)


def test_one_more_digit_makes_the_start_add_up():
    assert f"{sum(treatment.restored_start.values()):,}" == printed.POPULATION
    assert treatment.restored_start["S"] // 10 == treatment.start["S"]


@pytest.mark.parametrize(
    ("variant", "by_printed_formula", "true"),
    [
        (model, 0.0508, 0.083973),
        (high, 2.528, 1.432926),
        (model.with_parameters(**printed.HIGH_TRANSMISSION), 2.808, 3.964722),
    ],
)
def test_the_printed_formula_for_r0_is_not_the_models(variant, by_printed_formula, true):
    assert float(variant.at_values(read("R0"))) == approx(by_printed_formula, rel=1e-3)
    assert eb.r0(variant).value == approx(true, abs=1e-6)


@pytest.mark.parametrize(
    ("variant", "place", "expected"),
    [
        (model, 0, printed.DISEASE_FREE_LOW),
        (high, 0, printed.DISEASE_FREE_HIGH),
        (high, 1, printed.ENDEMIC_HIGH),
    ],
)
def test_the_printed_equilibria_are_ours_rounded_down(variant, place, expected):
    state = eb.equilibria(variant)[place].state
    assert {name: str(math.floor(state[name])) for name in expected} == expected


def test_the_printed_r0_can_be_below_one_where_the_disease_invades():
    slow = model.with_parameters(nu=0.04)
    assert slow.at_values(read("R0")) < 1
    assert [found.stable for found in eb.equilibria(slow)] == [False, True]


def test_the_endemic_state_is_stable_for_random_parameters():
    rng = np.random.default_rng(0)
    for _ in range(20):
        variant = model.with_parameters(
            **{name: 10 ** rng.uniform(-3, 1) for name in model.parameters}
        )
        scale = (1 + 10 ** rng.uniform(-2, 2)) / eb.r0(variant).value
        variant = variant.with_parameters(alpha=variant.parameters["alpha"] * scale)
        assert [found.stable for found in eb.equilibria(variant)] == [False, True]


def test_prevention_alone_from_the_restored_start_eases_on_the_printed_day():
    solution = solve(treatment.restored_start, active=treatment.strategies["prevention"])
    assert str(round(solution.at_maximum_until("u1"))) == printed.AT_MAXIMUM_UNTIL["u1"]


@pytest.mark.parametrize("start", [treatment.start, treatment.restored_start])
def test_care_of_the_quarantined_has_nothing_to_gain(start):
    solution = solve(start)
    assert solution.objective == approx(1.42337e8, rel=1e-5)
    assert solution.controls["u3"].max() < 1e-9


def test_a_price_on_quarantine_comes_within_a_day_of_three_printed_switches():
    problem = treatment.control_problem
    solution = solve(
        cost=problem["cost"] + " + L", weights=problem["weights"] | {"A3": 100, "C3": 100}
    )
    for name in ("u1", "u3", "u4"):
        assert solution.at_maximum_until(name) == approx(int(printed.AT_MAXIMUM_UNTIL[name]), abs=1)


def test_prevention_does_more_than_treatment_for_less():
    solutions = {name: solve(active=active) for name, active in treatment.strategies.items()}
    outcomes = eb.strategy_outcomes(solutions, treatment.burden)
    assert list(outcomes.burden_averted) == approx([1.373e6, 1.001e6, 1.883e6], rel=1e-3)
    assert list(outcomes.control_cost) == approx([2204, 11608, 12531], rel=1e-3)


def test_the_printed_polynomial_at_p1_has_the_root_for_l_but_not_that_for_a():
    spectrum = np.array(eb.equilibria(high)[-1].eigenvalues)
    roots = [float(high.at_values(read(x))) for x in printed.ENDEMIC_EIGENVALUES.values()]
    assert [abs(spectrum - root).min() for root in roots] == approx([0.028, 0], abs=1e-3)


def test_the_papers_schedule_leaves_too_few_in_quarantine_to_see_on_a_plot():
    times = np.linspace(0, 60, 61)
    days = printed.AT_MAXIMUM_UNTIL
    schedule = pd.DataFrame({u: np.interp(times, [int(days[u]), 60], [1, 0]) for u in days}, times)
    left = eb.simulate(model, treatment.start, times, schedule)["L"].loc[30]
    assert left == approx(827, abs=1)
    assert left / eb.simulate(model, treatment.start, times)["L"].max() == approx(0.024, abs=1e-3)
