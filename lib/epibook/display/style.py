"""The one look that all figures share."""

import functools
import io
from collections.abc import Callable
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib.figure import Figure as PlainFigure

from epibook.display.latex import is_symbol, name_latex

Arguments = ParamSpec("Arguments")

DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 2, 1, 2)))
GREY = "#777777"
# Narrow with large type, so that a figure can still be read when shrunk to a phone.
WIDTH = 6.0

_SETTINGS: dict[Any, Any] = {
    "font.size": 11.5,
    "axes.titlesize": 11.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "lines.linewidth": 2.0,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.2,
}


class Figure(PlainFigure):
    """Shows itself once as a cell's result, with no help from pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        # Its own white ground keeps it legible in a dark theme.
        self.savefig(image, format="png", dpi=130, facecolor="white", metadata={"Software": None})
        return image.getvalue()

    def __repr__(self) -> str:
        return "<Figure>"


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in the book's style without changing the reader's Matplotlib settings."""

    @functools.wraps(draw)
    def in_style(*arguments: Arguments.args, **options: Arguments.kwargs) -> Figure:
        with mpl.rc_context(_SETTINGS):
            return draw(*arguments, **options)

    return in_style


def new_figure(height: float = 3.6) -> Figure:
    return Figure(figsize=(WIDTH, height), layout="constrained")


def math(name: str) -> str:
    return f"${name_latex(name)}$" if is_symbol(name) else plain(name)


def plain(words: Any) -> str:
    """Words that Matplotlib will not read as mathematics."""
    return str(words).replace("$", r"\$")
