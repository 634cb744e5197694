"""The model, starting state and control problem of the environment paper."""

from typing import Any

from epibook.model import Flow, Infection, Model, Parameter

_RATE = "per day"

model = Model(
    compartments={
        "S": "susceptible",
        "E": "exposed",
        "A": "asymptomatic",
        "I": "symptomatic",
        "Q": "quarantined",
        "H": "in hospital",
        "R": "recovered",
        "B": "virus on surfaces",
    },
    infected=["E", "A", "I", "Q", "H", "B"],
    flows=[
        Flow(None, "S", "Lambda"),
        Infection("S", "E", "(1-u1)*(beta*(eta1*A + I + eta2*H) + beta1*B)*S"),
        Flow("E", "A", "(1-p)*kappa*E"),
        Flow("E", "I", "p*kappa*E"),
        Flow("A", "Q", "gamma1*A"),
        Flow("I", "H", "gamma2*I"),
        Flow("Q", "H", "theta*Q"),
        Flow("Q", "R", "delta1*Q"),
        Flow("H", "R", "(delta2 + u2)*H"),
        Flow("I", None, "alpha1*I"),
        Flow("H", None, "alpha2*H"),
        *(Flow(name, None, f"mu*{name}") for name in "SEAIQHR"),
        Flow(None, "B", "m1*A + m2*I"),
        Flow("B", None, "(sigma + u3)*B"),
    ],
    controls={"u1": "masks and hygiene", "u2": "intensive treatment", "u3": "disinfection"},
    parameters={
        "Lambda": Parameter(271.23, "recruitment", "people per day"),
        "mu": Parameter(3.01e-5, "natural death", _RATE),
        "beta": Parameter(6.038e-8, "transmission from people", "per person per day"),
        "beta1": Parameter(1.03e-8, "transmission from surfaces", "per unit of virus per day"),
        "eta1": Parameter(0.6323, "infectiousness of A relative to I"),
        "eta2": Parameter(0.5642, "infectiousness of H relative to I"),
        "p": Parameter(0.0268, "share of the exposed who develop symptoms"),
        "kappa": Parameter(0.1849, "end of latency", _RATE),
        "gamma1": Parameter(0.3309, "quarantine of A", _RATE),
        "gamma2": Parameter(0.0714, "admission of I to hospital", _RATE),
        "theta": Parameter(0.0169, "admission of Q to hospital", _RATE),
        "delta1": Parameter(0.1429, "recovery from Q", _RATE),
        "delta2": Parameter(0.3219, "recovery from H", _RATE),
        "alpha1": Parameter(0.0048, "death from the disease in I", _RATE),
        "alpha2": Parameter(0.0102, "death from the disease in H", _RATE),
        "m1": Parameter(0.0178, "shedding by A", "units of virus per person per day"),
        "m2": Parameter(0.9215, "shedding by I", "units of virus per person per day"),
        "sigma": Parameter(0.3117, "decay of the virus", _RATE),
    },
)

start = {"S": 30_416_000, "E": 15, "A": 15, "I": 12, "Q": 5}

#: The horizon and the weights b are not printed. The horizon is read from the cost of strategy C,
#: and the weights are the simplest that give its objective.
control_problem: dict[str, Any] = {
    "horizon": 70,
    "cost": "b1*A + b2*I + b3*H + b4*B + (c1*u1**2 + c2*u2**2 + c3*u3**2)/2",
    "weights": {"b1": 1, "b2": 1, "b3": 1, "b4": 1, "c1": 20, "c2": 100, "c3": 20},
}
strategies = {"A": ["u1", "u2"], "B": ["u1", "u3"], "C": ["u2", "u3"], "D": ["u1", "u2", "u3"]}
#: The illness whose integral a strategy is meant to lower. The paper calls the fall TA.
burden = "A + I + H"
