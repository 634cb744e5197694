"""SciPy's LSODA cannot run inside itself. Either way round, both runs must still be right."""

import gc
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import ode, odeint, solve_ivp

import epibook as eb
from epibook import Flow
from epibook.numerics import one_call
from examples import one_compartment

DECAY = one_compartment(Flow("x", None, "(k + u)*x"), controls=["u"], k=1)


def by_odeint(rate, end=1.0):
    return odeint(lambda y, t: -rate() * y, [1.0], [0, end], rtol=1e-7, atol=1e-12)[-1, 0]


def by_solve_ivp(rate, end=1.0):
    return solve_ivp(lambda t, y: -rate() * y, (0, end), [1.0], "LSODA", rtol=1e-7, atol=1e-12).y[
        0, -1
    ]


def by_ode(rate, end=1.0):
    solver = ode(lambda t, y: -rate() * y).set_integrator("lsoda", rtol=1e-7)
    return solver.set_initial_value([1.0]).integrate(end)[0]


def simulated():
    return -np.log(eb.simulate(DECAY, {"x": 1}, [0, 0.01])["x"].iloc[-1]) / 0.01


def differentiated():
    return -eb.forward_sensitivities(DECAY, {"x": 1}, [0, 0.01]).normalised.iloc[-1, 0] / 0.01


@pytest.mark.parametrize("outer", [by_odeint, by_solve_ivp, by_ode])
@pytest.mark.parametrize("inner", [simulated, differentiated])
def test_inside_the_users_solver(outer, inner):
    assert outer(inner) == pytest.approx(np.exp(-1), rel=1e-5)


def test_a_fit_inside_the_users_solver():
    data, rates = pd.Series(np.exp(-np.arange(1, 4) / 10), np.arange(1, 4) / 10), []

    def rate():
        if not rates:
            rates.append(
                eb.fit(DECAY, {"x": 1}, data, "x", {"k": (0.5, 2)}, starts=1).estimates["k"]
            )
        return rates[0]

    assert by_odeint(rate) == pytest.approx(np.exp(-1), rel=1e-5)


@pytest.mark.parametrize("inner", [by_odeint, by_solve_ivp, by_ode])
@pytest.mark.parametrize("begins", [0, 0.5])
def test_a_control_may_run_a_solver(inner, begins):
    def level(time):
        return inner(lambda: 1, time) if time > begins else np.exp(-time)

    run = eb.simulate(DECAY, {"x": 1}, [0, 1], {"u": level}, rtol=1e-6)
    assert run["x"].iloc[-1] == pytest.approx(np.exp(np.exp(-1) - 2), rel=1e-5)


def test_a_control_may_simulate():
    run = eb.simulate(DECAY, {"x": 1}, [0, 1], {"u": lambda time: simulated()}, rtol=1e-6)
    assert run["x"].iloc[-1] == pytest.approx(np.exp(-2), rel=1e-5)


def test_a_stiff_model_may_have_such_a_control():
    model = one_compartment(Flow(None, "x", "k*u"), Flow("x", None, "k*x"), controls=["u"], k=1e6)
    level = {"u": lambda time: np.exp(-time) if time < 0.999 else by_odeint(lambda: 1, time)}
    run = eb.simulate(model, {"x": 1}, [0, 1], level, rtol=1e-6)
    assert run["x"].iloc[-1] == pytest.approx(np.exp(-1), rel=1e-5)


def test_the_stepper_keeps_no_memory(monkeypatch):
    monkeypatch.setattr(one_call, "applies", lambda _: False)
    names = [f"x{k}" for k in range(200)]
    model = eb.Model(names, [Flow(name, None, name) for name in names])

    def held_after(runs):
        for _ in range(runs):
            eb.simulate(model, dict.fromkeys(names, 1), [0, 1e-3])
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    held_after(1)
    tracemalloc.start()
    try:
        before, after = held_after(1), held_after(20)
    finally:
        tracemalloc.stop()
    assert after - before < 8 * 200**2  # less than one run's Jacobian
