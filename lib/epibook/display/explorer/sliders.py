"""What each slider shows, and the range over which it moves."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from epibook.display.latex import split_name
from epibook.errors import distinct_names, interval

Choice = Iterable[str] | Mapping[str, tuple[float, float] | None]


@dataclass(frozen=True)
class Slider:
    name: str
    meaning: str
    value: float
    low: float
    high: float
    log: bool
    #: Whether it sets a compartment's starting value.
    is_start: bool = False


def slider(
    name: str,
    meaning: str,
    values: list[float],
    span: tuple[float, float],
    is_start: bool = False,
) -> Slider:
    """It begins at the first of `values`, and its span is widened to reach them all."""
    low, high = min(span[0], *values), max(span[1], *values)
    return Slider(name, meaning, values[0], low, high, low > 0 and high / low >= 50, is_start)


def around(value: float, factor: float = 10) -> tuple[float, float]:
    """A span in round numbers from a `factor` below the value to a `factor` above."""
    if value == 0:
        return 0.0, 1.0
    low, high = sorted(float(f"{end:.2g}") for end in (value / factor, value * factor))
    return low, high


def read_choice(choice: Choice, place: str) -> dict[str, tuple[float, float] | None]:
    """The chosen names, each with its span if one was given."""
    spans = choice if isinstance(choice, Mapping) else {}
    return {
        name: None if spans.get(name) is None else interval(spans[name], f"the range of {name}")
        for name in distinct_names(choice, place)
    }


def symbol_parts(name: str) -> tuple[str, str]:
    """The letter and subscript of a name in Unicode: beta1 is ("β", "1")."""
    head, tail = split_name(name)
    letter = sp.pretty(sp.Symbol(head), use_unicode=True)
    return letter if len(letter) == 1 else head, tail


def short(value: Any) -> str:
    """Three significant digits, written as the page's script writes them."""
    size = abs(float(value))
    if size == 0 or not math.isfinite(size):
        return "0" if size == 0 else "undefined"
    mantissa, exponent = f"{value:.2e}".split("e")
    if not -4 <= int(exponent) < 12:
        return f"{mantissa}e{int(exponent)}"
    return f"{float(f'{value:.2e}'):,.{max(2 - int(exponent), 0)}f}"
