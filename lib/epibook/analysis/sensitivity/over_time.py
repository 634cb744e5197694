"""How a simulation responds to a small change in a parameter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epibook.analysis.simulation import pacing, simulate, time_grid
from epibook.displayable import Displayable
from epibook.errors import ConvergenceError, distinct_names, require_known
from epibook.model import Model
from epibook.numerics import integrate
from epibook.numerics.compiled import Array, derivative, model_function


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

    The derivative s = dx/dp obeys s' = (df/dx) s + df/dp, which is solved beside the model.
    """
    names = distinct_names(model.parameters if parameters is None else parameters, "parameters")
    for name in names:
        require_known(name, model.parameters, "parameter")
    if not names:
        raise ValueError("Name at least one parameter.")
    grid, size = time_grid(times), len(model.state)
    chosen = np.array([model.parameters[name] for name in names])
    # Integrating p dx/dp gives every unknown the units of people, so one tolerance suits all.
    weights = np.where(chosen == 0, 1.0, chosen)
    slopes = derivative(model, model.rhs, *model.state, *(model.symbols[name] for name in names))
    function = model_function(model, model.rhs.row_join(slopes), "math")
    values, controls = list(model.parameters.values()), [0.0] * len(model.controls)
    first = np.array(model.state_vector(start) + [0.0] * (size * len(names)))
    floor = integrate.SMALL * integrate.smallest_unit(first)

    def slope(time: float, point: list[float]) -> list[float]:
        table = np.array(function([time], point[:size], values, controls), float).reshape(size, -1)
        growth = table[:, 1 : size + 1] @ np.reshape(point[size:], (size, -1))
        return [*table[:, 0], *(growth + table[:, size + 1 :] * weights).flat]

    states = simulate(model, start, grid).to_numpy()
    labels = [*model.compartments, *(f"d{c}/d{p}" for c in model.compartments for p in names)]
    system = integrate.System(labels, slope, slope, positive=0)
    path = integrate.adaptive(system, first, grid, 1e-9, pacing(grid, model.rhs))
    scaled = path[:, size:].reshape(len(grid), size, -1)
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
