"""What a jump in the slopes does to the sensitivity equations.

Let the slopes jump from f₋ to f₊ at the time τ when a switch g(t, x, p) passes through zero. If a
change in p delays τ, the solution follows f₋ for that much longer. So s = dx/dp jumps too, by
(f₋ - f₊) dτ/dp, where dτ/dp = -(g_x s + g_p)/(g_t + g_x f₋).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from epibook.model import TIME, differentiate
from epibook.model.piecewise import Piecewise
from epibook.numerics.compiled import Array, compile_function
from epibook.numerics.integrate import adaptive
from epibook.numerics.problem import Problem

_SCAN, _RTOL = 1000, 1e-11


class Jumps:
    """The switches in the slopes f that move with the state, or with one of the `moved` inputs.

    An entry of `moved` is None if that sensitivity is to a starting value.
    """

    def __init__(
        self,
        f: sp.ImmutableMatrix,
        state: Sequence[sp.Symbol],
        inputs: Sequence[sp.Symbol],
        moved: Sequence[sp.Symbol | None],
    ) -> None:
        p = [sp.Dummy() if symbol is None else symbol for symbol in moved]
        f = _in_floors_and_comparisons(f)
        # Each comparison becomes one of a symbol, which stands for the side that its switch is on.
        sides: dict[sp.Expr, sp.Symbol] = {}
        held = {}
        for test in sorted(f.atoms(sp.Rel), key=sp.default_sort_key):
            if test.has(*state, *p):
                sign = -1 if (g := test.lhs - test.rhs).could_extract_minus_sign() else 1
                held[test] = test.func(sign * sides.setdefault(sign * g, sp.Dummy()), 0)
        # A floor has a side for each whole number.
        stairs = {x: sp.Dummy() for x in sp.ordered(f.atoms(sp.floor)) if x.has(*state, *p)}
        self.is_stair = np.arange(len(sides) + len(stairs)) >= len(sides)
        self.count, self.size = len(self.is_stair), len(state)
        if self.count:
            g, groups = (
                sp.ImmutableMatrix([*sides, *(x.args[0] for x in stairs)]),
                [[TIME], state, inputs],
            )
            self.has_thresholds = g.has(*state)
            self._reads = {k: symbol for k, symbol in enumerate(inputs) if g.has(symbol)}
            self._heights = compile_function(g, groups)
            self._gradients = compile_function(differentiate(g, [TIME, *state, *p]), groups)
            self._slopes = compile_function(
                f.xreplace(held | stairs), [*groups, [*sides.values(), *stairs.values()]]
            )

    def along(self, run: Problem, weights: Array) -> tuple[list[float], Callable[..., Array]]:
        """The corners of a run, and the jump at each of [x, s₁, s₂, ...], where s = w dx/dp."""
        for place in self._reads.keys() & run.varying.keys():
            raise ValueError(
                f"A comparison holds the changing control {self._reads[place]}, so the time of its "
                "jump cannot be followed. Compare the time t instead."
            )
        first, last = run.times[[0, -1]]
        corners = sorted({*run.corners, *(self._crossings(run) if self.has_thresholds else ())})
        ends = np.array([first, *corners, last])
        heights = self._along(run, (ends[:-1] + ends[1:]) / 2)
        sides = np.where(self.is_stair, np.floor(heights), np.sign(heights))

        def jump(time: float, point: Array) -> Array:
            piece, table = (
                np.searchsorted(corners, time),
                point.reshape(len(weights) + 1, -1).copy(),
            )
            now, after, s = sides[piece].copy(), sides[piece + 1], table[1:]
            at = [time], table[0, : self.size], run.inputs_at(time)
            gradients = np.reshape(self._gradients(*at), (self.count, -1))
            g_t, g_x, g_p = np.split(gradients, [1, 1 + self.size], axis=1)
            before = np.array(self._slopes(*at, now), float)
            speeds = g_t[:, 0] + g_x @ before[: self.size]
            # A switch that is far from zero changes sides only because one inside it does.
            is_carried = abs(self._offsets(self._heights(*at))) >= 1e-5 * (last - first) * abs(
                speeds
            )
            has_crossed = np.where(self.is_stair, now != after, now * after < 0)
            for k in np.flatnonzero(has_crossed & ~is_carried):
                delay = -(s[:, : self.size] @ g_x[k] + g_p[k] * weights) / speeds[k]
                now[k], now[is_carried] = after[k], after[is_carried]
                later = np.array(self._slopes(*at, now), float)
                s += np.outer(delay, before - later)
                before = later
            return table.ravel()

        return corners, jump

    def _offsets(self, heights: Any) -> Array:
        """What passes through zero at each jump."""
        return np.where(self.is_stair, np.sin(np.pi * np.asarray(heights)) / np.pi, heights)

    def _along(self, run: Problem, times: Array) -> Array:
        """The height of each switch, by (time, switch)."""
        states = np.zeros((len(times), self.size))
        if self.has_thresholds:
            grid = np.union1d(run.times[[0, -1]], times)
            path = adaptive(replace(run, times=grid, positive=0), _RTOL)
            states = path[np.searchsorted(grid, times), : self.size]
        inputs = np.transpose([run.inputs_at(time) for time in times])
        with np.errstate(all="ignore"):
            heights = self._heights([times], states.T, inputs)
        return np.transpose(np.broadcast_arrays(times, *heights)[1:])

    def _crossings(self, run: Problem) -> list[float]:
        """When a switch changes sign. Each round looks closer at the gaps in which one does."""
        times = np.linspace(run.times[0], run.times[-1], _SCAN)
        for _ in range(3):
            heights = self._offsets(self._along(run, times))
            places, switches = np.nonzero(heights[:-1] * heights[1:] < 0)
            low, high = times[places], times[places + 1]
            if not len(places):
                return []
            times = np.unique(np.linspace(low, high, 32))
        before, after = heights[places, switches], heights[places + 1, switches]
        found = (low + (high - low) * before / (before - after)).tolist()
        near = 1e-9 * np.ptp(run.times)  # a date is a corner already
        return [t for t in found if all(abs(t - corner) > near for corner in run.corners)]


def _in_floors_and_comparisons(f: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """A rate given as a SymPy expression has other ways to jump."""
    return (
        f.replace(sp.ceiling, lambda x: -sp.floor(-x, evaluate=False))
        .replace(sp.sign, lambda x: Piecewise((1, x > 0), (-1, x < 0), (0, True)))
        .replace(sp.Heaviside, lambda x, at=0.5: Piecewise((1, x > 0), (0, x < 0), (at, True)))
    )
