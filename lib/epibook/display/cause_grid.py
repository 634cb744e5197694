"""One picture of several papers: what holds at each step, and the causes of what does not."""

import textwrap
from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from epibook.claims import DIFFERS, UNCHECKED, WEIGHTS, tally_causes
from epibook.display.palette import PALETTE
from epibook.display.style import GREY, Figure, new_figure, plain, styled

# Shape as well as colour tells the weights apart.
_MARKS = dict(
    zip(
        WEIGHTS,
        [("D", PALETTE[5]), ("s", PALETTE[1]), ("o", PALETTE[0]), ("^", GREY)],
        strict=True,
    )
)
_UNWEIGHED = ("X", GREY)
_MARKS_IN_A_LINE = 6


@styled
def cause_grid(claims: pd.DataFrame, sections: Iterable[str] | None = None) -> Figure:
    """A box for each paper and section, with a mark for each cause and the claims that hold.

    A mark is filled where its cause first appears, and hollow where it appears again. The count is
    of the claims reproduced, with or without a stated change, among those that could be checked.
    `sections` puts the rows in order.
    """
    if claims.empty:
        raise ValueError("There are no claims to draw.")
    causes, papers = tally_causes(claims), list(claims["paper"].unique())
    rows = list(dict.fromkeys([*(sections or []), *claims["section"]]))
    figure = new_figure(1.2 + 0.66 * len(rows))
    axes = figure.subplots()
    for y, section in enumerate(rows):
        for x, paper in enumerate(papers):
            here = claims[(claims["paper"] == paper) & (claims["section"] == section)]
            if here.empty:
                axes.text(x, y, "no claims", size=8.5, color=GREY, ha="center", va="center")
                continue
            axes.add_patch(Rectangle((x - 0.48, y - 0.46), 0.96, 0.92, color="#EFF3F6", lw=0))
            checked = here.loc[here["verdict"] != UNCHECKED, "verdict"]
            count = f"{sum(checked != DIFFERS)} of {len(checked)}" if len(checked) else "unchecked"
            axes.text(x, y - 0.28, count, size=9.5, ha="center", va="center")
            present = causes[(causes["paper"] == paper) & causes["cause"].isin(here["cause"])]
            _draw_marks(axes, x, y, present, section)
    axes.set_xticks(range(len(papers)), map(plain, papers), size=9.5)
    axes.set_yticks(range(len(rows)), [plain(textwrap.fill(row, 13)) for row in rows], size=10)
    axes.set(xlim=(-0.5, len(papers) - 0.5), ylim=(len(rows) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.grid(False)
    keys = [Line2D([], [], marker=shape, color=ink, ls="") for shape, ink in _MARKS.values()]
    figure.legend(keys, WEIGHTS, loc="outside lower center", ncols=2, fontsize=10)
    return figure


def _draw_marks(axes: Any, x: float, y: float, causes: pd.DataFrame, section: str) -> None:
    across = max(min(len(causes), _MARKS_IN_A_LINE), (len(causes) + 1) // 2)
    step = 0.9 / max(across, _MARKS_IN_A_LINE)
    for k, cause in enumerate(causes.itertuples()):
        line, place = divmod(k, across)
        shape, ink = _MARKS.get(cause.weight, _UNWEIGHED)
        fill = ink if cause.section == section else "white"
        point = x + (place - (across - 1) / 2) * step, y + 0.04 + 0.24 * line
        axes.plot(*point, marker=shape, color=ink, mfc=fill, ms=6.5)
