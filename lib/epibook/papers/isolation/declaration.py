"""The model of the isolation paper, with a starting state and a control problem of our own."""

from typing import Any

from epibook.model import Flow, Infection, Model, Parameter

_COMPARTMENTS = {
    "S": "susceptible",
    "E": "exposed, no comorbidity",
    "E_C": "exposed, with comorbidity",
    "I": "infectious, no comorbidity",
    "C": "infectious, with comorbidity",
    "H": "isolated, treated",
    "J": "isolated, untreated",
    "R": "recovered",
}
_RATE = "per day"

#: With the controls, which are ours, at zero this is system (2.1).
model = Model(
    compartments=_COMPARTMENTS,
    infected=["E", "E_C", "I", "C", "H", "J"],
    flows=[
        Flow(None, "S", "pi"),
        Infection("S", "E", "(1-u1)*alpha*(beta1*I + beta2*C)*S/N"),
        Infection("S", "E_C", "(1-u1)*(1-alpha)*(beta1*I + beta2*C)*S/N"),
        Flow("E", "I", "delta1*E"),
        Flow("E_C", "C", "delta2*E_C"),
        Flow("I", "H", "theta*(h1 + u2)*I"),
        Flow("I", "J", "(1-theta)*(h1 + u2)*I"),
        Flow("C", "H", "delta*(h2 + u3)*C"),
        Flow("C", "J", "(1-delta)*(h2 + u3)*C"),
        *(Flow(name, "R", f"r{k}*{name}") for k, name in enumerate("ICHJ", start=1)),
        *(Flow(name, None, f"d{k}*{name}") for k, name in enumerate("ICHJ", start=1)),
        *(Flow(name, None, f"mu*{name}") for name in _COMPARTMENTS),
    ],
    where={"N": "S + E + E_C + I + C + H + J + R"},
    controls={"u1": "masks", "u2": "testing for I", "u3": "testing for C"},
    parameters={
        "pi": Parameter(3783175.865, "recruitment", "people per day"),
        "mu": Parameter(0.0138, "natural death", _RATE),
        "beta1": Parameter(0.5524, "transmission from I", _RATE),
        "beta2": Parameter(0.55348, "transmission from C", _RATE),
        "alpha": Parameter(0.49383, "share of new cases with no comorbidity"),
        "delta1": Parameter(0.028911, "end of latency, no comorbidity", _RATE),
        "delta2": Parameter(0.22241, "end of latency, with comorbidity", _RATE),
        "h1": Parameter(0.11791, "isolation of I", _RATE),
        "h2": Parameter(0.11161, "isolation of C", _RATE),
        "theta": Parameter(0.25353, "share treated, of those isolated from I"),
        "delta": Parameter(0.2349, "share treated, of those isolated from C"),
        "r1": Parameter(0.087527, "recovery from I", _RATE),
        "r2": Parameter(3.987e-5, "recovery from C", _RATE),
        "r3": Parameter(0.54385, "recovery from H", _RATE),
        "r4": Parameter(0.37245, "recovery from J", _RATE),
        "d1": Parameter(0.036233, "death from the disease in I", _RATE),
        "d2": Parameter(0.18549, "death from the disease in C", _RATE),
        "d3": Parameter(0.28641, "death from the disease in H", _RATE),
        "d4": Parameter(0.34042, "death from the disease in J", _RATE),
    },
)

#: Ours, adapted from the start that the quarantine paper prints for the same period. Its
#: quarantined people join S, and its exposed are divided equally between E and E_C.
start = {
    "S": 271_011_990,
    "E": 500_000,
    "E_C": 500_000,
    "I": 412_784,
    "C": 500_000,
    "H": 56_899,
    "J": 200_000,
    "R": 341_942,
}

#: Ours. Testing at its bound raises an isolation rate to about the 0.4 of the paper's Figure 3.
#: The weights are in person-days of illness per day. No data lie behind them or the bounds: they
#: were picked to give an instructive cost-effectiveness frontier.
control_problem: dict[str, Any] = {
    "horizon": 200,
    "cost": "I + C + (A1*u1**2 + A2*u2**2 + A3*u3**2)/2",
    "weights": {"A1": 2e6, "A2": 2e6, "A3": 2e6},
    "bounds": {"u1": (0, 0.2), "u2": (0, 0.3), "u3": (0, 0.3)},
}
strategies = {
    "masks": ["u1"],
    "test I": ["u2"],
    "test C": ["u3"],
    "test both": ["u2", "u3"],
    "all three": ["u1", "u2", "u3"],
}
#: The illness whose integral a strategy is meant to lower.
burden = "I + C"
