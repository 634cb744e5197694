"""No solver steps over a pulse or through a pole. The expected values are closed forms."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import epibook as eb
from epibook import Flow
from epibook.analysis.simulation import kinks
from epibook.numerics import one_call, stepwise
from examples import PULSES, one_compartment

T = sp.Symbol("t")
YEAR = np.arange(366.0)
STEEP = "max(0, min(1, min(100*(t - a), 100*(a + 7 - t))))"
SYMPY_PULSES = [
    (sp.Piecewise((1, (T > 130.2) & (T < 130.25)), (0, True)), 0.05),
    (sp.Heaviside(T - 130.2) - sp.Heaviside(T - 130.25), 0.05),
    (sp.Piecewise((1, sp.Mod(T, 100) > 99.99), (0, True)), 0.03),
    (sp.floor(T / 100 + 0.0001) - sp.floor(T / 100), 0.03),
    (sp.Max(0, 1 - 100 * sp.Abs(T - 130.2)), 0.01),
]


def draining(pulse, k=1):
    rate = f"k*x*({pulse})" if isinstance(pulse, str) else pulse * sp.Mul(*sp.symbols("k x"))
    return one_compartment(Flow("x", None, rate), k=k, a=130)


def stepping(model):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(one_call, "applies", lambda _: False)
        return eb.simulate(model, {"x": 1}, [0, 365])["x"][365]


SOLVERS = {
    "simulate": lambda model: eb.simulate(model, {"x": 1}, [0, 365])["x"][365],
    "stepwise": stepping,
    "ensemble": lambda model: eb.Simulated("final", "x", {"x": 1}, YEAR, rtol=1e-9)(model),
    "sensitivities": lambda model: np.exp(
        eb.forward_sensitivities(model, {"x": 1}, [0, 365], ["k"]).normalised["x", "k"][365]
    ),
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("pulse", "area"), PULSES + SYMPY_PULSES)
def test_no_pulse_is_stepped_over(solver, pulse, area):
    assert SOLVERS[solver](draining(pulse, 1 / area)) == pytest.approx(np.exp(-1), rel=2e-6)


def test_a_week_of_vaccination_with_steep_sides():
    model, left = draining(STEEP, 0.1), 2000 * np.exp(-0.699)
    assert left == pytest.approx(994.164, abs=5e-4)
    assert eb.Simulated("final", "x", {"x": 2000}, YEAR)(model) == pytest.approx(left, rel=2e-6)
    run = eb.simulate(model, {"x": 2000}, YEAR, method="rk4")
    assert run["x"][365] == pytest.approx(left, rel=1e-6)
    assert kinks(model, 0, 365) == pytest.approx([130, 130.01, 133.5, 136.99, 137])


def test_each_member_has_its_own_kinks_and_stays_side_by_side(monkeypatch):
    monkeypatch.setattr(one_call, "applies", lambda _: pytest.fail("A member ran alone."))
    model, days = draining(STEEP, 0.1), np.array([-20, -3, 0, 17.3, 130, 360, 400])
    paths = eb.ensemble_paths(model, {"x": 1}, YEAR, {"a": days})
    open_for = np.array([0, 3.995, 6.99, 6.99, 6.99, 4.995, 0])
    np.testing.assert_allclose(paths["x"].xs(365, level="time"), np.exp(-0.1 * open_for), 2e-6)
    alone = eb.ensemble_paths(model, {"x": 1}, YEAR, {"a": days}, chunk_size=1)
    pd.testing.assert_frame_equal(paths, alone, check_exact=True)


def test_a_held_control_may_time_the_pulse():
    model = one_compartment(Flow(None, "x", "max(0, 1 - 100*abs(t - u))"), controls=["u"])
    assert eb.simulate(model, {}, [0, 365], {"u": 200.5})["x"][365] == pytest.approx(0.01)
    found = eb.ensemble(model, {}, [0, 365], {"u": [7.7, 200.5]}, {"x": ("final", "x")})
    np.testing.assert_allclose(found["x"], 0.01, rtol=1e-6)


def test_a_pulse_in_a_running_integral():
    model, pulse = draining("0*x"), "max(0, 1 - 100*abs(t - 200.5))"
    run = eb.simulate(model, {"x": 1}, [0, 365], accumulate={"y": pulse})
    assert run["y"][365] == pytest.approx(0.01)
    assert eb.Simulated("integral", pulse, {"x": 1}, [0, 365])(model) == pytest.approx(0.01)


def test_a_fit_finds_the_strength_and_the_day_of_a_pulse():
    times = np.arange(0, 366.0, 5)
    data = pd.Series(2000 * np.exp(-0.1 * np.clip(times - 131.005, 0, 6.99)), times)
    found = eb.fit(draining(STEEP, 0.2), {"x": 2000}, data, "x", {"k": (0.01, 1), "a": (129, 134)})
    np.testing.assert_allclose(found.estimates, [0.1, 131], rtol=1e-6)


def test_a_fit_sees_a_pulse_shorter_than_any_step():
    data = pd.Series(np.exp([0, -0.3, -0.3]), [100, 200, 300])
    model = draining("max(0, 1 - 100*abs(t - 130.5))")
    assert eb.fit(model, {"x": 1}, data, "x", {"k": (1, 99)}).estimates["k"] == pytest.approx(30)


def test_a_compartment_that_first_fills_after_a_kink_needs_no_care(monkeypatch):
    monkeypatch.setattr(stepwise, "solve", lambda *_: pytest.fail("The quick run gave up."))
    model = one_compartment(Flow(None, "x", "max(0, t - 30)"))
    np.testing.assert_allclose(eb.simulate(model, {}, YEAR)["x"], (YEAR - 30).clip(0) ** 2 / 2)


@pytest.mark.parametrize("trickle", [1, 1e-14, 1e-30])
def test_a_trickle_that_begins_at_a_kink_grows_from_its_true_size(trickle):
    model = one_compartment(Flow(None, "x", "c*max(0, t - 30) + x/5"), c=trickle)
    expected = 25 * trickle * (np.exp(14) - 15)
    assert eb.simulate(model, {}, YEAR[:101])["x"][100] == pytest.approx(expected, 1e-7, abs=0)


def test_every_kink_of_a_fast_wave_is_found():
    found = kinks(draining("max(0, sin(2*3.141592653589793*t))"), 0, 2048)
    np.testing.assert_allclose(found, np.arange(1, 4 * 2048) / 4, rtol=1e-12)
    with pytest.raises(eb.ConvergenceError, match="too many kinks"):
        kinks(draining("max(0, sin(t))"), 0, 1e9)


POLES = ["1/abs(t - 1)", "1/(t - 1)", "1/(t - 1)**2", "max(0, 1/(t - 1))", "1/abs(t*t - 1)"]
POLES += ["1/log(t + 1e-30)", "x/abs(x*t - x)", "1/(t*t - 2*t + 1)", sp.tan(sp.pi * T / 2)]


@pytest.mark.parametrize("rate", POLES)
@pytest.mark.parametrize("end", [1, 2.5])
def test_a_pole_is_named(rate, end):
    model, times = one_compartment(Flow(None, "x", rate), k=1), [0, end]
    for solve in (
        lambda: eb.simulate(model, {"x": 100}, times),
        lambda: eb.simulate(model, {"x": 100}, times, method="rk4", allow_negative=True),
        lambda: eb.ensemble_paths(model, {"x": 100}, times, {"k": [1, 2]}),
        lambda: eb.forward_sensitivities(model, {"x": 100}, times),
        lambda: eb.fit(model, {"x": 100}, {0.5: 1, end: 2}, "x", {"k": (0, 2)}),
    ):
        with pytest.raises(eb.ConvergenceError, match="pole at t = 1, where the flow outside → x"):
            solve()


def test_only_the_members_with_a_pole_fail():
    model = one_compartment(Flow(None, "x", "1/abs(t - a)"), a=1)
    found = eb.ensemble(
        model, {}, [0, 2], {"a": [0.5, 3]}, {"x": ("final", "x")}, keep_failures=True
    )
    assert "pole at t = 0.5" in found["failure"][0]
    assert found["x"][1] == pytest.approx(np.log(3), rel=1e-5)


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("1/sqrt(abs(t - 1))", 4),
        ("-log(abs(t - 1))", 2),
        ("sin(t - 1)/(t - 1)", 1.892166140734366),
        ("1 + abs(t - 1)/(t - 1)", 2),
        ("min(5, 1/abs(t - 1))", 2 + 2 * np.log(5)),
        ("max(0, 1 - 1e6*abs(t - 1))/(t + 1e-9)", 1e-6),
        ("1/(1e-6 + (t - 1)**2)", 2000 * np.arctan(1000)),
    ],
)
def test_a_rate_with_a_finite_integral_is_no_pole(rate, total):
    run = eb.simulate(one_compartment(Flow(None, "x", rate)), {}, [0, 1, 2])
    assert run["x"][2] == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize("rtol", [1e-9, 1e-6])
@pytest.mark.parametrize("rate", ["1/abs(y - 1)", "1/(y - 1)", "1/abs(u - 1)", "1/(u - 1)"])
@pytest.mark.parametrize("level", [lambda t: t, pd.Series([0, 2.3], [0, 2.3])])
def test_a_pole_that_the_state_or_a_control_leads_to(rate, level, rtol):
    model = eb.Model(["x", "y"], [Flow(None, "y", 1), Flow(None, "x", rate)], controls=["u"])
    with pytest.raises(eb.ConvergenceError, match="pole at t = 1, where the flow outside → x"):
        eb.simulate(model, {"x": 100}, [0, 2.3], {"u": level}, rtol=rtol)


@pytest.mark.parametrize("rate", ["1/(y*y - 2)", "1/abs(y*y - 2)", "1/(1.5 - x)"])
def test_an_ensemble_does_not_cross_a_pole_in_the_state(rate):
    model = eb.Model(["x", "y"], [Flow(None, "y", 1), Flow(None, "x", rate)])
    members, final = {"y": np.linspace(0, 1, 9)}, {"x": ("final", "x")}
    found = eb.ensemble(
        model, {}, [0, 2.3], members, final, keep_failures=True, allow_negative=True
    )
    assert found["failure"].str.contains("pole at t = .*outside → x").all()
