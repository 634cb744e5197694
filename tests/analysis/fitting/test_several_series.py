import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import epibook as eb
from epibook.displayable import to_markdown

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SIRD = eb.Model(
    ["S", "I", "R", "D"],
    [
        eb.Infection("S", "I", "(1 - u)*beta*S*I/100000"),
        eb.Flow("I", "R", "(1 - f)*gamma*I"),
        eb.Flow("I", "D", "f*gamma*I"),
    ],
    {"beta": 0.6, "gamma": 0.3, "f": 0.01},
    infected=["I"],
    controls=["u"],
)
START, DAYS, TRUTH = {"S": 99_950, "I": 50}, np.arange(64), [0.45, 0.2, 0.02]
FREE = {"beta": (0.1, 3), "gamma": (0.05, 2), "f": (1e-3, 0.5)}
OBSERVE = {"cases": eb.New("S -> I", 0.1), "deaths": "D"}
LIKELIHOOD = {"deaths": "least squares", "cases": "negative binomial"}


def by_scipy(beta, gamma, f, u=lambda t: 0):
    def slope(t, x):
        infections = (1 - u(t)) * beta * x[0] * x[1] / 1e5
        return [-infections, infections - gamma * x[1], f * gamma * x[1]]

    S, I, D = solve_ivp(slope, (0, 63), [99_950, 50, 0], "DOP853", DAYS, rtol=1e-11, atol=1e-9).y  # noqa: E741
    return pd.DataFrame({"cases": -pd.Series(S).diff() / 10, "deaths": D, "ill": I})


EXACT, random = by_scipy(*TRUTH), np.random.default_rng(3)
NOISY = pd.DataFrame(
    {
        "note": "not a number",
        "deaths": (EXACT["deaths"] + random.normal(0, 20, 64)).mask(DAYS % 3 == 0),
        "cases": pd.Series(random.poisson(random.gamma(20, EXACT["cases"][1:] / 20)), DAYS[1:]),
    }
).iloc[:50]


def fit_both(**changes):
    given = {"data": NOISY, "observe": OBSERVE, "free": FREE, "likelihood": LIKELIHOOD, "starts": 2}
    return eb.fit(SIRD, START, **given | changes)


@pytest.fixture(scope="module")
def both():
    return fit_both()


def test_the_joint_likelihood_has_its_peak_where_scipy_finds_it(both):
    def lost(x):
        *rates, k, spread = np.exp(x)
        mean = by_scipy(*rates).iloc[:50]
        cases = stats.nbinom.logpmf(NOISY["cases"], k, k / (k + mean["cases"]))
        return -np.nansum([cases, stats.norm.logpdf(NOISY["deaths"], mean["deaths"], spread)])

    best = optimize.minimize(lost, np.log([*TRUTH, 20, 20]), method="Nelder-Mead", tol=2e-3)
    found = [*both.estimates, both.dispersion["cases"], both.spread["deaths"]]
    assert found == pytest.approx(np.exp(best.x), rel=3e-3)
    assert both.aic == pytest.approx(2 * best.fun + 10, abs=2e-3)
    assert np.isnan([both.dispersion["deaths"], both.spread["cases"]]).all()
    low, high = both.intervals.loc["f", ["low", "high"]]
    # A profile makes no allowance for an estimated spread, so is a little shorter.
    assert eb.profile(both, "f").interval == pytest.approx((low, high), abs=0.08 * (high - low))


@pytest.mark.parametrize("likelihood", ["least squares", "poisson", "negative binomial"])
def test_unrelated_series_give_what_each_gives_alone(likelihood):
    flows = [eb.Flow(None, "X", "a"), eb.Flow(None, "Y", "b")]
    model, free = eb.Model(["X", "Y"], flows, {"a": 1, "b": 1}), {"a": (0.1, 99), "b": (1, 1e9)}
    data = pd.DataFrame(
        {"x": [4, 19, 7, 0, 12, 31], 2: [1e7, 3e7, None, 2e7, 5e7, None]}, DAYS[1:7]
    )
    observe, ways = {"x": eb.New("outside -> X"), 2: "Y"}, {"x": likelihood, 2: "least squares"}
    joint = eb.fit(model, {}, data, observe, free, likelihood=ways, starts=2)
    for column, name in zip(data, free, strict=True):
        given = data[column], observe[column], {name: free[name]}
        alone = eb.fit(model, {}, *given, likelihood=ways[column], starts=2)
        assert np.allclose(joint.intervals.loc[name], alone.intervals.loc[name], rtol=1e-4)
        assert np.allclose(joint.predict([8, 9])[column], alone.predict([8, 9]), rtol=1e-4)
        for what in ("mape", "autocorrelation", "fitted", "residuals", "standardised_residuals"):
            ours, theirs = getattr(joint, what)[column], getattr(alone, what)
            np.testing.assert_allclose(ours, theirs, rtol=1e-3, atol=2e-3)


def test_a_second_series_determines_what_the_first_cannot(both):
    with pytest.warns(eb.UndeterminedWarning, match="determine f\\."):
        cases = fit_both(observe={"cases": OBSERVE["cases"]}, likelihood="poisson")
    assert list(cases.fitted) == ["cases"] and both.undetermined == ()


def test_weekly_counts_in_a_daily_table_need_their_period():
    data = EXACT.assign(deaths=EXACT["deaths"][::7].diff())
    data = data.set_axis(pd.date_range("2021-03-01", periods=64))
    observe = OBSERVE | {"deaths": eb.New("I -> D", period=7)}
    for given in (data, {name: data[name].dropna() for name in observe}):
        fit = fit_both(data=given, observe=observe, likelihood="least squares", origin="2021-03-01")
        assert list(fit.estimates) == pytest.approx(TRUTH, rel=1e-5)
    week = EXACT["deaths"][30] - EXACT["deaths"][23]
    assert fit.predict("2021-03-31")["deaths", "expected"].item() == pytest.approx(week, rel=1e-5)
    with pytest.raises(UserWarning, match="'deaths': There are empty rows.*period="):
        fit_both(data=data, observe={"deaths": eb.New("I -> D")}, likelihood="least squares")


RAMP = pd.Series([0, 0, 0.5, 0.5], [0, 20, 30, 63])
DATES = pd.date_range("2021-03-01", periods=64)


@pytest.mark.parametrize(
    ("control", "u"),
    [
        (0.2, lambda t: 0.2),
        (RAMP, lambda t: np.interp(t, RAMP.index, RAMP)),
        (RAMP.set_axis(DATES[RAMP.index]), lambda t: np.interp(t, RAMP.index, RAMP)),
        (lambda t: 0.5 * (t >= 25), lambda t: 0.5 * (t >= 25)),
    ],
)
def test_known_controls_enter_the_rates_and_the_observables(control, u):
    truth = by_scipy(*TRUTH, u)
    data = truth.assign(ill=truth["ill"] * [1 + u(t) for t in DAYS]).set_axis(DATES)
    observe, controls = OBSERVE | {"ill": "(1 + u)*I"}, {"u": control}
    fit = fit_both(data=data[:40], observe=observe, likelihood="least squares", controls=controls)
    assert list(fit.estimates) == pytest.approx(TRUTH, rel=1e-5)
    ahead = fit.predict(DATES[40:]).xs("expected", axis=1, level=1)
    assert np.allclose(ahead, data[40:], rtol=1e-4)
    again = eb.simulate(fit.model, fit.start, DAYS, fit.controls)
    assert np.allclose(again["D"], truth["deaths"], rtol=1e-4)
    without = fit.predict(DATES[40:], controls={"u": 0})["deaths", "expected"]
    assert np.allclose(without, EXACT["deaths"][40:], rtol=1e-4)
    figure = eb.plot.forecast(fit, data[40:], controls={"u": 0})
    assert np.allclose(figure.axes[1].lines[1].get_ydata(), EXACT["deaths"], rtol=1e-4)


def test_a_profile_keeps_the_controls():
    plain, held = (eb.profile(fit_both(controls={"u": u}), "beta").interval for u in (0, 0.5))
    assert held == pytest.approx(2 * np.array(plain), rel=1e-3)


def test_a_stored_fit_keeps_its_series_and_its_own_copy_of_the_controls():
    ramp = RAMP / 10
    fit = fit_both(controls={"u": ramp})
    before, ramp[:] = fit.predict([55, 60]), 0.9
    assert pickle.loads(pickle.dumps(fit)).predict([55, 60]).equals(before)
    with pytest.raises(ValueError, match="'u' is given from t = 0 to 63.*extend it"):
        fit.predict([70])


def test_each_series_is_described_and_drawn(both):
    text = to_markdown(both)
    assert "**cases:** Negative-binomial likelihood, on 49 observations. Dispersion" in text
    assert f"**deaths:** Least squares, on 33 observations. MAPE {both.mape['deaths']:.3f}" in text
    _, _, above, below = eb.plot.fit(both, {"deaths": "dead so far"}).axes
    assert above.get_ylabel() == "dead so far"
    assert np.allclose(above.lines[1].get_ydata(), both.fitted["deaths"])
    standardised = both.residuals["deaths"] / both.spread["deaths"]
    np.testing.assert_allclose(below.lines[1].get_ydata(), standardised)
    rivals = {"guess": EXACT[["deaths"]] + 1}
    for figure in (
        eb.plot.forecast(both, EXACT[50:], rivals=rivals),
        eb.plot.against_data(both.data, {"fit": both.fitted} | rivals),
    ):
        cases, deaths = figure.axes
        assert cases.get_ylabel() == "cases" and len(deaths.lines) == len(cases.lines) + 1
        assert np.allclose(deaths.lines[-1].get_ydata(), EXACT["deaths"] + 1)
    with pytest.warns(UserWarning, match="different labels"):
        eb.mape(both.data, both.fitted[["deaths", "cases"]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observe": "D", "likelihood": "poisson"}, "say what each column"),
        ({"data": NOISY["cases"]}, "as a DataFrame"),
        ({"observe": {}, "likelihood": "poisson"}, "at least one column"),
        ({"data": NOISY.rename(columns={"cases": "Cases"})}, "Did you mean 'Cases'"),
        ({"data": NOISY.rename(columns={"note": "cases"})}, "Exactly one column"),
        ({"likelihood": {"cases": "poisson"}}, "same keys as observe"),
        ({"likelihood": LIKELIHOOD | {"cases": "poison"}}, "Did you mean 'poisson'"),
        ({"likelihood": "poisson"}, "series 'deaths'.*not a count"),
        ({"observe": OBSERVE | {"deaths": "Q"}}, "series 'deaths'.*Unknown name 'Q'"),
        ({"data": NOISY.assign(deaths=np.nan)}, "series 'deaths'.*no observation"),
        ({"data": NOISY.assign(deaths=NOISY["deaths"][:5])}, "'deaths' has 3 observations"),
        ({"observe": OBSERVE | {"cases": eb.New("S -> I", period=7)}}, "began before the origin"),
        ({"observe": OBSERVE | {"cases": eb.New("S -> I", period=0)}}, "period must be positive"),
        ({"controls": {"v": 1}}, "Unknown control 'v'"),
        ({"controls": {"u": RAMP[:3]}}, "extend it"),
        ({"controls": {"u": pd.Series(0.1, DATES)}}, "data have none"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        fit_both(**changes)
