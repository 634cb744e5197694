"""Numbers, names and tables of them, as a reader would write them."""

import math
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.display.document import Markup, Math, Table, Words, listed
from epibook.display.latex import is_symbol, latex, name_latex

R0, RT = Math(r"\mathcal{R}_0"), Math(r"\mathcal{R}_t")
# The library's own column names, as a reader would say them.
_HEADINGS = {
    "acer": "ACER",
    "icer": "ICER",
    "prcc": "PRCC",
    "p_value": "p-value",
    "first_order": "first order",
    "control_cost": "control cost",
    "burden_averted": "burden averted",
    "infections_averted": "infections averted",
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: complex, digits: int = 4) -> str:
    """A number to `digits` significant digits. More would differ from machine to machine."""
    if isinstance(value, Integral):
        return f"{value:,}".replace("-", "−")
    if value.imag:
        sign = "+" if value.imag > 0 else "−"
        return f"{number(value.real, digits)} {sign} {number(abs(value.imag), digits)}i"
    real = float(value.real)
    if math.isnan(real):
        return "–"
    if real == 0 or math.isinf(real):
        return "0" if real == 0 else "∞" if real > 0 else "−∞"
    rounded = f"{real:.{digits - 1}e}"
    mantissa, exponent = rounded.split("e")
    if not -5 < int(exponent) < 9:
        return f"{mantissa.replace('-', '−')} × 10{str(int(exponent)).translate(_RAISED)}"
    return f"{Decimal(rounded):,f}".replace("-", "−")


def people(value: float) -> str:
    """A compartment's size: whole people where there are many."""
    return number(round(value)) if 1000 <= abs(value) < 1e12 else number(value)


def as_declared(value: float) -> str:
    """A value with the digits that it was typed with."""
    if math.isinf(value):
        return number(value)
    if value.is_integer() and abs(value) < 1e9:
        return number(int(value))
    digits = len(Decimal(repr(value)).normalize().as_tuple().digits)
    return number(value, digits if digits <= 12 else 5)  # a longer value was computed, not typed


def symbol(name: str) -> Words:
    return Math(name_latex(name)) if is_symbol(name) else name


def symbols(names: Iterable[str]) -> Words:
    return listed(map(symbol, names))


def ranging(name: str, span: tuple[float, float]) -> Words:
    return symbol(name), f" from {as_declared(span[0])} to {as_declared(span[1])}"


def cell(value: Any, digits: int = 4) -> Words:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, sp.Basic | sp.MatrixBase):
        return Math(latex(value))
    if isinstance(value, Real | complex):
        return number(value, digits)  # type: ignore[arg-type]
    if isinstance(value, Markup):
        return value
    return "–" if value is None else str(value)


def tabulate(data: pd.DataFrame | pd.Series, digits: int = 4) -> Table:
    frame = pd.DataFrame(data)

    def labels(index: pd.Index) -> list[Words]:
        is_symbolic = index.name in ("parameter", "compartment", "control")
        return [symbol(str(x)) if is_symbolic else cell(x, digits) for x in index]

    header = [frame.index.name or "", *labels(frame.columns.map(lambda x: _HEADINGS.get(x, x)))]
    pairs = zip(labels(frame.index), frame.itertuples(index=False), strict=True)
    rows = [[label, *(cell(value, digits) for value in row)] for label, row in pairs]
    is_numeric = (all(isinstance(x, Real) for x in column) for _, column in frame.items())
    return Table(header, rows, [k for k, is_so in enumerate(is_numeric, 1) if is_so])
