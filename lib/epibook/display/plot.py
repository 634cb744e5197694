"""Figures of results. Each function returns a Figure: end a cell with it, or call savefig."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import TwoSlopeNorm
from matplotlib.lines import Line2D

from epibook.analysis.control import ControlSolution
from epibook.analysis.cost import DOMINATED, EXTENDED, FRONTIER
from epibook.analysis.stability import BifurcationDiagram, Equilibrium
from epibook.display import chart
from epibook.display.cause_grid import cause_grid
from epibook.display.chart import R0, TIME_LABEL
from epibook.display.cost_plots import acceptability
from epibook.display.diagram import flow_diagram
from epibook.display.fit_plots import against_data, fit, forecast, profiles
from epibook.display.multiples import contour_panels, line_panels, raw_against_normalised
from epibook.display.palette import PALETTE, colours
from epibook.display.style import DASHES, GREY, Figure, math, new_figure, plain, styled
from epibook.errors import require_known

__all__ = [
    "acceptability", "against_data", "bifurcation", "cause_grid", "contour_panels", "controls",
    "cost_plane", "fit", "flow_diagram", "forecast", "indices", "line_panels", "lines", "panels",
    "phase_plane", "profiles", "r0_contours", "raw_against_normalised", "trajectories", "verdicts",
]  # fmt: skip
_BASELINE: dict[str, Any] = {"color": "#BBBBBB", "lw": 4}


def _require_at_rest(names: Iterable[str], known: Iterable[str], counters: Iterable[str]) -> None:
    for name in names:
        if name in counters:
            raise ValueError(f"{name} only counts arrivals, so has no equilibrium: draw another.")
        require_known(name, known, "compartment")


def _chosen(names: Iterable[str] | None, frame: pd.DataFrame) -> list[str]:
    chosen = list(frame.columns if names is None else [names] if isinstance(names, str) else names)
    for name in chosen:
        require_known(name, map(str, frame.columns), "compartment")
    return chosen


def _line_figure(
    frame: pd.DataFrame, naming: Any, inks: Iterable[str], xlabel: str, ylabel: str, log: bool
) -> Figure:
    axes = chart.new_axes()
    for (_, values), style in zip(frame.items(), chart.line_styles(inks), strict=False):
        axes.plot(values, **style)
    chart.finish(axes, xlabel, ylabel, log)
    return chart.with_legend(axes, zip(map(naming, frame), axes.lines, strict=True))


@styled
def trajectories(
    run: pd.DataFrame,
    compartments: Iterable[str] | None = None,
    *,
    log: bool = False,
    xlabel: str = TIME_LABEL,
    ylabel: str = "people",
) -> Figure:
    """The compartments of one simulation, on one pair of axes."""
    names, inks = _chosen(compartments, run), colours(run.columns)
    return _line_figure(run[names], math, [inks[name] for name in names], xlabel, ylabel, log)


@styled
def lines(
    frame: pd.DataFrame, ylabel: str, *, log: bool = False, xlabel: str = TIME_LABEL
) -> Figure:
    """Any table's columns against its index, such as sensitivities against time."""
    naming = math if frame.columns.name in ("parameter", "compartment") else plain
    return _line_figure(frame, naming, PALETTE, xlabel, ylabel, log)


@styled
def panels(
    runs: Mapping[str, pd.DataFrame],
    compartments: Iterable[str] | None = None,
    *,
    baseline: pd.DataFrame | None = None,
    log: bool = False,
    xlabel: str = TIME_LABEL,
    ylabel: str = "people",
) -> Figure:
    """A panel for each column, with a style of line for each run. `baseline` is drawn in grey."""
    if not runs:
        raise ValueError("Give at least one run, as in {'name': eb.simulate(...)}.")
    first = next(iter(runs.values()))
    names, inks = _chosen(compartments, first), colours(first.columns)
    grid = chart.grid_of_axes(len(names), 2, 1.65, margin=1.3)
    for axes, name in zip(grid, names, strict=True):
        if baseline is not None:
            axes.plot(baseline[name], **_BASELINE)
        styles = chart.line_styles([inks[name] if name.isidentifier() else PALETTE[0]])
        for run in runs.values():
            axes.plot(run[name], lw=1.8, **next(styles))
        axes.set_title(chart.label(name))
    chart.finish_panels(grid, xlabel, ylabel, log)
    styles = chart.line_styles(["black"])
    keys = {plain(name): Line2D([], [], lw=1.8, **next(styles)) for name in runs}
    if baseline is not None:
        keys["no control"] = Line2D([], [], **_BASELINE)
    return chart.with_legend(axes, keys.items())


@styled
def phase_plane(
    runs: Mapping[str, pd.DataFrame], x: str, y: str, equilibria: Iterable[Equilibrium] = ()
) -> Figure:
    """Orbits from their starts (squares), with stable (filled) and unstable (open) equilibria."""
    axes = chart.new_axes(4.2)
    keys = {}
    for (name, run), style in zip(runs.items(), chart.line_styles(), strict=False):
        orbit = run[_chosen([x, y], run)].to_numpy().T
        (keys[plain(name)],) = axes.plot(*orbit, **style)
        axes.plot(*orbit[:, 0], "s", color=style["color"])
    for found in equilibria:
        _require_at_rest([x, y], found.state, found.left_out)
        fill = "black" if found.stable else "white"
        point = found.state[x], found.state[y]
        (keys[found.stability],) = axes.plot(*point, "ko", ms=9, mfc=fill, mew=1.5)
    chart.finish(axes, f"{math(x)} (people)", f"{math(y)} (people)")
    return chart.with_legend(axes, keys.items())


@styled
def bifurcation(
    diagram: BifurcationDiagram, compartment: str, against: str | None = None
) -> Figure:
    """A compartment at equilibrium, against "r0" or against the parameter's "value".

    The default is R0, unless that fails to tell the parameter's values apart.
    """
    changes = np.diff(diagram.branches[0].index.get_level_values("r0"))
    against = against or ("r0" if abs(np.sign(changes).sum()) >= len(changes) - 1 else "value")
    require_known(against, ["r0", "value"], "axis")
    _require_at_rest([compartment], diagram.model.compartments, diagram.left_out)
    axes = chart.new_axes(4.0)
    ink = colours(diagram.model.compartments)[compartment]
    keys = {}
    for branch in diagram.branches:
        x, y = branch.index.get_level_values(against), branch[compartment].to_numpy()
        stable = branch.index.get_level_values("stable").to_numpy()
        # A segment with one stable end lies on the stable side of a fold or threshold.
        segments = stable[:-1] | stable[1:]
        for is_stable, group in itertools.groupby(range(len(segments)), segments.__getitem__):
            places = list(group)
            part = slice(places[0], places[-1] + 2)
            name, dashes = ("stable", "-") if is_stable else ("unstable", DASHES[1])
            width = 2.6 if is_stable else 1.8
            (keys[name],) = axes.plot(x[part], y[part], color=ink, ls=dashes, lw=width)
    for point in diagram.special_points:
        marker = {"fold": "ko", "Hopf": "kD", "crossing": "ks"}[point.kind]
        (keys[point.kind],) = axes.plot(getattr(point, against), point.state[compartment], marker)
    for value in diagram.thresholds:
        keys[f"{R0} = 1"] = axes.axvline(1 if against == "r0" else value, color=GREY, lw=1, ls=":")
    across = R0 if against == "r0" else chart.with_unit(diagram.model, diagram.parameter)
    chart.finish(axes, across, f"{math(compartment)} at equilibrium (people)")
    return chart.with_legend(axes, keys.items())


@styled
def indices(values: pd.Series | pd.DataFrame, xlabel: str | None = None) -> Figure:
    """Bars by parameter, the largest on top. A table gets a bar for each of its columns."""
    frame = pd.DataFrame(values).drop(columns="p_value", errors="ignore")
    usual = {
        "elasticity": f"elasticity of {R0}",
        "prcc": "PRCC",
        "first_order": "share of variance",
    }
    xlabel = xlabel or usual.get(frame.columns[0], "index")
    frame = frame.loc[frame.iloc[:, 0].abs().sort_values(kind="stable").index]
    count = frame.shape[1]
    axes = chart.new_axes(1.0 + len(frame) * (0.17 + 0.11 * count))
    by_sign = np.where(frame.iloc[:, 0] > 0, PALETTE[2], PALETTE[0])
    chart.grouped_bars(axes, frame, itertools.cycle(PALETTE) if count > 1 else [by_sign])
    axes.margins(x=0.16, y=0.02)
    axes.set_xlabel(xlabel)
    if count > 1:
        return chart.with_legend(axes, zip(map(plain, frame), axes.containers, strict=True))
    numbers = [f"{x:.3f}".replace("-", "−") for x in frame.iloc[:, 0]]
    axes.bar_label(axes.containers[0], numbers, padding=3, size="small")
    return axes.figure


@styled
def r0_contours(grid: pd.DataFrame, model: Any = None) -> Figure:
    """The contours of `eb.r0_grid`, with R0 = 1 in black. A model adds its units and its values."""
    axes = chart.new_axes(4.2)
    values, names = grid.to_numpy(), (grid.columns.name, grid.index.name)
    if np.ptp(values) <= 1e-12 * values.max():
        raise ValueError(f"R0 does not change with {names[0]} or {names[1]}: it has no contours.")
    norm = TwoSlopeNorm(1, min(values.min(), 0), max(values.max(), 2))
    filled = axes.contourf(grid.columns, grid.index, values, levels=14, cmap="RdBu_r", norm=norm)
    axes.figure.colorbar(filled, label=R0)
    return chart.with_legend(axes, chart.mark_threshold(axes, grid, model, ms=9).items())


@styled
def controls(solutions: ControlSolution | Mapping[str, ControlSolution]) -> Figure:
    """The optimal controls against time, with a panel for each strategy."""
    named = {"": solutions} if isinstance(solutions, ControlSolution) else solutions
    figure = new_figure(1.2 + 1.4 * len(named))
    column = figure.subplots(len(named), sharex=True, sharey=True, squeeze=False)[:, 0]
    keys = {}
    for axes, (title, solution) in zip(column, named.items(), strict=True):
        model = solution.problem.model
        for name, levels in solution.controls.items():
            place = model.controls.index(name)
            key = " ".join(filter(None, [plain(model.meanings.get(name, "")), math(name)]))
            ink = PALETTE[(0, 2, 7, 3, 1, 8)[place % 6]]
            (keys[key],) = axes.plot(levels, color=ink, ls=DASHES[place % 4])
        axes.set(title=plain(title), ylabel="level", xlabel=chart.time_label(model))
        axes.label_outer()
    return chart.with_legend(axes, keys.items())


@styled
def cost_plane(table: pd.DataFrame, xlabel: str = "effect", ylabel: str = "cost") -> Figure:
    """The strategies of `eb.cost_effectiveness`, with the frontier drawn through the efficient."""
    axes = chart.new_axes(4.0)
    keys = {}
    marks = {FRONTIER: "o-", EXTENDED: "^", DOMINATED: "X"}
    for (status, marker), ink in zip(marks.items(), PALETTE, strict=False):
        if not (part := table[table["status"] == status]).empty:
            (keys[status],) = axes.plot(part["effect"], part["cost"], marker, color=ink, ms=8)
    axes.margins(0.14)
    chart.finish(axes, xlabel, ylabel)
    figure = chart.with_legend(axes, keys.items())
    tied = table.groupby(["effect", "cost"]).groups
    chart.name_points(axes, {point: ", ".join(map(plain, names)) for point, names in tied.items()})
    return figure


@styled
def verdicts(tally: pd.DataFrame) -> Figure:
    """The counts of `eb.tally_claims`, as a bar for each row but the total."""
    counts = tally.drop(index="all", errors="ignore")[::-1]
    axes = chart.new_axes(1.4 + 0.42 * len(counts))
    rows, starts = list(map(plain, counts.index)), counts.cumsum(axis=1) - counts
    for verdict, ink in zip(counts, (PALETTE[0], PALETTE[4], PALETTE[2], "#BBBBBB"), strict=True):
        axes.barh(rows, counts[verdict], left=starts[verdict], color=ink, ec="white")
    axes.grid(False, axis="y")
    axes.set_xlabel("claims")
    return chart.with_legend(axes, zip(counts, axes.containers, strict=True))
