"""The comorbidity module against the paper, and against an independent recomputation."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import epibook as eb
from epibook.papers import comorbidity
from epibook.papers.comorbidity import model, outbreak, printed, start

read = eb.notation(model, printed.ABBREVIATIONS)


def test_the_flows_give_the_printed_equations():
    assert eb.identical(read(printed.SYSTEM), model.rhs)
    assert set(model.parameters) == {*printed.PARAMETERS, "N"}


def test_vaccination_empties_the_disease_free_susceptible_class():
    (only,) = eb.equilibria(model)
    assert only.stable and not only.endemic
    assert only.state["S"] == pytest.approx(83_372, abs=0.5)
    assert sum(only.state.values()) == pytest.approx(108.9e6, abs=0.05e6)
    assert eb.r0(model).value == pytest.approx(8.883e-5, abs=5e-9)


def test_the_printed_r0_is_that_without_vaccination():
    assert float(model.at_values(read(printed.R0))) == pytest.approx(0.1160, abs=5e-5)
    assert eb.identical(read(printed.R0), eb.r0(model).expression.subs(read("nu"), 0))


def test_the_endemic_state_is_globally_stable_where_it_exists():
    assert eb.volterra_lyapunov(model).finding.proved
    _, endemic = eb.equilibria(outbreak)
    level = float(outbreak.at_values(read(printed.ENDEMIC["S"])))
    assert endemic.stable and endemic.state["S"] == pytest.approx(level)


def test_the_printed_c1_is_its_formula_at_the_starting_state():
    at_start = read(printed.C1).xreplace({read(x): sp.Integer(n) for x, n in start.items()})
    expected = float(printed.CUBIC_VALUES["c1"])
    assert float(model.at_values(at_start)) == pytest.approx(expected, abs=2e-6)


def test_d1_barely_moves_r0():
    assert eb.elasticities(model)["d1"] == pytest.approx(-6e-6, abs=5e-7)


def test_mu_leads_only_before_normalising():
    response = eb.forward_sensitivities(model, start, [0, 30], printed.PARAMETERS)
    assert response.raw.shape[1] + len(start) == int(printed.EQUATION_COUNT)
    for name in model.compartments:
        assert response.raw[name].loc[30].abs().idxmax() == "mu"
        assert abs(response.normalised[name].loc[30, "mu"]) < 0.002


def test_the_printed_sensitivity_equations_give_the_library_s_sensitivities():
    system = read(printed.SYSTEM)
    parts = system, read(printed.JACOBIAN_ENDEMIC), system.jacobian(read(printed.PARAMETERS))
    evaluate = sp.lambdify([list(model.state)], [model.at_values(part) for part in parts])

    def equation_7(_, y):
        slope, jacobian, push = evaluate(y[:6])
        return np.append(slope, jacobian @ y[6:].reshape(6, 12) + push)

    first = np.append([start[name] for name in model.compartments], np.zeros(72))
    last = solve_ivp(equation_7, (0, 30), first, method="DOP853", rtol=1e-11, atol=1e-12).y[6:, -1]
    response = eb.forward_sensitivities(model, start, [0, 30], printed.PARAMETERS).raw.loc[30]
    ours = [response[name, x] for name in model.compartments for x in printed.PARAMETERS]
    assert ours == pytest.approx(last, rel=1e-5, abs=1e-9)


def test_our_control_problem_has_something_to_gain():
    idle, best = (
        eb.optimal_control(outbreak, start, active=active, **comorbidity.control_problem)
        for active in ([], comorbidity.strategies["all three"])
    )
    assert best.objective == pytest.approx(2.0432e8, rel=1e-4)
    assert best.objective < idle.objective / 5
