"""How a simulation responds to a small change in a parameter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.simulation import pose, simulate
from epibook.displayable import Displayable
from epibook.errors import ConvergenceError, distinct_names, require_known
from epibook.model import Model, derived
from epibook.numerics.compiled import Array, derivative
from epibook.numerics.field import Field
from epibook.numerics.integrate import adaptive
from epibook.numerics.jumps import Jumps
from epibook.numerics.overflow import without_overflow
from epibook.numerics.problem import SMALL, Problem, smallest_unit


@dataclass(frozen=True, eq=False)
class ForwardSensitivities(Displayable):
    """The derivatives of a simulation, `states`, by the parameters.

    `raw` and `normalised` are indexed by time, with a column for each (compartment, parameter).
    """

    states: pd.DataFrame
    #: dx/dp, in the units of x over the units of p.
    raw: pd.DataFrame
    #: (p/x) dx/dp: the percentage change in x for one percent in p. NaN where x is all but zero.
    normalised: pd.DataFrame


def forward_sensitivities(
    model: Model,
    start: Mapping[str, float],
    times: Sequence[float] | Array,
    parameters: Iterable[str] | None = None,
) -> ForwardSensitivities:
    """How a simulation responds to each parameter, or to those named in `parameters`.

    The derivative s = dx/dp obeys s' = (df/dx) s + df/dp, which is solved beside the model. Where
    a rate jumps, so does s, and a row at that very time gives its value just before.
    """
    names = distinct_names(model.parameters if parameters is None else parameters, "parameters")
    for name in names:
        require_known(name, model.parameters, "parameter")
    if not names:
        raise ValueError("Name at least one parameter.")
    problem, size = pose(model, start, times), len(model.state)
    chosen = np.array([model.parameters[name] for name in names])
    # Integrating p dx/dp gives every unknown the units of people, so one tolerance suits all.
    weights = np.where(chosen == 0, 1.0, chosen)
    grid, floor = problem.times, SMALL * smallest_unit(problem.start)
    states = simulate(model, start, grid).to_numpy()
    field = sensitivity_field(model, names)
    path = adaptive(with_sensitivities(problem, field, weights, np.zeros((len(names), size))), 1e-9)
    scaled = path[:, size:].reshape(len(grid), -1, size).transpose(0, 2, 1)
    # Sensitivities change sign, so cannot be followed as logarithms through a deep trough.
    if (astray := ~np.isclose(path[:, :size], states, rtol=1e-3, atol=floor)).any():
        row, column = np.argwhere(astray)[0]
        raise ConvergenceError(
            f"The sensitivities of {model.compartments[column]} are not reliable at t = "
            f"{grid[row]:g}, as happens after an infection has all but vanished. Stop earlier."
        )
    index = pd.Index(grid, name="time")
    columns = pd.MultiIndex.from_product(
        [model.compartments, names], names=["compartment", "parameter"]
    )
    relative = scaled * (chosen != 0) / np.where(states >= floor, states, np.nan)[:, :, None]
    raw, normalised = (
        pd.DataFrame(t.reshape(len(grid), -1), index, columns) for t in (scaled / weights, relative)
    )
    return ForwardSensitivities(pd.DataFrame(states, index, model.compartments), raw, normalised)


class SensitivityField(Field):
    jumps: Jumps


@derived
def sensitivity_field(
    model: Model, names: tuple[str, ...], *integrands: sp.Expr
) -> SensitivityField:
    """The model and its integrals, then the equations of s = w dx/dp for each name p in turn.

    The weights w follow the model's own inputs. A name that is a compartment stands for its
    starting value, on which the rates do not depend.
    """
    f = sp.ImmutableMatrix([*model.controlled_rhs, *integrands])
    size, weights = len(f), sp.symbols(f"w:{len(names)}", cls=sp.Dummy)
    state = [*model.state, *(sp.Dummy() for _ in integrands)]
    safe = without_overflow(f)  # once differentiated, a smooth switch is past rescue
    jacobian, slopes = derivative(model, safe, *model.state), list(f)
    for name, w in zip(names, weights, strict=True):
        s = sp.symbols(f"s:{size}", cls=sp.Dummy)
        change = jacobian * sp.Matrix(s[: len(model.state)])
        if name in model.parameters:
            change += w * derivative(model, safe, model.symbols[name])
        state, slopes = [*state, *s], [*slopes, *change]
    inputs = [model.symbols[name] for name in (*model.parameters, *model.controls)]
    # Every block has the model's own Jacobian, so a band will do.
    field = SensitivityField(sp.ImmutableMatrix(slopes), state, [*inputs, *weights], band=size - 1)
    moved = [model.symbols[name] if name in model.parameters else None for name in names]
    field.jumps = Jumps(f, model.state, inputs, moved)
    return field


def with_sensitivities(
    problem: Problem, field: SensitivityField, weights: Array, first: Array
) -> Problem:
    """The model's problem, widened to a `sensitivity_field`. `first` has a row for each name."""
    labels = [f"a sensitivity of {name}" for name in problem.names] * len(first)
    if field.jumps.count:
        corners, jump = field.jumps.along(problem, weights)
        problem = replace(problem, corners=corners, jump=jump)
    return replace(
        problem,
        field=field,
        inputs=[*problem.inputs, *weights.tolist()],
        names=(*problem.names, *labels),
        start=np.append(problem.start, first),
        positive=0,
    )
