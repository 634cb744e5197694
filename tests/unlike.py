"""Eight models that are unlike the five papers', each with a start."""

import numpy as np

from epibook import Flow, Infection, Model, Parameter
from examples import HOST_VECTOR, TWO_STRAINS, deaths, sir_with

RELAPSE = Model(
    ["S", "L", "I", "T"],
    [
        Flow(None, "S", "Lambda"),
        Infection("S", "L", "(1 - p)*beta*S*I/N"),
        Infection("S", "I", "p*beta*S*I/N"),
        Flow("L", "I", "k*L"),
        Flow("I", "T", "tau*I"),
        Flow("T", "I", "rho*T"),
        Flow("I", None, "d*I"),
        *deaths("SLIT"),
    ],
    {"Lambda": 200, "beta": 8, "p": 0.1, "k": 0.003, "tau": 1, "rho": 0.01, "d": 0.2, "mu": 0.02},
    infected=["L", "I", "T"],
    where={"N": "S + L + I + T"},
    time_unit="years",
)
# A closed population, with the backward bifurcation that a leaky vaccine can cause.
LEAKY_VACCINE = Model(
    ["S", "V", "I"],
    [
        Infection("S", "I", "beta*S*I/N"),
        Infection("V", "I", "sigma*beta*V*I/N"),
        Flow("S", "V", "phi*S"),
        Flow("V", "S", "theta*V"),
        Flow("I", "S", "gamma*I"),
    ],
    {"beta": 3.2, "sigma": 0.1, "phi": 0.1, "theta": 0.005, "gamma": 0.5},
    infected=["I"],
    where={"N": "S + V + I"},
)
WANING = Model(
    ["S", "I", "R"],
    [
        Infection("S", "I", "(1 - u)*beta*S*I/N"),
        Flow("I", "R", "(gamma + v)*I"),
        Flow("R", "S", "omega*R"),
    ],
    {"beta": 0.3, "gamma": 0.1, "omega": 0.01},
    infected=["I"],
    where={"N": "S + I + R"},
    controls={"u": "distancing", "v": "treatment"},
)
SATURATING = sir_with("beta*S*I/(1 + alpha*I)", alpha=0.02)
SEASONAL = sir_with("beta*(1 + epsilon*cos(omega*t))*S*I", epsilon=0.2, omega=2 * np.pi / 365)

AGES = np.arange(16)
CONTACTS = np.round(0.2 + 3 * 0.4 ** np.abs(AGES[:, None] - AGES) / (1 + 0.1 * AGES[:, None]), 3)


def _age_structured():
    flows, where = [Flow(None, "S0", "Lambda")], {}
    for i in AGES:
        where[f"N{i}"] = " + ".join(f"{kind}{i}" for kind in "SEIR")
        where[f"lambda{i}"] = f"beta*({' + '.join(f'c{i}_{j}*I{j}/N{j}' for j in AGES)})"
        flows += [
            Infection(f"S{i}", f"E{i}", f"lambda{i}*S{i}"),
            Flow(f"E{i}", f"I{i}", f"sigma*E{i}"),
            Flow(f"I{i}", f"R{i}", f"gamma*I{i}"),
        ]
        for kind in "SEIR":
            older = f"{kind}{i + 1}" if i + 1 in AGES else None
            flows += [Flow(f"{kind}{i}", older, f"a*{kind}{i}"), *deaths([f"{kind}{i}"])]
    values = {"Lambda": 40, "beta": 0.07, "sigma": 0.25, "gamma": 0.2, "a": 0.00055, "mu": 1e-5}
    return Model(
        [f"{kind}{i}" for i in AGES for kind in "SEIR"],
        flows,
        values | {f"c{i}_{j}": CONTACTS[i, j] for i in AGES for j in AGES},
        infected=[f"{kind}{i}" for kind in "EI" for i in AGES],
        where=where,
    )


AGE_STRUCTURED = _age_structured()

MODELS = {
    "host and vector": (HOST_VECTOR, {"Sh": 990, "Ih": 10, "Sv": 5000}),
    "two strains": (TWO_STRAINS, {"S": 990, "I1": 9, "I2": 1}),
    "relapse": (RELAPSE, {"S": 9990, "I": 10}),
    "leaky vaccine": (LEAKY_VACCINE, {"S": 400, "V": 400, "I": 200}),
    "waning": (WANING, {"S": 990, "I": 10}),
    "saturating": (SATURATING, {"S": 990, "I": 10}),
    "seasonal": (SEASONAL, {"S": 990, "I": 10}),
    "age-structured": (AGE_STRUCTURED, {f"S{i}": 60000 for i in AGES} | {"I4": 10}),
}

AWKWARD = r"<script>alert(1)</script> 5% & $x$ costs $2 \input{x} **b** [a](b) | #_^~ -- é β 日"
AWKWARD_MODEL = Model(
    {"S_1": AWKWARD, "Ié": "ill"},
    [Infection("S_1", "Ié", "(1 - u)*β*S_1*Ié"), Flow("Ié", "S_1", "lambda*Ié")],
    {"β": Parameter(0.003, AWKWARD, AWKWARD), "lambda": 0.1},
    infected=["Ié"],
    controls={"u": "$5 & 10% <b>"},
    time_unit="$days$ <i>",
)
