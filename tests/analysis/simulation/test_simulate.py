import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import epibook as eb
from epibook import Flow
from epibook.numerics import stepwise
from epibook.papers import environment
from examples import (
    CLOSED_SIR,
    OPEN_SIR,
    SEIR,
    START,
    TWO_STRAINS,
    one_compartment,
    random_models,
    sir_with,
)

DECAY = one_compartment(Flow("x", None, "(k + u)*x"), controls=["u"], k=1)
FILLING = one_compartment(Flow(None, "x", "1e6*u"), controls=["u"])


def test_the_final_size_of_an_sir_epidemic():
    run = eb.simulate(CLOSED_SIR, START, [0, 2000])
    assert (run.index.name, list(run.columns)) == ("time", ["S", "I", "R"])
    expected = -lambertw(-0.003 * 990 * np.exp(-3)).real / 0.003
    assert run["S"].iloc[-1] == pytest.approx(expected, rel=1e-7)


def test_rk4_is_the_classical_method():
    run = eb.simulate(DECAY, {"x": 1}, [0, 1], method="rk4", step=0.5)
    factor = 1 - 0.5 + 0.5**2 / 2 - 0.5**3 / 6 + 0.5**4 / 24
    assert run["x"].iloc[-1] == pytest.approx(factor**2, rel=1e-14)


def test_rk4_has_order_four_with_a_varying_control():
    def error(step):
        run = eb.simulate(DECAY, {"x": 1}, [0, 2], {"u": np.cos}, method="rk4", step=step)
        return abs(run["x"].iloc[-1] - np.exp(-2 - np.sin(2)))

    assert error(0.04) / error(0.02) == pytest.approx(16, rel=0.1)


def test_robertsons_stiff_problem_against_radau():
    flows = [Flow("A", "B", "0.04*A"), Flow("B", "A", "1e4*B*C"), Flow("B", "C", "3e7*B**2")]

    def slope(_, y):
        back, on = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
        return [back, -back - on, on]

    expected = solve_ivp(slope, (0, 4e5), [1, 0, 0], "Radau", rtol=1e-9, atol=1e-16).y[:, -1]
    run = eb.simulate(eb.Model(["A", "B", "C"], flows), {"A": 1}, [0, 4e5])
    np.testing.assert_allclose(run.iloc[-1], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("control", "integral"),
    [(0.5, 5), (lambda t: float(3 < t < 4), 1), (pd.Series([0, 1, 0], index=[0, 2, 10]), 5)],
)
def test_controls(control, integral):
    run = eb.simulate(DECAY, {"x": 1}, [0, 10], {"u": control})
    assert run["x"].iloc[-1] == pytest.approx(np.exp(-10 - integral), rel=1e-6)


def test_an_empty_compartment_fills_when_a_control_jumps():
    run = eb.simulate(FILLING, {}, [0, 30, 100], {"u": lambda t: float(t > 30)})
    np.testing.assert_allclose(run["x"], [0, 0, 7e7], rtol=1e-8, atol=1e-5)


def test_a_vanished_compartment_refills_when_a_control_jumps():
    model = FILLING.replace(flows=[*FILLING.flows, Flow("x", None, "x")])
    run = eb.simulate(model, {"x": 1}, [0, 2001], {"u": lambda t: float(t > 2000)})
    assert run["x"].iloc[-1] == pytest.approx(1e6 * (1 - np.exp(-1)), rel=1e-7)


def test_relative_accuracy_survives_underflow():
    model = one_compartment(Flow(None, "x", "(t - 60)*x"))
    run = eb.simulate(model, {"x": 1}, [0, 10, 60, 120])
    np.testing.assert_allclose(run["x"], [1, np.exp(-550), 0, 1], rtol=1e-6)


def test_an_absent_strain_stays_absent():
    run = eb.simulate(TWO_STRAINS, {"S": 1000, "I1": 1}, np.linspace(0, 20_000, 11))
    assert (run["I2"] == 0).all()
    assert run["S"].iloc[-1] == pytest.approx(0.1 / 3e-4)


def test_the_environment_model_over_centuries_against_logarithmic_equations():
    model = environment.model
    v = type("Values", (), dict(model.parameters))

    def slope(_, y):
        # The infected compartments as multiples of E, and E as its logarithm.
        S, log_E, A, I, Q, H, B = y
        force = v.beta * (v.eta1 * A + I + v.eta2 * H) + v.beta1 * B
        growth = force * S - v.kappa - v.mu
        return [
            v.Lambda - force * S * np.exp(min(log_E, 30)) - v.mu * S,
            growth,
            (1 - v.p) * v.kappa - (v.gamma1 + v.mu + growth) * A,
            v.p * v.kappa - (v.gamma2 + v.alpha1 + v.mu + growth) * I,
            v.gamma1 * A - (v.theta + v.delta1 + v.mu + growth) * Q,
            v.gamma2 * I + v.theta * Q - (v.delta2 + v.alpha2 + v.mu + growth) * H,
            v.m1 * A + v.m2 * I - (v.sigma + growth) * B,
        ]

    times = np.linspace(0, 400 * 365, 401)
    first = [30_416_000, np.log(15), 1, 12 / 15, 5 / 15, 0, 0]
    S, log_E, *_ = solve_ivp(slope, times[[0, -1]], first, "LSODA", times, rtol=1e-12, atol=1e-12).y
    assert log_E.min() < -800 and log_E[200:].max() > 0  # below any float, and back again
    run = eb.simulate(model, environment.start, times)
    assert (run >= 0).all().all()
    np.testing.assert_allclose(run["S"], S, rtol=1e-5)
    np.testing.assert_allclose(run["E"], np.exp(log_E), rtol=1e-3, atol=1e-300)


@given(random_models(closed=True))
def test_a_closed_population_keeps_its_size(model):
    run = eb.simulate(model, {"S": 990, "I0": 10}, np.linspace(0, 300, 7))
    assert (run >= 0).all().all()
    np.testing.assert_allclose(run.sum(axis=1), 1000, rtol=1e-8)


def test_accumulated_infections_equal_the_fall_in_susceptibles():
    run = eb.simulate(CLOSED_SIR, START, [0, 20, 100], accumulate={"cases": "beta*S*I"})
    np.testing.assert_allclose(run["cases"], 990 - run["S"], rtol=1e-8)


@pytest.mark.parametrize("rate", ["1", "1 + 1000*x", "1e-7 + x"])
def test_crossing_zero_is_an_error_and_is_not_clipped(rate):
    model = one_compartment(Flow("x", None, rate))
    with pytest.raises(eb.ConvergenceError, match="x becomes negative.*positivity"):
        eb.simulate(model, {"x": 1}, [0, 50])
    assert eb.simulate(model, {"x": 1}, [0, 50], allow_negative=True)["x"].iloc[-1] < 0


def test_failures_are_explained():
    with pytest.raises(eb.ConvergenceError, match="t = 1|t = 0.9999"):
        eb.simulate(one_compartment(Flow(None, "x", "x**2")), {"x": 1}, [0, 2])
    with pytest.raises(eb.ConvergenceError, match="empty compartment"):
        eb.simulate(SEIR, {}, [0, 1])
    with pytest.raises(eb.ConvergenceError, match="smaller step"):
        eb.simulate(OPEN_SIR.with_parameters(beta=0.1), START, [0, 5, 10], method="rk4")


def test_endless_work_is_cut_short(monkeypatch):
    monkeypatch.setattr(stepwise, "MOST_STEPS", 500)
    with pytest.raises(eb.ConvergenceError, match="500 steps"):
        eb.simulate(one_compartment(Flow(None, "x", "x*cos(t)")), {"x": 1}, [0, 1e9])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": {"s": 1}}, "Did you mean 'S'"),
        ({"start": {"S": -1}}, "cannot be negative"),
        ({"times": [0, 2, 1]}, "1 follows 2"),
        ({"times": 100}, "not a list"),
        ({"times": [0, np.nan]}, "not finite"),
        ({"controls": {"v": 1}}, "Unknown control 'v'"),
        ({"controls": {"u": lambda t: np.nan}}, "control 'u' failed"),
        ({"controls": {"u": pd.Series([0, 1], index=[0, 5])}}, "extend it"),
        ({"method": "RK45"}, "Unknown method"),
        ({"step": 0.1}, "method='rk4'"),
        ({"accumulate": {"I": "I"}}, "is a compartment"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        eb.simulate(SEIR, **{"start": START, "times": [0, 10]} | arguments)


@pytest.mark.parametrize(
    "incidence",
    [
        "S*(1 - exp(-beta*I))",
        "S - S*exp(-beta*I)",
        "S*log(1 + beta*I)",
        "2*S*(sqrt(1 + beta*I) - 1)",
        "S*(1 - 1/(1 + beta*I))",
    ],
)
def test_an_incidence_that_cancels_still_transmits_when_infections_are_minute(incidence):
    # While I is minute, each of these is beta S I, and S stays at 1000.
    run = eb.simulate(sir_with(incidence), {"S": 1000, "I": 1e-200}, [0, 1000])
    assert run["I"].iloc[-1] == pytest.approx(1e-200 * np.exp(190), rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("levels", "knots", "integral"),
    [
        ([0, 0, 1, 0, 0], [0, 200, 201, 202, 400], 1),
        ([0, 0.01, 0.01, 0], [0, 1e-6, 399.999999, 400], 4),
    ],
)
def test_every_knot_of_an_uneven_series_counts(levels, knots, integral):
    run = eb.simulate(
        DECAY.with_parameters(k=0), {"x": 1}, [0, 400], {"u": pd.Series(levels, knots)}
    )
    assert run["x"].iloc[-1] == pytest.approx(np.exp(-integral), rel=1e-6)
