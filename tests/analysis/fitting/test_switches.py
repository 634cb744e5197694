"""The day of a lockdown, as an unknown."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import epibook as eb

pytestmark = pytest.mark.filterwarnings("error::epibook.UndeterminedWarning")

DAYS, START = np.arange(1, 51), {"S": 99_950, "I": 50}
FREE = {"beta": (0.1, 2), "T": (1, 60)}


def poorly_guessed(cut):
    flows = [eb.Infection("S", "I", "b*S*I/100000"), eb.Flow("I", None, "0.2*I")]
    where = {"b": f"beta*(1 - {cut}*(t >= T))"}
    return eb.Model(["S", "I"], flows, {"beta": 0.8, "T": 5}, where=where)


def by_scipy(beta, day, cut):
    """S and I on day 0 and on each of DAYS, from two runs that meet on the day."""

    def run(b, span, first):
        def slope(_, x):
            return [-b * x[0] * x[1] / 1e5, b * x[0] * x[1] / 1e5 - 0.2 * x[1]]

        return solve_ivp(slope, span, first, "DOP853", dense_output=True, rtol=1e-11).sol

    before, times = run(beta, (0, day), [99_950, 50]), np.arange(51)
    after = run(beta * (1 - cut), (day, 50), before(day))
    return np.hstack([before(times[times < day]), after(times[times >= day])])


# The cut in transmission, the observable, and the same from (beta, the day, S, I).
CASES = {
    "level": (0.6, "I/10", lambda beta, day, s, i: i[1:] / 10),
    "new cases": (0.6, eb.New("S -> I", 0.3), lambda beta, day, s, i: -0.3 * np.diff(s)),
    "switching level": (
        0.6,
        "b*S*I/300000",
        lambda beta, day, s, i: beta * (1 - 0.6 * (day <= DAYS)) * (s * i)[1:] / 3e5,
    ),
    "switching share": (
        0,
        eb.New("S -> I", "0.3 - 0.15*(t >= T)"),
        lambda beta, day, s, i: -np.diff(0.15 * s + 0.15 * np.maximum(s, susceptible(beta, day))),
    ),
}


def susceptible(beta, day):
    def slope(_, x):
        return [-beta * x[0] * x[1] / 1e5, beta * x[0] * x[1] / 1e5 - 0.2 * x[1]]

    return solve_ivp(slope, (0, day), [99_950, 50], "DOP853", rtol=1e-11).y[0, -1]


def means(case, beta, day):
    cut, _, reading = CASES[case]
    return pd.Series(reading(beta, day, *by_scipy(beta, day, cut)), DAYS)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("day", [30, 30.4])
def test_the_day_is_recovered_from_a_poor_guess(case, day):
    cut, observe, _ = CASES[case]
    fit = eb.fit(poorly_guessed(cut), START, means(case, 0.35, day), observe, FREE, starts=4)
    assert list(fit.estimates) == pytest.approx([0.35, day], rel=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_the_intervals_end_where_a_likelihood_by_hand_rules_the_day_out(case):
    cut, observe, _ = CASES[case]
    data = pd.Series(np.random.default_rng(1).poisson(means(case, 0.35, 30.1)), DAYS)
    fit = eb.fit(poorly_guessed(cut), START, data, observe, FREE, likelihood="poisson", starts=4)

    def loss(day):
        def at(beta):
            return 2 * (
                fit.log_likelihood - stats.poisson.logpmf(data, means(case, beta, day)).sum()
            )

        return optimize.minimize_scalar(at, (0.349, 0.351), tol=1e-5).fun

    low, high = eb.profile(fit, "T").interval
    assert low < 30.1 < high
    assert (
        max(loss(low + 0.005), loss(high - 0.005))
        < 3.84
        < min(loss(low - 0.005), loss(high + 0.005))
    )
    assert list(fit.intervals.loc["T"][1:]) == pytest.approx([low, high], abs=0.02)


def test_a_peak_on_the_next_day_does_not_trap_the_search():
    mean, random = means("new cases", 0.35, 30.4), np.random.default_rng(0)
    data = pd.Series(random.poisson(random.gamma(30, mean / 30)), DAYS)
    options = {"likelihood": "negative binomial", "starts": 1}
    found = [
        eb.fit(model, START, data, eb.New("S -> I", 0.3), FREE, **options).estimates["T"]
        for model in (poorly_guessed(0.6).with_parameters(T=t) for t in (25, 29.5, 31.5, 40))
    ]
    assert np.ptp(found) < 1e-2 and found[0] == pytest.approx(30.4, abs=0.6)


def test_a_switch_in_a_level_alone_is_placed_between_two_observations():
    data = pd.Series(by_scipy(0.35, 1, 0)[1, 1:] * np.where(DAYS >= 33, 0.05, 0.1), DAYS)[::4]
    observe = "I*piecewise(0.1, t < T + 2, 0.05)"
    fit = eb.fit(poorly_guessed(0), START, data.round(), observe, FREE, likelihood="poisson")
    fit = pickle.loads(pickle.dumps(fit))
    assert list(fit.intervals.loc["T"][1:]) == pytest.approx([27, 31])
    assert eb.profile(fit, "T + 2").interval == pytest.approx((29, 33), abs=1e-3)
    assert eb.profile(fit, "T", [10, 30, 50]).interval == pytest.approx((27, 31), abs=1e-3)


def test_a_lockdown_after_the_data_is_undetermined():
    data = means("new cases", 0.35, 40)[:25].round()
    with pytest.warns(eb.UndeterminedWarning, match="determine T\\."):
        fit = eb.fit(poorly_guessed(0.6), START, data, eb.New("S -> I", 0.3), FREE, starts=3)
    assert list(fit.intervals.loc["T"][1:]) == pytest.approx([25, 60], abs=0.01)
    assert list(fit.predict([25, 26])["high"] == np.inf) == [False, True]
