"""The rolling-origin test: forecast from one cut-off after another, beside a naive rule."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.fitting.method import search
from epibook.analysis.fitting.observables import Reading
from epibook.analysis.fitting.observations import as_labels, has_dates
from epibook.analysis.fitting.result import Fit
from epibook.displayable import Displayable
from epibook.errors import ConvergenceError, whole_number
from epibook.model import Model
from epibook.numerics.compiled import Array
from epibook.numerics.progress import progress


@dataclass(frozen=True, eq=False)
class RollingOrigin(Displayable):
    """Forecasts of observations that their fits never saw. A horizon is a number of rows ahead."""

    fit: Fit
    #: The refit at each cut-off.
    fits: dict[Any, Fit]
    #: By cut-off and horizon: the `time`, what was `observed`, the model's `expected`, `low` and
    #: `high`, and `naive`, `naive low` and `naive high`. Several series come first in the index.
    forecasts: pd.DataFrame
    level: float
    window: int

    @property
    def scores(self) -> pd.DataFrame:
        """By horizon: the mean absolute errors, and the share of observations inside the intervals.

        Both rules are scored on the same observations. The naive rule has no interval at a horizon
        longer than its own past, and those forecasts are left out of its coverage.
        """
        rows = self.forecasts.dropna(subset="observed")
        seen = rows["observed"]
        is_inside = seen.between(rows["naive low"], rows["naive high"]).astype(float)
        each = {
            "model error": (rows["expected"] - seen).abs(),
            "naive error": (rows["naive"] - seen).abs(),
            "model coverage": seen.between(rows["low"], rows["high"]),
            "naive coverage": is_inside.where(rows["naive low"].notna()),
        }
        groups = pd.DataFrame(each).groupby([x for x in rows.index.names if x != "cut-off"])
        scores = pd.concat([groups.size().rename("forecasts"), groups.mean()], axis=1)
        return scores if self.fit.data.ndim == 1 else scores.loc[rows.index.unique("series")]


def rolling_origin(
    fit: Fit,
    cutoffs: Any,
    horizon: int,
    *,
    window: int = 1,
    level: float = 0.95,
    draws: int = 0,
    seed: int = 0,
) -> RollingOrigin:
    """Refit to the data up to each of `cutoffs`, and forecast the next `horizon` rows.

    A refit sees no later data, and begins from the first guesses, not from the estimates of `fit`.
    It does know the controls, and every value in the model that is not free. `level`, `draws` and
    `seed` are as in `Fit.predict`.

    The naive rule repeats the mean of the last `window` observations. A running total, such as a
    compartment that nobody leaves, goes on rising as it did over them. The rule's interval holds
    the share `level` of the errors that it made before the cut-off, at the same horizon.
    """
    if not isinstance(fit, Fit):
        raise ValueError(f"Give the result of eb.fit, not a {type(fit).__name__}.")
    seen, labels = fit.landscape.observations, as_labels(cutoffs)
    horizon, window = whole_number(horizon, "horizon", 1), whole_number(window, "window", 1)
    if not len(labels) or has_dates(pd.Series(0, labels)) != has_dates(fit.data):
        raise ValueError(f"Give cutoffs like the labels of the data, such as {fit.data.index[-2]}.")
    counts = seen.times.searchsorted(fit.clock.times(labels), side="right")
    if counts[-1] == len(seen.times) or counts[0] == 0 or not np.diff(counts).all():
        raise ValueError(
            f"The data run from {fit.data.index[0]} to {fit.data.index[-1]}. Give cutoffs with "
            "at least one row before, between and after them."
        )
    fits, tables = {}, {}
    for cutoff, count in progress(list(zip(labels, counts, strict=True)), "Testing", "cut-offs"):
        past, until = replace(seen, data=fit.data.iloc[:count]), fit.data.index[: count + horizon]
        try:
            refit = search(replace(fit.landscape, observations=past), len(fit.summits), seed)
            bands = refit.predict(until, level=level, draws=draws, seed=seed).iloc[count:]
        except (ValueError, ConvergenceError) as error:
            error.args = (f"At the cut-off {cutoff}: {error}",)
            raise
        fits[cutoff], times = refit, seen.times[: len(until)]
        for k, name in enumerate(seen.names):
            is_total = _is_total(fit.model, fit.landscape.curve.readings[k])
            naive, reach = _naive(past.table[:, k], times, is_total, window, level)
            low = np.maximum(naive - reach, -np.inf if (past.table[:, k] < 0).any() else 0)
            columns = {
                "time": until[count:],
                "observed": seen.table[count : len(until), k],
                **{x: y.to_numpy() for x, y in (bands if name is None else bands[name]).items()},
                **{"naive": naive, "naive low": low, "naive high": naive + reach},
            }
            tables[k, cutoff] = pd.DataFrame(columns, range(1, len(naive) + 1))
    by_series = [
        pd.concat({x: tables[k, x] for x in fits}, names=["cut-off", "horizon"])
        for k in range(len(seen.names))
    ]
    forecasts = pd.concat(by_series, keys=seen.names, names=["series"])
    return RollingOrigin(
        fit, fits, by_series[0] if fit.data.ndim == 1 else forecasts, level, window
    )


def _is_total(model: Model, reading: Reading) -> bool:
    drained = {model.symbols[flow.source] for flow in model.flows if flow.source}
    return not reading.is_increment and not reading.level.free_symbols & drained


def _naive(
    past: Array, times: Array, is_total: bool, window: int, level: float
) -> tuple[Array, Array]:
    """The forecasts for those `times` that follow the `past`, and the reach of their intervals."""
    known = pd.Series(past).dropna()
    when, height, slope = pd.Series(times)[known.index], known.rolling(window, 1).mean(), 0 * known
    if is_total:
        rises, gaps = (x.diff().rolling(window, 1).sum() for x in (known, when))
        height, slope = known, (rises / gaps).fillna(0)
    # From each row of the past, the rule forecasts along a straight line.
    lines = pd.DataFrame({0: height, 1: slope, 2: when}).reindex(range(len(past))).ffill()
    heights, slopes, starts = lines.to_numpy().T[:, :, None]
    forecasts = heights + slopes * (times - starts)
    errors = np.abs(forecasts[:, : len(past)] - past)
    horizons = range(1, len(times) - len(past) + 1)
    reaches = [pd.Series(errors.diagonal(h)).quantile(level) for h in horizons]
    return forecasts[-1, len(past) :], np.array(reaches)
