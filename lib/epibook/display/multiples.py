"""Figures of many small panels, as a survey of all the parameters needs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm

from epibook.display import chart
from epibook.display.chart import R0, TIME_LABEL
from epibook.display.palette import colours
from epibook.display.style import Figure, math, new_figure, styled

_LEVELS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)


@styled
def line_panels(
    frames: Mapping[str, pd.DataFrame], ylabel: str, *, columns: int = 2, xlabel: str = TIME_LABEL
) -> Figure:
    """A panel for each table, with a line for each of its compartments.

    The panels share their horizontal scale only. A title such as "beta" is set as a symbol.
    """
    panels = chart.grid_of_axes(len(frames), columns, 1.55)
    inks = colours(dict.fromkeys(name for frame in frames.values() for name in frame))
    styles, keys = dict(zip(inks, chart.line_styles(inks.values()), strict=False)), {}
    for axes, (title, frame) in zip(panels, frames.items(), strict=True):
        for name, values in frame.items():
            (keys[math(name)],) = axes.plot(values, lw=1.8, **styles[name])
        axes.set_title(chart.label(title))
    chart.finish_panels(panels, xlabel, ylabel)
    return chart.with_legend(axes, keys.items())


@styled
def contour_panels(grids: Sequence[pd.DataFrame], model: Any) -> Figure:
    """Several results of `eb.r0_grid` on one logarithmic colour scale, centred on R0 = 1."""
    panels = chart.grid_of_axes(len(grids), 2, 2.1)
    shades = colormaps["RdBu_r"]
    norm = BoundaryNorm(_LEVELS, shades.N, extend="both")
    keys: dict[str, Any] = {}
    for axes, grid in zip(panels, grids, strict=True):
        mesh = (grid.columns, grid.index, grid.to_numpy())
        filled = axes.contourf(*mesh, levels=_LEVELS, cmap=shades, norm=norm, extend="both")
        keys |= chart.mark_threshold(axes, grid, model, ms=8, clip_on=False, zorder=3)
    bar = {"location": "bottom", "format": "%g", "aspect": 35, "pad": 0.02}
    axes.figure.colorbar(filled, ax=panels, label=R0, **bar)
    return chart.with_legend(axes, keys.items())


@styled
def raw_against_normalised(
    raw: pd.DataFrame, normalised: pd.DataFrame, model: Any = None
) -> Figure:
    """Bars of dx/dp beside bars of (p/x) dx/dp, with the largest raw value on top.

    Both tables have a row for each parameter and a column for each compartment. The raw axis is
    logarithmic on either side of a linear stretch from -1 to 1. A model gives the compartments
    the colours that they have in its other figures.
    """
    if raw.empty or any(set(a) != set(b) for a, b in zip(raw.axes, normalised.axes, strict=True)):
        raise ValueError("Give two tables with the same parameters and the same compartments.")
    order = raw.abs().max(axis=1).sort_values(kind="stable").index
    count, inks = raw.shape[1], colours(raw.columns if model is None else model.compartments)
    figure = new_figure(1.4 + len(raw) * (0.14 + 0.09 * count))
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, frame in ((left, raw), (right, normalised)):
        chart.grouped_bars(axes, frame.loc[order, raw.columns], map(inks.get, raw.columns))
    left.set_xscale("symlog", linthresh=1)
    largest = max(raw.abs().max().max(), 1)
    tick = 10.0 ** int(0.8 * np.log10(largest))
    left.set(xlim=(-5 * largest, 5 * largest), xticks=[-tick, 0, tick])
    left.minorticks_off()
    left.set(title="raw", xlabel="people per unit of parameter")
    right.set(title="normalised", xlabel="elasticity")
    return chart.with_legend(left, zip(map(math, raw), left.containers, strict=True))
