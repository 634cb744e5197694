"""An initial-value problem, as every integrator takes it."""

import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from epibook.errors import ConvergenceError
from epibook.model import TIME
from epibook.numerics.compiled import Array
from epibook.numerics.field import Field
from epibook.numerics.kinks import margin

Schedule = Callable[[float], float]
Window = tuple[float, float]

MOST_STEPS = 500_000
# Both are relative to `smallest_unit`.
ABSOLUTE_TOLERANCE = 1e-12
SMALL = 1e-4
UNDEFINED = (ArithmeticError, ValueError, TypeError)


class NegativeStateError(ConvergenceError):
    """A component that must stay non-negative did not."""


class UserFunctionError(ValueError):
    """A function that the caller supplied gave something unusable."""


@dataclass
class Problem:
    """Follow a field from `start` through `times`. An input may be a function of the time."""

    field: Field
    inputs: Sequence[float | Schedule]
    names: tuple[str, ...]
    start: Array
    times: Array
    #: So many of the first components may not become negative.
    positive: int
    #: Names the greatest term of the field at (time, state, the inputs' values).
    culprit: Callable[[float, Array, list[Any]], str]
    #: These two keep a solver from striding over a change in the rates. It stops at each corner.
    corners: Sequence[float] = ()
    max_step: float = math.inf
    #: Whether an input is the user's own function, which may run a solver of its own.
    calls_user: bool = False
    #: Gives the state just after a corner from (its time, the state just before it).
    jump: Callable[[float, Array], Array] | None = None

    def __post_init__(self) -> None:
        self.varying = {place: level for place, level in enumerate(self.inputs) if callable(level)}
        #: Whether the slopes change with the time between one corner and the next.
        self.is_timed = bool(self.varying) or (self.field.is_forced and not self.field.is_stepped)

    def inputs_at(self, time: float) -> list[Any]:
        values = list(self.inputs)
        for place, level in self.varying.items():
            values[place] = level(time)
        return values

    def rates(self, time: float, state: list[Any], module: str = "math") -> list[Any]:
        """The slopes in floats or, with "mpmath", in numbers whose exponents cannot underflow."""
        function = self.field.built(Field.in_python, module)
        return function([time], state[: len(self.field.state)], self.inputs_at(time))

    def slope(self, time: float, state: Array) -> Array:
        try:
            return np.array(self.rates(time, state.tolist()), float)
        except UserFunctionError:
            raise
        except UNDEFINED as cause:
            raise ConvergenceError(
                f"The rates are undefined or overflow at t = {time:.6g} ({cause}). "
                "Look for a division by an empty compartment, or for unbounded growth."
            ) from None

    def threshold_at(self, time: float, state: Array) -> str:
        """A comparison in the slopes whose two sides are equal here, if there is one."""
        symbols = [TIME, *self.field.inputs, *self.field.state]
        values = dict(zip(symbols, [time, *self.inputs_at(time), *state], strict=False))
        for test in self.field.thresholds:
            with suppress(*UNDEFINED):
                left, right = (float(side.xreplace(values)) for side in test.args)
                if math.isclose(
                    left, right, rel_tol=1e-5, abs_tol=1e-7 * smallest_unit(self.start)
                ):
                    return str(test)
        return ""

    def window(self, begin: float, end: float) -> Window:
        """The times at which a piece may ask for the rates, so that a jump is seen from inside."""
        first, last = self.times[0], self.times[-1]
        gap = margin(first, last) if self.corners or self.field.has_dates else 0.0
        is_open = self.field.has_dates  # the run may begin or end on one
        early, late = gap * (is_open or begin > first), gap * (is_open or end < last)
        return float(begin + early), float(end - late)

    def in_pieces(self, advance: Callable[[Array, Array, Window], Array]) -> Array:
        """The path, given `advance(start, times, window)` for the path between two corners."""
        first, last = self.times[0], self.times[-1]
        if not self.corners:
            return advance(self.start, self.times, self.window(first, last))
        grid = np.union1d(self.times, self.corners)
        path = np.tile(self.start, (len(grid), 1))
        for a, b in pairwise(np.searchsorted(grid, [first, *self.corners, last])):
            start = self.jump(grid[a], path[a]) if self.jump and a else path[a]
            path[a + 1 : b + 1] = advance(start, grid[a : b + 1], self.window(grid[a], grid[b]))[1:]
        return path[np.searchsorted(grid, self.times)]


def smallest_unit(start: Array) -> float:
    """The size against which "small" is judged: one person, or less if the start has less."""
    return max(min([1.0, *(x for x in start.tolist() if x > 0)]), 1e-280)


def is_inside_lsoda() -> bool:
    """Whether SciPy's LSODA has called us. A second run would corrupt it, or wait for ever."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_qualname not in ("odeint", "lsoda.run"):
        frame = frame.f_back
    return frame is not None
