import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epibook as eb
from epibook.analysis.fitting import rolling_origin
from epibook.displayable import to_markdown

pytestmark = pytest.mark.filterwarnings("ignore::epibook.UndeterminedWarning")

SIR = eb.Model(
    ["S", "I", "R"],
    [eb.Infection("S", "I", "(1 - u)*beta*S*I/100000"), eb.Flow("I", "R", "gamma*I")],
    {"beta": 0.45, "gamma": 0.2},
    controls=["u"],
)
START, RATES = {"S": 99_950, "I": 50}, {"beta": (0.1, 3), "gamma": (0.05, 2)}
RUN = eb.simulate(SIR, START, range(0, 61, 2))
MEANS = pd.DataFrame({"cases": -RUN["S"].diff() / 10, "ill": RUN["I"]}).iloc[1:]
OBSERVE = {"cases": eb.New("S -> I", 0.1), "ill": "I"}

ARRIVALS = eb.Model(["X"], [eb.Flow(None, "X", "a")], {"a": 1})
LINE = pd.Series([24.0, 43, 50, 50, 62, 93, 102, 104, 119, 125], range(1, 11))


def fit_line(data=LINE, **options):
    return eb.fit(ARRIVALS, {}, data, "X", {"a": (-99, 99), "X": (0, 500)}, starts=1, **options)


def regression_band(data, time, level):
    line, x, n = stats.linregress(data.index, data), data.index.to_numpy(), len(data)
    variance = ((data - line.intercept - line.slope * x) ** 2).sum() / (n - 2)
    leverage = 1 / n + (time - x.mean()) ** 2 / ((x - x.mean()) ** 2).sum()
    centre = line.intercept + line.slope * time
    return [centre, *stats.t.interval(level, n - 2, centre, np.sqrt(variance * (1 + leverage)))]


def test_both_intervals_are_those_of_linear_regression_for_a_straight_line():
    fit, exact = fit_line(LINE[:6] + 200), regression_band(LINE[:6] + 200, 9, 0.8)
    assert list(fit.predict(9, level=0.8).iloc[0]) == pytest.approx(exact, rel=1e-6)
    # With the normal distribution in place of Student's, each end would be out by 16% of the width.
    drawn = fit.predict(9, level=0.8, draws=400).iloc[0]
    assert list(drawn) == pytest.approx(exact, abs=0.07 * (exact[2] - exact[1]))


def test_the_seed_decides_the_draws():
    first, again, other = (fit_line().predict(12, draws=20, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_the_intervals_of_two_series_cover_as_often_as_they_claim():
    random, chances = np.random.default_rng(0), []
    cases, ill = stats.poisson(MEANS["cases"]), stats.norm(MEANS["ill"], 300)
    ways = {"cases": "poisson", "ill": "least squares"}
    for _ in range(60):
        drawn = {"cases": cases.rvs(random_state=random), "ill": ill.rvs(random_state=random)}
        data = pd.DataFrame(drawn, MEANS.index).loc[:26]
        band = eb.fit(SIR, START, data, OBSERVE, RATES, likelihood=ways, starts=1).predict(
            MEANS.index
        )
        counts = cases.cdf(band["cases", "high"]) - cases.cdf(band["cases", "low"] - 1)
        levels = ill.cdf(band["ill", "high"]) - ill.cdf(band["ill", "low"])
        chances.append([counts[13:20].mean(), levels[13:20].mean()])
    assert np.mean(chances, axis=0) == pytest.approx(0.95, abs=0.025)


def test_draws_cover_beyond_a_peak_that_the_data_have_not_seen():
    random, truth, chances = np.random.default_rng(0), stats.poisson(MEANS["cases"][44]), []
    for _ in range(6):
        data = pd.Series(random.poisson(MEANS["cases"].iloc[:10]), MEANS.index[:10])
        fit = eb.fit(SIR, START, data, OBSERVE["cases"], RATES, likelihood="poisson", starts=1)
        _, low, high = fit.predict(44, draws=25).iloc[0]
        chances.append(truth.cdf(high) - truth.cdf(low - 1))
    assert np.mean(chances) > 0.8


def test_draws_do_not_pretend_to_know_what_the_data_never_saw():
    model = eb.Model(["X"], [eb.Flow(None, "X", "a + b*u")], {"a": 1, "b": 500}, controls=["u"])
    fit = eb.fit(model, {}, LINE, "X", {"a": (1, 99), "b": (10, 1000)}, starts=1)
    assert fit.predict(10, controls={"u": 1})["high"].item() == np.inf
    _, low, high = fit.predict(10, controls={"u": 1}, draws=40).iloc[0]
    assert low < 300 and 8000 < high < 10_200
    late = eb.fit(
        model,
        {},
        LINE,
        "X",
        {"a": (1, 99), "b": (1, 9)},
        controls={"u": lambda t: max(0, t - 5.5)},
        starts=1,
    )
    text = to_markdown(rolling_origin(late, [5], 2))
    assert "Undetermined at 1 of 1 cut-offs: $b$" in text and "2 are infinite" in text


def test_an_interval_for_counts_never_narrows_as_the_doubt_grows():
    model = eb.Model(["X"], [eb.Flow(None, "X", "a + (b - 5)*u")], {"a": 1, "b": 5}, controls=["u"])
    counts, free = pd.Series(10, range(1, 11)), {"a": (1, 99), "b": (1, 99)}
    given = {"controls": {"u": lambda t: t / 1000}, "likelihood": "poisson", "starts": 1}
    fit = eb.fit(model, {}, counts, eb.New("outside -> X"), free, **given)
    highs = [fit.predict(11, controls={"u": u})["high"].item() for u in (0, 0.1, 1, 10)]
    assert highs == sorted(highs) and highs[-1] > 1000


def test_each_forecast_of_a_line_is_the_regression_on_the_data_before_it():
    test = rolling_origin(fit_line(), [6, 7.5, 9], 2, window=2, level=0.9)
    assert list(test.forecasts["time"]) == [7, 8, 8, 9, 10]
    for (cutoff, _), row in test.forecasts.iterrows():
        exact = regression_band(LINE[LINE.index <= cutoff], row["time"], 0.9)
        assert list(row[["expected", "low", "high"]]) == pytest.approx(exact, rel=1e-5)
    # X is a running total, so the naive rule extends its last two rises.
    assert list(test.forecasts["naive"]) == [114.5, 136, 122, 142, 127.5]
    assert list(test.scores["naive error"]) == pytest.approx([(12.5 + 18 + 2.5) / 3, 27.5])
    errors = (test.forecasts["expected"] - test.forecasts["observed"]).abs()
    assert test.scores.loc[2, "model error"] == pytest.approx(errors.iloc[[1, 3]].mean())
    assert list(test.scores["forecasts"]) == [3, 2]


def test_the_naive_rule_skips_gaps_and_is_judged_by_its_own_past():
    counts = pd.Series([4, 19, 7, np.nan, 12, 31, np.nan, 2, np.nan, 40], range(1, 11))
    fit = eb.fit(ARRIVALS, {}, counts, eb.New("outside -> X"), {"a": (1, 99)}, likelihood="poisson")
    test = rolling_origin(fit, 7, 3)
    first = test.forecasts.iloc[0]
    assert first["naive"] == 31 and first["expected"] == pytest.approx(14.6)
    assert first["naive high"] - 31 == pytest.approx(np.quantile([15, 12, 5, 19], 0.95))
    assert test.scores["naive coverage"].to_dict() == {1: 0, 3: 1}
    assert test.scores["model coverage"].to_dict() == {1: 0, 3: 0}


def fit_both(data):
    ways = {"cases": "negative binomial", "ill": "least squares"}
    poor, options = SIR.with_parameters(beta=2), {"origin": "2021-01-01", "controls": {"u": 0.1}}
    return eb.fit(poor, START, data, OBSERVE, RATES, likelihood=ways, starts=2, **options)


NOISY = (MEANS * np.random.default_rng(0).gamma(99, 1 / 99, MEANS.shape)).round()
NOISY.index = pd.date_range("2021-01-03", periods=30, freq="2D")


def test_later_data_change_no_forecast():
    changed, cutoff = NOISY.copy(), "2021-02-02"
    changed.iloc[16:] *= 3
    first, second = (rolling_origin(fit_both(data), cutoff, 4) for data in (NOISY, changed))
    assert first.forecasts.drop(columns="observed").equals(
        second.forecasts.drop(columns="observed")
    )
    assert (second.scores["model coverage"] == 0).all()
    by_hand = fit_both(NOISY[:cutoff]).predict(NOISY.index[16:20])
    for name in OBSERVE:
        assert np.allclose(first.forecasts.loc[name, ["expected", "low", "high"]], by_hand[name])


def test_plain_dates_are_read_in_the_time_zone_of_the_data():
    plain, zoned = fit_both(NOISY), fit_both(NOISY.tz_localize("Asia/Jakarta"))
    assert np.allclose(zoned.predict("2021-02-02"), plain.predict("2021-02-02"))
    assert rolling_origin(zoned, "2021-02-02", 1).forecasts["time"].iloc[0].day == 4


def test_a_true_model_beats_the_naive_rule_and_the_test_shows_it():
    test = pickle.loads(pickle.dumps(rolling_origin(fit_both(NOISY), NOISY.index[[3, 17, 21]], 4)))
    last = test.scores.loc["cases", 4]
    assert last["model error"] < last["naive error"] / 2
    text = to_markdown(test)
    assert "| cases | 4 | 3 |" in text and "Undetermined" not in text
    _, ill = eb.plot.forecast(test).axes
    assert np.allclose(ill.lines[-2].get_ydata(), test.forecasts.loc["ill", "expected"][-4:])
    assert np.allclose(ill.lines[-1].get_ydata(), NOISY["ill"].iloc[21])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.predict(12, level=95), "between 0 and 1"),
        (lambda fit: fit.predict(12, draws=5), "at least 20"),
        (lambda fit: rolling_origin(fit, [5, 10], 2), "run from 1 to 10"),
        (lambda fit: rolling_origin(fit, [5, 5.5], 2), "between and after"),
        (lambda fit: rolling_origin(fit, [], 2), "like the labels"),
        (lambda fit: rolling_origin(fit, "2021-01-01", 2), "like the labels"),
        (lambda fit: rolling_origin(fit, [2, 5], 2), "cut-off 2: 2 observations"),
        (lambda fit: rolling_origin(fit, 5, 0), "horizon"),
        (lambda fit: eb.plot.forecast(fit), "observations after 10"),
        (lambda fit: eb.plot.forecast(rolling_origin(fit, 5, 1), LINE), "only ylabel"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(fit_line())
