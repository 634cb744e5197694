"""How a disease-free state that has no formula moves with the parameters."""

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.counters import counters
from epibook.analysis.reproduction.healthy import (
    settled_state,
    uninfected_growth,
    uninfected_totals,
    without_infection,
)
from epibook.errors import ConvergenceError
from epibook.model import Model, derived, differentiate, exact
from epibook.numerics.compiled import evaluate
from epibook.numerics.identity import differs_from_zero


def continued_state(model: Model, state: sp.ImmutableMatrix, changed: Model) -> dict[str, float]:
    """Where the disease-free `state` of `model` lies once the parameters have `changed`."""
    refusal = ValueError(
        "The disease-free state has no formula, and cannot be followed to these parameter values. "
        "Pass the state that holds there as disease_free, with model.with_parameters(...)."
    )
    # A population settles only to a stable state, and only with the same totals conserved.
    if uninfected_growth(model, state) > 0 or uninfected_totals(model) != uninfected_totals(
        changed
    ):
        raise refusal
    near = dict(zip(model.compartments, evaluate(model, state).flat, strict=True))
    try:
        return settled_state(changed, near)
    except ConvergenceError:
        raise refusal from None


def missing_motion(model: Model, state: sp.ImmutableMatrix) -> dict[str, sp.ImmutableMatrix]:
    """By parameter, the derivative of the disease-free state that the formulas in `state` omit.

    It is empty if they solve the equations at all values. Otherwise it comes from the implicit
    function theorem, with conserved totals held.
    """
    symbols, forces = _imbalance(model, state)
    if not symbols:
        return {}
    point, idle = evaluate(model, state).ravel(), {*model.infected, *counters(model)}
    moving = np.array([name not in idle for name in model.compartments])
    laws = np.array(uninfected_totals(model), float).reshape(-1, len(point))[:, moving]
    jacobian = evaluate(model, model.jacobian, point)[np.ix_(moving, moving)]
    # Where births only happen to equal deaths, a change in one makes all grow in proportion.
    system = np.block([[jacobian, -(laws * point[moving]).T], [laws, np.zeros((len(laws),) * 2)]])
    pushes = np.vstack([-evaluate(model, forces)[moving], np.zeros((len(laws), len(symbols)))])
    if not (np.isfinite(system).all() and np.isfinite(pushes).all()):
        raise ValueError("A rate has no derivative at the disease-free state.")
    slopes = np.zeros((len(point), len(symbols)))
    slopes[moving] = np.linalg.lstsq(system, pushes)[0][: moving.sum()]
    return {
        p.name: sp.ImmutableMatrix([exact(x) for x in slope])
        for p, slope in zip(symbols, slopes.T, strict=True)
        if np.abs(slope).max() * (abs(model.parameters[p.name]) or 1) > 1e-11 * point.max()
    }


@derived
def _imbalance(
    model: Model, state: sp.ImmutableMatrix
) -> tuple[list[sp.Symbol], sp.ImmutableMatrix]:
    """The parameters that can unsettle the state, and the derivative of each equation by them."""
    at_rest, tallies = dict(zip(model.state, state, strict=True)), counters(model)
    slopes = zip(
        model.compartments, without_infection(model, model.rhs).xreplace(at_rest), strict=True
    )
    gaps = sp.Matrix(
        [x if name not in tallies and differs_from_zero(x) else 0 for name, x in slopes]
    )
    symbols = sorted(gaps.free_symbols, key=str)
    return symbols, differentiate(gaps, symbols) if symbols else sp.ImmutableMatrix()
