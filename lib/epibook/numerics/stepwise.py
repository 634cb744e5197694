"""Integrate step by step, with care for solutions that are positive and may become minute.

An absolute tolerance hides a quantity that falls below it: the solver returns noise, and if the
quantity later grows again, it grows from the noise. So a component that falls towards the
tolerance is followed as its logarithm until it recovers.
"""

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import mpmath
import numpy as np

from epibook.errors import ConvergenceError
from epibook.numerics.compiled import Array
from epibook.numerics.kinks import GROWTH_AT_A_POLE, describe_pole
from epibook.numerics.problem import (
    ABSOLUTE_TOLERANCE,
    MOST_STEPS,
    SMALL,
    UNDEFINED,
    NegativeStateError,
    Problem,
    UserFunctionError,
    is_inside_lsoda,
    smallest_unit,
)

_RECOVERED = 1e-2  # relative to `smallest_unit`
_LOG_OF_UNDERFLOW_RISK = -300.0  # a product of two such numbers is still a float
_ABRUPT_GROWTH = 1e8
# Before SciPy 1.17, LSODA's stepper holds one problem for the whole process.
_STEPPING = threading.RLock()


def solve(problem: Problem, rtol: float) -> Array:
    """The path, or a ConvergenceError that says what stopped it."""
    from scipy.integrate import LSODA, RK45, Radau  # slow to import

    with _STEPPING, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "lsoda", UserWarning)  # failures are handled below
        if not problem.calls_user and not is_inside_lsoda():
            return _Run(problem, rtol, LSODA, MOST_STEPS).finish()
        # These two are plain Python, so can share a thread with another solver. The first is
        # several times faster, unless the problem is stiff.
        with suppress(ConvergenceError):
            return _Run(problem, rtol, RK45, MOST_STEPS // 100).finish()
        return _Run(problem, rtol, Radau, MOST_STEPS).finish()


class _Run:
    """One integration, restarted whenever a component changes to or from its logarithm."""

    def __init__(self, problem: Problem, rtol: float, method: Any, most_steps: int) -> None:
        start, times = problem.start, problem.times
        self.problem, self.times, self.rtol = problem, times, rtol
        self.method, self.most_steps = method, most_steps
        self.unit = smallest_unit(start)
        self.atol = ABSOLUTE_TOLERANCE * self.unit
        self.positive = np.arange(len(start)) < problem.positive
        self.window = (-math.inf, math.inf)
        self.logged = np.zeros(len(start), bool)
        self.time, self.point = float(times[0]), start.copy()
        self.path = [start]
        self.steps = self.stalls = 0
        self.last_stall = self.last_look = -math.inf
        self.next_look = 0

    def finish(self) -> Array:
        self.problem.slope(self.time, self.point)
        for stop in (*self.problem.corners, self.times[-1]):
            self.window = self.problem.window(self.time, stop)
            if self.problem.jump and self.time > self.times[0]:
                self.point = self.problem.jump(self.time, self.point)
            while self.time < stop:
                with self._solver(stop) as solver:
                    self._advance(solver, stop)
        path = np.array(self.path)
        # Zero to within the tolerance. Anything more negative has raised an error.
        path[(path < 0) & self.positive] = 0.0
        return path

    def _plain(self, point: Array) -> Array:
        return np.where(self.logged, np.exp(point), point)

    def _inside(self, time: float) -> float:
        return min(max(time, self.window[0]), self.window[1])

    def _slope(self, time: float, point: Array) -> Array:
        logged, time = self.logged, self._inside(time)
        if not logged.any():
            return self.problem.slope(time, point)
        if point[logged].min() > _LOG_OF_UNDERFLOW_RISK:
            state = self._plain(np.where(logged, np.minimum(point, 50.0), point))
            slope = self.problem.slope(time, state) / np.where(logged, state, 1.0)
        else:
            self.steps += 2  # it takes about as long as two ordinary steps
            pairs = zip(point.tolist(), logged, strict=True)
            wide = [mpmath.exp(x) if log else mpmath.mpf(x) for x, log in pairs]
            try:
                rates = zip(self.problem.rates(time, wide, "mpmath"), wide, logged, strict=True)
                slope = np.array([float(rate / x if log else rate) for rate, x, log in rates])
            except UserFunctionError:
                raise
            except UNDEFINED:
                self._give_up("the rates are undefined")
        return np.clip(slope, -1e100, 1e100)  # a wild trial step is rejected, not fatal

    @contextmanager
    def _solver(self, stop: float) -> Iterator[Any]:
        origin = self.time  # counting from here lets a restart take very short steps
        rtol = np.where(self.logged, 1e-13, self.rtol)
        solver = self.method(
            lambda elapsed, point: self._slope(origin + elapsed, point),
            0.0,
            self.point,
            stop - origin,
            rtol=self.rtol if self.method.__name__ == "Radau" else rtol,
            atol=np.where(self.logged, self.rtol, self.atol),
            max_step=self.problem.max_step,
        )
        solver.rtol = rtol  # Radau accepts only one number at first
        try:
            yield solver
        finally:
            # SciPy 1.17 never frees LSODA's work arrays, whose size is the square of the system's.
            with suppress(AttributeError, ValueError):
                for name in ("rwork", "iwork"):
                    getattr(solver._lsoda_solver._integrator, name).resize(0, refcheck=False)

    def _advance(self, solver: Any, stop: float) -> None:
        """Integrate until the stop, or until the coordinates must change."""
        origin, targets = self.time, self.times - self.time
        while solver.status == "running":
            self.steps += 1
            if self.steps > self.most_steps:
                self._give_up(f"{self.most_steps:,} steps were not enough; is a rate far too fast?")
            if self.steps >= self.next_look:
                self._require_not_trapped()
            before = solver.t
            solver.step()
            point = solver.y
            if solver.t - before < 1e-8 * (self.times[-1] - self.times[0]):
                self._require_no_pole()
            too_short = solver.t - before <= 4 * np.spacing(before) and solver.status == "running"
            if solver.status == "failed" or too_short or not np.isfinite(point).all():
                return self._pass_stall(stop)
            linear = self.positive & ~self.logged
            if (negative := linear & (point < -100 * self.atol)).any():
                return self._retry_negative(negative)
            reached = int(np.searchsorted(targets, solver.t, side="right"))
            if reached > len(self.path):
                outputs = solver.dense_output()(targets[len(self.path) : reached])
                # Between two positive ends, a long step may dip below zero.
                noise = self.atol + self.rtol * np.maximum(abs(self.point), abs(point))
                if (dipped := linear & (outputs.min(axis=1) < -100 * noise)).any():
                    self._report_negative(int(dipped.argmax()))
                self.path.extend(self._plain(outputs.T))
            falling = linear & (point > 0) & (point < SMALL * self.unit) & (point < self.point)
            recovered = self.logged & (point > math.log(_RECOVERED * self.unit))
            self.time = origin + solver.t if solver.status == "running" else stop
            self.point = point.copy()
            if (switching := falling & (self.point > 100 * self.atol) | recovered).any():
                return self._switch(switching)
        return None

    def _switch(self, chosen: Any) -> None:
        changed = np.where(self.logged, np.exp(self.point), np.log(self.point))
        self.point = np.where(chosen, changed, self.point)
        self.logged = self.logged ^ chosen

    def _require_inward(self, indices: Any) -> None:
        """Tell a step that overshot zero from equations that really cross it."""
        for index in np.flatnonzero(indices):
            on_boundary = self._plain(self.point)
            on_boundary[index] = 0.0
            if self.problem.slope(self._inside(self.time), on_boundary)[index] < 0:
                self._report_negative(int(index))

    def _retry_negative(self, negative: Any) -> None:
        self._require_inward(negative)
        if (was_empty := negative & (self.point <= 0)).any():
            self._report_negative(int(was_empty.argmax()))
        self._switch(negative)

    def _require_no_pole(self) -> None:
        """A slope far above those a little before and after, where a jump has one side as high."""
        time, state = self._inside(self.time), self._plain(self.point)
        delay = 1e-6 * (self.times[-1] - self.times[0])
        try:
            slope = self.problem.slope(time, state)
            shift = np.clip(delay * slope, -1e-6 * abs(state), 1e-6 * abs(state))
            sides = [
                abs(self.problem.slope(self._inside(time + side * delay), state + side * shift))
                for side in (-1, 1)
            ]
        except ConvergenceError:
            return  # the solution itself need never go there
        if (abs(slope) > GROWTH_AT_A_POLE * np.maximum(*sides) + self.atol / delay).any():
            name = self.problem.culprit(time, state, self.problem.inputs_at(time))
            raise ConvergenceError(describe_pole(name, time))

    def _require_not_trapped(self) -> None:
        """If each side of a threshold drives the solution to the other, no step is short enough."""
        is_stuck = self.time - self.last_look < 1e-4 * (self.times[-1] - self.times[0])
        self.last_look, self.next_look = self.time, self.steps + 2000
        if is_stuck and (test := self.problem.threshold_at(self.time, self._plain(self.point))):
            self._give_up(
                f"a rate switches back and forth without end at {test}. Let it change smoothly "
                "there, as (1 + tanh(x/w))/2 does over a width w about x = 0"
            )

    def _pass_stall(self, stop: float) -> None:
        """Step over a jump in the rates, which no step is short enough to resolve."""
        is_same_place = self.time - self.last_stall < 1e-9 * (self.times[-1] - self.times[0])
        self.stalls, self.last_stall = (self.stalls + 1 if is_same_place else 0), self.time
        if self.stalls > 8:
            self._give_up("the step size fell to zero, as it does where a solution blows up")
        self.time = min(self.time + 64 * np.spacing(abs(self.time)), stop)
        growth = np.where(self.logged, self._slope(self.time, self.point), 0.0)
        emptied = growth < -_ABRUPT_GROWTH  # it reaches zero in finite time
        self._require_inward(emptied)
        self._switch(np.abs(growth) > _ABRUPT_GROWTH)
        self.point[emptied] = 0.0
        while len(self.path) < len(self.times) and self.times[len(self.path)] <= self.time:
            self.path.append(self._plain(self.point))

    def _report_negative(self, index: int) -> NoReturn:
        raise NegativeStateError(
            f"{self.problem.names[index]} becomes negative soon after t = {self.time:.6g}."
        )

    def _give_up(self, reason: str) -> NoReturn:
        raise ConvergenceError(f"The integration stopped at t = {self.time:.6g}: {reason}.")
