"""The equilibrium that a population reaches when no one is infected."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.positivity import conservation_laws, free_eigenvalues
from epibook.analysis.reproduction.counters import counters, flows_around, without_counters
from epibook.errors import require_known
from epibook.model import Model, derived
from epibook.numerics.compiled import evaluate, flow_rates

Fixed = tuple[tuple[sp.Symbol, sp.Expr], ...]


def disease_free_state(
    model: Model, given: Mapping[str, Any] | None = None
) -> tuple[sp.ImmutableMatrix, bool]:
    """The state as a column of formulas, and whether other formulas apply at other values.

    `given` fixes compartments, as numbers or expressions in the parameters. The others take the
    value that the equations demand, or zero where any would do.
    """
    fixed = _read(model, given)
    candidates, free = _candidates(model, fixed, ())
    if free and given is None:
        raise ValueError(
            "The disease-free state is not unique: a whole family of them exists, as in any "
            f"closed population. {_ask(free[0])}"
        )
    feasible = [state for state in candidates if is_feasible(model, state)]
    if len(feasible) > 1:
        # An empty habitat is an equilibrium too, but not one that a population rests at.
        feasible = [state for state in feasible if resting_growth(model, state) < 0] or feasible
    if len(feasible) > 1:
        ask = _ask(uninfected(model)[0])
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
    return feasible[0], len(candidates) > 1


def _ask(compartment: Any) -> str:
    return f"Say which state is meant, as in disease_free={{'{compartment}': 1000}}."


def _as_formulas(model: Model, state: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """Keep of a given state only what the equations leave open, so that the rest can respond.

    With no closed form it stays as numbers, and `disease_free_numbers` follows it instead.
    """
    laws, numbers = resting_laws(model), model.at_values(state)
    totals = tuple(laws * (sp.Matrix(model.state) - numbers))
    try:
        _, free = _candidates(model, (), totals)
        kept = tuple((x, n) for x, n in zip(model.state, numbers, strict=True) if x in free)
        candidates, _ = _candidates(model, kept, totals)
    except ValueError:  # there is no closed form
        return state
    point = evaluate(model, state)
    matches = (
        c
        for c in candidates
        if is_feasible(model, c) and np.allclose(evaluate(model, c), point, atol=0)
    )
    return next(matches, state)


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


def resting_laws(model: Model) -> sp.ImmutableMatrix:
    """The totals of uninfected compartments that never change while no one is infected."""
    idle = [model.compartments.index(name) for name in (*model.infected, *counters(model))]
    laws = conservation_laws(healthy(model))
    return laws[[k for k in range(laws.rows) if not any(laws[k, place] for place in idle)], :]


def uninfected(model: Model) -> list[str]:
    return [name for name in model.compartments if name not in model.infected]


def resting_growth(model: Model, state: sp.ImmutableMatrix) -> float:
    """The fastest growth rate of a disturbance of the uninfected compartments alone."""
    sizes = dict(zip(model.compartments, evaluate(model, state).flat, strict=True))
    model = without_counters(model)
    places = [model.compartments.index(name) for name in uninfected(model)]
    jacobian = evaluate(model, model.jacobian, [sizes[name] for name in model.compartments])
    if not np.isfinite(jacobian[np.ix_(places, places)]).all():
        return np.inf
    return float(free_eigenvalues(model, jacobian, places).real.max(initial=-np.inf))


def _read(model: Model, given: Mapping[str, Any] | None) -> Fixed:
    if not model.infected:
        raise ValueError(
            "Declare the infected compartments, as in Model(..., infected=['E', 'I'])."
        )
    model.require_autonomous("a disease-free equilibrium")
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
def _candidates(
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
            f"The disease-free state has no closed form. {_ask(unknowns[0])}"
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
    tallies = counters(model)
    resting = [name not in tallies for name in model.compartments]
    rates = evaluate(model, flow_rates(model), point, changes)
    slopes = evaluate(model, model.rhs, point, changes)[..., resting, :]
    return bool((np.abs(slopes).max(-2) <= 1e-6 * np.abs(rates).max(-2, initial=0)).all())
