"""The model, starting state and control problem of the quarantine paper."""

from typing import Any

from epibook.model import Flow, Infection, Model, Parameter

_COMPARTMENTS = {
    "S": "susceptible",
    "E": "exposed",
    "I": "infectious, no comorbidity",
    "C": "infectious, with comorbidity",
    "Q": "quarantined",
    "H": "isolated, treated",
    "J": "isolated, untreated",
    "R": "recovered",
}
_FLOWS = [
    Flow(None, "S", "pi"),
    Infection("S", "E", "(1-u1)*(beta1*I + beta2*C)*S/N"),
    Flow("S", "Q", "q1*S"),
    Flow("E", "I", "xi*alpha*E"),
    Flow("E", "C", "(1-xi)*alpha*E"),
    Infection("Q", "H", "(p*rho1*beta1*I + q*rho2*beta2*C)*Q/N"),
    Infection("Q", "J", "((1-p)*rho1*beta1*I + (1-q)*rho2*beta2*C)*Q/N"),
    Flow("I", "H", "theta*h1*I"),
    Flow("I", "J", "(1-theta)*h1*I"),
    Flow("C", "H", "delta*h2*C"),
    Flow("C", "J", "(1-delta)*h2*C"),
    *(Flow(name, "R", f"r{k}*{name}") for k, name in enumerate("ICQHJ", start=1)),
    *(Flow(name, None, f"d{k}*{name}") for k, name in enumerate("ICHJ", start=1)),
    *(Flow(name, None, f"mu*{name}") for name in _COMPARTMENTS),
    *(Flow(name, "H", f"u2*{name}") for name in "IC"),
]
_RATE = "per day"

#: Treatment moves people from I and C to H, and nowhere else.
mended = Model(
    compartments=_COMPARTMENTS,
    infected=["E", "I", "C", "H", "J"],
    flows=_FLOWS,
    where={"N": "S + E + I + C + Q + H + J + R"},
    controls={"u1": "public education", "u2": "medical care"},
    parameters={
        "pi": Parameter(3783175.865, "recruitment", "people per day"),
        "mu": Parameter(0.0138, "natural death", _RATE),
        "beta1": Parameter(0.65799, "transmission from I", _RATE),
        "beta2": Parameter(0.79664, "transmission from C", _RATE),
        "q1": Parameter(0.16574, "entry into quarantine", _RATE),
        "rho1": Parameter(0.99779, "risk in quarantine relative to S, from I"),
        "rho2": Parameter(0.9533, "risk in quarantine relative to S, from C"),
        "alpha": Parameter(0.25098, "end of latency", _RATE),
        "xi": Parameter(0.022219, "share of the exposed with no comorbidity"),
        "h1": Parameter(0.007884, "isolation of I", _RATE),
        "h2": Parameter(0.00034162, "isolation of C", _RATE),
        "theta": Parameter(5.812e-5, "share treated, of those isolated from I"),
        "delta": Parameter(0.00059843, "share treated, of those isolated from C"),
        "p": Parameter(0.090862, "share treated, of Q infected by I"),
        "q": Parameter(0.28312, "share treated, of Q infected by C"),
        "r1": Parameter(0.0068295, "recovery from I", _RATE),
        "r2": Parameter(0.0025349, "recovery from C", _RATE),
        "r3": Parameter(0.030397, "release from Q into R", _RATE),
        "r4": Parameter(0.31851, "recovery from H", _RATE),
        "r5": Parameter(0.088554, "recovery from J", _RATE),
        "d1": Parameter(0.00086579, "death from the disease in I", _RATE),
        "d2": Parameter(0.022871, "death from the disease in C", _RATE),
        "d3": Parameter(0.36203, "death from the disease in H", _RATE),
        "d4": Parameter(0.76233, "death from the disease in J", _RATE),
    },
)

#: In system (15) everyone who is treated leaves once, but arrives in J as well as in H.
model = mended.replace(flows=[*_FLOWS, *(Flow(None, "J", f"u2*{name}") for name in "IC")])

start = {
    "S": 270_911_990,
    "E": 1_000_000,
    "I": 412_784,
    "C": 500_000,
    "Q": 100_000,
    "H": 56_899,
    "J": 200_000,
    "R": 341_942,
}

#: The paper prints no weights. A2 was chosen to give its switching time for u2 alone, and then
#: A1 to give that of u1 in the combined strategy.
control_problem: dict[str, Any] = {
    "horizon": 100,
    "cost": "I + C + (A1*u1**2 + A2*u2**2)/2",
    "weights": {"A1": 0.1, "A2": 10},
}
strategies = {"education": ["u1"], "care": ["u2"], "both": ["u1", "u2"]}
#: The illness whose integral a strategy is meant to lower.
burden = "I + C"
