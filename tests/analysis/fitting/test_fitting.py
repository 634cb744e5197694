import pickle

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import epibook as eb
from epibook.displayable import to_markdown
from examples import one_compartment

pytestmark = pytest.mark.filterwarnings("error::epibook.UndeterminedWarning")

SIR = eb.Model(
    ["S", "I", "R"],
    [eb.Infection("S", "I", "beta*S*I/N", name="infection"), eb.Flow("I", "R", "gamma*I")],
    {"beta": 1, "gamma": 0.5},
    infected=["I"],
    where={"N": "S + I + R"},
)
RATES = {"beta": (0.1, 10), "gamma": (0.05, 5)}
# Influenza in a boarding school, BMJ 1978, 1(6112):587.
SCHOOL = {"S": 762, "I": 1}
IN_BED = pd.Series([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4], range(1, 15))

TOWN, DAYS = {"S": 99_950, "I": 50}, np.arange(0, 81, 2)
TRUE = SIR.with_parameters(beta=0.45, gamma=0.2)
RUN = eb.simulate(TRUE, TOWN, DAYS, accumulate={"infected": "beta*S*I/N", "recovered": "gamma*I"})

ARRIVALS = eb.Model(["X"], [eb.Flow(None, "X", "a")], {"a": 1})
COUNTS = pd.Series([4, 19, 7, 0, 12, 31, 9, 2, 15, 6], range(1, 11))


def fit_school(**changes):
    arguments = {"model": SIR, "start": SCHOOL, "data": IN_BED, "observe": "I", "free": RATES}
    return eb.fit(**arguments | {"starts": 2} | changes)


def fit_arrivals(likelihood):
    observe = eb.New("outside -> X")
    return eb.fit(ARRIVALS, {}, COUNTS, observe, {"a": (0.1, 100)}, likelihood=likelihood)


def test_the_boarding_school_gives_the_published_rates():
    fit = fit_school(starts=8)
    assert round(fit.estimates["beta"], 3) == 1.669
    assert fit.model.parameters["gamma"] == pytest.approx(0.4435, abs=1e-4)
    assert np.allclose(fit.attempts["beta"], 1.6692, atol=1e-3)
    assert fit.undetermined == fit.at_bounds == ()
    assert np.allclose(
        fit.residuals, IN_BED - eb.simulate(fit.model, fit.start, range(15))["I"][1:]
    )


def test_estimates_and_intervals_agree_with_curve_fit():
    def in_bed(times, log_beta, log_gamma):
        def slope(_, x):
            infections = np.exp(log_beta) * x[0] * x[1] / 763
            return [-infections, infections - np.exp(log_gamma) * x[1]]

        return solve_ivp(slope, (0, 14), [762, 1], "DOP853", times, rtol=1e-11, atol=1e-11).y[1]

    best, covariance = optimize.curve_fit(in_bed, IN_BED.index, IN_BED, [0.5, -0.8])
    reach = stats.t.ppf(0.975, 12) * np.sqrt(np.diag(covariance))
    expected = np.exp(np.column_stack([best, best - reach, best + reach]))
    assert np.allclose(fit_school().intervals, expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("observe", "data"),
    [
        ("I", RUN["I"]),
        ("100*(I + R)/N", (RUN["I"] + RUN["R"]) / 1000),
        (eb.Total("infection", initial=7), RUN["infected"] + 7),
        (eb.New("S->I", share=0.25), RUN["infected"].diff() / 4),
        (eb.New(["infection", "I → R"]), (RUN["infected"] + RUN["recovered"]).diff()[1:]),
    ],
)
def test_known_parameters_and_start_are_recovered_from_each_observable(observe, data):
    free = RATES | {"I": (1, 1000)}
    fit = eb.fit(SIR, {"S": 99_950, "I": 5}, data, observe, free, starts=6)
    assert list(fit.estimates) == pytest.approx([0.45, 0.2, 50], rel=1e-4)
    assert fit.start["I"] == pytest.approx(50, rel=1e-4) and fit.mape < 1e-4


def test_gradients_are_exact_through_the_start_the_share_and_a_forcing():
    flows = [eb.Infection("S", "I", "beta*(1 + a*sin(t))*S*I/N"), SIR.flows[1]]
    model = SIR.replace(flows=flows, parameters={"beta": 1.5, "gamma": 0.5, "a": 0.2})
    start, observe = {"S": "763 - x", "I": "x"}, eb.Total("S -> I", "rho", initial="rho*x")
    free = {"beta": (0.1, 5), "a": (-1, 1), "x": (0.1, 10), "rho": (0, 1), "R": (0, 50)}
    with pytest.warns(eb.UndeterminedWarning):
        fit = eb.fit(model, start, IN_BED.cumsum() / 9, observe, free, extra={"x": 1, "rho": 0.3})
    at, curve = fit.unknowns.guess + 0.1, fit.landscape.expected
    differences = [(curve(at + h)[0] - curve(at - h)[0]) / 2e-4 for h in 1e-4 * np.eye(5)]
    assert np.allclose(curve(at)[1], np.transpose(differences), rtol=1e-5, atol=1e-3)


def test_a_poisson_rate_has_its_closed_form():
    fit, mean = fit_arrivals("poisson"), COUNTS.mean()
    reach = 1.959964 / np.sqrt(COUNTS.sum())
    assert list(fit.intervals.loc["a"]) == pytest.approx(mean * np.exp([0, -reach, reach]), 1e-5)
    assert fit.aic == pytest.approx(2 - 2 * stats.poisson.logpmf(COUNTS, mean).sum())
    assert fit.dispersion is None

    profile = eb.profile(fit, "a")
    rates = profile.loss.index.to_numpy()
    losses = 2 * COUNTS.sum() * (np.log(mean / rates) + rates / mean - 1)
    assert np.allclose(profile.loss, losses, atol=1e-5)
    for end in profile.interval:
        loss = 2 * COUNTS.sum() * (np.log(mean / end) + end / mean - 1)
        assert loss == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_the_negative_binomial_agrees_with_scipy_and_predicts_a_wider_band():
    def lost(x):
        mean, k = np.exp(x)
        return -stats.nbinom.logpmf(COUNTS, k, k / (k + mean)).sum()

    best = optimize.minimize(lost, [2, 0], method="Nelder-Mead", options={"xatol": 1e-8})
    fit = fit_arrivals("negative binomial")
    assert [fit.estimates["a"], fit.dispersion] == pytest.approx(np.exp(best.x), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    wide, narrow = fit.predict([1]).iloc[0], fit_arrivals("poisson").predict([1]).iloc[0]
    assert wide["low"] < narrow["low"] < 10.5 < narrow["high"] < wide["high"]


def test_a_straight_line_has_the_prediction_interval_of_linear_regression():
    data = COUNTS.cumsum()
    band = eb.fit(ARRIVALS, {}, data, "X", {"a": (0, 50), "X": (0, 50)}, origin=1).predict([15])
    line, x = stats.linregress(data.index, data), data.index.to_numpy()
    scatter = np.sqrt(((data - line.intercept - line.slope * x) ** 2).sum() / 8)
    leverage = 1 / 10 + (15 - x.mean()) ** 2 / ((x - x.mean()) ** 2).sum()
    reach = stats.t.ppf(0.975, 8) * scatter * np.sqrt(1 + leverage)
    expected = line.intercept + 15 * line.slope + np.array([0, -reach, reach])
    assert list(band.iloc[0]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("likelihood", ["poisson", "negative binomial"])
def test_intervals_cover_the_truth_about_as_often_as_they_claim(likelihood):
    random, means, covered = np.random.default_rng(1), RUN["infected"].diff()[1:] / 10, []
    for _ in range(60):
        rates = means if likelihood == "poisson" else random.gamma(15, means / 15)
        data = pd.Series(random.poisson(rates), means.index)
        observe = eb.New("infection", share=0.1)
        fit = eb.fit(TRUE, TOWN, data, observe, RATES, likelihood=likelihood, starts=1)
        covered.append(fit.intervals.loc["beta", "low"] < 0.45 < fit.intervals.loc["beta", "high"])
    # A true rate of 95% gives fewer than 52 of 60 less than once in 300 times.
    assert sum(covered) >= 52


def test_only_a_product_can_be_determined_and_the_warning_names_its_factors():
    flows = [eb.Infection("S", "I", "c*p*S*I/N"), SIR.flows[1]]
    model = SIR.replace(flows=flows, parameters={"c": 10, "p": 0.1, "gamma": 0.5, "idle": 1})
    free = {"c": (2, 50), "p": (0.01, 1), "gamma": (0.05, 5), "idle": (0, 2)}
    with pytest.warns(eb.UndeterminedWarning, match="determine c, p, idle\\."):
        fit = fit_school(model=model, free=free)
    assert "cannot determine $c$, $p$" in to_markdown(fit)
    assert fit.intervals.loc["gamma", "high"] < 0.5
    flat = eb.profile(fit, "c")
    assert flat.interval == (-np.inf, np.inf) and flat.loss.abs().max() < 1e-3
    assert list(flat.loss.index[[0, -1]]) == pytest.approx([2, 50], rel=1e-2)
    assert "to 50.0 or beyond" in to_markdown(flat)
    product, plain = eb.profile(fit, "c*p"), eb.profile(fit_school(), "beta")
    assert product.interval == pytest.approx(plain.interval, rel=1e-3)


def test_a_second_peak_of_equal_height_is_noticed():
    flows = [eb.Flow("A", "B", "a*A"), eb.Flow("B", "C", "b*B")]
    chain = eb.Model(list("ABC"), flows, {"a": 1, "b": 0.1})
    data = eb.simulate(chain, {"A": 1000}, range(30))["C"].round()
    with pytest.warns(eb.UndeterminedWarning, match="a, b"):
        eb.fit(chain, {"A": 1000}, data, "C", {"a": (0.01, 10), "b": (0.01, 10)})


def test_a_profile_equals_a_refit_with_the_quantity_fixed():
    fit = fit_school()
    profile = eb.profile(fit, eb.r0(fit.model, {"S": 763}).expression, [3, 4.5], name="R0")
    flows = [eb.Infection("S", "I", "3*gamma*S*I/N"), SIR.flows[1]]
    fixed = fit_school(model=SIR.replace(flows=flows), free={"gamma": (0.05, 5)})
    lost = 2 * (fit.log_likelihood - fixed.log_likelihood)
    assert profile.loss[3] == pytest.approx(lost, rel=2e-3)
    assert profile.at(3)[0].parameters["gamma"] == pytest.approx(fixed.estimates["gamma"], 1e-3)
    with pytest.raises(ValueError, match="bounds do not allow 20"):
        eb.profile(fit, "beta", [20])
    with pytest.raises(ValueError, match="free name 'I'"):
        eb.profile(fit, "beta*I")


def test_a_bound_that_binds_is_named():
    fit = fit_school(free=RATES | {"gamma": (0.05, 0.3)})
    assert fit.at_bounds == ("gamma",) and fit.estimates["gamma"] == pytest.approx(0.3)
    assert "Held back by a bound" in to_markdown(fit)


def test_a_profile_that_only_a_bound_ends_says_so():
    with pytest.warns(eb.UndeterminedWarning, match="gamma"):
        young = fit_school(data=IN_BED[:4], likelihood="poisson")
    assert eb.profile(young, "beta/gamma").at_bounds == ("gamma",)
    assert eb.profile(fit_school(), "beta/gamma").at_bounds == ()


def test_more_starts_escape_a_bad_guess_and_the_seed_decides_them():
    dead = SIR.with_parameters(beta=0.001, gamma=40)
    free = {"beta": (0.001, 10), "gamma": (0.05, 40)}
    first, again, other = (fit_school(model=dead, free=free, starts=8, seed=s) for s in (0, 0, 1))
    assert first.estimates["beta"] == pytest.approx(1.669, abs=1e-3)
    assert first.attempts.equals(again.attempts) and not first.attempts.equals(other.attempts)


def test_dates_gaps_and_weeks_give_the_same_fit_as_numbers():
    expected = fit_school(data=IN_BED.drop(6)).estimates
    dated = IN_BED.where(IN_BED.index != 6).set_axis(pd.date_range("1978-01-22", periods=14))
    assert np.allclose(fit_school(data=dated, origin="1978-01-21").estimates, expected)
    as_text = {day.strftime("%Y-%m-%d"): count for day, count in dated.items()}
    weekly = SIR.replace(time_unit="weeks")
    free = {"beta": (1, 50), "gamma": (1, 50)}
    fit = fit_school(model=weekly, data=as_text, origin="1978-01-21", free=free)
    assert np.allclose(fit.estimates, 7 * expected, rtol=1e-4)
    assert np.allclose(fit.predict(dated.index)["expected"], fit.fitted)


def test_mape_and_autocorrelation():
    assert eb.mape([100, 200, 0, np.nan], [110, 150, 5, 5]) == pytest.approx(0.175)
    fit = fit_school()
    centred = (fit.residuals - fit.residuals.mean()).to_numpy()
    assert fit.autocorrelation == pytest.approx(centred[1:] @ centred[:-1] / (centred @ centred))
    with pytest.raises(ValueError, match="2 observations but 1"):
        eb.mape([1, 2], [1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"free": {"betta": (0, 1)}}, "Did you mean 'beta'"),
        ({"free": ["beta"]}, "bounds by name"),
        ({"free": {"beta": (2, 1)}}, "low < high"),
        ({"free": {"I": (-1, 5)}}, "lower bound of I"),
        ({"observe": "X"}, "Unknown name 'X'"),
        ({"observe": ["I"]}, "eb.New"),
        ({"observe": eb.New("S -> R")}, "Unknown flow 'S -> R'.*infection"),
        ({"observe": eb.New("infection"), "origin": 1}, "covers no time"),
        ({"start": {"S": "2*I"}}, "Unknown parameter 'I'"),
        ({"start": {"S": -1}}, "cannot be negative"),
        ({"data": [3, 8, 26]}, "Series"),
        ({"data": IN_BED[:2]}, "2 observations cannot determine 2"),
        ({"data": IN_BED[::-1]}, "increasing"),
        ({"data": {1: 3, 2: "many"}}, "observation at 2"),
        ({"data": {"Monday": 3}}, "not 'Monday'"),
        ({"data": IN_BED - 5, "likelihood": "poisson"}, "at 1 is -2, which is not a count"),
        ({"likelihood": "Poison"}, "Did you mean 'poisson'"),
        ({"origin": 3}, "before the origin"),
        ({"extra": {"beta": 1}}, "parameter already"),
        ({"starts": 0}, "starts"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        fit_school(**changes)


def test_a_model_that_cannot_be_solved_or_turns_negative_is_refused():
    with pytest.raises(eb.ConvergenceError, match="undefined at every start"):
        fit_school(start={})
    leaking = eb.Model(["X"], [eb.Flow("X", None, "a")], {"a": 1})
    with pytest.raises(eb.ConvergenceError, match="X becomes negative"):
        eb.fit(leaking, {"X": 2}, {1: 1, 2: 0, 3: -1, 4: -2}, "X", {"a": (0.1, 5)})


def test_the_figures_draw_the_data_and_the_curve():
    fit = fit_school(data=IN_BED[:10], likelihood="poisson")
    above, below = eb.plot.fit(fit).axes
    assert np.allclose(above.lines[0].get_ydata(), fit.data)
    assert np.allclose(above.lines[1].get_ydata(), fit.fitted)
    assert np.allclose(below.lines[1].get_ydata(), fit.residuals / np.sqrt(fit.fitted))
    (axes,) = eb.plot.forecast(fit, IN_BED[10:], rivals={"$5 guess": IN_BED[10:] + 1}).axes
    assert np.allclose(axes.lines[1].get_ydata(), fit.predict(IN_BED.index)["expected"])
    profile = eb.profile(fit, "beta/gamma")
    assert np.allclose(eb.plot.profiles(profile).axes[0].lines[0].get_ydata(), profile.loss)


@pytest.mark.parametrize(("size", "top"), [(1, 1e9), (1e7, 1)])
def test_a_bound_of_zero_suits_a_rate_of_any_size(size, top):
    flows = [eb.Infection("S", "I", "beta*S*I"), SIR.flows[1]]
    model = SIR.replace(flows=flows, parameters={"beta": 1e-3 / size, "gamma": 0.5})
    start, free = {"S": 762 * size, "I": size}, dict.fromkeys(RATES, (0, top))
    fit = fit_school(model=model, start=start, data=IN_BED * size, free=free, starts=1)
    assert list(fit.estimates * [763 * size, 1]) == pytest.approx([1.669, 0.4435], rel=1e-3)
    assert fit.at_bounds == ()


def test_wide_bounds_from_zero_do_not_hide_what_is_undetermined():
    with pytest.warns(eb.UndeterminedWarning, match="beta, gamma"):
        fit_school(data=IN_BED[:4], likelihood="poisson", free=dict.fromkeys(RATES, (0, 100)))
    absent = eb.fit(ARRIVALS, {}, COUNTS.cumsum() - 9, "X", {"a": (0, 50), "X": (0, 500)})
    assert absent.at_bounds == ("X",)
    assert "from 0 or beyond" in to_markdown(eb.profile(absent, "X"))


def fit_town(data):
    return eb.fit(TRUE, TOWN, data, eb.New("infection"), RATES, starts=1)


def test_the_first_predicted_count_covers_one_step_wherever_it_falls():
    new = RUN["infected"].diff()
    fit = fit_town(new.loc[:30])
    for times in ([32, 34], [50, 52], [10, 12], [2, 4], [40], 40):
        assert np.allclose(fit.predict(times)["expected"], new[times], rtol=1e-4)
    assert fit.predict([40, 50])["expected"][40] == pytest.approx(new.loc[32:40].sum(), rel=1e-4)
    drawn = eb.plot.forecast(fit, new.loc[50:]).axes[0].lines[1].get_ydata()
    assert np.allclose(drawn[16:], new.loc[50:], rtol=1e-4)
    late = fit_town(new.loc[20:].mask(lambda counts: counts.index == 20))
    assert np.allclose(late.fitted, new.loc[20:], rtol=1e-4)
    with pytest.raises(ValueError, match="its .index"):
        fit.predict(new.loc[32:])
    with pytest.raises(ValueError, match="observations after 30"):
        eb.plot.forecast(fit, new)


@pytest.mark.parametrize(
    ("dropped", "message"), [([20], "at 22.* cover 4 days"), ([0, 2, 4], "at 6.* cover 6 days")]
)
def test_a_count_that_follows_a_missing_row_is_pointed_out(dropped, message):
    with pytest.warns(UserWarning, match=message):
        fit_town(RUN["infected"].diff().drop(dropped))


@pytest.mark.parametrize("likelihood", ["poisson", "negative binomial"])
def test_a_count_that_the_model_cannot_give_is_refused(likelihood):
    with pytest.raises(ValueError, match="expects nobody at 1, .* count of 3"):
        fit_school(
            data=IN_BED.cumsum(), observe=eb.Total("infection"), origin=1, likelihood=likelihood
        )


def test_values_far_apart_give_the_same_profile_interval():
    fit = fit_school()
    walked = eb.profile(fit, eb.r0(fit.model, {"S": 763}))
    assert walked.name == "R0"
    assert eb.profile(fit, "beta/gamma", [1, 20]).interval == pytest.approx(walked.interval, 1e-4)
    assert eb.profile(fit, "beta/gamma", 20).interval[0] == -np.inf


def test_the_display_notices_too_much_scatter_and_none():
    assert "scatter more" in to_markdown(fit_arrivals("poisson"))
    assert "scatter more" not in to_markdown(fit_arrivals("negative binomial"))
    exact = eb.simulate(SIR, SCHOOL, range(15))["I"]
    assert "scatter more" not in to_markdown(fit_school(data=exact.round(), likelihood="poisson"))
    assert fit_school(data=exact).autocorrelation == 0


def test_labels_that_do_not_line_up_are_pointed_out():
    dated = IN_BED.astype("Int64").mask(IN_BED == 76).set_axis(pd.date_range("1978", periods=14))
    assert eb.mape(dated, IN_BED) == 0
    with pytest.warns(UserWarning, match="different labels"):
        eb.mape(IN_BED[1:], IN_BED[:-1])
    with pytest.raises(ValueError, match="'guess', one has dates"):
        eb.plot.against_data(dated, {"guess": IN_BED})
    (axes,) = eb.plot.against_data(dated, {"guess": dated + 1}).axes
    assert axes.get_xlabel() == "date"
    assert np.array_equal(axes.lines[0].get_xdata(), axes.lines[1].get_xdata())


def test_a_flow_keeps_its_name_through_pickling_and_the_loss_of_its_control():
    flows = [eb.Infection("S", "I", "(1 - u)*beta*S*I/N", name="caught"), SIR.flows[1]]
    model = pickle.loads(pickle.dumps(SIR.replace(flows=flows, controls=["u"])))
    for each in (model, model.without_controls()):
        fit = eb.fit(each, TOWN, RUN["infected"].diff(), eb.New("caught"), RATES, starts=3)
        assert list(fit.estimates) == pytest.approx([0.45, 0.2], rel=1e-4)


def test_a_stored_fit_still_predicts():
    model, times = one_compartment(eb.Flow("x", None, "k*x"), k=1), np.arange(1.0, 6)
    found = eb.fit(model, {"x": 9}, pd.Series(9 * np.exp(-times / 2), times), "x", {"k": (0.1, 2)})
    stored = pickle.loads(pickle.dumps(found))
    assert stored.predict([8])["expected"][8] == pytest.approx(9 * np.exp(-4))


def test_a_rate_may_hold_a_step_or_an_absolute_value():
    k, x, t = sp.symbols("k x t")
    model = one_compartment(eb.Flow("x", None, sp.Abs(k - 3) * x * sp.floor(t) * sp.sign(x)), k=2)
    data = pd.Series(np.exp([0, -0.5, -1.5]), [1, 2, 3])
    assert eb.fit(model, {"x": 1}, data, "x", {"k": (1, 3)}, starts=1).estimates[
        "k"
    ] == pytest.approx(2.5)
