"""Figures of data, fits and profiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from epibook.analysis.fitting import THRESHOLD, Fit, Profile, has_dates, read_series
from epibook.display import chart
from epibook.display.chart import R0, TIME_LABEL
from epibook.display.palette import PALETTE
from epibook.display.style import DASHES, GREY, Figure, new_figure, plain, styled


def _dots(axes: Any, times: Any, values: Any, **style: Any) -> Any:
    size = 5 if len(times) < 60 else 2.5
    return axes.plot(times, values, "o", color="black", ms=size, zorder=3, **style)[0]


def _time_label(fit: Fit) -> str:
    unit, origin = plain(fit.model.time_unit), fit.clock.origin
    if isinstance(origin, pd.Timestamp):
        return f"{unit} since {origin.day} {origin.month_name()} {origin.year}"
    return chart.time_label(fit.model)


@styled
def against_data(
    data: pd.Series,
    curves: Mapping[str, pd.Series],
    ylabel: str = "people",
    *,
    log: bool = False,
    xlabel: str = TIME_LABEL,
) -> Figure:
    """Observations as dots, with a line for each named curve. All are by time, or all by date."""
    data = read_series(data, are_counts=False)
    curves = {name: read_series(curve, are_counts=False) for name, curve in curves.items()}
    for name, curve in curves.items():
        if has_dates(curve) != has_dates(data):
            raise ValueError(
                f"Of the data and {name!r}, one has dates and the other numbers. "
                "Give both the same labels, with .set_axis(...)."
            )
    axes = chart.new_axes()
    keys = {"data": _dots(axes, data.index, data)}
    for (name, curve), style in zip(curves.items(), chart.line_styles(), strict=False):
        (keys[plain(name)],) = axes.plot(curve, zorder=4, **style)
    chart.finish(axes, "date" if has_dates(data) and xlabel == TIME_LABEL else xlabel, ylabel, log)
    if has_dates(data):
        axes.xaxis.set_major_locator(ticks := AutoDateLocator(maxticks=8))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    return chart.with_legend(axes, keys.items())


@styled
def fit(result: Fit, ylabel: str = "people", *, log: bool = False) -> Figure:
    """The data, the fitted curve and its prediction interval, above the standardised residuals."""
    figure = new_figure(4.8)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2.2, 1])
    keys = _draw_fit(above, result, result.predict(result.data.index))
    chart.finish(above, "", ylabel, log)
    times = result.clock.times(result.data.index)
    below.axhline(0, color=PALETTE[0], lw=1.5)
    _dots(below, times, result.standardised_residuals)
    chart.finish(below, _time_label(result), "residual\n(standardised)")
    return chart.with_legend(above, keys.items())


def _draw_fit(axes: Any, result: Fit, band: pd.DataFrame) -> dict[str, Any]:
    times = result.clock.times(band.index)
    if result.landscape.curve.reading.is_increment:
        band[times == result.clock.first] = np.nan
    keys = {"data": _dots(axes, result.clock.times(result.data.index), result.data)}
    (keys["fit"],) = axes.plot(times, band["expected"], color=PALETTE[0], zorder=4)
    keys["95% prediction"] = axes.fill_between(
        times, band["low"], band["high"], color=PALETTE[0], alpha=0.18, lw=0
    )
    return keys


@styled
def forecast(
    result: Fit,
    later: pd.Series,
    ylabel: str = "people",
    *,
    rivals: Mapping[str, pd.Series] | None = None,
    log: bool = False,
) -> Figure:
    """A fit carried on over `later` observations that it never saw, beside rival forecasts."""
    later, seen = read_series(later, are_counts=False), result.landscape.times
    gap = result.clock.times(later.index)[0] - seen[-1]
    if gap <= 0 or has_dates(later) != has_dates(result.data):
        raise ValueError(f"Give later as the observations after {result.data.index[-1]}.")
    band = result.predict(result.data.index.append(later.index))
    if gap > 1.5 * np.diff(seen).max():  # the first count does not cover the whole gap
        band.loc[later.index] = result.predict(later.index)
    axes = chart.new_axes(4.0)
    keys = _draw_fit(axes, result, band)
    keys["later data"] = _dots(axes, result.clock.times(later.index), later, mfc="white")
    keys["later data"].set_markersize(keys["data"].get_markersize() + 0.5)
    axes.axvline(result.clock.times(result.data.index)[-1], color=GREY, lw=1, ls=":")
    styles = chart.line_styles(PALETTE[2::5], first=1)
    for name, curve in (rivals or {}).items():
        rival = read_series(curve, are_counts=False)
        times = result.clock.times(rival.index)
        (keys[plain(name)],) = axes.plot(times, rival.to_numpy(), zorder=4, **next(styles))
    chart.finish(axes, _time_label(result), ylabel, log)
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
