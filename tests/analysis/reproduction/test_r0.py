import numpy as np
import pytest
from hypothesis import assume, given

import epibook as eb
from epibook import Flow, Infection
from epibook.analysis.reproduction import scan
from examples import (
    CLOSED_SIR,
    HOST_VECTOR,
    OPEN_SIR,
    SEIR,
    SEIR_R0,
    TWO_STRAINS,
    WITH_DEAD,
    age_groups,
    deaths,
    random_models,
    sir_with,
)


def assert_formula(model, text, **options):
    threshold, expected = eb.r0(model, **options), model.parse(text)
    assert eb.identical(threshold.expression, expected)
    assert threshold.value == pytest.approx(float(model.at_values(expected)), rel=1e-12)


def test_seir():
    assert_formula(SEIR, "beta*sigma/((sigma + mu)*(gamma + mu))")
    threshold, read = eb.r0(SEIR), eb.notation(SEIR)
    assert read([["0", "beta"], ["0", "0"]]) == threshold.F
    assert read([["sigma + mu", "0"], ["-sigma", "gamma + mu"]]) == threshold.V
    assert threshold.state == {"S": 1000, "E": 0, "I": 0, "R": 0}
    assert threshold.route_values == pytest.approx({"I": SEIR_R0})


def test_vaccination_moves_the_disease_free_state():
    model = OPEN_SIR.replace(flows=[*OPEN_SIR.flows, Flow("S", "R", "0.04*S")])
    assert_formula(model, "beta*Lambda/((mu + 0.04)*(gamma + mu))")


def test_relapse_makes_a_cycle_in_v():
    model = OPEN_SIR.replace(flows=[*OPEN_SIR.flows, Flow("R", "I", "0.02*R")], infected=["I", "R"])
    assert_formula(model, "beta*Lambda/mu*(0.02 + mu)/((gamma + mu)*(0.02 + mu) - 0.02*gamma)")


def test_ross_macdonald():
    assert_formula(HOST_VECTOR, "sqrt(a**2*b*c*(Lv/g)/(Lh/mu)/((r + mu)*g))")
    assert list(eb.r0(HOST_VECTOR).routes) == ["Ih → Iv", "Iv → Ih"]


def test_two_strains_take_the_maximum():
    threshold = eb.r0(TWO_STRAINS)
    assert threshold.combination == "maximum"
    assert threshold.route_values == pytest.approx({"I1": 3, "I2": 4})
    assert threshold.value == pytest.approx(4)
    assert TWO_STRAINS.with_parameters(beta1=5e-4).at_values(threshold.expression) == 5


@pytest.mark.parametrize(("size", "has_formula"), [(2, True), (3, False), (14, False)])
def test_age_groups_against_numpy(size, has_formula):
    contacts = np.random.default_rng(size).random((size, size))
    model = age_groups(contacts)
    threshold = eb.r0(model)
    assert threshold.value == pytest.approx(2 * np.abs(np.linalg.eigvals(contacts)).max())
    assert (threshold.expression is not None) == has_formula
    if has_formula:
        assert float(model.at_values(threshold.expression)) == pytest.approx(threshold.value)


def test_logistic_growth_rests_at_its_capacity():
    flows = [Flow(None, "S", "r*S*(1 - S/K)"), Infection("S", "I", "beta*S*I"), *deaths("I")]
    model = eb.Model(["S", "I"], flows, {"r": 1, "K": 50, "beta": 0.01, "mu": 0.2}, infected=["I"])
    assert_formula(model, "beta*K/mu")


def test_a_closed_population_must_be_given_its_state():
    with pytest.raises(ValueError, match="not unique.*disease_free="):
        eb.r0(CLOSED_SIR)
    assert_formula(CLOSED_SIR, "1000*beta/gamma", disease_free={"S": 1000})
    assert_formula(CLOSED_SIR, "400*beta/gamma", disease_free={"S": 400, "R": 600})


@given(random_models())
def test_r0_exceeds_one_exactly_when_the_disease_free_state_is_unstable(model):
    threshold = eb.r0(model)
    assume(abs(threshold.value - 1) > 1e-6)
    jacobian = np.array(model.at_values(model.jacobian).subs(threshold.state), float)
    assert (threshold.value > 1) == (np.linalg.eigvals(jacobian).real.max() > 0)
    if threshold.expression is not None:
        assert float(model.at_values(threshold.expression)) == pytest.approx(threshold.value)


@pytest.mark.parametrize(
    ("model", "state", "message"),
    [
        (SEIR.replace(infected=[]), None, "Declare the infected"),
        (
            SEIR.replace(flows=[Flow(f.source, f.target, f.rate) for f in SEIR.flows]),
            None,
            "Infection",
        ),
        (SEIR.replace(flows=[*SEIR.flows, Flow(None, "I", 1)]), None, "No state is disease-free"),
        (SEIR.replace(flows=[*SEIR.flows, Flow("R", "S", "R*cos(t)")]), None, "depend on the time"),
        (SEIR.with_parameters(mu=0), None, "no finite"),
        (SEIR.with_parameters(beta=-1), None, "negative rate"),
        (SEIR, {"S": 500}, "not an equilibrium"),
        (SEIR, {"I": 1}, "must be zero"),
        (CLOSED_SIR, {"S": -1}, "non-negative"),
        (CLOSED_SIR.with_parameters(gamma=0), {"S": 1}, "would not empty"),
    ],
)
def test_bad_input(model, state, message):
    with pytest.raises(ValueError, match=message):
        eb.r0(model, disease_free=state)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (sir_with(extra=[Flow("I", "R", "min(0.04*I, cap)")], cap=5), 2),
        (sir_with("beta*S*I**p", p=1), 0.3 / 0.11),
        (sir_with("beta*S*I**p", p=2), 0),
        (WITH_DEAD, 0.3 / 0.13),
    ],
)
def test_caps_powers_and_a_count_of_the_dead(model, expected):
    assert eb.r0(model).value == pytest.approx(expected)


def test_a_hill_term_leaves_no_trace_in_the_formula():
    assert_formula(sir_with("beta*S*I/(1 + I**h)", h=2), "beta*Lambda/(mu*(gamma + mu))")


def test_a_given_state_still_responds_to_the_parameters_that_determine_it():
    assert_formula(OPEN_SIR, "beta*Lambda/(mu*(gamma + mu))", disease_free={"S": 1000})
    flows = [*CLOSED_SIR.flows, Flow("S", "R", "nu*S"), Flow("R", "S", "w*R")]
    model = CLOSED_SIR.replace(flows=flows, parameters={**CLOSED_SIR.parameters, "nu": 4, "w": 1})
    assert_formula(model, "1000*w/(w + nu)*beta/gamma", disease_free={"S": 200, "R": 800})


def test_other_values_may_rest_at_another_disease_free_state():
    flows = [Flow(None, "S", "S*(1 - S/100)"), Infection("S", "I", "b*S*I"), *deaths("SI", "h")]
    model = eb.Model(["S", "I"], flows, {"b": 0.01, "h": 2}, infected=["I"])
    assert eb.r0(model).at({"h": np.array([0.2, 0.5, 2])}) == pytest.approx([4, 1, 0])


@pytest.mark.parametrize("n", [1, 2])
def test_a_hill_function_whose_exponent_is_a_parameter(n):
    model = sir_with("beta*S*I + h*S*I**n/(K**n + I**n)", h=0.01, K=50, n=n)
    threshold = eb.r0(model)
    expected = eb.r0(sir_with("beta*S*I")).value + (n == 1) * 0.01 * 1000 / 50 / 0.11
    assert threshold.value == pytest.approx(expected)
    assert float(model.at_values(threshold.expression)) == pytest.approx(expected)


def test_a_scan_agrees_with_single_values_and_marks_those_without_meaning():
    model = sir_with("(1 - p)*beta*S*I", p=0.5)
    shares = np.linspace(0, 2, 100)
    expected = np.where(shares <= 1, 2 * (1 - shares) * eb.r0(model).value, np.nan)
    assert scan(eb.r0(model), "p", shares) == pytest.approx(expected, nan_ok=True)
