"""The parts that figures share: panels, lines, bars, labels, legends and scales."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import EngFormatter

from epibook.display.palette import PALETTE
from epibook.display.style import DASHES, Figure, math, new_figure, plain

TIME_LABEL = "time (days)"
R0 = r"$\mathcal{R}_0$"
# Offsets in points, with their alignments, from the most to the least preferred.
_BESIDE = (
    ((7, -5), "left", "top"),
    ((-7, 5), "right", "bottom"),
    ((0, 8), "center", "bottom"),
    ((7, 5), "left", "bottom"),
    ((-9, 0), "right", "center"),
    ((9, 0), "left", "center"),
    ((-7, -5), "right", "top"),
    ((0, -8), "center", "top"),
)


def new_axes(height: float = 3.6) -> Any:
    return new_figure(height).subplots()


def grid_of_axes(count: int, columns: int, row_height: float, margin: float = 1.0) -> list[Any]:
    if not count:
        raise ValueError("Give at least one table to draw.")
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = new_figure(margin + row_height * rows)
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def finish_panels(panels: Sequence[Any], xlabel: str, ylabel: str, log: bool = False) -> None:
    """One horizontal scale, numbered under the lowest panels, and one pair of labels."""
    for axes in panels:
        axes.sharex(panels[0])
        axes.tick_params(labelbottom=axes in panels[-axes.get_gridspec().ncols :])
        finish(axes, log=log)
    axes.figure.supxlabel(xlabel, size="medium")
    axes.figure.supylabel(ylabel, size="medium")


def with_legend(axes: Any, keys: Iterable[tuple[str, Any]]) -> Figure:
    """The whole figure, under a legend of any `keys`, each a label and what was drawn for it."""
    if pairs := list(keys):
        labels, handles = zip(*pairs, strict=True)
        widths = [7 + len(re.sub(r"\$.*?\$", "xx", label)) for label in labels]
        columns = len(labels) if sum(widths) <= 62 else max(1, 62 // max(widths))
        axes.figure.legend(handles, labels, loc="outside upper center", ncols=columns)
    return axes.figure


def grouped_bars(axes: Any, frame: Any, inks: Iterable[Any]) -> None:
    """For each row, a horizontal bar for each column."""
    count = frame.shape[1]
    for k, ((_, column), ink) in enumerate(zip(frame.items(), inks, strict=False)):
        places = np.arange(len(frame)) - (k - (count - 1) / 2) * 0.8 / count
        axes.barh(places, column, 0.75 / count, color=ink)
    axes.set_yticks(range(len(frame)), list(map(math, frame.index)))
    axes.axvline(0, color="black", lw=0.8)
    axes.use_sticky_edges = False
    axes.grid(False, axis="y")


def mark_threshold(axes: Any, grid: Any, model: Any, **dot: Any) -> dict[str, Any]:
    """Over contours of R0, draw R0 = 1 and any model's own values. Returns their keys."""
    values, names, keys = grid.to_numpy(), (grid.columns.name, grid.index.name), {}
    if values.min() < 1 < values.max():
        axes.contour(grid.columns, grid.index, values, levels=[1], colors="black")
        keys[f"{R0} = 1"] = Line2D([], [], color="black")
    if model is not None:
        point = (model.parameters[name] for name in names)
        (keys["the model's values"],) = axes.plot(*point, "wo", mec="black", mew=1.5, **dot)
    axes.grid(False)
    finish(axes, with_unit(model, names[0]), with_unit(model, names[1]))
    return keys


def finish(axes: Any, xlabel: str = "", ylabel: str = "", log: bool = False) -> None:
    axes.set(xlabel=xlabel, ylabel=ylabel)
    if log:
        axes.set_yscale("log", nonpositive="mask")
        low, high = axes.dataLim.minposy, axes.dataLim.y1
        if 0 < low < high * 1e-10:  # a vanishing curve would flatten all the others
            axes.set_ylim(high * 1e-10, high * 3)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "linear" and max(map(abs, axis.get_view_interval())) >= 1e4:
            axis.set_major_formatter(EngFormatter(sep=""))  # 20,000,000 is 20M


def label(name: str) -> str:
    """A name as a symbol, and anything else as words."""
    return math(name) if name.isidentifier() else plain(name)


def line_styles(inks: Iterable[str] = PALETTE, first: int = 0) -> Iterator[dict[str, Any]]:
    """A colour and a dash for one line after another, without end."""
    for ink, dashes in zip(itertools.cycle(inks), itertools.cycle(DASHES[first:])):
        yield {"color": ink, "ls": dashes}


def time_label(model: Any) -> str:
    return f"time ({plain(model.time_unit)})"


def with_unit(model: Any, parameter: str) -> str:
    unit = model and model.units.get(parameter)
    return math(parameter) + (f" ({plain(unit)})" if unit else "")


def name_points(axes: Any, names: Mapping[tuple[float, float], str]) -> None:
    """Write each name on the side of its point where it covers the least."""
    axes.figure.draw_without_rendering()
    points = axes.transData.transform(list(names))
    joined = (line for line in axes.lines if line.get_linestyle() != "None")
    curves = [Path(axes.transData.transform(line.get_xydata())) for line in joined]
    placed: list[Any] = []
    for point, name in names.items():
        label = axes.annotate(name, point, (0, 0), textcoords="offset points", in_layout=False)
        boxes, clashes = [], []
        for offset, across, down in _BESIDE:
            label.set(position=offset, ha=across, va=down)
            boxes.append(box := label.get_window_extent())
            outside = not all(axes.bbox.contains(*corner) for corner in box.corners())
            crossed = sum(curve.intersects_bbox(box, filled=False) for curve in curves)
            covered = box.count_overlaps(placed) + box.padded(5).count_contains(points)
            # A name that lies as close to another point as to its own would mislead.
            others = np.delete(points, len(placed), axis=0)
            confused = sum(box.padded(pad).count_contains(others) for pad in (12, 18, 24))
            clashes.append(8 * covered + 6 * outside + 3 * crossed + confused)
        best = int(np.argmin(clashes))
        offset, across, down = _BESIDE[best]
        label.set(position=offset, ha=across, va=down)
        placed.append(boxes[best])
    # A name that found no room inside the axes would be cut off.
    right = max((box.x1 for box in placed), default=0)
    if right > axes.bbox.x1:
        axes.set_xlim(right=axes.transData.inverted().transform((right + 12, 0))[0])
