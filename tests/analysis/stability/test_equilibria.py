import ast
import re

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import epibook as eb
from epibook import Flow, Infection
from epibook.numerics import roots
from epibook.papers import quarantine
from examples import (
    CLOSED_SIR,
    CLOSED_SIS,
    HOST_VECTOR,
    OPEN_SIR,
    SATURATED_TREATMENT,
    SEIR,
    SEIR_R0,
    TWO_STRAINS,
    deaths,
    random_models,
    sir_with,
)


def states(found):
    return np.array([list(equilibrium.state.values()) for equilibrium in found])


def test_seir():
    healthy, endemic = found = eb.equilibria(SEIR)
    assert found.complete
    assert [(e.endemic, e.stable) for e in found] == [(False, False), (True, True)]
    assert healthy.state == {"S": 1000, "E": 0, "I": 0, "R": 0}
    assert endemic.state["S"] == pytest.approx(1000 / SEIR_R0)
    assert endemic.state["I"] == pytest.approx(10 * (SEIR_R0 - 1) / 0.5)


def test_below_the_threshold_the_negative_solution_is_left_out():
    (only,) = eb.equilibria(SEIR.with_parameters(beta=0.05))
    assert only.stable and not only.endemic


def test_sir_eigenvalues():
    r0 = 0.3 / 0.11
    expected = [*np.roots([1, 0.01 * r0, 0.01 * 0.11 * (r0 - 1)]), -0.01]
    found = eb.equilibria(OPEN_SIR)[1].eigenvalues
    np.testing.assert_allclose(np.sort_complex(found), np.sort_complex(expected))


def test_competitive_exclusion():
    found = eb.equilibria(TWO_STRAINS)
    np.testing.assert_allclose(
        states(found), [[1000, 0, 0], [250, 0, 37.5], [1000 / 3, 200 / 3, 0]]
    )
    assert [e.stable for e in found] == [False, True, False]


def test_unstable_equilibria_are_found_too():
    found = eb.equilibria(SATURATED_TREATMENT, {"S": 1})
    np.testing.assert_allclose(states(found)[:, 1], [0, *sorted(np.roots([-9, 6.1, -0.3]))])
    assert [e.stability for e in found] == ["stable", "unstable", "stable"]


def test_closed_populations():
    with pytest.raises(ValueError, match=r"I \+ S never changes.*start="):
        eb.equilibria(CLOSED_SIS)
    assert eb.equilibria(CLOSED_SIS, {"S": 1000})[1].state["I"] == pytest.approx(2000 / 3)
    with pytest.raises(ValueError, match="not isolated"):
        eb.equilibria(CLOSED_SIR, {"S": 1000})


def test_the_threshold_itself_is_marginal():
    (only,) = eb.equilibria(OPEN_SIR.with_parameters(beta=0.00011))
    assert only.stability == "marginal" and not only.stable


@pytest.mark.parametrize(
    "model", [HOST_VECTOR, TWO_STRAINS, quarantine.model.with_parameters(q1=0.3)]
)
def test_the_numerical_search_agrees_with_elimination(model, monkeypatch):
    exact = eb.equilibria(model)
    monkeypatch.setattr(roots, "_MOST_UNKNOWNS", -1)
    searched = eb.equilibria(model)
    assert exact.complete and not searched.complete
    np.testing.assert_allclose(states(searched), states(exact), rtol=1e-7)


def test_a_transcendental_rate_is_searched_and_matches_simulation():
    model = sir_with("S*(1 - exp(-beta*I))")
    found = eb.equilibria(model)
    assert len(found) == 2 and not found.complete
    end = eb.simulate(model, {"S": 900, "I": 1}, [0, 5000]).iloc[-1]
    np.testing.assert_allclose(states(found)[1], end, rtol=1e-6)


@settings(max_examples=12)
@given(random_models())
def test_a_long_run_ends_at_a_listed_equilibrium(model):
    start = {"S": 900} | dict.fromkeys(model.infected, 10)
    end = eb.simulate(model, start, [0, 1e5]).iloc[-1]
    assert any(e.stable and np.allclose(end, states([e]), atol=1e-3) for e in eb.equilibria(model))


@given(st.lists(st.integers(-3, 9), min_size=1, max_size=6))
def test_routh_hurwitz_agrees_with_the_roots(coefficients):
    growth = np.roots([1, *coefficients]).real.max()
    assert eb.routh_hurwitz([1, *coefficients]).stable == (growth < -1e-5)


def test_routh_hurwitz_for_a_symbolic_cubic_and_a_matrix():
    a, b, c = sp.symbols("a b c")
    result = eb.routh_hurwitz([1, a, b, c])
    assert result.determinants == (a, a * b - c, c * (a * b - c)) and result.stable is None
    assert eb.routh_hurwitz(sp.Matrix([[-a, b], [1, -c]])).coefficients == (a + c, a * c - b)
    assert eb.routh_hurwitz(np.array([[0.0, 1.0], [-1.0, 0.0]])).stable is False
    with pytest.raises(ValueError, match="square matrix"):
        eb.routh_hurwitz([[1, 2, 3], [4, 5, 6]])


def test_zero_births_and_deaths_make_a_closed_population():
    model = sir_with(extra=[Flow("R", "S", "0.1*R")], Lambda=0, mu=0)
    endemic = eb.equilibria(model, {"S": 1000})[1]
    assert endemic.stable and list(endemic.state.values()) == pytest.approx([1000 / 3] * 3)
    assert eb.boundedness(model).holds
    assert eb.routh_hurwitz(endemic.jacobian).stable is False  # the total gives the root zero


def test_powers_of_the_infected():
    assert eb.equilibria(sir_with("beta*S*I**p", p=2))[0].stable
    assert [e.endemic for e in eb.equilibria(sir_with("beta*S*sqrt(I)"))] == [False, True]


def towns(count):
    """Closed towns in a row, each infected by the one before. Any uninfected state is at rest."""
    flows = []
    for k in range(count):
        flows += [
            Infection(f"S{k}", f"I{k}", f"S{k}*(0.4*I{k} + 0.05*I{max(k - 1, 0)})/1e6"),
            Flow(f"I{k}", f"R{k}", f"0.2*I{k}"),
            Flow(f"I{k}", f"H{k}", f"0.05*I{k}"),
            Flow(f"H{k}", f"D{k}", f"0.02*H{k}"),
            Flow(f"H{k}", f"W{k}", f"0.08*H{k}"),
        ]
    names = [f"{kind}{k}" for k in range(count) for kind in "SIHRDW"]
    start = {f"S{k}": 1e6 / 3**k for k in range(count)} | {"I0": 10}
    return eb.Model(names, flows, infected=[x for x in names if x[0] in "IH"]), start


@pytest.mark.parametrize(
    ("model", "start"),
    [
        *map(towns, [1, 4, 7]),
        (towns(4)[0].replace(infected=[]), towns(4)[1]),
        (TWO_STRAINS.with_parameters(beta1=4e-4), None),
        (SEIR.with_parameters(Lambda=0, mu=0), {"S": 990, "I": 10}),
    ],
)
@pytest.mark.parametrize("eliminate", [True, False])
def test_no_point_of_a_continuum_is_given_as_the_equilibrium(model, start, eliminate):
    with pytest.raises(ValueError, match="not isolated"):
        eb.equilibria(model, start, eliminate=eliminate)


@pytest.mark.parametrize(
    ("model", "start", "state"),
    [
        (OPEN_SIR.with_parameters(beta=0.00011), None, [1000, 0, 0]),
        (SATURATED_TREATMENT.with_parameters(k=1.2, beta=1.2), {"S": 1}, [1, 0]),
    ],
)
def test_the_search_gives_a_multiple_root_once(model, start, state):
    (only,) = eb.equilibria(model, start, eliminate=False)
    assert list(only.state.values()) == pytest.approx(state) and not only.endemic


def test_with_no_flows_the_start_is_the_equilibrium():
    (only,) = eb.equilibria(eb.Model(["S", "I"], []), {"S": 3}, eliminate=False)
    assert only.state == {"S": 3, "I": 0}


def test_the_search_finds_an_empty_habitat_and_an_unstable_population():
    births = Flow(None, "S", "S + S*(S/20 - 1)*(1 - S/300)")
    flows = [births, Infection("S", "I", "S*I/100"), *deaths("SI", "1")]
    found = eb.equilibria(eb.Model(["S", "I"], flows, infected=["I"]), {"S": 300}, eliminate=False)
    np.testing.assert_allclose(states(found), [[0, 0], [20, 0], [300, 0], [100, 800 / 3]])


def test_the_suggested_start_fills_every_closed_population():
    vectors = [Infection("U", "W", "U*I/1000"), Flow("W", "U", "W")]
    flows = [*vectors, Infection("S", "I", "S*W/250"), Flow("I", "S", "I")]
    model = eb.Model(["W", "I", "U", "S"], flows, infected=["I", "W"])
    with pytest.raises(ValueError, match="never changes") as refusal:
        eb.equilibria(model)
    start = ast.literal_eval(re.search(r"start=(\{.*?\})", str(refusal.value))[1])
    assert start == {"U": 1000, "S": 1000}
    assert eb.equilibria(model, start)[1].state == {"W": 375, "I": 600, "U": 625, "S": 400}
