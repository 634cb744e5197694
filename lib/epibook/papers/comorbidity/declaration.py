"""The model and starting state of the comorbidity paper, and a control problem of our own."""

from typing import Any

from epibook.model import Flow, Infection, Model, Parameter

_COMPARTMENTS = {
    "S": "susceptible",
    "I_h": "infectious, no comorbidity",
    "I_c": "infectious, with comorbidity",
    "Q_h": "isolated at home",
    "Q_H": "isolated in hospital",
    "R": "recovered or immunised",
}
_RATE = "per day"

#: At full strength our controls halve contacts, vaccinate a further 1% of the susceptible a day,
#: and add one seventh per day to the rate at which I_c is isolated.
model = Model(
    compartments=_COMPARTMENTS,
    infected=["I_h", "I_c", "Q_h", "Q_H"],
    flows=[
        Flow(None, "S", "Lambda"),
        Infection("S", "I_h", "(1-u1/2)*p*beta*S*(I_h + I_c)/N"),
        Infection("S", "I_c", "(1-u1/2)*(1-p)*beta*S*(I_h + I_c)/N"),
        Flow("S", "R", "p1*(nu + u2/100)*S"),
        Flow("I_h", "Q_h", "alpha*I_h"),
        Flow("I_c", "Q_H", "(delta + u3/7)*I_c"),
        Flow("Q_h", "R", "gamma*Q_h"),
        Flow("Q_H", "R", "eta*Q_H"),
        Flow("I_c", None, "d1*I_c"),
        Flow("Q_H", None, "d2*Q_H"),
        *(Flow(name, None, f"mu*{name}") for name in _COMPARTMENTS),
    ],
    controls={"u1": "distancing", "u2": "vaccination", "u3": "case finding"},
    parameters={
        "Lambda": Parameter(4589, "recruitment", "people per day"),
        "p": Parameter(0.65, "share of cases with no comorbidity"),
        "beta": Parameter(0.036, "transmission", _RATE),
        "nu": Parameter(0.1, "vaccination of the susceptible", _RATE),
        "p1": Parameter(0.55, "chance that a vaccination protects"),
        "mu": Parameter(1 / (65 * 365), "natural death", _RATE),
        "alpha": Parameter(0.2143, "entry into home isolation", _RATE),
        "d1": Parameter(7.344e-7, "death from the disease before hospital", _RATE),
        "delta": Parameter(0.0714, "entry into hospital", _RATE),
        "gamma": Parameter(0.003065, "recovery at home", _RATE),
        "d2": Parameter(0.0177, "death from the disease in hospital", _RATE),
        "eta": Parameter(0.00124, "recovery in hospital", _RATE),
        "N": Parameter(268_000_000, "population that contacts are spread over", "people"),
    },
)

start = {"S": 267_823_870, "I_h": 23_601, "I_c": 3_842, "Q_h": 8_630, "Q_H": 2_034, "R": 286}

#: Ours: ten times the printed transmission and no routine vaccination, so that R0 exceeds one.
outbreak = model.with_parameters(beta=0.36, nu=0)

#: Ours, for `outbreak`. A day of any control at full strength costs as much as a day on which a
#: million people are infectious.
control_problem: dict[str, Any] = {
    "horizon": 365,
    "cost": "I_h + I_c + A1*u1**2 + A2*u2**2 + A3*u3**2",
    "weights": {"A1": 1e6, "A2": 1e6, "A3": 1e6},
}
strategies = {
    "distancing": ["u1"],
    "vaccination": ["u2"],
    "case finding": ["u3"],
    "all three": ["u1", "u2", "u3"],
}
#: The illness whose integral a strategy is meant to lower.
burden = "I_h + I_c"
