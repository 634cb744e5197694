"""SymPy's Piecewise, without its rewriting of conditions.

SymPy multiplies out a condition that holds other Piecewise terms, so a count of twenty lockdowns
compared with a number becomes a million cases. The classes keep SymPy's names, since its printers
go by name.
"""

from typing import Any

import sympy as sp
from sympy.functions.elementary import piecewise


class ExprCondPair(piecewise.ExprCondPair):
    def __new__(cls, value: Any, condition: Any) -> Any:
        return sp.Tuple.__new__(cls, value, condition)


class Piecewise(sp.Piecewise):
    def __new__(cls, *branches: Any, **options: Any) -> Any:
        kept: list[ExprCondPair] = []
        for pair in (ExprCondPair(*branch) for branch in branches):
            if pair.cond is not sp.false:
                kept.append(pair)
            if pair.cond is sp.true:
                while len(kept) > 1 and kept[-2].expr == pair.expr:
                    del kept[-2]
                return pair.expr if len(kept) == 1 else sp.Basic.__new__(cls, *kept)
        return sp.Basic.__new__(cls, *kept) if kept else sp.nan

    def _eval_power(self, exponent: Any) -> None:
        """SymPy would invert each branch, and so turn a 0 into infinity."""
