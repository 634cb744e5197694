"""One uninterrupted run of LSODA, for the many problems that need no special care.

The absolute tolerance is so small that every positive component keeps its relative accuracy. The
run is abandoned if one falls near that tolerance or below zero, or if anything else is amiss.
`integrate.adaptive` then starts again, and it alone explains failures.
"""

import inspect
import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from epibook.numerics import integrate
from epibook.numerics.compiled import Array, Compiled
from epibook.numerics.field import Field

# These are relative to `integrate.smallest_unit`.
_TOLERANCE = 1e-40
_NOISE = 1e-38
_FLOOR = 1e-30
_SMALLEST_UNIT = 1e-50  # below this, LSODA's choice of a first step overflows


class _Abandoned(Exception):
    pass


def may_deadlock(calls_user: bool) -> bool:
    """Whether one `odeint` might run inside another. Before SciPy 1.17, that waits for ever."""
    if not _odeint_has_lock():
        return False
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "odeint":
        frame = frame.f_back
    return calls_user or frame is not None


@cache
def _odeint_has_lock() -> bool:
    import scipy

    return np.lib.NumpyVersion(scipy.__version__) < "1.17.0"


def attempt(
    field: Field,
    inputs: Sequence[float | Callable[[float], float]],
    positive: int,
    start: Array,
    times: Array,
    rtol: float,
    pacing: integrate.Pacing,
) -> Array | None:
    """The path, or None if it needs care. The first `positive` components may not be negative."""
    from scipy.integrate import ODEintWarning, odeint  # slow to import

    unit = integrate.smallest_unit(start)
    if pacing.corners or len(times) < 2 or unit < _SMALLEST_UNIT or not field.is_translatable:
        return None
    elapsed = times - times[0]  # far from zero, LSODA's short steps would be lost in rounding
    atol = np.full(len(start), integrate.ABSOLUTE_TOLERANCE * unit)
    atol[:positive] = _TOLERANCE * unit
    is_timed = field.is_forced or any(map(callable, inputs))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)
        try:
            path, report = odeint(
                _watched_slope(field, inputs, positive, _FLOOR * unit, times),
                start,
                elapsed,
                rtol=rtol,
                atol=atol,
                tcrit=elapsed[-1:] if is_timed else None,  # a control may end with the run
                hmax=pacing.max_step if math.isfinite(pacing.max_step) else 0.0,
                mxstep=max(500, integrate.MOST_STEPS // 5 // len(times)),  # in each interval
                full_output=True,
            )
        except _Abandoned:
            return None
    if report["message"] != "Integration successful." or not np.isfinite(path).all():
        return None
    people = path[:, :positive]
    if people.min(initial=0.0) < -_FLOOR * unit:
        return None
    np.maximum(people, 0.0, out=people)
    return path


def _watched_slope(
    field: Field, inputs: Sequence[Any], positive: int, floor: float, times: Array
) -> Callable[[Array, float], Array]:
    """The function that LSODA calls a thousand times a run, so it does as little as it can."""
    varying = {place: level for place, level in enumerate(inputs) if callable(level)}
    prepare, evaluate, count = field.built(_functions, positive, tuple(varying))
    values = np.array([0.0 if callable(level) else level for level in inputs])
    constants, state, slopes = np.zeros(count), np.zeros(field.size), np.zeros(field.size)
    now, alarm = np.zeros(1), np.zeros(1)
    once, compiled = Compiled(prepare), Compiled(evaluate)
    once.bind([values], [constants])
    once.run()
    arguments = [state, constants, np.array([floor]), now, values]
    compiled.bind(arguments, [slopes, alarm])
    run, bell = compiled.run, alarm.data
    origin, end = float(times[0]), float(times[-1])

    def is_serious() -> bool:
        """A component that has yet to leave zero may wobble within the tolerance."""
        is_falling = (state < floor) & (slopes < 0) & (abs(state) > floor * _NOISE / _FLOOR)
        return bool(is_falling[:positive].any() or not np.isfinite(slopes).all())

    def slope(point: Array, time: float) -> Array:
        state[...] = point
        run()
        if bell[0] and is_serious():
            raise _Abandoned
        return slopes

    def timed_slope(point: Array, elapsed: float) -> Array:
        now[0] = time = min(origin + elapsed, end)
        for place, level in varying.items():
            values[place] = level(time)
        return slope(point, time)

    vars(slope)["memory"] = compiled, arguments  # `run` holds only their addresses
    return timed_slope if varying or field.is_forced else slope


def _functions(field: Field, positive: int, varying: tuple[int, ...]) -> tuple[Any, Any, int]:
    """One function for the parts that stay constant, one for the rest, and the former's size."""
    import casadi

    time, floor = casadi.SX.sym("t"), casadi.SX.sym("floor")
    state = casadi.SX.sym("x", 1, field.size)
    steady, current = (casadi.SX.sym(name, 1, len(field.inputs)) for name in ("p", "u"))
    inputs = casadi.SX(steady)
    for place in varying:
        inputs[place] = current[place]
    slopes = field.at(time, state, inputs)
    alarm = casadi.logic_not(casadi.fabs(casadi.sum2(slopes)) < math.inf)
    if positive:
        alarm += casadi.mmin(casadi.fmax(state[:positive] - floor, slopes[:positive])) < 0
    both, names, parts = casadi.extract_parametric(
        casadi.horzcat(slopes, alarm), steady, {"extract_trivial": True}
    )
    names, parts = (casadi.vertcat(casadi.SX(0, 1), *column) for column in (names, parts))
    arguments, both = [state, names, floor, time, current], casadi.densify(both)
    return (
        casadi.Function("constants", [steady], [parts]),
        casadi.Function("slope", arguments, [both[:-1], both[-1]], {"cse": True}),
        names.numel(),
    )
