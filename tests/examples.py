"""Textbook models with known answers, and a generator of random ones."""

import math

from hypothesis import strategies as st

from epibook import Flow, Infection, Model


def deaths(names, rate="mu"):
    return [Flow(name, None, f"{rate}*{name}") for name in names]


def one_compartment(*flows, controls=(), **parameters):
    return Model(["x"], flows, parameters, controls=controls)


SEIR = Model(
    compartments=["S", "E", "I", "R"],
    infected=["E", "I"],
    flows=[
        Flow(None, "S", "Lambda"),
        Infection("S", "E", "(1-u)*beta*S*I/N"),
        Flow("E", "I", "sigma*E"),
        Flow("I", "R", "gamma*I"),
        *deaths("SEIR"),
    ],
    where={"N": "S+E+I+R"},
    parameters={"Lambda": 10, "beta": 0.5, "sigma": 0.2, "gamma": 0.1, "mu": 0.01},
    controls=["u"],
)
SEIR_R0 = 0.5 * 0.2 / (0.21 * 0.11)
START = {"S": 990, "I": 10}

CLOSED_SIR = Model(
    ["S", "I", "R"],
    [Infection("S", "I", "beta*S*I"), Flow("I", "R", "gamma*I")],
    {"beta": 0.0003, "gamma": 0.1},
    infected=["I"],
)
CLOSED_SIS = CLOSED_SIR.replace(
    compartments=["S", "I"], flows=[Infection("S", "I", "beta*S*I"), Flow("I", "S", "gamma*I")]
)
OPEN_SIR = Model(
    ["S", "I", "R"],
    [Flow(None, "S", "Lambda"), *CLOSED_SIR.flows, *deaths("SIR")],
    {"Lambda": 10, "beta": 0.0003, "gamma": 0.1, "mu": 0.01},
    infected=["I"],
)


def sir_with(incidence="beta*S*I", extra=(), controls=(), **parameters):
    """The open SIR model with another incidence, more flows or other values."""
    others = [flow for flow in OPEN_SIR.flows if not isinstance(flow, Infection)]
    return OPEN_SIR.replace(
        flows=[*others, Infection("S", "I", incidence), *extra],
        parameters={**OPEN_SIR.parameters, **parameters},
        controls=controls,
    )


WITH_DEAD = OPEN_SIR.replace(
    compartments=["S", "I", "R", "D"], flows=[*OPEN_SIR.flows, Flow("I", "D", "0.02*I")]
)
HOST_VECTOR = Model(
    ["Sh", "Ih", "Sv", "Iv"],
    [
        Flow(None, "Sh", "Lh"),
        Flow(None, "Sv", "Lv"),
        Infection("Sh", "Ih", "a*b*Sh*Iv/Nh"),
        Infection("Sv", "Iv", "a*c*Sv*Ih/Nh"),
        Flow("Ih", "Sh", "r*Ih"),
        *deaths(["Sh", "Ih"]),
        *deaths(["Sv", "Iv"], "g"),
    ],
    {"Lh": 1, "Lv": 500, "a": 0.3, "b": 0.4, "c": 0.5, "r": 0.05, "mu": 0.001, "g": 0.1},
    infected=["Ih", "Iv"],
    where={"Nh": "Sh + Ih"},
)
TWO_STRAINS = Model(
    ["S", "I1", "I2"],
    [
        Flow(None, "S", "Lambda"),
        *(Infection("S", f"I{k}", f"beta{k}*S*I{k}") for k in (1, 2)),
        *(Flow(f"I{k}", None, f"gamma{k}*I{k}") for k in (1, 2)),
        *deaths(["S", "I1", "I2"]),
    ],
    {"Lambda": 10, "mu": 0.01, "beta1": 3e-4, "beta2": 8e-4, "gamma1": 0.09, "gamma2": 0.19},
    infected=["I1", "I2"],
)
# With N = 1 the endemic equilibria solve a quadratic: beta (1 - I)(1 + k I) = gamma (1 + k I) + c.
SATURATED_TREATMENT = Model(
    ["S", "I"],
    [Infection("S", "I", "beta*S*I"), Flow("I", "S", "gamma*I + c*I/(1 + k*I)")],
    {"beta": 0.9, "gamma": 0.2, "c": 1.0, "k": 10},
    infected=["I"],
)


def age_groups(contacts):
    """An SIS model whose next-generation matrix is the given one, divided by gamma + mu."""
    groups = range(len(contacts))
    flows = []
    for i in groups:
        force = " + ".join(f"b{i}_{j}*I{j}" for j in groups)
        flows += [
            Flow(None, f"S{i}", "mu"),
            Infection(f"S{i}", f"I{i}", f"({force})*S{i}"),
            Flow(f"I{i}", f"S{i}", f"gamma*I{i}"),
            *deaths([f"S{i}", f"I{i}"]),
        ]
    values = {f"b{i}_{j}": contacts[i][j] for i in groups for j in groups}
    return Model(
        [f"{kind}{i}" for kind in "SI" for i in groups],
        flows,
        values | {"gamma": 0.4, "mu": 0.1},
        infected=[f"I{i}" for i in groups],
    )


@st.composite
def random_models(draw, closed=False):
    """Up to four infected stages with random links, vaccination, waning and a control."""
    stages = [f"I{k}" for k in range(draw(st.integers(1, 4)))]
    names = ["S", *stages, "R"]
    values = {}

    def rate(low=2, high=60):
        values[name := f"k{len(values)}"] = draw(st.integers(low, high)) / 100
        return name

    def some(choices):
        return draw(st.lists(st.sampled_from(choices), min_size=1, max_size=2, unique=True))

    crowd = draw(st.sampled_from(["N", "1000"]))
    flows = [
        Infection("S", target, f"(1-u)*{rate(5, 150)}*S*{source}/{crowd}")
        for source in some(stages)
        for target in some(stages)
    ]
    for stage in stages:
        onward = [name for name in names if name != stage]
        flows += [Flow(stage, target, f"{rate()}*{stage}") for target in some(onward)]
    flows += [Flow(a, b, f"{rate(1, 5)}*{a}") for a, b in ("SR", "RS") if draw(st.booleans())]
    if not closed:
        values |= {"Lambda": 20, "mu": 0.02}
        flows += [Flow(None, "S", "Lambda"), *deaths(names), *deaths(some(stages), rate())]
    total = {"N": " + ".join(names)}
    return Model(names, flows, values, infected=stages, where=total, controls=["u"])


#: Brief pulses within a year, each with the area under it.
PULSES = [
    ("max(0, min(1, min(100*(t - 130), 100*(137 - t))))", 6.99),
    ("max(0, 1 - 1000*abs(t - 130.37))", 1e-3),
    ("max(0, 1 - 1e4*(t - 130.37)**2)", 0.04 / 3),
    ("max(0, 261*t - t*t - 17030.24)", 0.004 / 3),
    ("max(0, min(x*(t - 130.2), 130.3*x - t*x))/x", 0.0025),
    ("exp(-1e4*(t - 130.37)**2)", math.sqrt(math.pi) / 100),
    ("tanh(500*(t - 130.2)) - tanh(500*(t - 130.3))", 0.2),
    ("1/(1 + exp(500*(130.2 - t))) - exp(500*(t - 130.3))/(1 + exp(500*(t - 130.3)))", 0.1),
    ("max(0, sin(t/10) - cos(0.001))", 6 * 20 * (0.001**3 / 3 - 0.001**5 / 30)),
]
