"""The effective reproduction number, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import epibook as eb
from epibook import Flow, Infection
from epibook.analysis.reproduction import at_start, rt
from examples import CLOSED_SIR, HOST_VECTOR, SEIR, SEIR_R0, START, TWO_STRAINS, sir_with
from unlike import AGE_STRUCTURED, AGES, CONTACTS, MODELS, RELAPSE

TIMES = np.linspace(0, 100, 51)


def closed(incidence, recovery="gamma*I", *more, **values):
    flows = [Infection("S", "I", incidence), Flow("I", "R", recovery), *more]
    values = {"beta": 0.3, "gamma": 0.1, **values}
    return CLOSED_SIR.replace(flows=flows, parameters=values, where={"N": "S + I + R"})


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        (CLOSED_SIR, "3*S/1000"),
        (closed("beta*S*I/N"), "3*S/1000"),
        (closed("beta*S*I/(S + I + R)"), "3*S/1000"),
        (closed("beta*(1000 - I - R)*I/1000"), "3*S/1000"),
        (closed("beta*S*(I + 2)/N"), "3*S/1000"),
        (closed("beta*S*I/N", "gamma*I", Flow(None, "I", 1)), "3*S/(S + I + R)"),
        (closed("beta*S*I/N/(1 + I/50)"), "3*S/1000/(1 + I/50)"),
        (closed("beta*S*(I/N)**p", p=1.1), "3*S*(I/1000)**1.1/I"),
        (closed("S*(1 - exp(-beta*I/N))"), "10*S*(1 - exp(-0.0003*I))/I"),
        (closed("S - S*exp(-beta*I/1000)"), "10*S*(1 - exp(-0.0003*I))/I"),
        (closed("beta*S*I/N", "gamma*min(I, 50)"), "3*S/1000*I/((I + 50 - abs(I - 50))/2)"),
        (closed("beta*exp(-t/50)*S*I/N"), "3*exp(-time/50)*S/1000"),
        (SEIR, f"{SEIR_R0}*S/(S + E + I + R)"),
        (TWO_STRAINS, "4*S/1000"),
    ],
)
def test_rt_has_its_closed_form(model, formula):
    run = eb.simulate(model, {"S": 990, model.infected[-1]: 10}, TIMES)
    found = rt(model, run)
    assert found.index.equals(run.index) and found.name == "Rt"
    assert found.to_numpy() == pytest.approx(run.eval(formula).to_numpy(), rel=1e-7)


@pytest.mark.parametrize("cases", [0, 1e-200, 1e-14])
def test_with_few_cases_or_none_it_is_r0(cases):
    model = closed("S*(1 - exp(-beta*I/N))", "gamma*min(I, cap)", cap=50)
    run = pd.DataFrame({"S": [1000.0], "I": cases, "R": 0.0})
    assert rt(model, run).item() == pytest.approx(3)


def test_it_follows_a_switch_and_the_controls():
    model = closed("beta*(1 - 0.6*(t >= 30))*(1 - u)*S*I/N", u=0)
    model = model.replace(parameters={"beta": 0.3, "gamma": 0.1}, controls=["u"])
    for level in (0.2, lambda t: t / 200, pd.Series([0, 0.5], [0, 100])):
        run = eb.simulate(model, START, TIMES, {"u": level})
        u = 0.2 if isinstance(level, float) else TIMES / 200
        expected = 3 * np.where(TIMES >= 30, 0.4, 1) * (1 - u) * run["S"] / 1000
        assert rt(model, run, controls={"u": level}).to_numpy() == pytest.approx(expected)


def test_hosts_and_vectors():
    run = eb.simulate(HOST_VECTOR, MODELS["host and vector"][1], TIMES)
    square = run.eval("0.3*0.4*Sh/(Sh + Ih)/0.1 * 0.3*0.5*Sv/(Sh + Ih)/0.051")
    assert rt(HOST_VECTOR, run).to_numpy() == pytest.approx(square**0.5)


@pytest.mark.parametrize("model", [SEIR, RELAPSE, HOST_VECTOR, sir_with("beta*S*I/(1 + I/50)")])
def test_it_is_r0_without_infection_and_one_at_an_endemic_state(model):
    states = pd.DataFrame([found.state for found in eb.equilibria(model)])
    assert rt(model, states).tolist() == pytest.approx([eb.r0(model).value, 1])


def test_age_groups_against_matrices_built_by_hand():
    run = eb.simulate(*MODELS["age-structured"], [0, 60])
    S, *others = (run[[f"{kind}{i}" for i in AGES]].iloc[-1].to_numpy() for kind in "SEIR")
    ageing = 0.00056 * np.eye(16) - 0.00055 * np.eye(16, k=-1)
    stay = np.linalg.inv((ageing + 0.25 * np.eye(16)) @ (ageing + 0.2 * np.eye(16))) * 0.25
    K = 0.07 * CONTACTS * S[:, None] / (S + sum(others)) @ stay
    assert rt(AGE_STRUCTURED, run)[60] == pytest.approx(np.abs(np.linalg.eigvals(K)).max())


@pytest.mark.parametrize(
    ("model", "run", "cause"),
    [
        (CLOSED_SIR, START, "eb.simulate"),
        (CLOSED_SIR, pd.DataFrame([START]), "'R'"),
        (CLOSED_SIR.replace(infected=[]), None, "infected"),
        (closed("beta*S*I/N"), pd.DataFrame(0.0, [7], [*"SIR"]), "undefined at t = 7"),
    ],
)
def test_bad_input_is_refused(model, run, cause):
    with pytest.raises(ValueError, match=cause):
        rt(model, run)


@pytest.mark.parametrize(
    ("factor", "value"),
    [
        ("piecewise(1, t < day, 0.4)", 3),
        ("1 + (t > 0)", 6),
        ("1 + max(0, t - day)", 3),
        ("(t > day)", 0),
    ],
)
def test_the_rates_at_the_start_give_a_plain_formula(factor, value):
    threshold = eb.r0(at_start(closed(f"({factor})*beta*S*I/N", day=30)), {"S": 1})
    assert threshold.value == pytest.approx(value) and "day" not in str(threshold.expression)
