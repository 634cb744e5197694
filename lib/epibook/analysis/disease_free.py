"""The equilibrium that a population reaches when no one is infected."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from epibook.errors import require_known
from epibook.model import Model, derived
from epibook.numerics.compiled import evaluate

_ASK = "Say which state is meant, as in disease_free={'%s': 1000}."


def disease_free_state(model: Model, given: Mapping[str, Any] | None = None) -> sp.ImmutableMatrix:
    """The state as a column of formulas.

    `given` fixes compartments, as numbers or expressions in the parameters. The others take the
    value that the equations demand, or zero where any would do.
    """
    fixed = _read(model, given)
    candidates, is_family = _candidates(model, fixed)
    ask = _ASK % next(iter(uninfected(model)), "S")
    if is_family and given is None:
        raise ValueError(
            f"The disease-free state is not unique: a whole family of them exists, as in any "
            f"closed population. {ask}"
        )
    feasible = [state for state in candidates if _is_feasible(model, state)]
    if len(feasible) > 1:
        # An empty habitat is an equilibrium too, but not one that a population rests at.
        feasible = [state for state in feasible if resting_growth(model, state) < 0] or feasible
    if len(feasible) > 1:
        raise ValueError(f"The disease-free state is not unique: there are {len(feasible)}. {ask}")
    if not feasible and given:
        raise ValueError(
            f"disease_free={dict(given)} is not an equilibrium of the model. Correct it, or leave "
            "it out to have the state derived."
        )
    if not feasible:
        raise ValueError(
            "The model has no finite, non-negative disease-free equilibrium at these parameter "
            "values. Check that every compartment that people enter has a way out, at a rate "
            "above zero; for a closed population, pass disease_free."
        )
    return feasible[0]


def uninfected(model: Model) -> list[str]:
    return [name for name in model.compartments if name not in model.infected]


def resting_growth(model: Model, state: sp.ImmutableMatrix) -> float:
    """The fastest growth rate of a disturbance of the uninfected compartments alone."""
    places = [model.compartments.index(name) for name in uninfected(model)]
    jacobian = evaluate(model, model.jacobian, evaluate(model, state).ravel())
    block = jacobian[np.ix_(places, places)]
    if not np.isfinite(block).all():
        return np.inf
    return float(np.linalg.eigvals(block).real.max(initial=-np.inf))


def _read(model: Model, given: Mapping[str, Any] | None) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
    if not model.infected:
        raise ValueError(
            "Declare the infected compartments, as in Model(..., infected=['E', 'I'])."
        )
    model.require_autonomous("a disease-free equilibrium")
    if given is not None and not hasattr(given, "items"):
        raise ValueError(f"Give disease_free as a dictionary by compartment, not {given!r}.")
    fixed = []
    for name, text in ({} if given is None else given).items():
        require_known(name, model.compartments, "compartment", "disease_free")
        value = model.uncontrolled(model.write_out(model.parse(text, f"{name} in disease_free")))
        if not model.at_values(value).is_nonnegative:
            raise ValueError(f"{name} in disease_free must be a non-negative constant, not {text}.")
        if name in model.infected and value != 0:
            raise ValueError(f"{name} is infected, so it must be zero in disease_free.")
        if name not in model.infected:
            fixed.append((model.symbols[name], value))
    return tuple(fixed)


@derived
def _candidates(
    model: Model, fixed: tuple[tuple[sp.Symbol, sp.Expr], ...]
) -> tuple[list[sp.ImmutableMatrix], bool]:
    """The symbolic solutions, and whether some compartment was free to take any value."""
    healthy = {model.symbols[name]: sp.S.Zero for name in model.infected}
    slopes = dict(zip(model.state, model.rhs.xreplace(healthy), strict=True))
    for symbol in healthy:
        if sp.cancel(slopes[symbol]) != 0:
            raise ValueError(
                f"No state is disease-free: {symbol} changes at rate {slopes[symbol]} when no one "
                "is infected. Remove that flow, or list in infected the compartments it depends on."
            )
    known = healthy | dict(fixed)
    unknowns = [symbol for symbol in model.state if symbol not in known]
    # Equations with no unknown left may hold only at the given values, so are checked there.
    equations = [sp.cancel(slopes[symbol].xreplace(known)) for symbol in model.state]
    equations = [equation for equation in equations if equation.has(*unknowns)]
    solutions: list[dict[sp.Symbol, sp.Expr]] = [{}]
    if equations and fixed and len(equations) > len(unknowns):
        equations = [sp.cancel(slopes[symbol].xreplace(known)) for symbol in unknowns]
    if equations:
        try:
            solutions = sp.solve(equations, unknowns, dict=True, simplify=False, check=False)
        except NotImplementedError:
            raise ValueError(
                f"The disease-free state has no closed form. {_ASK % unknowns[0]}"
            ) from None
    states, is_family = [], False
    for solution in solutions:
        free = {symbol: sp.S.Zero for symbol in unknowns if symbol not in solution}
        is_family = is_family or bool(free)
        column = sp.ImmutableMatrix(model.state).xreplace(known | solution).xreplace(free)
        states.append(column.applyfunc(sp.factor))
    return states, is_family


def _is_feasible(model: Model, state: sp.ImmutableMatrix) -> bool:
    if state.has(sp.I, sp.nan, sp.zoo):
        return False
    point = evaluate(model, state).ravel()
    if not np.isfinite(point).all() or point.min() < 0:
        return False
    rates = evaluate(model, flow_rates(model), point)
    slope = evaluate(model, model.rhs, point)
    return bool(np.abs(slope).max() <= 1e-6 * np.abs(rates).max(initial=0))


@derived
def flow_rates(model: Model) -> sp.ImmutableMatrix:
    return model.uncontrolled(model.write_out(sp.ImmutableMatrix(model.rates)))
