"""Two versions of a formula together: a paper's and ours, or one by hand and the library's."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from epibook.claims import identical
from epibook.display.differences import mark_differences
from epibook.display.document import Block, Bold, Math, Table, Words, listed
from epibook.display.latex import aligned, latex, name_latex, width
from epibook.display.markdown import Typeset, typeset
from epibook.display.values import R0, cell

_WIDEST_COLUMN = 25
_MOST_OPERATIONS_SHOWN = 200

Pairs = Mapping[str, tuple[Any, Any]]


def side_by_side(
    pairs: Pairs | None = None,
    headings: Sequence[str] = ("printed", "ours"),
    **named: tuple[Any, Any],
) -> Typeset:
    """Each name's two formulas, matrices, numbers or texts, with the terms that differ in boxes.

    The pairs come as a dictionary, or as keywords. Write both formulas in the same form, or much
    of each will be marked. Those too wide for a table are set one above the other.
    """
    if isinstance(headings, str) or len(headings) != 2:
        raise ValueError(f"Give two headings, such as ('printed', 'ours'); not {headings!r}.")
    return typeset(*contrasted(_checked(pairs, named), headings))


def contrasted(pairs: Pairs, headings: Sequence[str]) -> list[Block]:
    rows: list[list[Words]] = []
    wide: list[Block] = []
    for name, pair in pairs.items():
        if all(map(_is_formula, pair)):
            pair = mark_differences(*map(sp.sympify, pair))
        if not any(_is_formula(side) and _width(side) > _WIDEST_COLUMN for side in pair):
            rows.append([_label(name), *map(_entry, pair)])
            continue
        for heading, side in zip(headings, pair, strict=True):
            wide.append((listed(filter(None, [_label(name), heading])), ":"))
            wide.append(aligned([(_symbol(name), side)]) if _is_formula(side) else cell(side))
    first = 0 if any(row[0] for row in rows) else 1
    return [Table(["", *headings][first:], [row[first:] for row in rows]) if rows else "", *wide]


def confirm(pairs: Pairs | None = None, **named: tuple[Any, Any]) -> Typeset:
    """Check each name's formula by hand against the library's, for all values of the symbols.

    One that differs, as it may after the model is edited, is shown beside the library's, unless
    either is too long to read.
    """
    pairs = _checked(pairs, named)
    wrong = {name: pair for name, pair in pairs.items() if not _agree(*pair)}
    blocks: list[Block] = []
    if right := [name for name in pairs if name not in wrong]:
        blocks.append((Bold("Confirmed"), " by algebra: ", listed(map(_label, right), "; "), "."))
    if names := listed(map(_label, wrong), "; "):
        blocks.append((Bold("Not confirmed"), " for this model: ", names, "."))
    short = {name: pair for name, pair in wrong.items() if all(map(_is_short, pair))}
    return typeset(*blocks, *contrasted(short, ("by hand", "from the declaration")))


def _checked(pairs: Any, named: Pairs) -> Pairs:
    if pairs is None or isinstance(pairs, Mapping):
        pairs = {**(pairs or {}), **named}
    is_pairs = isinstance(pairs, Mapping) and all(
        isinstance(name, str) and isinstance(pair, tuple | list) and len(pair) == 2
        for name, pair in pairs.items()
    )
    if not is_pairs or not pairs:
        raise ValueError("Give a pair for each name, as in R0=(first, second).")
    return pairs


def _agree(first: Any, second: Any) -> bool:
    shapes = {side.shape for side in (first, second) if isinstance(side, sp.MatrixBase)}
    return len(shapes) < 2 and identical(first, second)


def _is_short(side: Any) -> bool:
    return bool(sp.count_ops(side) <= _MOST_OPERATIONS_SHOWN)


def _is_formula(side: Any) -> bool:
    return isinstance(side, sp.Expr | sp.MatrixBase)


def _symbol(name: str) -> str:
    """S_star and beta1 are symbols, but Hamiltonian is a word and has none."""
    symbol = R0.latex if name == "R0" else name_latex(name) if name.isidentifier() else ""
    return "" if symbol.startswith(r"\mathrm") else symbol


def _label(name: str) -> Words:
    return Math(symbol) if (symbol := _symbol(name)) else name


def _entry(side: Any) -> Words:
    return Math(rf"\displaystyle {latex(side)}") if _is_formula(side) else cell(side)


def _width(side: Any) -> float:
    if not isinstance(side, sp.MatrixBase):
        return width(latex(side))
    return sum(max(map(_width, side.col(j))) + 1 for j in range(side.cols))
