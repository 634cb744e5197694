"""One uninterrupted run of LSODA between corners, for the many problems that need no special care.

The absolute tolerance is so small that every positive component keeps its relative accuracy. The
run is abandoned if one falls near that tolerance or below zero, or if anything else is amiss.
`stepwise` then starts again, and it alone explains failures.
"""

import math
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
_INSTANT = 0.1  # times rtol, and the time in which one unit flows
_SMALLEST_UNIT = 1e-50  # below this, LSODA's choice of a first step overflows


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
        tolerances = np.full(field.size, atol * unit)
        # Just after a corner, the time has too few digits to follow a component up from zero.
        is_strict = start[:positive] > 0 if times[0] > problem.times[0] else slice(None)
        tolerances[:positive][is_strict] = _TOLERANCE * unit
        function = slope.for_piece(problem, float(times[0]), window, _FLOOR * tolerances)
        elapsed = times - times[0]  # far from zero, LSODA's short steps would be lost in rounding
        # To keep relative accuracy from zero itself takes a tenth of all the work. So the run
        # begins an instant along its tangent, which is far less than any tolerance.
        tangent = function(start, 0.0)
        instant = _INSTANT * unit / max(unit / elapsed[1], *map(abs, tangent.tolist()))
        path, report = odeint(
            function,
            start + rtol * instant * tangent,
            elapsed,
            rtol=rtol,
            atol=tolerances,
            ml=field.band,
            mu=field.band,
            tcrit=elapsed[-1:] if field.is_forced or problem.varying else None,
            hmax=problem.max_step if math.isfinite(problem.max_step) else 0.0,
            mxstep=max(most_steps, MOST_STEPS // 5 // len(problem.times)),  # in each interval
            full_output=True,
        )
        # An LSODA that a control ran has taken ours over, if ours has stopped asking for slopes.
        is_taken_over = problem.calls_user and slope.calls != 1 + report["nfe"][-1]
        is_solved = report["message"] == "Integration successful." and np.isfinite(path).all()
        if is_taken_over or not is_solved:
            raise Abandoned
        path[0], people = start, path[:, :positive]
        if people.min(initial=0.0) < 0:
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


def _spares(field: Field, positive: int, varying: tuple[int, ...]) -> list["_Slope"]:
    """Those not in use. Binding one takes as long as fifty evaluations."""
    return []


class _Slope:
    """The field, bound to memory that CasADi reads and writes in place."""

    def __init__(self, field: Field, positive: int, varying: tuple[int, ...]) -> None:
        prepare, evaluate, count = field.built(_functions, positive, varying)
        self.positive, self.calls = positive, 0
        self.state, self.floors, self.slopes = np.zeros((3, field.size))
        self.values, self.constants = np.zeros(len(field.inputs)), np.zeros(count)
        self.now, self.alarm = np.zeros((2, 1))
        self.prepare, self.evaluate = Compiled(prepare), Compiled(evaluate)
        self.prepare.bind([self.values], [self.constants])
        arguments = [self.state, self.constants, self.floors, self.now, self.values]
        self.evaluate.bind(arguments, [self.slopes, self.alarm])

    def is_amiss(self) -> bool:
        """A component that has yet to leave zero may wobble within the tolerance."""
        state, floors, slopes = self.state, self.floors, self.slopes
        is_falling = (state < floors) & (slopes < 0) & (abs(state) > floors * _NOISE / _FLOOR)
        return bool(is_falling[: self.positive].any() or not np.isfinite(slopes).all())

    def for_piece(self, problem: Problem, origin: float, window: Window, floors: Array) -> Any:
        """The function that LSODA calls a thousand times a run, so it does as little as it can."""
        self.values[:], self.floors[:], self.calls = problem.inputs_at(origin), floors, 0
        self.prepare.run()
        state, whole, slopes = self.state.data.cast("B"), slice(None), self.slopes
        run, bell, (low, high) = self.evaluate.run, self.alarm.data, window

        def slope(point: Array, elapsed: float) -> Array:
            state[whole] = point.tobytes()
            run()
            if bell[0] and self.is_amiss():
                raise Abandoned
            return slopes

        def timed_slope(point: Array, elapsed: float) -> Array:
            time = origin + elapsed
            self.now[0] = time = low if time < low else high if time > high else time
            for place, level in problem.varying.items():
                self.values[place] = level(time)
            self.calls += 1
            return slope(point, elapsed)

        return timed_slope if problem.field.is_forced or problem.varying else slope


def _functions(field: Field, positive: int, varying: tuple[int, ...]) -> tuple[Any, Any, int]:
    """One function for the parts that stay constant, one for the rest, and the former's size."""
    import casadi

    time = casadi.SX.sym("t")
    state, floors = (casadi.SX.sym(name, 1, field.size) for name in ("x", "floor"))
    steady, current = (casadi.SX.sym(name, 1, len(field.inputs)) for name in ("p", "u"))
    inputs = casadi.SX(steady)
    for place in varying:
        inputs[place] = current[place]
    slopes = field.at(time, state, inputs)
    alarm = casadi.logic_not(casadi.fabs(slopes[0]) < math.inf)
    if positive:
        alarm += casadi.mmin(casadi.fmax(state - floors, slopes)[:positive]) < 0
    both, names, parts = casadi.extract_parametric(
        casadi.horzcat(slopes, alarm), steady, {"extract_trivial": True}
    )
    names, parts = (casadi.vertcat(casadi.SX(0, 1), *column) for column in (names, parts))
    arguments, both = [state, names, floors, time, current], casadi.densify(both)
    return (
        casadi.Function("constants", [steady], [parts]),
        casadi.Function("slope", arguments, [both[:-1], both[-1]], {"cse": True}),
        names.numel(),
    )
