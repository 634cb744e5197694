"""A disease-free state that has no formula still moves with the parameters."""

import numpy as np
import pytest
from scipy.optimize import brentq

import epibook as eb
from epibook import Flow, Infection
from epibook.display.explorer.page import specification
from epibook.displayable import to_markdown

VALUES = {"Lambda": 2, "b": 0.05, "K": 500, "beta": 4e-4, "gamma": 0.1, "mu": 0.01}
RICKER = eb.Model(
    ["S", "I"],
    [
        Flow(None, "S", "Lambda + b*S*exp(-S/K)"),
        Infection("S", "I", "beta*S*I"),
        Flow("S", None, "mu*S"),
        Flow("I", None, "(mu + gamma)*I"),
    ],
    VALUES,
    infected=["I"],
)


def susceptible(Lambda, b, K, mu, **_):
    return brentq(lambda S: Lambda + b * S * np.exp(-S / K) - mu * S, 1, 1e7, rtol=1e-15)


def by_hand(**changes):
    values = VALUES | changes
    return values["beta"] * susceptible(**values) / (values["mu"] + values["gamma"])


GIVEN = {"S": susceptible(**VALUES)}


def test_elasticities_follow_the_state():
    expected = {
        name: (by_hand(**{name: x * 1.00001}) - by_hand(**{name: x * 0.99999})) / 2e-5 / by_hand()
        for name, x in VALUES.items()
    }
    assert eb.elasticities(RICKER, GIVEN).to_dict() == pytest.approx(expected, rel=1e-6)


def test_other_values_follow_the_state():
    threshold = eb.r0(RICKER, GIVEN)
    assert threshold.at({"K": 500.0001}) == pytest.approx(by_hand(K=500.0001), rel=1e-11)
    moved = threshold.with_parameters(K=900).with_parameters(beta=1e-4)
    assert moved.value == pytest.approx(by_hand(K=900, beta=1e-4))
    axes = {"K": [100, 2000], "mu": [0.005, 0.1]}
    expected = [[by_hand(K=K, mu=mu) for K in axes["K"]] for mu in axes["mu"]]
    assert eb.r0_grid(RICKER, axes, GIVEN).to_numpy() == pytest.approx(np.array(expected))
    ranks = eb.prcc(RICKER, {"K": (300, 700), "mu": (0.005, 0.02)}, samples=30, disease_free=GIVEN)
    assert ranks["prcc"]["K"] > 0.8 and ranks["prcc"]["mu"] < -0.8


def test_a_bifurcation_follows_the_state():
    onset = eb.bifurcation(RICKER, "K", GIVEN)
    critical = brentq(lambda K: by_hand(K=K) - 1, 1, 500)
    growth = 0.11 * (by_hand(K=critical + 1e-3) - by_hand(K=critical - 1e-3)) / 2e-3
    assert (onset.critical, onset.b) == pytest.approx((critical, growth))


def test_no_formula_holds_the_state_still_in_silence():
    assert eb.r0(RICKER, GIVEN).hidden_parameters == ("K", "Lambda", "b", "mu")
    assert "it moves with $K$" in to_markdown(eb.r0(RICKER, GIVEN))
    with pytest.raises(ValueError, match="no closed form"):
        eb.elasticity_formulas(RICKER, GIVEN)
    explorer = eb.explore(RICKER, {"S": 900, "I": 1}, disease_free=GIVEN)
    assert specification(explorer.scene)["threshold"] is None
    assert explorer.scene.r0({"K": 900}) == pytest.approx(by_hand(K=900))


def test_births_that_only_happen_to_equal_deaths():
    flows = [
        Flow(None, "S", "b*(S + V + I)"),
        Flow("S", "V", "phi*S"),
        Infection("S", "I", "beta*S*I/(S + V + I)"),
        *[Flow(name, None, f"mu*{name}") for name in "SVI"],
    ]
    values = {"b": 0.1, "mu": 0.1, "phi": 0.3, "beta": 0.5}
    model, given = eb.Model(["S", "V", "I"], flows, values, infected=["I"]), {"S": 250, "V": 750}
    # The susceptible share is b/(b + phi), whether the population grows or not.
    expected = {"b": 0.75, "mu": -1, "phi": -0.75, "beta": 1}
    assert eb.elasticities(model, given).to_dict() == pytest.approx(expected)
    assert eb.r0(model, given).at({"phi": 0.1}) == pytest.approx(2.5)
    with pytest.raises(ValueError, match="cannot be followed"):
        eb.r0(model, given).at({"b": 0.2})


def test_a_profile_of_r0_refuses_a_formula_that_holds_the_state_still():
    start = {"S": 900, "I": 1}
    data = eb.simulate(RICKER, start, range(0, 100, 10))["I"].round()
    fit = eb.fit(RICKER, start, data, "I", {"K": (100, 900)}, starts=1)
    with pytest.raises(ValueError, match="no formula in K"):
        eb.profile(fit, eb.r0(RICKER, GIVEN))
