"""One uninterrupted run of LSODA between corners, for the many problems that need no special care.

The absolute tolerance is so small that every positive component keeps its relative accuracy. The
run is abandoned if one falls near that tolerance or below zero, or if anything else is amiss.
`stepwise` then starts again, and it alone explains failures.
"""

import math
import mmap
import os
import warnings
from functools import cache
from typing import Any

import numpy as np

from epibook.numerics.compiled import Array, Compiled
from epibook.numerics.field import Field
from epibook.numerics.problem import (
    ABSOLUTE_TOLERANCE,
    MOST_STEPS,
    Problem,
    Window,
    is_inside_lsoda,
    smallest_unit,
)

_TOLERANCE = 1e-40  # relative to `smallest_unit`
# These are relative to a component's absolute tolerance.
_NOISE, _FLOOR = 1e2, 1e10
_SMALLEST_UNIT = 1e-50  # below this, LSODA's choice of a first step overflows
_NOT_SHARED_BY_A_FORK = mmap.ACCESS_COPY if hasattr(os, "fork") else mmap.ACCESS_WRITE


class Abandoned(Exception):
    pass


def applies(problem: Problem) -> bool:
    return (
        problem.field.is_translatable
        and len(problem.times) > 1
        and not is_inside_lsoda()
        and not (problem.calls_user and _odeint_has_lock())
    )


@cache
def _odeint_has_lock() -> bool:
    """If so, a control that calls `odeint` would wait for ours for ever."""
    import scipy

    return np.lib.NumpyVersion(scipy.__version__) < "1.17.0"


def solve(
    problem: Problem, rtol: float, atol: float = ABSOLUTE_TOLERANCE, most_steps: int = 500
) -> Array:
    """The path. `atol` is for the components that may be negative, relative to `smallest_unit`."""
    from scipy.integrate import odeint  # slow to import

    field, positive, unit = problem.field, problem.positive, smallest_unit(problem.start)
    if unit < _SMALLEST_UNIT:
        raise Abandoned
    spares = field.built(_spares, positive, tuple(problem.varying))
    try:
        slope = spares.pop()
    except IndexError:
        slope = _Slope(field, positive, tuple(problem.varying))

    def advance(start: Array, times: Array, window: Window) -> Array:
        origin, tolerances = float(times[0]), slope.tolerances
        elapsed = times - origin  # far from zero, LSODA's short steps would be lost in rounding
        tolerances[:positive], tolerances[positive:] = _TOLERANCE * unit, atol * unit
        function = slope.for_piece(problem, origin, window)
        if origin > problem.times[0] and len(empty := np.flatnonzero(start[:positive] == 0)):
            # Just after a corner, the time has too few digits to follow a component up from zero
            # in relative terms. So its tolerance goes by the least that the next step may bring.
            step = min(elapsed[-1], problem.max_step) / 2
            gains = step * function(start, step)[empty]
            tolerances[empty] = atol * max(gains[gains > 0].min(initial=unit), _SMALLEST_UNIT)
            function = slope.for_piece(problem, origin, window)
        first, first_step = _off_zero(start, function(start, 0.0), elapsed.item(1), rtol)
        path, report = odeint(
            function,
            first,
            elapsed,
            rtol=rtol,
            atol=tolerances,
            ml=field.band,
            mu=field.band,
            tcrit=elapsed[-1:] if problem.is_timed else None,
            h0=first_step,
            hmax=problem.max_step if math.isfinite(problem.max_step) else 0.0,
            mxstep=max(most_steps, MOST_STEPS // 5 // len(problem.times)),  # in each interval
            full_output=True,
        )
        # An LSODA that a control ran has taken ours over, if ours has stopped asking for slopes.
        is_taken_over = problem.calls_user and slope.calls != 1 + report["nfe"][-1]
        is_finite = math.isfinite(sum(path[-1].tolist()))  # once it is not, it stays so
        if is_taken_over or not is_finite or report["message"] != "Integration successful.":
            raise Abandoned
        path[0], people = start, path[:, :positive]
        if np.count_nonzero(people < 0):
            if (people < -_NOISE * np.maximum(tolerances[:positive], 1e-32 * unit)).any():
                raise Abandoned
            np.maximum(people, 0.0, out=people)
        return path

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=__name__)  # failures are handled above
            return problem.in_pieces(advance)
    finally:
        spares.append(slope)


def _off_zero(start: Array, tangent: Array, gap: float, rtol: float) -> tuple[list[float], float]:
    """The state an instant later, and a first step to suit, or 0 to let LSODA choose.

    To keep relative accuracy from zero itself takes a tenth of all the work. The instant is far
    below the tolerance, both of the time in which one unit flows and of the `gap` to an output.
    """
    sizes, slopes, unit = start.tolist(), tangent.tolist(), smallest_unit(start)
    instant = 0.1 * rtol * unit / max(unit / gap, *map(abs, slopes))
    later = [x + instant * slope for x, slope in zip(sizes, slopes, strict=True)]
    return later, instant if min(sizes) == 0 < min(later) else 0.0


def _spares(field: Field, positive: int, varying: tuple[int, ...]) -> list["_Slope"]:
    """Those not in use. Binding one takes as long as fifty evaluations."""
    return []


class _Slope:
    """The field, bound to memory that CasADi reads and writes in place."""

    def __init__(self, field: Field, positive: int, varying: tuple[int, ...]) -> None:
        functions = field.built(_functions, positive, varying)
        self.prepare, self.evaluate, self.inspect = map(Compiled, functions)
        # An array is copied into mapped memory in half the time that any other buffer takes.
        self.memory = mmap.mmap(-1, 8 * field.size, access=_NOT_SHARED_BY_A_FORK)
        self.state = np.frombuffer(self.memory)
        self.tolerances, self.slopes = np.zeros((2, field.size))
        self.values, self.constants = (
            np.zeros(len(field.inputs)),
            np.zeros(functions[0].numel_out()),
        )
        self.now, self.is_sound = np.zeros((2, 1))
        self.calls = 0
        self.prepare.bind([self.values, self.tolerances, self.now], [self.constants])
        arguments = [self.state, self.constants, self.now, self.values]
        self.evaluate.bind(arguments, [self.slopes, self.is_sound])
        self.inspect.bind([self.state, self.slopes, self.tolerances], [self.is_sound])

    def for_piece(self, problem: Problem, origin: float, window: Window) -> Any:
        """The function that LSODA calls a thousand times a run, so it does as little as it can."""
        self.values[:], self.calls = problem.inputs_at(origin), 0
        self.now[0] = (window[0] + window[1]) / 2
        self.prepare.run()
        state, whole, slopes = self.memory, slice(None), self.slopes
        evaluate, inspect, is_sound = self.evaluate.run, self.inspect.run, self.is_sound.data

        def slope(point: Any, elapsed: float) -> Array:
            state[whole] = point
            evaluate()
            if not is_sound[0]:
                inspect()
                if not is_sound[0]:
                    raise Abandoned
            return slopes

        def timed_slope(point: Array, elapsed: float) -> Array:
            time, (low, high) = origin + elapsed, window
            self.now[0] = time = low if time < low else high if time > high else time
            for place, level in problem.varying.items():
                self.values[place] = level(time)
            self.calls += 1
            return slope(point, elapsed)

        return timed_slope if problem.is_timed else slope


def _functions(field: Field, positive: int, varying: tuple[int, ...]) -> tuple[Any, Any, Any]:
    """The parts that stay constant; the slopes, with a glance at the state; and a closer look."""
    import casadi

    time = casadi.SX.sym("t")
    state, rises, tolerances = (casadi.SX.sym(name, 1, field.size) for name in ("x", "f", "atol"))
    steady, current = (casadi.SX.sym(name, 1, len(field.inputs)) for name in ("p", "u"))
    inputs = casadi.SX(steady)
    for place in varying:
        inputs[place] = current[place]
    slopes = field.at(time, state, inputs)
    at_a_glance, is_sound = (casadi.fabs(f[0]) < math.inf for f in (slopes, rises))
    if positive:
        floors = _FLOOR * tolerances
        at_a_glance *= casadi.mmin(state[:positive]) >= casadi.mmax(floors[:positive])
        # A component that has yet to leave zero may wobble within the tolerance.
        is_lost = (state < floors) * (rises < 0) * (casadi.fabs(state) > _NOISE * tolerances)
        is_sound *= casadi.sum2(is_lost[:positive]) == 0
    both, names, parts = casadi.extract_parametric(
        casadi.horzcat(slopes, at_a_glance),
        casadi.horzcat(steady, tolerances, *[time] * (field.is_stepped and not varying)),
        {"extract_trivial": True},
    )
    names, parts = (casadi.vertcat(casadi.SX(0, 1), *column) for column in (names, parts))
    arguments, both = [state, names, time, current], casadi.densify(both)
    return (
        casadi.Function("constants", [steady, tolerances, time], [parts]),
        casadi.Function("slope", arguments, [both[:-1], both[-1]], {"cse": True}),
        casadi.Function("inspect", [state, rises, tolerances], [is_sound]),
    )
