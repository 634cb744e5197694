"""The right-hand side of differential equations, as CasADi or Python evaluates it."""

import math
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from epibook.model import TIME
from epibook.numerics.compiled import casadi_translator, compile_function
from epibook.numerics.kinks import line_through
from epibook.numerics.overflow import without_overflow

# CasADi's symbols may be built by only one thread at a time.
_BUILDING = threading.RLock()
# All that a rate written as text can lead to. A SymPy expression may hold any other function.
_TRANSLATED = (
    *(sp.Symbol, sp.Number, sp.NumberSymbol, sp.Add, sp.Mul, sp.Pow, sp.Min, sp.Max, sp.Heaviside),
    *(sp.exp, sp.log, sp.sin, sp.cos, sp.tanh, sp.Lt, sp.Le, sp.Gt, sp.Ge, ExprCondPair),
    *(sp.Eq, sp.Ne, sp.And, sp.Or, sp.Not, sp.ITE, type(sp.true), type(sp.false)),
    *(sp.floor, sp.ceiling),
)


class Field:
    """x' = slopes(t, x, inputs). Slopes beyond those of `state` are of integrals.

    A stiff solver may ignore what lies further than `band` from the Jacobian's diagonal.
    """

    def __init__(
        self,
        slopes: sp.ImmutableMatrix,
        state: Sequence[sp.Symbol],
        inputs: Sequence[sp.Symbol],
        band: int | None = None,
    ) -> None:
        parts = _distinct_parts(slopes)
        if any(isinstance(part, sp.exp) for part in parts):
            parts = _distinct_parts(slopes := without_overflow(slopes))
        self.slopes, self.state, self.inputs, self.band = slopes, state, inputs, band
        self.size = slopes.rows
        self.is_forced = TIME in parts
        #: Whether CasADi can evaluate the slopes. If not, `at` must not be called.
        self.is_translatable = all(map(_is_translatable, parts))
        #: The comparisons that depend on the state.
        self.thresholds = [part for part in parts if part.is_Relational and part.has(*state)]
        self.has_dates = any(part.is_Relational and part.has(TIME) for part in parts)
        #: Whether the time does nothing but pass fixed dates, so that it can be held between them.
        self.is_stepped = self.is_forced and TIME not in _distinct_parts(slopes, self._is_date)
        # A branch that is not taken may be undefined.
        sure = _distinct_parts(slopes, lambda part: isinstance(part, sp.Piecewise))
        fallible = (sp.Pow, sp.exp, sp.log, sp.Piecewise)
        self._fallible = [part for part in sure if isinstance(part, fallible)]
        self._differences = _differences_in(
            part.base for part in sure if part.is_Pow and part.exp.is_negative
        )
        self._built: dict[Hashable, Any] = {}

    def _is_date(self, part: sp.Basic) -> bool:
        is_timed = part.is_Relational and part not in self.thresholds
        return is_timed and line_through(part.lhs - part.rhs) is not None

    def built(self, build: Callable[..., Any], *arguments: Hashable) -> Any:
        """`build(field, ...)`, made once."""
        key = (build, *arguments)
        with _BUILDING:
            if key not in self._built:
                self._built[key] = build(self, *arguments)
            return self._built[key]

    def in_python(self, module: str) -> Callable[..., list[Any]]:
        """The slopes as a function of ([time], state, inputs), in "math" or "mpmath"."""
        return compile_function(self.slopes, [[TIME], self.state, self.inputs], module)

    def at(self, time: Any, state: Any, inputs: Any) -> Any:
        """The slopes as CasADi symbols. Each argument, and the result, has a row for each point.

        If any part of a rate is undefined, overflows, or is near a pole, the first slope is NaN:
        otherwise a `max`, a division or a lucky step could hide the fault.
        """
        import casadi

        values = {TIME: time}
        for symbols, table in ((self.state, state), (self.inputs, inputs)):
            values |= dict(zip(symbols, casadi.horzsplit(table), strict=False))
        translate = casadi_translator(values, type(time), {TIME, *self.state})
        zero = type(time).zeros(time.shape)
        slopes = [translate(slope) + zero for slope in self.slopes]
        is_defined = casadi.fabs(sum(map(translate, self._fallible), zero)) < math.inf
        for terms in self._differences:
            sizes = [translate(term) + zero for term in terms]
            is_defined *= casadi.fabs(sum(sizes)) >= 1e-8 * casadi.fabs(sizes[0])
        slopes[0] += casadi.if_else(is_defined, 0, math.nan)
        return casadi.densify(casadi.horzcat(*slopes))


def _is_translatable(part: sp.Basic) -> bool:
    if isinstance(part, sp.Piecewise):
        return part.args[-1].cond is sp.true  # otherwise it is undefined somewhere
    if part.is_Pow and part.is_number:
        return bool(part.is_real)
    return isinstance(part, _TRANSLATED)


def _differences_in(denominators: Iterable[sp.Expr]) -> list[tuple[sp.Expr, ...]]:
    """The terms of each difference that can make one of them zero. `Kinks` sees to the time."""
    found = []
    for part in denominators:
        if isinstance(part, sp.Mul | sp.Pow | sp.Min | sp.Max):
            found += _differences_in(part.args)
        elif part.is_Add and any(term.as_coeff_Mul()[0] < 0 for term in part.args):
            found += [] if part.has(TIME) else [part.args]
    return found


def _distinct_parts(
    expressions: Iterable[sp.Basic], is_closed: Callable[[sp.Basic], bool] = lambda _: False
) -> dict[sp.Basic, None]:
    """Every subexpression, but for those inside a closed one.

    SymPy's own walks visit a shared one again wherever it occurs.
    """
    found: dict[sp.Basic, None] = {}
    waiting = list(expressions)
    while waiting:
        if (part := waiting.pop()) not in found:
            found[part] = None
            waiting += () if is_closed(part) else part.args
    return found
