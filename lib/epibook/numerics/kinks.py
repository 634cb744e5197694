"""Find the times at which a formula turns a corner, jumps, or has a pole.

A solver sees the rates only at the ends of its steps, so it can stride over a short pulse. But
whatever is sudden in a formula happens where an inner expression, a *switch*, changes sign: the
two sides of a `min` cross, or the argument of a `tanh` or a denominator passes through zero.
Switches are searched innermost first, so that each is smooth between the times already found.
`kinks` in explorer.js does the same in the page.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import sympy as sp

from epibook.errors import ConvergenceError
from epibook.model import TIME
from epibook.numerics.compiled import Array, compile_function

_FIRST_SCAN, _LAST_SCAN = 1 << 9, 1 << 21
_GOLDEN = 0.6180339887498949
# A term is measured at this share of the span from a kink, and so many times further away. From
# there to here 1/t grows a thousandfold, and 1/sqrt(t), whose integral is finite, 32-fold.
_NEAR, _APART, GROWTH_AT_A_POLE = 1e-11, 1000, 45


def margin(first: float, last: float) -> float:
    """So near to a kink, rounding decides which side of it a time falls on."""
    return min(16 * math.ulp(max(abs(first), abs(last))), 1e-9 * (last - first))


def describe_pole(name: str, time: float) -> str:
    return (
        f"There is a pole at t = {time:.6g}, where {name} grows without bound. "
        "Keep its denominator away from zero, or keep the run to one side of that time."
    )


@lru_cache(maxsize=4096)
def line_through(switch: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The slope and the height at time zero, if the switch is one straight line in time."""
    is_bent = any(part.has(TIME) for part in switch.atoms(sp.Min, sp.Max, sp.Piecewise))
    if is_bent or not _is_straight(switch):
        return None
    return switch.diff(TIME), switch.xreplace({TIME: sp.S.Zero})


class Kinks:
    """The kinks in time of some named `terms`, given values for the `steady` symbols.

    A kink that depends on any other symbol, such as the state, is left to the solver's control of
    its error. The methods take a row of values for each run.
    """

    def __init__(self, terms: Mapping[str, sp.Expr], steady: Sequence[sp.Symbol]) -> None:
        self.steady, known = steady, {TIME, *steady}
        #: Each switch, and whether it is a straight line between the zeros of those before it.
        self.switches = {
            switch: _is_straight(switch)
            for term in terms.values()
            for switch in _switches(term, known)
        }
        #: The terms that may have a pole, at arbitrary values of whatever is not steady.
        self.fractions = {
            name: term.xreplace(_arbitrary(term.free_symbols - known))
            for name, term in terms.items()
            if any(part.has(TIME) for part in _denominators(term))
        }

    @cached_property
    def _switches(self) -> list[Callable[..., Any]]:
        return [compile_function([x], [[TIME], self.steady], "scipy") for x in self.switches]

    @cached_property
    def _fractions(self) -> list[Callable[..., Any]]:
        groups = [[TIME], self.steady]
        return [compile_function([x], groups, "scipy") for x in self.fractions.values()]

    @cached_property
    def _lines(self) -> Callable[..., Any] | None:
        """The slope and height of each switch, if all are dates, which need no search."""
        lines = list(map(line_through, self.switches))
        if self.fractions or None in lines:
            return None
        return compile_function([x for line in lines for x in line or ()], [self.steady], "math")

    def times(self, values: Array, first: float, last: float) -> Array:
        """For each run, `first`, the kinks in order, and then `last` to the end of the row."""
        stops = np.tile([float(first), float(last)], (len(values), 1))
        for switch, is_straight in zip(self._switches, self.switches.values(), strict=True):
            with np.errstate(all="ignore"):
                stops = np.sort(np.hstack([stops, _zeros(switch, is_straight, values, stops)]))
            stops = stops[:, : 1 + (stops < last).sum(axis=1).max()]
        return stops

    def poles(self, values: Array, stops: Array) -> dict[int, str]:
        """What is wrong with each run in which a term grows without bound at one of its stops."""
        found: dict[int, str] = {}
        first, last = stops[0, [0, -1]]
        near = max(_NEAR * (last - first), margin(first, last))
        for (name, formula), term in zip(self.fractions.items(), self._fractions, strict=True):
            with np.errstate(all="ignore"):
                close, distant = (
                    np.fmax(*(abs(_at(term, values, stops + side)) for side in (-gap, gap)))
                    for gap in (near, near * _APART**2)
                )
                suspects = np.argwhere(close > GROWTH_AT_A_POLE * distant).tolist()
            for run, place in suspects:
                pairs, time = zip(self.steady, values[run], strict=True), stops[run, place]
                exact = formula.xreplace({symbol: _wide(value) for symbol, value in pairs})
                if _size(exact, time, near) > GROWTH_AT_A_POLE * _size(exact, time, near * _APART):
                    found.setdefault(run, describe_pole(name, time))
        return found

    def between(self, values: Sequence[float], first: float, last: float) -> tuple[float, ...]:
        """The kinks of one run, without its ends. A pole raises ConvergenceError."""
        if not self.switches or first == last:
            return ()
        with suppress(ArithmeticError, ValueError, TypeError):  # the search allows for these
            if self._lines:
                ends, gap = self._lines(values), margin(first, last)
                zeros = sorted(-b / a for a, b in zip(ends[::2], ends[1::2], strict=True) if a)
                inside = [first, *(t for t in zeros if first + 3 * gap < t < last - 3 * gap)]
                return tuple(t for before, t in pairwise(inside) if t - before > 3 * gap)
        row = np.array([values], float)
        stops = self.times(row, first, last)
        if poles := self.poles(row, stops):
            raise ConvergenceError(poles[0])
        return tuple(stops[0, 1:-1].tolist())


def _switches(term: sp.Basic, known: Set[sp.Symbol]) -> Iterator[sp.Expr]:
    if not term.has(TIME):
        return
    for argument in term.args:
        yield from _switches(argument, known)
    for inner in _inner_expressions(term):
        for switch in _known_parts(inner, known):
            # A brief crossing shows at the turning point, however coarse the scan.
            if not _is_straight(switch) and not (slope := switch.diff(TIME)).has(sp.Derivative):
                yield slope
            yield switch


def _inner_expressions(node: Any) -> list[sp.Expr]:
    """Those whose zeros matter to this one operation."""
    if isinstance(node, sp.Min | sp.Max):
        return [*node.args, *(a - b for a, b in combinations(node.args, 2))]
    if node.is_Relational:
        return [node.lhs - node.rhs]
    if isinstance(node, sp.floor | sp.ceiling | sp.frac | sp.Mod):
        return [sp.sin(sp.pi * node.args[0] / sp.Mul(*node.args[1:]))]
    if isinstance(node, sp.tan):
        return [sp.cos(*node.args)]
    is_sudden = isinstance(node, sp.Function) and not isinstance(node, sp.sin | sp.cos)
    return [x for x in node.args if isinstance(x, sp.Expr)] if is_sudden or node.is_Pow else []


def _known_parts(inner: sp.Expr, known: Set[sp.Symbol]) -> Iterator[sp.Expr]:
    """The expression, or those parts of it that the time alone decides: t - 30 in S*t - 30*S."""
    if not inner.has(TIME):
        return
    if inner.free_symbols <= known:
        yield inner
    elif inner.is_Add or inner.is_Mul:
        for part in sp.factor_terms(inner).args:
            yield from _known_parts(part, known)


def _is_straight(switch: sp.Basic) -> bool:
    if isinstance(switch, sp.Piecewise):
        return all(_is_straight(branch.expr) for branch in switch.args)
    moving = [part for part in switch.args if part.has(TIME)]
    is_linear = isinstance(switch, sp.Add | sp.Min | sp.Max) or (switch.is_Mul and len(moving) < 2)
    return all(map(_is_straight, moving)) and (is_linear or not moving)


def _denominators(term: sp.Expr) -> list[sp.Expr]:
    return [*(p.base for p in term.atoms(sp.Pow) if not p.exp.is_positive), *term.atoms(sp.tan)]


def _arbitrary(symbols: Set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    return {x: sp.Float(k * _GOLDEN % 1) for k, x in enumerate(sorted(symbols, key=str), 1)}


def _wide(number: float) -> sp.Expr:
    return sp.Float(float(number), 50)


def _size(formula: sp.Expr, time: float, gap: float) -> float:
    """On the greater side, with digits enough for a denominator such as t*t - 2*t + 1."""
    return max(float(abs(formula.xreplace({TIME: _wide(time) + side}))) for side in (-gap, gap))


def _at(function: Callable[..., Any], values: Array, times: Array) -> Array:
    return np.real(function([times], values.T[:, :, None])[0]) + np.zeros_like(times)


def _zeros(switch: Callable[..., Any], is_straight: bool, values: Array, stops: Array) -> Array:
    """Where a switch changes sign. The rest of each row is filled with the last time."""
    first, last = stops[0, [0, -1]]
    gap, count = margin(first, last), 0 if is_straight else _FIRST_SCAN
    sides = np.clip([stops - gap, stops + gap], first, last)
    while True:
        # Even spacing could meet a periodic switch at the same phase every time.
        ranks = np.arange(count)
        scan = first + (last - first) * (ranks + ranks**2 * _GOLDEN % 1) / count
        points = np.sort(np.hstack([*sides, np.tile(scan, (len(values), 1))]))
        heights = _at(switch, values, points)
        crosses = (abs(np.diff(np.sign(heights))) == 2) & (np.diff(points) > 3 * gap)
        if is_straight or crosses.sum(axis=1).max() < count / 8:
            break
        if (count := 4 * count) > _LAST_SCAN:
            raise ConvergenceError("A rate has too many kinks in time to follow: shorten the run.")
    runs, places = np.nonzero(crosses)
    low, high = points[runs, places], points[runs, places + 1]
    before, after = heights[runs, places], heights[runs, places + 1]
    for _ in range(0 if is_straight or not len(runs) else 52):
        middle = (low + high) / 2
        has_crossed = np.sign(_at(switch, values[runs], middle[:, None])[:, 0]) != np.sign(before)
        low, high = np.where(has_crossed, low, middle), np.where(has_crossed, middle, high)
    zeros = np.full(crosses.shape, last)
    zeros[crosses] = low + (high - low) * before / (before - after) if is_straight else high
    return zeros
