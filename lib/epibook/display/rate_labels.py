"""A flow's rate as the label of its arrow, in several lines if it is long."""

import re

import sympy as sp
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from epibook.display.latex import latex

# Lengths are in points.
FONT = 12.5
_LONGEST_LINE = 122.0
_USUAL_MOST_LINES = 4
_OPENING, _CLOSING = ("{", r"\left"), ("}", r"\right")


def rate_label(rate: sp.Expr) -> str:
    whole = f"${latex(rate)}$".replace(r"\frac", r"\dfrac")
    if label_size(whole)[0] <= _LONGEST_LINE:
        return whole
    inline = _inline(rate)
    limit = max(_LONGEST_LINE, label_size(f"${inline}$")[0] / _USUAL_MOST_LINES)
    first, *others = _pieces(inline)
    lines = [first]
    for piece in others:
        if label_size(f"${lines[-1]}{piece}$")[0] <= limit:
            lines[-1] += piece
        else:
            lines.append(piece)
    return "\n".join(f"${line}$" for line in lines)


def label_size(label: str, size: float = FONT) -> tuple[float, float]:
    """Its width and height."""
    font = FontProperties(size=size)
    lines = [
        text_to_path.get_text_width_height_descent(line, font, ismath="$" in line)
        for line in label.split("\n")
    ]
    return max(line[0] for line in lines), sum(max(line[1], size) + 3 for line in lines)


def _inline(rate: sp.Expr) -> str:
    """With a slash for the fraction's bar, since a line cannot break above one."""
    top, bottom = sp.fraction(rate)
    if bottom == 1:
        return latex(top)
    above = f"({latex(top)})" if top.is_Add else latex(top)
    return f"{above}/{latex(bottom)}" if bottom.is_Atom else f"{above}/({latex(bottom)})"


def _pieces(formula: str) -> list[str]:
    """Cut before a sum's signs and after a bracket that ends a factor, but never inside 1 - p."""
    cuts, depth = [0], 0
    for mark in re.finditer(r"[{}]|\\left|\\right|(?<!\(1) [+-] |(?<=\)) \(", formula):
        depth += (mark[0] in _OPENING) - (mark[0] in _CLOSING)
        if not depth and mark[0].startswith(" "):
            cuts.append(mark.start())
    return [formula[a:b] for a, b in zip(cuts, [*cuts[1:], None], strict=True)]
