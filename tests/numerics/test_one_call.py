"""The uninterrupted run must give the careful stepper's answers, and leave it all that is odd."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given

import epibook as eb
from epibook import Flow
from epibook.numerics import one_call, stepwise
from epibook.numerics.cancellation import without_cancellation
from epibook.papers import comorbidity, environment, isolation, quarantine, treatment
from examples import SEIR, START, one_compartment, random_models

DAYS = np.linspace(0, 200, 201)


def both_ways(*arguments, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stepwise, "solve", lambda *_: pytest.fail("The quick run gave up."))
        fast = eb.simulate(*arguments, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(one_call, "applies", lambda _: False)
        return fast, eb.simulate(*arguments, **options, rtol=1e-12)


@pytest.mark.parametrize("paper", [isolation, comorbidity, treatment, environment, quarantine])
def test_the_papers_need_no_care(paper):
    np.testing.assert_allclose(*both_ways(paper.model, paper.start, DAYS), rtol=2e-7)


@given(random_models())
def test_random_models_agree_with_the_careful_stepper(model):
    runs = both_ways(model, {"S": 990, "I0": 10}, DAYS[:30], {"u": 0.3}, accumulate={"x": "S/N"})
    np.testing.assert_allclose(*runs, rtol=1e-6)


@pytest.mark.parametrize("level", [np.sin, pd.Series([0, 0.8, 0.1], [0, 100, 200])])
def test_controls_that_vary(level, monkeypatch):
    monkeypatch.setattr(one_call, "_odeint_has_lock", lambda: False)
    np.testing.assert_allclose(*both_ways(SEIR, START, DAYS, {"u": level}), rtol=1e-6)


@pytest.mark.parametrize("horizon", [60, 69, 70, 100])
def test_accuracy_is_relative_on_both_sides_of_the_handover(horizon):
    times = np.linspace(0, horizon, 11)
    run = eb.simulate(one_compartment(Flow("x", None, "x")), {"x": 1}, times)
    np.testing.assert_allclose(run["x"], np.exp(-times), rtol=1e-6)


@pytest.mark.parametrize("rate", ["max(0, x/x**k)", "min(1, sqrt(x - 1))", "1/(1 + k/x)"])
def test_an_undefined_part_of_a_rate_is_not_hidden(rate):
    with pytest.raises(eb.ConvergenceError, match="undefined"):
        eb.simulate(one_compartment(Flow(None, "x", rate), k=2), {}, [0, 1])


def test_a_control_is_not_asked_for_beyond_the_run():
    asked = []
    eb.simulate(SEIR, START, [0, 7], {"u": lambda t: asked.append(t) or 0.5})
    assert min(asked) == 0 and 6.99 < max(asked) <= 7


def peak(beta):
    return eb.simulate(SEIR.with_parameters(beta=beta), START, DAYS)["I"].max()


def test_threads_share_no_memory():
    betas = np.linspace(0.2, 0.9, 24)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(peak, betas)) == list(map(peak, betas))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows cannot fork")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_forked_processes_share_no_memory():
    betas = np.linspace(0.2, 0.9, 200)
    alone = list(map(peak, betas))  # the children inherit what these runs have set up
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert list(pool.map(peak, betas, chunksize=100)) == alone


def test_changing_one_result_leaves_the_next_alone():
    run = eb.simulate(SEIR, START, DAYS)
    run.columns.name, run.iloc[0, 0] = "changed", -1
    with suppress(TypeError, ValueError):  # some versions of pandas forbid it
        run.columns.array[0] = "changed"
    again = eb.simulate(SEIR, START, DAYS)
    assert (again.columns.name, again.columns[0], again.iloc[0, 0]) == (None, "S", 990)


def test_cancellation_is_found_where_a_factor_is_often_zero():
    x, t = sp.symbols("x t")
    opened = sp.Max(0, t - 30)
    rate = without_cancellation(opened - opened * sp.exp(-x), [[x]])
    assert sp.lambdify([x, t], rate, "math")(1e-40, 32) == pytest.approx(2e-40, abs=0)


@pytest.mark.parametrize("rate", ["1 - exp(-max(0, x))", "log(1 + abs(x))", "1 - max(0, 1 - x)"])
def test_a_kink_inside_a_rate_that_cancels(rate):
    times = np.arange(20.0)
    for run in both_ways(one_compartment(Flow("x", None, rate)), {"x": 1e-12}, times):
        np.testing.assert_allclose(run["x"], 1e-12 * np.exp(-times), rtol=1e-6)


T = sp.Symbol("t")


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        (sp.Heaviside(T - 5), 5),
        (sp.Piecewise((1, (T > 5) & (T < 9)), (0, True)), 4),
        (sp.Mod(T, 5), 25),
        (sp.ceiling(T / 5), 15),
    ],
)
def test_a_rate_may_hold_any_function_of_sympy(rate, total):
    model = one_compartment(Flow(None, "x", rate))
    assert eb.simulate(model, {"x": 1}, [0, 10])["x"][10] == pytest.approx(1 + total, rel=1e-6)
    final = eb.Simulated("final", "x", {"x": 1}, [0, 10])
    assert final(model) == pytest.approx(1 + total, rel=1e-3)


@pytest.mark.parametrize(
    "rate", [T * sp.Piecewise((1, T < 5)), sp.Max(0, sp.asin(T / 5)), sp.I, sp.cbrt(-2)]
)
def test_a_sympy_rate_with_no_real_value_is_refused(rate):
    with pytest.raises(eb.ConvergenceError, match="undefined"):
        eb.simulate(one_compartment(Flow(None, "x", rate)), {"x": 1}, [0, 10])


@pytest.mark.parametrize("origin", [-1e9, 1.7e9, 1e13])
def test_accuracy_does_not_depend_on_where_time_starts(origin):
    np.testing.assert_allclose(
        eb.simulate(SEIR, START, origin + DAYS), eb.simulate(SEIR, START, DAYS), rtol=1e-9
    )


def test_a_dip_below_zero_within_one_step_is_not_reported_as_zero():
    """x = (t - 1)**2 - 0.01, which either solver can cross in a single step."""
    model = eb.Model(["x", "y"], [Flow(None, "y", 2), Flow(None, "x", "y - 2")])
    with pytest.raises(eb.ConvergenceError, match="x becomes negative"):
        eb.simulate(model, {"x": 0.99}, [0, 1, 30])
    with pytest.raises(eb.ConvergenceError, match="x becomes negative"):
        eb.ensemble_paths(model, {}, [0, 1, 30], {"x": [0.99]})
