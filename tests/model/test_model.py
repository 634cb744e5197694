import pickle

import pytest
import sympy as sp
from hypothesis import given

import epibook as eb
from epibook import Flow, Infection
from examples import SEIR, random_models


def test_flows_become_the_textbook_equations():
    S, E, I, R, Lambda, beta, sigma, gamma, mu = sp.symbols("S E I R Lambda beta sigma gamma mu")
    new = beta * S * I / (S + E + I + R)
    expected = [Lambda - new - mu * S, new - (sigma + mu) * E, sigma * E - (gamma + mu) * I]
    assert eb.identical(SEIR.rhs, sp.Matrix([*expected, gamma * I - mu * R]))


@given(random_models(closed=True))
def test_transfers_conserve_people(model):
    assert sp.expand(sum(model.controlled_rhs)) == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flows": [Flow("I", "R", "gama*I")]}, "'gama' in the flow I → R.*Did you mean 'gamma'"),
        ({"flows": [Flow("i", "R", "gamma*I")]}, "compartment 'i'.*Did you mean 'I'"),
        ({"flows": [Flow("I", "R", "gamma*I"), Flow("I", "R", "I*gamma")]}, "Duplicate flow"),
        ({"flows": [Flow("I", "I", "I")]}, "ends must differ"),
        ({"flows": [("I", "R", "I")]}, r"Flow\(source, target, rate\)"),
        ({"flows": [Infection("S", "R", "I")]}, "listed in infected"),
        ({"compartments": ["S", "E", "I", "R", "S"]}, "Duplicate name 'S'"),
        ({"compartments": "SEIR"}, "list of names"),
        ({"compartments": ["S", "E", "I", "R", "a b"]}, "'a b'.*not a name"),
        ({"controls": ["u", "beta"]}, "'beta', in both parameters and controls"),
        ({"infected": ["E", "X"]}, "'X' in infected"),
        ({"where": {"N": "M", "M": "2*N"}}, "circular"),
        ({"parameters": {**SEIR.parameters, "beta": None}}, "'beta' is missing"),
        ({"parameters": {**SEIR.parameters, "beta": float("nan")}}, "'beta' must be finite"),
        ({"parameters": {**SEIR.parameters, "beta": "0.5"}}, "'beta' must be a number"),
        ({"parameters": ["beta"]}, "dictionary"),
    ],
)
def test_a_bad_declaration_names_the_culprit(change, message):
    with pytest.raises(ValueError, match=message):
        SEIR.replace(**change)


def test_with_parameters_leaves_the_original_and_shares_derivations():
    changed = SEIR.with_parameters(beta=0.3)
    assert (changed.parameters["beta"], SEIR.parameters["beta"]) == (0.3, 0.5)
    assert changed.jacobian is SEIR.jacobian
    assert eb.r0(changed).F is eb.r0(SEIR).F
    assert eb.r0(changed).value == pytest.approx(0.6 * eb.r0(SEIR).value)


@pytest.mark.parametrize(
    ("values", "message"),
    [({"bta": 1}, "Did you mean 'beta'"), ({"u": 1}, "with_controls"), ({"mu": 1e999}, "finite")],
)
def test_with_parameters_validates(values, message):
    with pytest.raises(ValueError, match=message):
        SEIR.with_parameters(**values)


def test_a_model_cannot_be_changed():
    with pytest.raises(AttributeError):
        SEIR.infected = ()
    with pytest.raises(TypeError):
        SEIR.parameters["beta"] = 1


def test_a_held_control_is_a_parameter():
    assert eb.r0(SEIR.with_controls(u=0.25)).value == pytest.approx(0.75 * eb.r0(SEIR).value)


def test_flows_that_differ_only_in_a_control_both_survive_its_removal():
    twin = SEIR.replace(flows=[*SEIR.flows, Flow("I", "R", "(gamma + u)*I"), Flow("S", "R", "u*S")])
    plain = twin.without_controls()
    assert plain.rhs == twin.rhs
    assert len(plain.flows) == len(SEIR.flows)


def test_pickling_keeps_everything():
    described = SEIR.replace(parameters={**SEIR.parameters, "mu": eb.Parameter(1, "death", "/d")})
    copy = pickle.loads(pickle.dumps(described))
    assert (copy.controlled_rhs, copy.parameters) == (SEIR.controlled_rhs, described.parameters)
    assert (copy.meanings["mu"], copy.units["mu"]) == ("death", "/d")


def test_notation_writes_out_abbreviations():
    read = eb.notation(SEIR, {"a": "gamma + mu", "b": "2*a"})
    assert read([["b", "N"]]) == sp.Matrix([[2 * SEIR.parse("gamma + mu"), sum(SEIR.state)]])
    with pytest.raises(ValueError, match="already a name"):
        eb.notation(SEIR, {"mu": "1"})
