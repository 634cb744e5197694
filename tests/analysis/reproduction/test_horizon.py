"""The default horizon follows the model's own time scales."""

import pytest

import epibook as eb
from epibook import Flow, Infection
from epibook.analysis.reproduction.horizon import default_horizon, typical_stay

START = {"S": 999, "I": 1}


def sir(beta=0.3, gamma=0.1, infection=None, extra=(), infected=("I",)):
    flows = [infection or Infection("S", "I", "beta*S*I/N"), Flow("I", "R", "gamma*I"), *extra]
    values, where = {"beta": beta, "gamma": gamma}, {"N": "S + I + R"}
    names = dict.fromkeys(["S", "I", "R", *infected])
    return eb.Model(list(names), flows, values, infected=infected, where=where)


def horizon(model, start=START):
    return default_horizon(model, start)[0]


@pytest.mark.parametrize("beta", [0, 0.05, 0.1, 0.3, 1e4])
def test_the_stay_is_one_over_the_rate_of_recovery_whatever_the_transmission(beta):
    assert typical_stay(sir(beta), START) == pytest.approx(10, rel=0.27)


@pytest.mark.parametrize("beta", [0, 0.05, 0.099, 0.1, 0.1001, 0.101, 0.11])
@pytest.mark.parametrize("size", [1e3, 1e7, 1e10])
def test_near_and_below_the_threshold_it_is_a_bounded_number_of_stays(beta, size):
    assert 30 <= horizon(sir(beta), {"S": size, "I": 1}) <= 20_000


@pytest.mark.parametrize("beta", [0.11, 0.15, 0.3])
def test_an_outbreak_fills_the_picture(beta):
    model, start = sir(beta), {"S": 1e7, "I": 1}
    peak = eb.simulate(model, start, range(5000))["I"].idxmax()
    assert 1.2 * peak < horizon(model, start) < 5 * peak


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_it_scales_with_the_unit_of_time(unit):
    assert horizon(sir(0.3 * unit, 0.1 * unit)) == pytest.approx(horizon(sir()) / unit)


@pytest.mark.parametrize(
    ("infection", "extra"),
    [
        (Infection("S", "X", "beta*S*I/N"), [Flow("X", "I", "1e5*X")]),
        (None, [Flow(None, "X", "1e5*I"), Flow("X", None, "1e5*X")]),
        (None, [Flow("I", "X", "1e3*I"), Flow("X", "I", "1e5*X")]),
        (None, [Flow("I", "X", "1e-5*I"), Flow("X", "R", "1e-5*X")]),
    ],
    ids=["fast stage", "fast virus", "fast exchange", "rare carriers"],
)
@pytest.mark.parametrize("infected", [("I", "X"), ("X", "I")])
def test_a_side_compartment_does_not_set_it(infection, extra, infected):
    assert horizon(sir(infection=infection, extra=extra, infected=infected)) == horizon(sir())


def test_explosive_spread_is_followed_until_its_cases_end():
    assert horizon(sir(1000, 1 / 207), {"S": 250_000, "I": 36_000}) == 1000


def test_with_no_recovery_or_no_declared_infection_it_still_follows_the_outbreak():
    assert 40 <= horizon(sir(gamma=0)) <= 100  # the logistic curve is half way at ln(999)/0.3
    undeclared = sir(0.1, infection=Flow("S", "I", "beta*S*I/N"), infected=())
    assert 30 <= horizon(undeclared, {"S": 1e7, "I": 1}) <= 50_000


def test_fast_forcing_does_not_cut_the_outbreak_short():
    weekly = Infection("S", "I", "beta*(1 + 0.2*cos(t))*S*I/N")
    assert horizon(sir(infection=weekly)) == horizon(sir())


def test_the_report_and_the_explorer_share_it():
    model, start = sir(0.1), {"S": 1e7, "I": 1}
    assert eb.report(model, start, sections=["simulation"]).defaults["horizon"] == 50
    assert eb.explore(model, start, horizon=None).scene.horizon == 50


def test_a_model_that_turns_negative_later_or_never_moves_still_gets_one():
    assert horizon(sir(0.1, extra=[Flow("S", None, 8)])) == 50  # S is empty by day 125
    assert horizon(eb.Model(["S"], []), {"S": 1}) == 10


def locked_down(first, last):
    return sir(infection=Infection("S", "I", f"beta*(1 - 0.9*(t > {first})*(t < {last}))*S*I/N"))


def test_it_reaches_the_wave_that_follows_the_last_switch():
    model = locked_down(10, 300)
    peak = eb.simulate(model, START, range(2000))["I"].idxmax()
    assert 300 < 1.2 * peak < horizon(model) < 5 * peak


def test_a_switch_after_the_outbreak_does_not_lengthen_it():
    assert horizon(locked_down(3000, 4000)) == horizon(sir())


def test_with_no_infection_named_a_lifetime_does_not_set_it():
    vital = [Flow(None, "S", 0.04), *(Flow(name, None, f"4e-5*{name}") for name in "SIR")]
    model = sir(infection=Flow("S", "I", "beta*S*I/N"), extra=vital, infected=())
    assert 100 <= horizon(model) <= 200


def test_it_passes_a_switch_in_seasonal_rates_but_does_not_chase_endless_ones():
    seasonal = Infection("S", "I", "beta*(1 + cos(t/58)/5)*(1 - 0.9*(t < 300))*S*I/N")
    assert horizon(sir(infection=seasonal)) >= 1000
    weekly = Infection("S", "I", "beta*(1 - 0.1*(sin(t) > 0.5))*S*I/N")
    assert horizon(sir(infection=weekly)) <= 200
