"""Pose a model, its start and its controls as a problem for the integrators."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.simulation.arguments import Controls, given_controls, schedule, time_grid
from epibook.model import Model, derived
from epibook.numerics.cancellation import without_cancellation
from epibook.numerics.compiled import Array, model_function
from epibook.numerics.field import Field
from epibook.numerics.kinks import Kinks
from epibook.numerics.problem import Problem


def pose(
    model: Model,
    start: Mapping[str, float],
    times: Sequence[float] | Array,
    controls: Controls | None = None,
    accumulate: Mapping[str, Any] | None = None,
    allow_negative: bool = False,
) -> Problem:
    """The model's equations, followed by the running integrals in `accumulate`."""
    grid, totals = time_grid(times), dict(accumulate or {})
    if totals and (clashes := totals.keys() & set(model.compartments)):
        raise ValueError(f"{clashes.pop()!r} in accumulate is a compartment: use another name.")
    integrands = [written_out(model, text, f"accumulate[{n!r}]") for n, text in totals.items()]
    field, given = model_field(model, *integrands), given_controls(model, controls)
    levels = {name: schedule(name, given.get(name, 0.0), grid) for name in model.controls}
    problem = Problem(
        field,
        inputs=[*model.parameters.values(), *levels.values()],
        names=(*model.compartments, *totals),
        start=np.array(model.state_vector(start) + [0.0] * len(totals)),
        times=grid,
        positive=0 if allow_negative else len(model.state),
        culprit=partial(_greatest_term, model, integrands),
        calls_user=any(map(callable, given.values())),
    )
    if field.is_forced or problem.varying:
        held = {name: level for name, level in levels.items() if not callable(level)}
        _pace(problem, kinks(model, grid[0], grid[-1], *integrands, held=held), given.values())
    return problem


def _pace(problem: Problem, rate_kinks: Sequence[float], controls: Collection[Any]) -> None:
    """Set the limits that keep a solver from striding over a change in time."""
    grid, corners = problem.times, set(rate_kinks)
    if (problem.field.is_forced and problem.is_timed) or problem.calls_user:
        problem.max_step = longest_step(grid)
    for level in controls:
        if isinstance(level, pd.Series) and len(level) > 1:
            gaps = np.diff(level.index)
            if gaps.max() < 2 * gaps.min():  # short steps are cheaper than a restart at each knot
                # Steps of exactly one gap meet each knot alike, so their errors add up.
                problem.max_step = min(problem.max_step, 0.9 * gaps.min())
            else:
                corners.update(level.index)
    problem.corners = sorted(float(time) for time in corners if grid[0] < time < grid[-1])


def longest_step(grid: Array) -> float:
    """Rates that depend on the time are looked at this often."""
    return min(np.diff(grid).max(), (grid[-1] - grid[0]) / 100) if len(grid) > 1 else math.inf


def kinks(
    model: Model,
    first: float,
    last: float,
    *integrands: sp.Expr,
    held: Mapping[str, float] | None = None,
) -> tuple[float, ...]:
    """The times between `first` and `last` at which a rate or an integrand has a kink or a jump.

    Controls vary, but for those `held` at a value. A pole raises ConvergenceError.
    """
    values = [*model.parameters.values(), *(held or {}).values()]
    return model_kinks(model, tuple(held or ()), *integrands).between(values, first, last)


@derived
def model_kinks(model: Model, held: tuple[str, ...], *integrands: sp.Expr) -> Kinks:
    """Its steady symbols are the parameters, and then the controls that are held."""
    steady = [model.symbols[name] for name in (*model.parameters, *held)]
    return Kinks(_named_terms(model, integrands), steady)


def _named_terms(model: Model, integrands: Sequence[sp.Expr]) -> dict[str, sp.Expr]:
    terms = {f"the flow {flow}": rate for flow, rate in zip(model.flows, model.rates, strict=True)}
    terms |= {f"the integrand {body}": body for body in integrands}
    return {name: model.write_out(term) for name, term in terms.items()}


def _greatest_term(
    model: Model, integrands: Sequence[sp.Expr], time: float, state: Array, inputs: list[Any]
) -> str:
    terms, count = _named_terms(model, integrands), len(model.parameters)
    rates = model_function(model, sp.ImmutableMatrix([*terms.values()]), "math")(
        [time], state[: len(model.state)], inputs[:count], inputs[count:][: len(model.controls)]
    )
    return list(terms)[np.argmax(np.abs(rates))]


@derived
def model_field(model: Model, *integrands: sp.Expr) -> Field:
    """The model's equations and then the integrands. Its inputs are parameters, then controls."""
    slopes = accurate_slopes(model, sp.ImmutableMatrix([*model.controlled_rhs, *integrands]))
    inputs = [model.symbols[name] for name in (*model.parameters, *model.controls)]
    return Field(slopes, model.state, inputs)


@derived
def accurate_slopes(model: Model, slopes: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    groups = [[x] for x in model.state] + [[model.symbols[name] for name in model.infected]]
    return sp.ImmutableMatrix(*slopes.shape, without_cancellation(sp.Tuple(*slopes), groups).args)


def written_out(model: Model, text: Any, place: str) -> sp.Expr:
    """An expression in the model's names. The same text is read only once."""
    read = derived(_read) if isinstance(text, str | sp.Expr) else _read
    return read(model, text, place)


def _read(model: Model, text: Any, place: str) -> sp.Expr:
    return model.write_out(model.parse(text, place))


def as_table(problem: Problem, path: Array) -> pd.DataFrame:
    index, columns = _labels(problem.times.tobytes(), problem.names)
    return pd.DataFrame(path, index.view(), columns.view(), copy=False)


@lru_cache(maxsize=4)
def _labels(times: bytes, names: tuple[str, ...]) -> tuple[pd.Index, pd.Index]:
    """Kept, because pandas takes a tenth as long over the labels as the solver over the run."""
    index, columns = pd.Index(np.frombuffer(times), name="time", copy=False), pd.Index(list(names))
    np.asarray(columns).flags.writeable = False  # like the times, since runs share them
    return index, columns
