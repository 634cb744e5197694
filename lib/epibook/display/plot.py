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
from epibook.display.axes import R0, TIME_LABEL, finish, legend, name_points, with_unit
from epibook.display.cause_grid import cause_grid
from epibook.display.diagram import flow_diagram
from epibook.display.fit_plots import against_data, fit, forecast, profiles
from epibook.display.multiples import contour_panels, line_panels, raw_against_normalised
from epibook.display.palette import PALETTE, colours
from epibook.display.style import DASHES, GREY, Figure, math, new_figure, plain, styled
from epibook.errors import require_known

__all__ = [
    "against_data", "bifurcation", "cause_grid", "contour_panels", "controls", "cost_plane", "fit",
    "flow_diagram", "forecast", "indices", "line_panels", "lines", "panels", "phase_plane",
    "profiles", "r0_contours", "raw_against_normalised", "trajectories", "verdicts",
]  # fmt: skip


def _chosen(names: Iterable[str] | None, frame: pd.DataFrame) -> list[str]:
    chosen = list(frame.columns if names is None else [names] if isinstance(names, str) else names)
    for name in chosen:
        require_known(name, map(str, frame.columns), "compartment")
    return chosen


def _line_figure(
    frame: pd.DataFrame, labels: list[str], inks: Iterable[str], **options: Any
) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    for (_, values), ink, dashes in zip(frame.items(), inks, itertools.cycle(DASHES), strict=False):
        axes.plot(values, color=ink, ls=dashes)
    finish(axes, **options)
    legend(figure, axes.lines, labels)
    return figure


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
    return _line_figure(
        run[names],
        list(map(math, names)),
        map(inks.__getitem__, names),
        xlabel=xlabel,
        ylabel=ylabel,
        log=log,
    )


@styled
def lines(
    frame: pd.DataFrame, ylabel: str, *, log: bool = False, xlabel: str = TIME_LABEL
) -> Figure:
    """Any table's columns against its index, such as sensitivities against time."""
    label = math if frame.columns.name in ("parameter", "compartment") else plain
    return _line_figure(
        frame,
        list(map(label, frame.columns)),
        itertools.cycle(PALETTE),
        xlabel=xlabel,
        ylabel=ylabel,
        log=log,
    )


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
    columns = min(2, len(names))
    rows = -(-len(names) // columns)
    figure = new_figure(1.3 + 1.65 * rows)
    shared = None
    for place, name in enumerate(names, start=1):
        axes = figure.add_subplot(rows, columns, place, sharex=shared)
        shared, is_symbol = axes, name.isidentifier()
        if baseline is not None:
            axes.plot(baseline[name], color="#BBBBBB", lw=4)
        for run, dashes in zip(runs.values(), itertools.cycle(DASHES), strict=False):
            axes.plot(run[name], color=inks[name] if is_symbol else PALETTE[0], ls=dashes, lw=1.8)
        axes.set_title(math(name) if is_symbol else plain(name))
        axes.tick_params(labelbottom=place > len(names) - columns)
        finish(axes, log=log)
    figure.supxlabel(xlabel, size="medium")
    figure.supylabel(ylabel, size="medium")
    keys = {
        plain(n): Line2D([], [], color="black", ls=d, lw=1.8)
        for n, d in zip(runs, itertools.cycle(DASHES), strict=False)
    }
    if baseline is not None:
        keys["no control"] = Line2D([], [], color="#BBBBBB", lw=4)
    legend(figure, list(keys.values()), list(keys))
    return figure


@styled
def phase_plane(
    runs: Mapping[str, pd.DataFrame], x: str, y: str, equilibria: Iterable[Equilibrium] = ()
) -> Figure:
    """Orbits from their starts (squares), with stable (filled) and unstable (open) equilibria."""
    figure = new_figure(4.2)
    axes = figure.subplots()
    keys = {}
    for (name, run), ink, dashes in zip(
        runs.items(), itertools.cycle(PALETTE), itertools.cycle(DASHES), strict=False
    ):
        orbit = run[_chosen([x, y], run)].to_numpy().T
        (keys[plain(name)],) = axes.plot(*orbit, color=ink, ls=dashes)
        axes.plot(*orbit[:, 0], "s", color=ink)
    for found in equilibria:
        fill = "black" if found.stable else "white"
        (keys[found.stability],) = axes.plot(
            found.state[x], found.state[y], "o", ms=9, mfc=fill, mec="black", mew=1.5
        )
    finish(axes, f"{math(x)} (people)", f"{math(y)} (people)")
    legend(figure, list(keys.values()), list(keys))
    return figure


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
    require_known(compartment, diagram.model.compartments, "compartment")
    figure = new_figure(4.0)
    axes = figure.subplots()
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
            (keys[name],) = axes.plot(
                x[part], y[part], color=ink, ls=dashes, lw=2.6 if is_stable else 1.8
            )
    for point in diagram.special_points:
        marker = {"fold": "ko", "Hopf": "kD", "crossing": "ks"}[point.kind]
        (keys[point.kind],) = axes.plot(getattr(point, against), point.state[compartment], marker)
    for value in diagram.thresholds:
        keys[f"{R0} = 1"] = axes.axvline(1 if against == "r0" else value, color=GREY, lw=1, ls=":")
    finish(
        axes,
        R0 if against == "r0" else with_unit(diagram.model, diagram.parameter),
        f"{math(compartment)} at equilibrium (people)",
    )
    legend(figure, list(keys.values()), list(keys))
    return figure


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
    figure = new_figure(1.0 + len(frame) * (0.17 + 0.11 * count))
    axes = figure.subplots()
    for k, (_, column) in enumerate(frame.items()):
        ink = (
            PALETTE[k % len(PALETTE)] if count > 1 else np.where(column > 0, PALETTE[2], PALETTE[0])
        )
        bars = axes.barh(
            np.arange(len(frame)) - (k - (count - 1) / 2) * 0.8 / count,
            column,
            0.75 / count,
            color=ink,
        )
        if count == 1:
            axes.bar_label(
                bars, [f"{x:.3f}".replace("-", "−") for x in column], padding=3, size="small"
            )
    axes.set_yticks(range(len(frame)), list(map(math, frame.index)))
    axes.axvline(0, color="black", lw=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.16, y=0.02)
    axes.grid(False, axis="y")
    axes.set_xlabel(xlabel)
    if count > 1:
        legend(figure, axes.containers, list(map(plain, frame.columns)))
    return figure


@styled
def r0_contours(grid: pd.DataFrame, model: Any = None) -> Figure:
    """The contours of `eb.r0_grid`, with R0 = 1 in black. A model adds its units and its values."""
    figure = new_figure(4.2)
    axes = figure.subplots()
    values, names = grid.to_numpy(), (grid.columns.name, grid.index.name)
    if np.ptp(values) <= 1e-12 * values.max():
        raise ValueError(f"R0 does not change with {names[0]} or {names[1]}: it has no contours.")
    norm = TwoSlopeNorm(1, min(values.min(), 0), max(values.max(), 2))
    filled = axes.contourf(grid.columns, grid.index, values, levels=14, cmap="RdBu_r", norm=norm)
    figure.colorbar(filled, label=R0)
    keys = {}
    if values.min() < 1 < values.max():
        axes.contour(grid.columns, grid.index, values, levels=[1], colors="black")
        keys[f"{R0} = 1"] = Line2D([], [], color="black")
    if model is not None:
        point = (model.parameters[name] for name in names)
        (keys["the model's values"],) = axes.plot(
            *point, "o", ms=9, mfc="white", mec="black", mew=1.5
        )
    axes.grid(False)
    across, down = (math(name) if model is None else with_unit(model, name) for name in names)
    finish(axes, across, down)
    if keys:
        legend(figure, list(keys.values()), list(keys))
    return figure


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
            label = " ".join(filter(None, [plain(model.meanings.get(name, "")), math(name)]))
            (keys[label],) = axes.plot(
                levels, color=PALETTE[(0, 2, 7, 3, 1, 8)[place % 6]], ls=DASHES[place % 4]
            )
        axes.set(title=plain(title), ylabel="level", xlabel=f"time ({plain(model.time_unit)})")
        axes.label_outer()
    if keys:
        legend(figure, list(keys.values()), list(keys))
    return figure


@styled
def cost_plane(table: pd.DataFrame, xlabel: str = "effect", ylabel: str = "cost") -> Figure:
    """The strategies of `eb.cost_effectiveness`, with the frontier drawn through the efficient."""
    figure = new_figure(4.0)
    axes = figure.subplots()
    keys = {}
    styles = {
        FRONTIER: ("o-", PALETTE[0]),
        EXTENDED: ("^", PALETTE[1]),
        DOMINATED: ("X", PALETTE[2]),
    }
    for status, (marker, ink) in styles.items():
        if not (part := table[table["status"] == status]).empty:
            (keys[status],) = axes.plot(part["effect"], part["cost"], marker, color=ink, ms=8)
    axes.margins(0.14)
    finish(axes, xlabel, ylabel)
    legend(figure, list(keys.values()), list(keys))
    tied = table.groupby(["effect", "cost"]).groups
    name_points(axes, {point: ", ".join(map(plain, names)) for point, names in tied.items()})
    return figure


@styled
def verdicts(tally: pd.DataFrame) -> Figure:
    """The counts of `eb.tally_claims`, as a bar for each row but the total."""
    counts = tally.drop(index="all", errors="ignore")[::-1]
    figure = new_figure(1.4 + 0.42 * len(counts))
    axes = figure.subplots()
    starts = counts.cumsum(axis=1) - counts
    for verdict, ink in zip(counts, (PALETTE[0], PALETTE[4], PALETTE[2], "#BBBBBB"), strict=True):
        axes.barh(
            list(map(plain, counts.index)),
            counts[verdict],
            left=starts[verdict],
            color=ink,
            ec="white",
        )
    axes.grid(False, axis="y")
    axes.set_xlabel("claims")
    legend(figure, axes.containers, list(counts))
    return figure
