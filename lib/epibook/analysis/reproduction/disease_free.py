"""The disease-free state as a formula in the parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.counters import counters, without_counters
from epibook.analysis.reproduction.healthy import (
    is_at_rest,
    settled_state,
    susceptible,
    uninfected_growth,
    uninfected_totals,
    without_infection,
)
from epibook.errors import ConvergenceError, require_known
from epibook.model import Model, derived
from epibook.numerics.compiled import evaluate

Fixed = tuple[tuple[sp.Symbol, sp.Expr], ...]


def disease_free_state(
    model: Model, given: Mapping[str, Any] | None = None
) -> tuple[sp.ImmutableMatrix, bool]:
    """The state as a column of formulas, and whether other formulas apply at other values.

    `given` fixes compartments, as numbers or expressions in the parameters. The others take the
    value that the equations demand, or zero where any would do.
    """
    fixed = _read(model, given)
    states, free = candidates(model, fixed, ())
    feasible = [state for state in states if is_feasible(model, state)]
    if given is None:
        _refuse_a_family(model, feasible, free)
    if len(feasible) > 1:
        # An empty habitat is an equilibrium too, but not one that a population rests at.
        feasible = [state for state in feasible if uninfected_growth(model, state) < 0] or feasible
    if len(feasible) > 1:
        fullest = max((evaluate(model, state).ravel() for state in feasible), key=sum)
        ask = _ask(dict(zip(model.compartments, fullest, strict=True)))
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
    if fixed and all(value.is_number for _, value in fixed):
        return _as_formulas(model, feasible[0]), False
    return feasible[0], len(states) > 1


def _refuse_a_family(
    model: Model, feasible: list[sp.ImmutableMatrix], free: list[sp.Symbol]
) -> None:
    """The formulas miss a family that exists only at these values, as when deaths are at rate 0.

    They then give no state, or one in which a whole susceptible population is empty.
    """
    places = [model.compartments.index(name) for name in susceptible(model)]
    if not free and any(evaluate(model, state)[places].all() for state in feasible):
        return
    laws = np.array(uninfected_totals(model), float).reshape(-1, len(model.state))
    open_ = laws[laws[:, places].any(axis=1)]
    is_filled = any((open_ @ evaluate(model, state)).all() for state in feasible)
    if not free and (is_filled or not laws.size):
        return
    example = _example(model)
    if example is None and not feasible:
        return
    held = [name for name, column in zip(model.compartments, laws.T, strict=True) if column.any()]
    if open_.size and example:
        advice = (
            f"as in any closed population. {_ask({name: example[name] for name in held})} That "
            "is for a population of size 1, as when the compartments are shares. If they count "
            "people, put in the true numbers."
        )
    else:
        names = held or [free[0].name]
        advice = f"with any number in {' or '.join(names)}. {_ask(dict.fromkeys(names, 0))}"
    raise ValueError(
        f"The disease-free state is not unique: a whole family of them exists, {advice}"
    )


def _example(model: Model) -> dict[str, float] | None:
    """Where a wholly susceptible population of size 1 settles, if it does."""
    try:
        return settled_state(model, dict.fromkeys(susceptible(model), 1.0))
    except ConvergenceError:
        return None


def _ask(state: Mapping[str, float] | None) -> str:
    if not state:
        return "Say which state is meant, by giving its numbers as disease_free."
    named = {name: size for name, size in state.items() if size} or state
    entries = ", ".join(f"{name!r}: {size:.10g}" for name, size in named.items())
    return f"Say which state is meant, as in disease_free={{{entries}}}."


def _as_formulas(model: Model, state: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """Keep of a given state only what the equations leave open, so that the rest can respond.

    With no closed form it stays as numbers, and `moving_state` follows it instead.
    """
    laws, numbers = uninfected_totals(model), model.at_values(state)
    totals = tuple(laws * (sp.Matrix(model.state) - numbers))
    try:
        _, free = candidates(model, (), totals)
        kept = tuple((x, n) for x, n in zip(model.state, numbers, strict=True) if x in free)
        states, _ = candidates(model, kept, totals)
    except ValueError:  # there is no closed form
        return state
    point = evaluate(model, state)
    matches = (
        c
        for c in states
        if is_feasible(model, c) and np.allclose(evaluate(model, c), point, atol=0)
    )
    return next(matches, state)


def _read(model: Model, given: Mapping[str, Any] | None) -> Fixed:
    if not model.infected:
        raise ValueError(
            "Declare the infected compartments, as in Model(..., infected=['E', 'I'])."
        )
    without_counters(model).require_autonomous("a disease-free equilibrium")
    return read_disease_free(model, given)


def read_disease_free(model: Model, given: Mapping[str, Any] | None) -> Fixed:
    """The uninfected compartments that the user has fixed, checked."""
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
def candidates(
    model: Model, fixed: Fixed, totals: tuple[sp.Expr, ...]
) -> tuple[list[sp.ImmutableMatrix], list[sp.Symbol]]:
    """The symbolic solutions, and the compartments that were free to take any value."""
    slopes = dict(zip(model.state, without_infection(model, model.rhs), strict=True))
    known = {model.symbols[name]: sp.S.Zero for name in model.infected}
    for symbol in known:
        if sp.cancel(slopes[symbol]) != 0:
            raise ValueError(
                f"No state is disease-free: {symbol} changes at rate {slopes[symbol]} when no one "
                "is infected. Remove that flow, or list in infected the compartments it depends on."
            )
    tallies = [model.symbols[name] for name in counters(model)]
    known |= dict.fromkeys(tallies, sp.S.Zero) | dict(fixed)
    unknowns = [symbol for symbol in model.state if symbol not in known]
    # The equations of fixed compartments may hold only at the given values, so are checked there.
    equations = [sp.cancel(e.xreplace(known)) for e in (*(slopes[x] for x in unknowns), *totals)]
    equations = [equation for equation in equations if equation.has(*unknowns)]
    try:
        solutions = (
            sp.solve(equations, unknowns, dict=True, simplify=False, check=False)
            if equations
            else [{}]
        )
    except NotImplementedError:
        raise ValueError(
            f"The disease-free state has no closed form. {_ask(_example(model))}"
        ) from None
    states, free = [], []
    for solution in solutions:
        open_ = [symbol for symbol in unknowns if symbol not in solution]
        free += open_
        column = sp.ImmutableMatrix(model.state).xreplace(known | solution)
        states.append(column.xreplace(dict.fromkeys(open_, sp.S.Zero)).applyfunc(sp.factor))
    return states, free


def is_feasible(
    model: Model, state: sp.ImmutableMatrix, changes: Mapping[str, Any] | None = None
) -> bool:
    """Is it finite, non-negative and at rest, at the model's values or at all the changed ones?"""
    if state.has(sp.I, sp.nan, sp.zoo):
        return False
    point = np.moveaxis(evaluate(model, state, changes=changes)[..., 0], -1, 0)
    if not np.isfinite(point).all() or point.min() < 0:
        return False
    return is_at_rest(model, point, 1e-6, changes)
