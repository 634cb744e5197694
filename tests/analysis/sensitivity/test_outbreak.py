"""The numbers of one outbreak, against the SIR model's closed forms and a second solver."""

import functools
import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import lambertw

import epibook as eb
from epibook import Flow, Infection
from epibook.analysis.sensitivity import outbreak
from epibook.displayable import to_markdown
from examples import CLOSED_SIS, HOST_VECTOR, OPEN_SIR, START
from unlike import MODELS, WANING

approx = functools.partial(pytest.approx, rel=1e-7)


def sir(factor="1", **values):
    flows = [Infection("S", "I", f"({factor})*beta*S*I/N"), Flow("I", "R", "gamma*I")]
    values = {"beta": 0.3, "gamma": 0.1, **values}
    return eb.Model([*"SIR"], flows, values, infected=["I"], where={"N": "S + I + R"})


def closed_forms(beta=0.3, gamma=0.1, s=0.99, i=0.01):
    """In shares of the population."""
    r0 = beta / gamma
    left = -lambertw(-r0 * s * math.exp(-r0)).real / r0

    def infected(x):
        return i + s - x + math.log(x / s) / r0

    def wait(depth):  # in the logarithm of s - x, which resolves the slow start
        x = s - math.exp(depth)
        return math.exp(depth) / (beta * x * infected(x))

    time = quad(wait, math.log(i) - 30, math.log(s - 1 / r0), epsrel=1e-10, limit=200)[0]
    return {
        "r0": r0,
        "herd_immunity": 1 - 1 / r0,
        "peak": infected(1 / r0),
        "peak_time": time,
        "final_size": 1 - left,
    }


@pytest.mark.parametrize(
    ("beta", "gamma", "size", "horizon"),
    [(0.3, 0.1, 1e3, None), (0.3, 0.1, 1, 5), (0.11, 0.1, 1e9, None), (900, 50, 1e-3, 1e3)],
)
def test_the_sir_model_has_its_closed_forms_whatever_the_horizon(beta, gamma, size, horizon):
    found = outbreak(sir(beta=beta, gamma=gamma), {"S": 0.99 * size, "I": 0.01 * size}, horizon)
    expected = closed_forms(beta, gamma)
    assert found.is_over and found.attack_rate == approx(expected["final_size"])
    for name, value in expected.items():
        assert getattr(found, name) == approx(value * (size if name in "peak final_size" else 1))


def test_the_elasticities_are_those_of_the_closed_forms():
    table = outbreak(sir(unused=2), START).elasticities
    for name, value in {"beta": 0.3, "gamma": 0.1}.items():
        low, high = (closed_forms(**{name: value * math.exp(h)}) for h in (-1e-4, 1e-4))
        for quantity in low:
            expected = math.log(high[quantity] / low[quantity]) / 2e-4
            assert table.loc[name, quantity] == pytest.approx(expected, abs=1e-5)
    assert not table.loc["unused"].any() and "time of the peak" in to_markdown(table)


def test_a_lockdown_that_turns_the_curve_puts_the_peak_on_its_day():
    def by_scipy(day):
        def slope(_, x, beta):
            return [-beta * x[0] * x[1] / 1000, beta * x[0] * x[1] / 1000 - 0.1 * x[1]]

        top = solve_ivp(slope, (0, day), [990, 10], args=[0.3], rtol=1e-11, atol=1e-12).y[:, -1]
        end = solve_ivp(slope, (day, 3000), top, args=[0.06], rtol=1e-11, atol=1e-12).y[:, -1]
        return np.array([top[1], day, 1000 - end[0]])

    found = outbreak(sir("1 - 0.8*(t >= day)", day=12.3), START)
    assert [found.peak, found.peak_time, found.final_size] == approx(by_scipy(12.3))
    indices = found.elasticities.loc["day", ["peak", "peak_time", "final_size"]].tolist()
    expected = np.log(by_scipy(12.3 * 1.0001) / by_scipy(12.3 / 1.0001)) / np.log(1.0001**2)
    assert indices == pytest.approx(expected, abs=1e-5) and found.r0 == approx(3)


def test_a_trough_is_not_taken_for_the_end():
    found = outbreak(sir("(t < 5) + (t > 2000)"), START, horizon=100)
    assert found.is_over and found.peak_time > 2000 and found.attack_rate > 0.9
    assert not outbreak(OPEN_SIR.with_parameters(Lambda=0.01, mu=1e-5), START, 200).is_over


def test_an_endemic_disease_has_its_cases_up_to_the_horizon_and_says_so():
    found = outbreak(WANING, START, 150)
    run = eb.simulate(WANING, START, [0, 150], accumulate={"new": "beta*S*I/N"})
    assert not found.is_over and found.final_size == approx(10 + run["new"][150])
    assert "cases within 150 days" in to_markdown(found)
    assert "not yet falling" in to_markdown(outbreak(CLOSED_SIS, START, 500))


def test_below_the_threshold_the_peak_is_the_start_and_no_immunity_is_needed():
    found = outbreak(sir(beta=0.05), START)
    assert (found.peak, found.peak_time, found.herd_immunity) == (10, 0, 0)
    assert found.elasticities["herd_immunity"].isna().all()
    assert outbreak(sir(), {"S": 1000}).final_size == 0


def test_with_no_recovery_there_is_a_final_size_but_no_r0():
    found = outbreak(sir(gamma=0), START)
    assert (found.final_size, found.peak, found.peak_time) == approx((1000, 1000, math.inf))
    assert math.isnan(found.r0) and "never recover" in to_markdown(found)


def test_immunity_in_hosts_alone_must_undo_the_square_of_r0():
    found = outbreak(HOST_VECTOR, MODELS["host and vector"][1], 100)
    assert found.counted == ("Ih",)
    assert found.herd_immunity == approx(1 - 1 / eb.r0(HOST_VECTOR).value ** 2)


def test_strata_that_exchange_no_one_are_counted_together():
    flows = [Infection(f"S{k}", f"I{k}", f"0.0003*S{k}*(I1 + I2)") for k in (1, 2)]
    flows += [Flow(f"I{k}", None, f"0.1*I{k}") for k in (1, 2)]
    model = eb.Model(["S1", "I1", "S2", "I2"], flows, infected=["I1", "I2"])
    start, expected = {"S1": 297, "I1": 3, "S2": 693, "I2": 7}, closed_forms()
    assert outbreak(model, start).final_size == approx(1000 * expected["final_size"])
    assert outbreak(model, start, counted=["I1"]).peak == approx(300 * expected["peak"])


@pytest.mark.parametrize(
    ("arguments", "culprit"),
    [
        ({"model": sir().replace(infected=[])}, "infected"),
        ({"horizon": 0}, "horizon"),
        ({"counted": ["R"]}, "'R'"),
        ({"counted": []}, "counted"),
    ],
)
def test_bad_input_is_refused(arguments, culprit):
    with pytest.raises(ValueError, match=culprit):
        outbreak(**{"model": sir(), "start": START} | arguments)
