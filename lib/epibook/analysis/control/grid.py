"""A control problem on a grid of times, whose steps are shortened until they are accurate.

Controls are straight lines between nodes. Arrays hold one node to a column.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import casadi
import numpy as np
import pandas as pd

from epibook.analysis.control.problem import Problem
from epibook.analysis.control.steps import INSTANT, Steps
from epibook.analysis.control.switches import jump_times
from epibook.analysis.simulation import kinks
from epibook.errors import whole_number
from epibook.model import TIME
from epibook.numerics.compiled import Array, Compiled

_COARSE_INTERVALS = 100


@dataclass(frozen=True)
class Round:
    """What one round of the sweep finds, in the symbols of `method.py`."""

    u: Array
    x: Array
    J: float
    costates: Array
    H_u: Array
    H_uu: Array
    law: Array
    residual: float
    is_settled: bool


@dataclass(eq=False)
class Grid:
    """Equal intervals, cut again at each kink in time so that no step crosses one."""

    steps: Steps
    intervals: int
    #: Each interval is crossed in 2**halvings steps of RK4.
    halvings: int = 0
    kinks: Sequence[float] = ()
    #: A pair of times astride each jump of a formula, so that the controls can jump too.
    jumps: Sequence[float] = ()
    #: The sweep's prices for spending and its fines for overspending: see `budget.py`.
    charges: tuple[Array, Array] | None = None

    def __post_init__(self) -> None:
        self.problem, self.step = self.steps.problem, self.steps.halved(self.halvings)
        even, length = np.linspace(0, self.problem.horizon, self.intervals + 1, retstep=True)
        cuts, near = np.array(self.kinks), INSTANT * self.problem.horizon / 2
        is_new = abs(cuts - length * np.round(cuts / length)) > near
        self.times = np.union1d(even, cuts[is_new & (np.diff(cuts, prepend=0) > near)])
        if len(self.jumps):
            is_clear = abs(self.times[:, None] - self.jumps).min(axis=1) > 2 * near
            self.times = np.union1d(self.times[is_clear], self.jumps)
        self.lengths = np.diff(self.times)
        #: The time for which each node stands: half of each interval beside it.
        self.widths = np.convolve(self.lengths, [0.5, 0.5])
        self.start = np.append(self.problem.start, 0 * self.problem.allowances)
        #: The rows of the state that hold what has been spent.
        self.spending = slice(len(self.problem.start), len(self.start))
        bounds = np.array(list(self.problem.bounds.values()), float).reshape(-1, 2)
        self.low: Array = bounds[:, :1]
        self.high: Array = bounds[:, 1:]
        self._clock = np.array([self.times[:-1], self.lengths])
        self._last: tuple[Array, Array, float] | None = None

    def by_interval(self, controls: Any) -> tuple[Any, Any, Array]:
        """What each step needs besides its state: the controls at its two ends, and its clock."""
        return controls[:, :-1], controls[:, 1:], self._clock

    def _march(self, step: casadi.Function) -> Compiled:
        """Take the step once for each interval, each time from where the last one ended."""
        return Compiled(step.mapaccum(len(self.lengths), {"base": 4}))  # the quickest to build

    def march_backwards(self, step: casadi.Function) -> Callable[..., tuple[Array, Array]]:
        """A function from (last costates, states, controls) to the costates and H_u."""
        march = self._march(step)

        def backward(last: Array, states: Array, controls: Array) -> tuple[Array, Array]:
            known = (values[:, ::-1] for values in (states[:, :-1], *self.by_interval(controls)))
            costates, early, late = (found[:, ::-1] for found in march(last, *known))
            slopes = np.zeros(controls.shape)
            slopes[:, :-1] = early
            slopes[:, 1:] += late
            return np.column_stack([costates, last]), slopes / self.widths

        return backward

    @cached_property
    def _forward(self) -> Compiled:
        return self._march(self.step)

    @cached_property
    def bend(self) -> Compiled:
        return Compiled(self.steps.bend.map(len(self.times)))

    @cached_property
    def _terminal(self) -> Compiled:
        return Compiled(self.steps.terminal)

    def at_horizon(self, state: Array) -> tuple[float, Array]:
        """What is paid at the horizon, and its slope in the state there."""
        cost, slopes = 0.0, np.zeros(len(state))
        if self.problem.terminal != 0:
            paid, column = self._terminal(state)
            cost, slopes = paid.item(), column.ravel()
        if self.charges:
            prices, fines = self.charges
            over = np.maximum(state[self.spending] - self.problem.allowances, -prices / fines)
            cost += float(over @ (prices + fines * over / 2))
            slopes[self.spending] = np.maximum(prices + fines * over, 0)
        return cost, slopes

    def forward(self, controls: Array) -> tuple[Array, float]:
        """The states under the given controls, and the cost: infinite if the steps blow up."""
        # A schedule is often tried or checked just before it is used.
        if self._last is None or self._last[0] is not controls:
            states, costs = self._forward(self.start, *self.by_interval(controls))
            is_finite = np.isfinite(states).all() and np.abs(costs).max() < 1e200
            cost = float(costs.sum() + self.at_horizon(states[:, -1])[0]) if is_finite else np.inf
            cost = cost if np.isfinite(cost) else np.inf
            self._last = controls, np.column_stack([self.start, states]), cost
        return self._last[1:]

    def agrees_with(self, finer: "Grid", controls: Array) -> bool:
        """Whether shorter steps keep the cost to 1e-6, and each state to a share of its peak."""
        (states, cost), (check, reference) = self.forward(controls), finer.forward(controls)
        if not np.isfinite([cost, reference]).all():
            return False
        share = 1e-5 if self.problem.constraints else 1e-3
        close = np.abs(states - check).max(axis=1) <= share * np.abs(check).max(axis=1)
        return bool(close.all()) and abs(cost - reference) <= 1e-6 * abs(reference)

    @cached_property
    def coarse(self) -> "Grid | None":
        """A much cheaper grid, for first attempts. Its steps may be too long to be trusted."""
        is_worthwhile = self.intervals >= 4 * _COARSE_INTERVALS
        return replace(self, intervals=_COARSE_INTERVALS) if is_worthwhile else None

    def confirms(self, controls: Array, cost: float) -> bool:
        """Whether a cost that was found on the coarse grid is roughly right."""
        return abs(self.forward(controls)[1] - cost) < 1e-3 * abs(cost)

    def interpolate(self, times: Array, values: Array) -> Array:
        """Values at other times, along their last axis, joined by straight lines."""
        rows = [np.interp(self.times, times, row) for row in values.reshape(-1, len(times))]
        return np.reshape(rows, (*values.shape[:-1], len(self.times)))

    def table(self, values: Array, names: Iterable[str]) -> pd.DataFrame:
        """The first rows, one for each name."""
        columns = list(names)
        return pd.DataFrame(values[: len(columns)].T, pd.Index(self.times, name="time"), columns)

    @cached_property
    def finite_bounds(self) -> tuple[Array, Array]:
        """The bounds, with a missing one replaced by the allowed value nearest to zero."""
        low = np.where(np.isfinite(self.low), self.low, np.minimum(0, self.high))
        return low, np.where(np.isfinite(self.high), self.high, np.maximum(0, low))

    def first_guess(self) -> Array:
        """The best of a few constant controls."""
        low, high = self.finite_bounds
        mixes = [(share,) * len(low) for share in (0.5, 0.25, 0.75, 0, 1)]
        mixes += itertools.islice(itertools.product((0, 1), repeat=len(low)), 1, 16)
        levels = [low + (high - low) * np.reshape(mix, (-1, 1)) for mix in dict.fromkeys(mixes)]
        for grid in filter(None, (self.coarse, self)):
            costs = [grid.forward(level + 0 * grid.times)[1] for level in levels]
            guess = levels[np.argmin(costs)] + 0 * self.times
            if np.isfinite(costs).all() and self.confirms(guess, min(costs)):
                break
        return guess


def refinements(problem: Problem, intervals: int) -> Iterator[tuple[Grid, Grid]]:
    """Grids with ever shorter steps, each with the next one to check it against."""
    intervals, steps = whole_number(intervals, "intervals", 2), Steps(problem)
    model, idle = problem.model, dict.fromkeys(problem.idle, 0.0)
    others = [model.write_out(problem.numeric_cost), *problem.constraints.values()]
    others += (rate for rate, _ in problem.budgets.values())
    cuts: Sequence[float] = ()
    jumps: Sequence[float] = ()
    if any(formula.has(TIME) for formula in (model.controlled_rhs, *others)):
        cuts = kinks(model, 0.0, problem.horizon, *others, held=idle)
        jumps = jump_times(model, problem.formulas().values(), cuts, problem.horizon)
    grids = (Grid(steps, intervals, halvings, cuts, jumps) for halvings in range(8))
    return itertools.pairwise(grids)
