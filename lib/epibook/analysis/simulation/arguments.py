"""Check what a simulation is given: its times, its tolerance and its controls."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from epibook.errors import finite_number, require_known
from epibook.model import Model
from epibook.numerics.compiled import Array
from epibook.numerics.problem import Schedule, UserFunctionError

Controls: TypeAlias = Mapping[str, float | Schedule | pd.Series] | pd.DataFrame


def time_grid(times: Any) -> Array:
    advice = "Give times as increasing finite numbers, such as numpy.linspace(0, 100, 101)"
    try:
        grid = np.array(times)
        if grid.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError):
        raise ValueError(f"{advice}: these are not numbers.") from None
    if grid.ndim != 1 or not len(grid):
        raise ValueError(f"{advice}: this is not a list of times.")
    grid = grid.astype(float, copy=False)
    rises = grid[1:] > grid[:-1]
    if np.count_nonzero(rises) == len(rises) and math.isfinite(grid[0]) and math.isfinite(grid[-1]):
        return grid
    if not np.isfinite(grid).all():
        raise ValueError(f"{advice}: one of these is not finite.")
    place = rises.argmin()
    raise ValueError(f"{advice}: {grid[place + 1]:g} follows {grid[place]:g}.")


def tolerance(rtol: Any) -> float:
    if not 1e-13 <= finite_number(rtol, "rtol") <= 1e-2:
        raise ValueError(f"rtol must lie between 1e-13 and 1e-2, not {rtol}.")
    return float(rtol)


def given_controls(model: Model, controls: Controls | None) -> dict[str, Any]:
    if controls is not None and not hasattr(controls, "items"):
        raise ValueError(f"Give controls as a dictionary by name, not {controls!r}.")
    given = {} if controls is None else dict(controls.items())
    for name in given:
        require_known(name, model.controls, "control")
    return given


def schedule(name: str, level: Any, grid: Array) -> float | Schedule:
    """A control, however it was given, as a number or a checked function of time."""
    if isinstance(level, pd.Series):
        knots = time_grid(level.index)
        heights = np.array([finite_number(height, f"control {name!r}") for height in level])
        if knots[0] > grid[0] or knots[-1] < grid[-1]:
            raise ValueError(
                f"Control {name!r} is given from t = {knots[0]:g} to {knots[-1]:g}, but the "
                f"simulation runs from {grid[0]:g} to {grid[-1]:g}: extend it."
            )
        return _joined(knots, heights)
    if not callable(level):
        return finite_number(level, f"control {name!r}")

    def checked(time: float) -> float:
        try:
            return finite_number(level(time), "the result")
        except (ArithmeticError, TypeError, ValueError) as cause:
            message = f"The function for control {name!r} failed at t = {time:g}: {cause}"
            raise UserFunctionError(message) from cause

    return checked


def _joined(knots: Array, heights: Array) -> Schedule:
    """Straight lines between the knots. `np.interp` is five times slower on one number."""
    times, levels = knots.tolist(), heights.tolist()
    slopes = [*(np.diff(heights) / np.diff(knots)).tolist(), 0.0]

    def level(time: float) -> float:
        piece = bisect_right(times, time, 1) - 1
        return slopes[piece] * (time - times[piece]) + levels[piece]

    return level
