"""The population when no one is infected: what it conserves, and where it settles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.positivity import conservation_laws, free_eigenvalues
from epibook.analysis.reproduction.counters import (
    counters,
    downstream,
    flows_around,
    without_counters,
)
from epibook.errors import ConvergenceError
from epibook.model import Infection, Model, derived
from epibook.numerics.compiled import Array, evaluate, flow_rates
from epibook.numerics.newton import newton


def require_infection(model: Model) -> None:
    if not model.infected:
        raise ValueError(
            "Declare the infected compartments, as in Model(..., infected=['E', 'I'])."
        )
    if not any(isinstance(flow, Infection) for flow in model.flows):
        raise ValueError("No flow is a new infection: declare it with Infection in place of Flow.")


def default_disease_free(model: Model, start: Mapping[str, float]) -> dict[str, float] | None:
    """The disease-free state that goes with a start, where the equations leave it open.

    Pass the result as `disease_free` to `r0`, or to any other function that takes one. In a
    closed population it is where the start settles once its infected are put back as uninfected,
    with every compartment named but the counters. It is None where there is nothing to choose,
    and `r0` then derives the state or says why it cannot. No equations are solved in symbols.
    """
    state = dict(zip(model.compartments, model.state_vector(start), strict=True))
    if not model.infected or not uninfected_totals(model).rows:
        return None
    try:
        state = settled_state(model, before_infection(model, state))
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


def settled_state(model: Model, near: Mapping[str, float]) -> dict[str, float]:
    """Where a population with no one infected comes to rest, in numbers."""
    point = np.array(model.state_vector(near))
    if not is_at_rest(model, point, 1e-14):
        point = _settle(healthy(model), point)
    if not is_at_rest(model, point, 1e-12):
        raise ConvergenceError(
            "With no one infected the population does not come to rest, so there is no "
            "disease-free state at which to measure R0. Check that births and deaths can balance, "
            "and that no infection arrives from outside."
        )
    return dict(zip(model.compartments, map(float, point), strict=True))


def _settle(model: Model, start: Array) -> Array:
    # Long steps would magnify rounding error in the totals, so draw them back to their values.
    laws = np.array(conservation_laws(model), float).reshape(-1, len(start))
    pull = (np.abs(evaluate(model, model.jacobian, start)).max() or 1) * laws.T @ laws

    def system(points: Array) -> tuple[Array, Array]:
        f, J = (evaluate(model, matrix, points[0]) for matrix in (model.rhs, model.jacobian))
        return f.T - (points - start) @ pull, (J - pull)[None]

    return newton(system, [start], settle=True)[0]


def is_at_rest(
    model: Model, point: Array, tolerance: float, changes: Mapping[str, Any] | None = None
) -> bool:
    """Is every slope, but a counter's, within `tolerance` of zero beside the largest flow?"""
    resting = [name not in counters(model) for name in model.compartments]
    slopes = np.abs(evaluate(model, model.rhs, point, changes)[..., resting, :]).max(-2)
    traffic = np.abs(evaluate(model, flow_rates(model), point, changes)).max(-2, initial=0)
    return bool((np.isfinite(slopes) & (slopes <= tolerance * traffic)).all())


def without_infection(model: Model, expression: Any) -> Any:
    """Set the infected compartments to zero. Parameters in min and in powers count as positive."""
    healthy = {model.symbols[name]: sp.S.Zero for name in model.infected}
    kinks = expression.atoms(sp.Min, sp.Max, sp.Heaviside)
    exponents = [power.exp for power in expression.atoms(sp.Pow) if power.base.has(*healthy)]
    symbols = sp.Tuple(*kinks, *exponents).free_symbols - healthy.keys()
    positive = {symbol: sp.Dummy(positive=True) for symbol in symbols}
    return expression.xreplace(positive | healthy).xreplace({d: s for s, d in positive.items()})


def healthy(model: Model) -> Model:
    """The model when no one is infected. Its infected compartments and counters stand still."""
    return _healthy(model).with_parameters(**model.parameters)


@derived
def _healthy(model: Model) -> Model:
    def rate_at_rest(rate: sp.Expr) -> sp.Expr:
        return without_infection(model, model.uncontrolled(model.write_out(rate)))

    idle = {*model.infected, *counters(model)}
    return model.replace(flows=flows_around(model, idle, rate_at_rest), where={})


def uninfected_totals(model: Model) -> sp.ImmutableMatrix:
    """The totals of uninfected compartments that never change while no one is infected."""
    idle = [model.compartments.index(name) for name in (*model.infected, *counters(model))]
    laws = conservation_laws(healthy(model))
    return laws[[k for k in range(laws.rows) if not any(laws[k, place] for place in idle)], :]


def uninfected(model: Model) -> list[str]:
    return [name for name in model.compartments if name not in model.infected]


@derived
def susceptible(model: Model) -> tuple[str, ...]:
    """The first compartment of each population that infection draws on: S, but not V or R."""
    sources = {flow.source for flow in model.flows if isinstance(flow, Infection)}
    recovered = {flow.target for flow in model.flows if flow.source in model.infected}
    reach = {x: downstream(model, [x]) | {x} for x in uninfected(model) if x in sources}
    first: list[str] = []
    for name in sorted(reach, key=lambda name: (-len(reach[name]), name in recovered)):
        if not any(name in reach[earlier] for earlier in first):
            first.append(name)
    return tuple(first)


def uninfected_growth(model: Model, state: sp.ImmutableMatrix) -> float:
    """The fastest growth rate of a disturbance of the uninfected compartments alone."""
    sizes = dict(zip(model.compartments, evaluate(model, state).flat, strict=True))
    model = without_counters(model)
    places = [model.compartments.index(name) for name in uninfected(model)]
    jacobian = evaluate(model, model.jacobian, [sizes[name] for name in model.compartments])
    if not np.isfinite(jacobian[np.ix_(places, places)]).all():
        return np.inf
    return float(free_eigenvalues(model, jacobian, places).real.max(initial=-np.inf))
