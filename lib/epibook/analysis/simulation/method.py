"""Solve a model's equations from a starting state."""

import math
import threading
from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import sympy as sp

from epibook.errors import finite_number, positive_number, require_known
from epibook.model import TIME, Model, derived
from epibook.numerics import integrate, one_call
from epibook.numerics.cancellation import without_cancellation
from epibook.numerics.compiled import Array, model_function
from epibook.numerics.field import Field

Schedule = Callable[[float], float]
Controls: TypeAlias = Mapping[str, float | Schedule | pd.Series] | pd.DataFrame

_THREAD = threading.local()


def simulate(
    model: Model,
    start: Mapping[str, float],
    times: Sequence[float] | Array,
    controls: Controls | None = None,
    *,
    accumulate: Mapping[str, Any] | None = None,
    method: str = "adaptive",
    step: float | None = None,
    rtol: float = 1e-9,
    allow_negative: bool = False,
) -> pd.DataFrame:
    """The state at each of `times`, from `start` at the first of them.

    A control is a number, a function of time, or a Series by time (joined by straight lines).
    A function is looked at at least once between output times and every hundredth of the run:
    a shorter pulse may be missed. SciPy's solver cannot run inside itself, so do any other
    simulation beforehand. `accumulate` adds a column for the running integral of each named
    expression. `method="rk4"` takes fixed steps of at most `step`, by default one between output
    times.

    The adaptive method keeps its relative accuracy however small a compartment becomes; one
    below 1e-308 is reported as 0 and can still return. A compartment that would become negative
    raises `ConvergenceError`, unless `allow_negative` is set.
    """
    require_known(method, ["adaptive", "rk4"], "method")
    if step is not None and method != "rk4":
        raise ValueError("The adaptive method chooses its own steps: add method='rk4' to fix them.")
    grid = time_grid(times)
    totals = dict(accumulate or {})
    if clashes := totals.keys() & set(model.compartments):
        raise ValueError(f"{clashes.pop()!r} in accumulate is a compartment: use another name.")
    integrands = (written_out(model, text, f"accumulate[{n!r}]") for n, text in totals.items())
    field = model_field(model, *integrands)
    given = given_controls(model, controls)
    schedules = [schedule(name, given.get(name, 0.0), grid) for name in model.controls]
    names = (*model.compartments, *totals)
    system = _system(model, field.slopes, names, schedules, allow_negative)
    first = np.array(model.state_vector(start) + [0.0] * len(totals))
    try:
        if method == "rk4":
            length = None if step is None else positive_number(step, "step")
            path = integrate.rk4(system, first, grid, length)
        else:
            levels = [level.value if isinstance(level, _Constant) else level for level in schedules]
            inputs = [*model.parameters.values(), *levels]
            path = _adaptive(system, field, inputs, given.values(), first, grid, tolerance(rtol))
    except integrate.NegativeStateError as error:
        raise integrate.NegativeStateError(
            f"{error} A flow drains it while it is empty, or a rate is negative: "
            "eb.positivity(model) names the flow. If this is intended, pass allow_negative=True."
        ) from None
    index = pd.Index(grid, name="time", copy=False)
    return pd.DataFrame(path, index, _columns(model, names).copy(deep=True), copy=False)


def _adaptive(
    system: integrate.System,
    field: Field,
    inputs: Sequence[float | Schedule],
    controls: Collection[Any],
    first: Array,
    grid: Array,
    rtol: float,
) -> Array:
    """The quick run, or failing that the careful one."""
    if getattr(_THREAD, "is_solving", False):
        raise ValueError(
            "SciPy's solver cannot run inside itself. Simulate beforehand and give the control "
            "as a Series, or use method='rk4' for one of the two runs."
        )
    pace, path = paced(grid, field.is_forced, controls), None
    for level in filter(callable, inputs):
        level(float(grid[0]))  # its first call may simulate, and keep the result
    try:
        _THREAD.is_solving = True
        if not one_call.may_deadlock(any(map(callable, controls))):
            path = one_call.attempt(field, inputs, system.positive, first, grid, rtol, pace)
        return integrate.adaptive(system, first, grid, rtol, pace) if path is None else path
    finally:
        _THREAD.is_solving = False


@derived
def _columns(model: Model, names: tuple[str, ...]) -> pd.Index:
    """Kept, because pandas takes a tenth as long over the labels as the solver over the run."""
    return pd.Index(list(names))


def tolerance(rtol: Any) -> float:
    if not 1e-13 <= finite_number(rtol, "rtol") <= 1e-2:
        raise ValueError(f"rtol must lie between 1e-13 and 1e-2, not {rtol}.")
    return float(rtol)


def written_out(model: Model, text: Any, place: str) -> sp.Expr:
    """An expression in the model's names. The same text is read only once."""
    read = derived(_read) if isinstance(text, str | sp.Expr) else _read
    return read(model, text, place)


def _read(model: Model, text: Any, place: str) -> sp.Expr:
    return model.write_out(model.parse(text, place))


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


def _system(
    model: Model,
    slopes: sp.ImmutableMatrix,
    names: Sequence[str],
    schedules: Sequence[Schedule],
    allow_negative: bool = False,
) -> integrate.System:
    """The model's equations, followed by integrals that do not feed back."""
    values, size = list(model.parameters.values()), len(model.state)

    def slope_in(module: str) -> integrate.Slope:
        function = None

        def slope(time: float, state: list[Any]) -> list[Any]:
            nonlocal function
            function = function or model_function(model, slopes, module)
            return function([time], state[:size], values, [level(time) for level in schedules])

        return slope

    return integrate.System(
        names, slope_in("math"), slope_in("mpmath"), 0 if allow_negative else size
    )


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
    grid = grid.astype(float)
    if not np.isfinite(grid).all():
        raise ValueError(f"{advice}: one of these is not finite.")
    if (backwards := np.diff(grid) <= 0).any():
        place = backwards.argmax()
        raise ValueError(f"{advice}: {grid[place + 1]:g} follows {grid[place]:g}.")
    return grid


def given_controls(model: Model, controls: Controls | None) -> dict[str, Any]:
    if controls is not None and not hasattr(controls, "items"):
        raise ValueError(f"Give controls as a dictionary by name, not {controls!r}.")
    given = {} if controls is None else dict(controls.items())
    for name in given:
        require_known(name, model.controls, "control")
    return given


def pacing(grid: Array, slopes: sp.Basic, controls: Collection[Any] = ()) -> integrate.Pacing:
    return paced(grid, slopes.has(TIME), controls)


def paced(grid: Array, is_forced: bool, controls: Collection[Any] = ()) -> integrate.Pacing:
    """The limits on the step, given whether the rates themselves depend on the time."""
    longest, corners = math.inf, []
    if len(grid) > 1 and (is_forced or any(map(callable, controls))):
        longest = min(np.diff(grid).max(), (grid[-1] - grid[0]) / 100)
    for level in controls:
        if isinstance(level, pd.Series) and len(level) > 1:
            gaps = np.diff(level.index)
            if gaps.max() < 2 * gaps.min():  # short steps are cheaper than a restart at each knot
                longest = min(longest, gaps.min())
            else:
                corners += list(level.index)
    return integrate.Pacing(longest, tuple(corners))


@dataclass(frozen=True)
class _Constant:
    value: float

    def __call__(self, time: float) -> float:
        return self.value


def _joined(knots: Array, heights: Array) -> Schedule:
    """Straight lines between the knots. `np.interp` is five times slower on one number."""
    times, levels = knots.tolist(), heights.tolist()
    slopes = [*(np.diff(heights) / np.diff(knots)).tolist(), 0.0]

    def level(time: float) -> float:
        piece = bisect_right(times, time, 1) - 1
        return slopes[piece] * (time - times[piece]) + levels[piece]

    return level


def schedule(name: str, level: Any, grid: Array) -> Schedule:
    """A control, however it was given, as a checked function of time."""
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
        return _Constant(finite_number(level, f"control {name!r}"))

    def checked(time: float) -> float:
        try:
            return finite_number(level(time), "the result")
        except (ArithmeticError, TypeError, ValueError) as cause:
            message = f"The function for control {name!r} failed at t = {time:g}: {cause}"
            raise integrate.UserFunctionError(message) from cause

    return checked
