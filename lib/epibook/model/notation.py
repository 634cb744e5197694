"""Read formulas written with a paper's own abbreviations."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from epibook.model.model import Model


class Notation:
    """Call it to read text, or a list or rows of texts, with every abbreviation written out."""

    def __init__(self, model: Model, abbreviations: Mapping[str, Any]) -> None:
        self._model = model
        self._known: dict[str, sp.Expr] = {}
        for name, text in abbreviations.items():
            if name in model.symbols:
                raise ValueError(f"The abbreviation {name!r} is already a name in the model.")
            self._known[name] = self(text)

    def __call__(self, text: Any) -> Any:
        return self._model.write_out(self._parse(text, self._known))

    def as_written(self, text: Any) -> Any:
        """Read it for display: abbreviations, and names such as N, stay single symbols."""
        return self._parse(text, {name: sp.Symbol(name) for name in self._known})

    def _parse(self, text: Any, names: Mapping[str, sp.Expr]) -> Any:
        if isinstance(text, list | tuple):
            rows = (row if isinstance(row, list | tuple) else [row] for row in text)
            return sp.ImmutableMatrix([[self._parse(x, names) for x in row] for row in rows])
        return text if isinstance(text, sp.Expr) else self._model.parse(text, **names)


def notation(model: Model, abbreviations: Mapping[str, Any] | None = None) -> Notation:
    """A function that reads text, or a list or rows of texts, and writes out every abbreviation.

    An abbreviation is text that may use those before it, or a SymPy expression taken as it is.
    """
    return Notation(model, abbreviations or {})
