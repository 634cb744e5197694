"""Rates that jump, against closed forms and against runs joined by hand."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import epibook as eb

START, DAYS = {"S": 990, "I": 10}, np.arange(101.0)


def decay(rate, **parameters):
    return eb.Model(["x"], [eb.Flow("x", None, f"({rate})*x")], parameters)


def sir(beta, **parameters):
    flows = [eb.Infection("S", "I", f"({beta}) S I/1000"), eb.Flow("I", "R", "gamma I")]
    return eb.Model(["S", "I", "R"], flows, {"gamma": 0.1, **parameters}, infected=["I"])


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("0.01*(1 - 0.6*(t >= T))", 0.305 + 0.004 * 69.5),
        ("piecewise(0.01, t < T, 0.02, t < 2T, 0.03)", 0.305 + 0.61 + 1.17),
        ("1000*(T < t <= T + 0.001)", 1),
        ("0.1*(t < 3 or t > 95 and T > 1)", 0.8),
        ("0.1*(piecewise(t, t < T, 0) > 20)", 1.05),
        ("0.1*((t > T)*(t < 40) > 0.5)", 0.95),
        ("0.01*(sin(t) > 0)", 0.16 * np.pi),
        ("piecewise(1/(t - 10), t > 20, 0)", np.log(9)),
        ("max(0, min(t - T, 32.5 - t, 0.5))", 0.75),
        ("t == 50", 0),
        (f"0.1*(0.5 < {' + '.join(f'(t > {k})' for k in range(40, 70))} < 20.5)", 2),
    ],
)
def test_every_solver_stops_at_a_switch(rate, integral):
    model, expected = decay(rate, T=30.5), np.exp(-integral)
    assert eb.simulate(model, {"x": 1}, [0, 100])["x"][100] == pytest.approx(expected, rel=1e-7)
    if "1000" not in rate:
        fixed = eb.simulate(model, {"x": 1}, [0, 100], method="rk4", step=0.05)
        assert fixed["x"][100] == pytest.approx(expected, rel=1e-6)
    members = pd.DataFrame({"T": [30.5] * 3})
    ends = eb.ensemble(model, {"x": 1}, [0, 100], members, {"x": ("final", "x")})
    assert ends["x"].tolist() == pytest.approx([expected] * 3, rel=1e-5)


def test_each_member_has_its_own_switch():
    members = pd.DataFrame({"T": np.linspace(0, 100, 21)})
    ends = eb.ensemble(decay("0.02*(t > T)", T=1), {"x": 1}, DAYS, members, {"x": ("final", "x")})
    assert ends["x"].to_numpy() == pytest.approx(np.exp(-0.02 * (100 - members["T"])), rel=1e-5)


def test_a_lockdown_is_two_runs_joined():
    def slopes(t, x, beta):
        return [-beta * x[0] * x[1] / 1000, beta * x[0] * x[1] / 1000 - 0.1 * x[1]]

    state = [990, 10]
    for span, beta in (((0, 12.3), 0.3), ((12.3, 100), 0.12)):
        state = solve_ivp(slopes, span, state, args=(beta,), rtol=1e-12, atol=1e-12).y[:, -1]
    run = eb.simulate(sir("0.3*(1 - 0.6*(t >= 12.3))"), START, DAYS)
    assert run.loc[100, ["S", "I"]].tolist() == pytest.approx(state, rel=1e-7)


def test_a_branch_that_is_not_taken_may_be_undefined():
    flows = [eb.Flow(None, "x", "piecewise(x/y + sqrt(x/y), y > 0, 1)")]
    assert eb.simulate(eb.Model(["x", "y"], flows), {}, [0, 5])["x"][5] == pytest.approx(5)


def test_the_sensitivity_to_a_date_has_its_closed_form():
    model = decay("piecewise(a, t < T, b)", a=0.01, b=0.03, T=30)
    result = eb.forward_sensitivities(model, {"x": 1}, DAYS)
    x = result.states["x"].to_numpy()
    assert result.raw["x", "T"].to_numpy() == pytest.approx(0.02 * x * (DAYS > 30), rel=1e-6)
    assert result.raw["x", "b"].to_numpy() == pytest.approx(-x * (DAYS - 30).clip(0), rel=1e-6)


@pytest.mark.parametrize(
    "beta",
    [
        "b*(1 - c*(T <= t < T + K/10))",
        "b*(1 - c*(t >= T))*(1 + (2t > 2T)/K) + (t < T)/K",
        "b*(1 - c*(I > K))*(1 + 1/T)",
        "b*(1 - c*(I*(1 + 9(t > T)) > K))",
        "b*(1 - c*((t > T) + (S < 5K) > 0.5))",
        "b*(1 - c*(I > K and t > T))",
        "b*(1 - c*(sin(t/T*5) > 1/K))",
    ],
)
def test_sensitivities_agree_with_differences(beta):
    model, times = sir(beta, b=0.3, c=0.3, T=17.3, K=100), [0, 10, 25, 50, 100]
    raw = eb.forward_sensitivities(model, START, times).raw
    for name, value in model.parameters.items():
        up, down = (
            eb.simulate(model.with_parameters(**{name: value * k}), START, times, rtol=1e-12)["S"]
            for k in (1.0001, 0.9999)
        )
        slope = ((up - down) / (0.0002 * value)).to_numpy()
        assert raw["S", name].to_numpy() == pytest.approx(slope, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize(
    ("step", "slope"), [(sp.floor, -6), (sp.ceiling, -6), (lambda x: sp.Heaviside(x - 2), -2)]
)
def test_the_sensitivity_to_the_width_of_sympys_steps(step, slope):
    t, T = sp.symbols("t T")
    model = eb.Model(["x"], [eb.Flow(None, "x", step(t / T))], {"T": 3})
    raw = eb.forward_sensitivities(model, {}, [0, 10]).raw
    assert raw["x", "T"][10] == pytest.approx(slope)  # the k-th step comes k days later


def test_the_sensitivities_of_a_steep_smooth_switch_do_not_overflow():
    model = decay("0.01 exp(kt)/(exp(kt) + exp(kT))", k=20, T=50)
    raw = eb.forward_sensitivities(model, {"x": 1}, [0, 100]).raw
    assert raw["x", "T"][100] == pytest.approx(0.01 * np.exp(-0.5), rel=1e-6)


@pytest.mark.parametrize("beta", ["piecewise(b, gamma < 1, 2b)^2", "b(1 - (5 <= t < 9)/2)"])
def test_cases_are_typeset_in_every_part_of_a_report(beta, tmp_path):
    report = eb.report(sir(beta, b=0.5), START, sections=["model", "reproduction"])
    report.save(tmp_path / "report.html")
    assert not report.missing and "<mtext>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_threshold_that_traps_the_solution_is_named():
    with pytest.raises(eb.ConvergenceError, match="back and forth.*I > K"):
        eb.simulate(sir("0.3*(1 - 0.9*(I > K))", K=100), START, DAYS)


def test_a_switch_does_not_stop_a_proof_of_positivity():
    model = sir("b*(1 - 0.6*(t >= T)) + piecewise(b, I < 5, 0)", b=0.3, T=30)
    assert eb.positivity(model).holds and eb.boundedness(model).holds
