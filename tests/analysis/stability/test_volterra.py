import numpy as np
import pytest
import sympy as sp

import epibook as eb
from epibook import Flow, Infection
from epibook.papers import environment
from examples import HOST_VECTOR, OPEN_SIR, SEIR, sir_with

RELAPSE = sir_with(extra=[Flow("R", "I", "0.02*R")]).replace(infected=["I", "R"])
TWO_KINDS = sir_with("p*beta*S*(I + R)", p=0.3).replace(infected=["I", "R"])
TWO_KINDS = TWO_KINDS.replace(flows=[*TWO_KINDS.flows, Infection("S", "R", "(1-p)*beta*S*(I + R)")])


def test_sir_has_the_classical_function():
    proof = eb.volterra_lyapunov(OPEN_SIR)
    assert proof.finding.proved
    assert proof.weights["I"].subs("S_star", OPEN_SIR.parse("(gamma + mu)/beta")) == 1


@pytest.mark.parametrize("model", [OPEN_SIR, RELAPSE, TWO_KINDS, environment.model])
def test_the_function_falls_along_a_simulation_at_the_stated_rate(model):
    proof, endemic = eb.volterra_lyapunov(model), eb.equilibria(model)[1].state
    assert proof.finding.proved
    weights = {f"c_{name}": weight for name, weight in proof.weights.items()}
    stars = {f"{name}_star": value for name, value in endemic.items()}
    fall = sum(k * (r - 1 - sp.log(r)) for r, k in proof.terms.items()).subs(weights)
    function, fall = (model.at_values(f).subs(stars) for f in (proof.function, fall))
    start = {name: value * (0.5 + k) for k, (name, value) in enumerate(endemic.items())}
    run = eb.simulate(model, start, np.linspace(0, 20, 5), accumulate={"fall": fall})
    levels = np.array([float(function.subs(row.to_dict())) for _, row in run.iterrows()])
    assert (np.diff(levels) < 0).all()
    np.testing.assert_allclose(levels[0] - levels, run["fall"], rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SEIR, "fixed combination"),
        (HOST_VECTOR, "one susceptible"),
        (sir_with(extra=[Flow("R", "S", "0.1*R")]), "no one may return"),
        (sir_with(extra=[Flow("I", "R", "I/(1 + I)")]), "constant rates"),
    ],
)
def test_other_models_are_refused(model, message):
    with pytest.raises(ValueError, match=message):
        eb.volterra_lyapunov(model)
