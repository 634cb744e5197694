"""The model, starting state and control problem of the treatment paper."""

from typing import Any

from epibook.model import Flow, Infection, Model, Parameter

_RATE = "per day"

model = Model(
    compartments={
        "S": "susceptible",
        "E": "exposed",
        "A": "infectious, may be quarantined",
        "I": "infectious, may die of the disease",
        "L": "quarantined",
        "R": "recovered or vaccinated",
    },
    infected=["E", "A", "I", "L"],
    flows=[
        Flow(None, "S", "Lambda"),
        Infection("S", "E", "(1-u1)*alpha*S*(A + I)/N"),
        Flow("S", "R", "(1+u2)*nu*S"),
        Flow("E", "A", "beta*E"),
        Flow("E", "I", "sigma*E"),
        Flow("A", "L", "delta*A"),
        Flow("A", "R", "gamma*A"),
        Flow("L", "R", "(1+u3)*tau*L"),
        Flow("I", "R", "(1+u4)*eta*I"),
        Flow("I", None, "d*I"),
        *(Flow(name, None, f"mu*{name}") for name in "SEAILR"),
    ],
    where={"N": "S + E + A + I + L + R"},
    controls={"u1": "prevention", "u2": "more vaccination", "u3": "care of L", "u4": "care of I"},
    parameters={
        "Lambda": Parameter(422, "recruitment", "people per day"),
        "mu": Parameter(0.00712, "natural death", _RATE),
        "alpha": Parameter(0.95, "transmission", _RATE),
        "nu": Parameter(0.7, "vaccination", _RATE),
        "beta": Parameter(0.192, "progression to A", _RATE),
        "sigma": Parameter(0.4, "progression to I", _RATE),
        "delta": Parameter(0.1, "quarantine of A", _RATE),
        "gamma": Parameter(0.075, "recovery from A", _RATE),
        "eta": Parameter(0.086, "recovery from I", _RATE),
        "tau": Parameter(0.1, "recovery from L", _RATE),
        "d": Parameter(0.002, "death from the disease in I", _RATE),
    },
)

#: As printed. The paper's N(0) of 268 million suggests that S(0) lacks a digit.
start = {"S": 26_780_411, "E": 148_401, "A": 23_601, "L": 19_759, "I": 3_842, "R": 286}
#: With that digit, the compartments add up to exactly 268 million.
restored_start = start | {"S": 267_804_111}

#: The paper's second scenario. It prints mu = 0.03, but all its results there need 0.3.
high_transmission = model.with_parameters(nu=0.02, mu=0.3)

control_problem: dict[str, Any] = {
    "horizon": 60,
    "cost": "A1*E + A2*A + A3*I + C1*u1**2 + C2*u2**2 + C3*u3**2 + C4*u4**2",
    "weights": {"A1": 100, "A2": 10, "A3": 200, "C1": 50, "C2": 100, "C3": 150, "C4": 200},
}
strategies = {
    "prevention": ["u1", "u2"],
    "treatment": ["u3", "u4"],
    "all": ["u1", "u2", "u3", "u4"],
}
#: The illness whose integral a strategy is meant to lower: the compartments in the cost.
burden = "E + A + I"
