"""Figures of data, fits and profiles."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from epibook.analysis.fitting import (
    THRESHOLD,
    Fit,
    Profile,
    RollingOrigin,
    has_dates,
    names_of,
    read_columns,
    read_series,
)
from epibook.analysis.simulation.arguments import Controls
from epibook.display import chart
from epibook.display.chart import R0, TIME_LABEL
from epibook.display.palette import PALETTE
from epibook.display.style import DASHES, GREY, Figure, new_figure, plain, styled

#: One label, or one for each series.
Labels = str | Mapping[Any, str]


def _dots(axes: Any, times: Any, values: Any, **style: Any) -> Any:
    size = 5 if len(times) < 60 else 2.5
    return axes.plot(times, values, "o", color="black", ms=size, zorder=3, **style)[0]


def _time_label(fit: Fit) -> str:
    unit, origin = plain(fit.model.time_unit), fit.clock.origin
    if isinstance(origin, pd.Timestamp):
        return f"{unit} since {origin.day} {origin.month_name()} {origin.year}"
    return chart.time_label(fit.model)


def _read(data: Any, names: list[Any]) -> Any:
    if names == [None]:
        return read_series(data, are_counts=False)
    return read_columns(data, dict.fromkeys(names, False))


def _of(table: Any, name: Any) -> Any:
    return table if name is None else table[name]


def _panels(names: list[Any], height: float, ratios: Sequence[float] = (1,)) -> Any:
    """For each series, a row of axes, one for each of `ratios`. All are stacked over one scale."""
    figure = new_figure(height * (1 + 0.6 * (len(names) - 1)))
    heights = [*ratios] * len(names)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
    return panels.reshape(len(names), -1)


def _ylabel(ylabel: Labels, name: Any) -> str:
    """Several series go by their names, unless they are given others."""
    if isinstance(ylabel, Mapping):
        return ylabel.get(name, plain(name))
    return ylabel if name is None else plain(name) + f"\n({ylabel})" * (ylabel != "people")


def _draw_curves(
    axes: Any, curves: Mapping[str, Any], name: Any, styles: Iterable[Any], place: Any
) -> dict[str, Any]:
    """Among several series, a curve is a table, and need not have a column for every one."""
    return {
        plain(label): axes.plot(place(curve.index), _of(curve, name).to_numpy(), zorder=4, **style)[
            0
        ]
        for (label, curve), style in zip(curves.items(), styles, strict=False)
        if name in names_of(curve)
    }


def _read_curves(curves: Mapping[str, Any], names: list[Any]) -> dict[str, Any]:
    return {
        label: _read(curve, [x for x in names if x in getattr(curve, "columns", ())] or names)
        for label, curve in curves.items()
    }


@styled
def against_data(
    data: pd.Series | pd.DataFrame,
    curves: Mapping[str, pd.Series | pd.DataFrame],
    ylabel: Labels = "people",
    *,
    log: bool = False,
    xlabel: str = TIME_LABEL,
) -> Figure:
    """Observations as dots, with a line for each named curve. All are by time, or all by date.

    A DataFrame has a panel for each column, and its curves are DataFrames too.
    """
    names = list(data) if isinstance(data, pd.DataFrame) else [None]
    data, curves = _read(data, names), _read_curves(curves, names)
    for label, curve in curves.items():
        if has_dates(curve) != has_dates(data):
            raise ValueError(
                f"Of the data and {label!r}, one has dates and the other numbers. "
                "Give both the same labels, with .set_axis(...)."
            )
    keys = {}
    for name, (axes,) in zip(names, _panels(names, 3.6), strict=True):
        keys["data"] = _dots(axes, data.index, _of(data, name))
        keys |= _draw_curves(axes, curves, name, chart.line_styles(), lambda labels: labels)
        chart.finish(axes, "", _ylabel(ylabel, name), log)
    axes.set_xlabel("date" if has_dates(data) and xlabel == TIME_LABEL else xlabel)
    if has_dates(data):
        axes.xaxis.set_major_locator(ticks := AutoDateLocator(maxticks=8))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    return chart.with_legend(axes, keys.items())


@styled
def fit(result: Fit, ylabel: Labels = "people", *, log: bool = False) -> Figure:
    """The data, the fitted curve and its prediction interval, above the standardised residuals.

    Several series are drawn one below another, and `ylabel` may be a dictionary by column.
    """
    names, band = names_of(result.data), result.predict(result.data.index)
    times = result.clock.times(result.data.index)
    for name, (above, below) in zip(names, _panels(names, 4.8, [2.2, 1]), strict=True):
        keys = _draw_fit(above, result, name, band)
        chart.finish(above, "", _ylabel(ylabel, name), log)
        below.axhline(0, color=PALETTE[0], lw=1.5)
        _dots(below, times, _of(result.standardised_residuals, name))
        chart.finish(below, "", "residual\n(standardised)" if name is None else "residual")
    below.set_xlabel(_time_label(result))
    return chart.with_legend(above, keys.items())


def _draw_fit(axes: Any, result: Fit, name: Any, bands: pd.DataFrame) -> dict[str, Any]:
    times, band = result.clock.times(bands.index), _of(bands, name).copy()
    reading = result.landscape.curve.readings[names_of(result.data).index(name)]
    if reading.is_increment:  # the origin cuts these counts short
        band[times <= result.clock.first + 0.999 * (reading.period or 0)] = np.nan
    keys = {"data": _dots(axes, result.clock.times(result.data.index), _of(result.data, name))}
    keys["fit"], keys["95% prediction"] = _draw_band(axes, times, band)
    return keys


def _draw_band(axes: Any, times: Any, band: pd.DataFrame) -> tuple[Any, Any]:
    (line,) = axes.plot(times, band["expected"], color=PALETTE[0], zorder=4)
    shade = axes.fill_between(times, band["low"], band["high"], color=PALETTE[0], alpha=0.18, lw=0)
    return line, shade


@styled
def forecast(
    result: Fit | RollingOrigin,
    later: pd.Series | pd.DataFrame | None = None,
    ylabel: Labels = "people",
    *,
    rivals: Mapping[str, pd.Series | pd.DataFrame] | None = None,
    log: bool = False,
    controls: Controls | None = None,
    draws: int = 0,
    seed: int = 0,
) -> Figure:
    """A fit carried on over `later` observations that it never saw, beside rival forecasts.

    `controls`, `draws` and `seed` are as in `Fit.predict`. Given a rolling-origin test instead of
    a fit, it draws the forecasts from every cut-off, beside the naive ones.
    """
    if isinstance(result, RollingOrigin):
        if later is not None or rivals or controls is not None or draws:
            raise ValueError("A test has made its forecasts already: give only ylabel= and log=.")
        return _rolling_origin(result, ylabel, log)
    if later is None:
        raise ValueError(f"Give later as the observations after {result.data.index[-1]}.")
    names, seen = names_of(result.data), result.landscape.observations.times
    later, rivals = _read_curves({"": later}, names)[""], _read_curves(rivals or {}, names)
    times = result.clock.times(later.index)
    if times[0] <= seen[-1] or has_dates(later) != has_dates(result.data):
        raise ValueError(f"Give later as the observations after {result.data.index[-1]}.")
    predict = partial(result.predict, controls=controls, draws=draws, seed=seed)
    band = predict(result.data.index.append(later.index))
    if times[0] - seen[-1] > 1.5 * np.diff(seen).max():  # the first count does not cover the gap
        band.loc[later.index] = predict(later.index)
    keys: dict[str, Any] = {}
    for name, (axes,) in zip(names, _panels(names, 4.0), strict=True):
        keys |= _draw_fit(axes, result, name, band)
        if name in names_of(later):
            keys["later data"] = _dots(axes, times, _of(later, name), mfc="white")
            keys["later data"].set_markersize(keys["data"].get_markersize() + 0.5)
        axes.axvline(seen[-1], color=GREY, lw=1, ls=":")
        styles = chart.line_styles(PALETTE[2::5], first=1)
        keys |= _draw_curves(axes, rivals, name, styles, result.clock.times)
        chart.finish(axes, "", _ylabel(ylabel, name), log)
    axes.set_xlabel(_time_label(result))
    return chart.with_legend(axes, keys.items())


def _rolling_origin(test: RollingOrigin, ylabel: Labels, log: bool) -> Figure:
    data, clock, keys = test.fit.data, test.fit.clock, {}
    for name, (axes,) in zip(names_of(data), _panels(names_of(data), 3.6), strict=True):
        keys["data"] = _dots(axes, clock.times(data.index), _of(data, name))
        forecasts = test.forecasts if name is None else test.forecasts.xs(name)
        for _, band in forecasts.groupby("cut-off"):
            times = clock.times(pd.Index(band["time"]))
            keys["model"], keys[f"{100 * test.level:g}% prediction"] = _draw_band(axes, times, band)
            (keys["naive"],) = axes.plot(times, band["naive"], color=PALETTE[2], ls=DASHES[1])
            if len(band) == 1:  # a line through one point would not show
                axes.vlines(times, band["low"], band["high"], color=PALETTE[0], alpha=0.18, lw=6)
                for rule in ("model", "naive"):
                    keys[rule].set(marker="_", ms=9, mew=2)
        chart.finish(axes, "", _ylabel(ylabel, name), log)
    axes.set_xlabel(_time_label(test.fit))
    return chart.with_legend(axes, keys.items())


@styled
def profiles(*results: Profile) -> Figure:
    """A panel for each profile. Values whose loss is under the dashed line are in the interval."""
    if not results:
        raise ValueError("Give at least one result of eb.profile.")
    panels = chart.grid_of_axes(len(results), 2 if len(results) == 4 else 3, 2.2)
    for axes, result in zip(panels, results, strict=True):
        (curve,) = axes.plot(result.loss, "o-", color=PALETTE[0], ms=4)
        limit = axes.axhline(THRESHOLD, color=PALETTE[2], ls=DASHES[1], lw=1.5)
        chart.finish(axes, R0 if result.name == "R0" else chart.label(result.name))
        axes.set_ylim(min(result.loss.min(), 0) - 0.4, 2.3 * THRESHOLD)
        axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())
    axes.figure.supylabel("2 × log-likelihood lost", size="medium")
    return chart.with_legend(axes, [("profile", curve), ("95% threshold", limit)])
