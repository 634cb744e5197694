"""Figures of many small panels, as a survey of all the parameters needs."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm
from matplotlib.lines import Line2D

from epibook.display.axes import R0, TIME_LABEL, finish, legend, with_unit
from epibook.display.palette import colours
from epibook.display.style import DASHES, Figure, math, new_figure, plain, styled

_LEVELS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)


def _grid_of_axes(count: int, columns: int, row_height: float) -> tuple[Figure, list[Any]]:
    if not count:
        raise ValueError("Give at least one table to draw.")
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = new_figure(1.0 + row_height * rows)
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


@styled
def line_panels(
    frames: Mapping[str, pd.DataFrame], ylabel: str, *, columns: int = 2, xlabel: str = TIME_LABEL
) -> Figure:
    """A panel for each table, with a line for each of its compartments.

    The panels share their horizontal scale only. A title such as "beta" is set as a symbol.
    """
    figure, panels = _grid_of_axes(len(frames), columns, 1.55)
    names = list(dict.fromkeys(name for frame in frames.values() for name in frame))
    inks, dashes = colours(names), dict(zip(names, itertools.cycle(DASHES), strict=False))
    keys = {}
    for axes, (title, frame) in zip(panels, frames.items(), strict=True):
        for name, values in frame.items():
            (keys[name],) = axes.plot(values, color=inks[name], ls=dashes[name], lw=1.8)
        axes.set_title(math(title) if title.isidentifier() else plain(title))
        axes.sharex(panels[0])
        axes.tick_params(labelbottom=axes in panels[-columns:])
        finish(axes)
    figure.supxlabel(xlabel, size="medium")
    figure.supylabel(ylabel, size="medium")
    legend(figure, list(keys.values()), list(map(math, keys)))
    return figure


@styled
def contour_panels(grids: Sequence[pd.DataFrame], model: Any) -> Figure:
    """Several results of `eb.r0_grid` on one logarithmic colour scale, centred on R0 = 1."""
    figure, panels = _grid_of_axes(len(grids), 2, 2.1)
    shades = colormaps["RdBu_r"]
    norm = BoundaryNorm(_LEVELS, shades.N, extend="both")
    keys = {}
    for axes, grid in zip(panels, grids, strict=True):
        values, names = grid.to_numpy(), (grid.columns.name, grid.index.name)
        mesh = (grid.columns, grid.index, values)
        filled = axes.contourf(*mesh, levels=_LEVELS, cmap=shades, norm=norm, extend="both")
        if values.min() < 1 < values.max():
            axes.contour(*mesh, levels=[1], colors="black")
            keys[f"{R0} = 1"] = Line2D([], [], color="black")
        point = (model.parameters[name] for name in names)
        (keys["the model's values"],) = axes.plot(
            *point, "o", ms=8, mfc="white", mec="black", mew=1.5, clip_on=False, zorder=3
        )
        axes.grid(False)
        across, down = (with_unit(model, name) for name in names)
        finish(axes, across, down)
    figure.colorbar(
        filled, ax=panels, label=R0, location="bottom", format="%g", aspect=35, pad=0.02
    )
    legend(figure, list(keys.values()), list(keys))
    return figure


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
        for k, name in enumerate(raw.columns):
            places = np.arange(len(raw)) - (k - (count - 1) / 2) * 0.8 / count
            axes.barh(places, frame.loc[order, name], 0.75 / count, color=inks[name])
        axes.axvline(0, color="black", lw=0.8)
        axes.use_sticky_edges = False
        axes.grid(False, axis="y")
    left.set_xscale("symlog", linthresh=1)
    largest = max(raw.abs().max().max(), 1)
    tick = 10.0 ** int(0.8 * np.log10(largest))
    left.set(xlim=(-5 * largest, 5 * largest), xticks=[-tick, 0, tick])
    left.minorticks_off()
    left.set_yticks(range(len(raw)), list(map(math, order)))
    left.set(title="raw", xlabel="people per unit of parameter")
    right.set(title="normalised", xlabel="elasticity")
    legend(figure, left.containers, list(map(math, raw.columns)))
    return figure
