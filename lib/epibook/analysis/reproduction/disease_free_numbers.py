"""The disease-free state in numbers: where it lies, and how it moves with the parameters."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.counters import counters
from epibook.analysis.reproduction.disease_free import (
    resting_growth,
    resting_laws,
    without_infection,
)
from epibook.errors import ConvergenceError
from epibook.model import Model, derived, differentiate, exact
from epibook.numerics.compiled import evaluate, flow_rates
from epibook.numerics.identity import differs_from_zero


def default_disease_free(model: Model, start: Mapping[str, float]) -> dict[str, float] | None:
    """The disease-free state that goes with a start, where the equations leave it open.

    Pass the result as `disease_free` to `r0`, or to any other function that takes one. In a
    closed population it is where the start settles once its infected are put back as uninfected,
    with every compartment named but the counters. It is None where there is nothing to choose,
    and `r0` then derives the state or says why it cannot. No equations are solved in symbols.
    """
    state = dict(zip(model.compartments, model.state_vector(start), strict=True))
    if not model.infected or not resting_laws(model).rows:
        return None
    try:
        state = resting_state(model, before_infection(model, state))
    except ConvergenceError:
        return None
    return {name: float(f"{x:.13g}") for name, x in state.items() if name not in counters(model)}


def before_infection(model: Model, start: Mapping[str, float]) -> dict[str, float]:
    """The start, with each infected person put back in the nearest compartment upstream."""
    state = {name: 0.0 if name in model.infected else size for name, size in start.items()}
    for name in model.infected:
        seen, sources = {name}, [name]
        while sources and all(source in model.infected for source in sources):
            feeding = (f.source for f in model.flows if f.target in sources and f.source)
            sources = [source for source in dict.fromkeys(feeding) if source not in seen]
            seen.update(sources)
        if healthy := [source for source in sources if source not in model.infected]:
            state[healthy[0]] += start[name]
    return state


def resting_state(model: Model, near: Mapping[str, float]) -> dict[str, float]:
    """Where a population with no one infected comes to rest, by ever longer implicit steps."""
    point = np.array(model.state_vector(near))
    counting = np.isin(model.compartments, counters(model))
    healthy = ~np.isin(model.compartments, model.infected) & ~counting
    laws = np.array(resting_laws(model), float).reshape(-1, len(point))[:, healthy]
    length, size = 0.0, point.max()
    for _ in range(300):
        slopes = evaluate(model, model.rhs, point).ravel() * ~counting
        jacobian = evaluate(model, model.jacobian, point)[np.ix_(healthy, healthy)]
        if not np.isfinite(slopes).all() or not np.isfinite(jacobian).all():
            break
        traffic = np.abs(evaluate(model, flow_rates(model), point)).max(initial=0)
        if np.abs(slopes).max() <= 1e-14 * traffic:
            return dict(zip(model.compartments, map(float, point), strict=True))
        if not jacobian.any():
            break
        length = min(3 * length or 0.1 / np.abs(jacobian).max(), 1e12 / np.abs(jacobian).max())
        # A step longer than the time of growth would make an unstable state attract.
        if (growth := np.linalg.eigvals(jacobian).real.max()) > 0:
            length = min(length, 0.5 / growth)
        system = np.vstack([np.eye(len(jacobian)) / length - jacobian, laws])
        point[healthy] += np.linalg.lstsq(system, np.append(slopes[healthy], [0] * len(laws)))[0]
        point[point < 1e-15 * max(size, point.max())] = 0.0
    raise ConvergenceError(
        "With no one infected the population does not come to rest, so there is no disease-free "
        "state at which to measure R0. Check that births and deaths can balance, and that no "
        "infection arrives from outside."
    )


def continued_state(model: Model, state: sp.ImmutableMatrix, changed: Model) -> dict[str, float]:
    """Where the disease-free `state` of `model` lies once the parameters have `changed`."""
    refusal = ValueError(
        "The disease-free state has no formula, and cannot be followed to these parameter values. "
        "Pass the state that holds there as disease_free, with model.with_parameters(...)."
    )
    # A population settles only to a stable state, and only with the same totals conserved.
    if resting_growth(model, state) > 0 or resting_laws(model) != resting_laws(changed):
        raise refusal
    near = dict(zip(model.compartments, evaluate(model, state).flat, strict=True))
    try:
        return resting_state(changed, near)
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
    laws = np.array(resting_laws(model), float).reshape(-1, len(point))[:, moving]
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
