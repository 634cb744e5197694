"""Read formulas written with a paper's own abbreviations."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from epibook.model.model import Model


def notation(model: Model, abbreviations: Mapping[str, Any] | None = None) -> Callable[[Any], Any]:
    """A function that reads text, or a list or rows of texts, and writes out every abbreviation.

    An abbreviation is text that may use those before it, or a SymPy expression taken as it is.
    """
    known: dict[str, sp.Expr] = {}

    def read(text: Any) -> Any:
        if isinstance(text, list | tuple):
            rows = (row if isinstance(row, list | tuple) else [row] for row in text)
            return sp.ImmutableMatrix([[read(entry) for entry in row] for row in rows])
        return model.write_out(text if isinstance(text, sp.Expr) else model.parse(text, **known))

    for name, text in (abbreviations or {}).items():
        if name in model.symbols:
            raise ValueError(f"The abbreviation {name!r} is already a name in the model.")
        known[name] = read(text)
    return read
