"""Figures of a choice among strategies under uncertainty."""

import pandas as pd

from epibook.display import chart
from epibook.display.style import Figure, plain, styled


@styled
def acceptability(curves: pd.DataFrame, xlabel: str = "willingness to pay") -> Figure:
    """The curves of `eb.acceptability`: how often each strategy is best, at each willingness."""
    if not isinstance(curves, pd.DataFrame) or curves.index.nlevels > 1 or len(curves) < 2:
        raise ValueError(
            "Give the curves for several willingnesses to pay, as in "
            "eb.acceptability(outcomes, numpy.linspace(0, 500, 101))."
        )
    axes = chart.new_axes(4.0)
    for (_, shares), style in zip(curves.sort_index().items(), chart.line_styles(), strict=False):
        axes.plot(shares, **style)
    axes.set_ylim(-0.03, 1.03)
    chart.finish(axes, xlabel, "probability of being best")
    return chart.with_legend(axes, zip(map(plain, curves), axes.lines, strict=True))
