"""A document as Markdown, which both JupyterLab and the book typeset."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd

from epibook.display import document as doc
from epibook.display.latex import aligned, equalities, is_symbol
from epibook.display.values import tabulate
from epibook.displayable import Displayable, to_markdown
from epibook.errors import whole_number

# What would start markup, a link or mathematics. `Displayable` adds what JupyterLab needs besides.
_SPECIAL = re.compile(r"[\\`*_{}\[\]<>#|$&~!@]|:(?=\S)|(?<=www)\.")
# What would turn a paragraph into a list or a rule.
_OPENING = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+](?: |$)|--))")


@dataclass(frozen=True)
class Typeset(doc.Markup, Displayable):
    """Markdown that shows itself in a notebook."""


doc.describe.register(Typeset, lambda shown: [shown])
to_markdown.register(Displayable, lambda result: markdown(doc.describe(result)))


def typeset(*blocks: doc.Block) -> Typeset:
    return Typeset(markdown(blocks))


def table(data: pd.DataFrame | pd.Series | Mapping[Any, Any], digits: int = 4) -> Typeset:
    """A DataFrame, Series or dictionary as a table, to `digits` significant digits."""
    if isinstance(data, Mapping):
        data = pd.DataFrame({"value": pd.Series(data, dtype=object)}).rename_axis("quantity")
    return typeset(tabulate(data, whole_number(digits, "digits", 1)))


def formulas(named: Mapping[str, Any]) -> Typeset:
    """SymPy expressions or matrices as equations.

    A key such as "k1" or "S'" is set as a symbol. One with other signs is shown as it is typed.
    """
    blocks: list[doc.Block] = []
    for are_symbols, pairs in groupby(named.items(), lambda pair: is_symbol(pair[0])):
        if are_symbols:
            blocks.append(equalities(dict(pairs)))
        else:
            blocks += (x for words, value in pairs for x in (f"{words}:", aligned([("", value)])))
    return typeset(*blocks)


def markdown(blocks: Iterable[doc.Block]) -> str:
    return "\n\n".join(filter(None, map(_block, blocks)))


def _block(block: doc.Block) -> str:
    match block:
        case doc.Markup(finished):
            return finished
        case doc.Bullets(items):
            return "\n".join(f"- {inline(item)}" for item in items)
        case doc.Table(header, rows, numeric):
            rule = ["--:" if column in numeric else ":--" for column in range(len(header))]
            return "\n".join(map(_row, [header, list(map(doc.Markup, rule)), *rows]))
        case doc.Equations(lines):
            body = " \\\\[0.4em]\n".join(f"&{b}" if a is None else f"{a} &{b}" for a, b in lines)
            return f"$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n$$"
        case doc.Picture():
            return markdown([doc.Markup(f"<p>{block.image_tag}</p>"), block.caption])
        case doc.Folded(title, inside):
            label = f"<summary><strong>Show</strong> {title[0].lower()}{title[1:]}</summary>"
            opening = f'<details style="margin-bottom: 1em">\n{label}'
            return f"{opening}\n\n{markdown(inside)}\n\n</details>"
    return _OPENING.sub(r"\1\\", inline(block))


def _row(cells: Sequence[doc.Words]) -> str:
    return f"| {' | '.join(inline(cell, in_table=True) for cell in cells)} |"


def inline(words: doc.Words, in_table: bool = False) -> str:
    def written(span: doc.Words) -> str:
        match span:
            case doc.Math(latex):  # a bare | would end a table's cell
                return f"${latex}$".replace("|", r"\vert " if in_table else "|")
            case doc.Code(name):
                return f"`{name}`"
            case doc.Bold(inside):
                return f"**{inline(inside, in_table)}**"
            case doc.Markup(finished):
                return finished
        return _SPECIAL.sub(r"\\\g<0>", str(span))

    return "".join(map(written, doc.spans(words))).strip()
