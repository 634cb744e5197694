"""A fit, how close it is, and how well the data pin each unknown down."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.fitting.curvature import Curvature
from epibook.analysis.fitting.landscape import Landscape, Summit
from epibook.analysis.fitting.likelihoods import POISSON, Counts, Normal
from epibook.analysis.fitting.observations import Clock, as_labels, has_dates, timed_controls
from epibook.analysis.fitting.prediction import Climb, by_bootstrap, by_curvature, refits
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.analysis.simulation.arguments import Controls
from epibook.displayable import Displayable
from epibook.errors import finite_number, whole_number
from epibook.model import Model
from epibook.numerics.compiled import Array

#: Twice the loss of log-likelihood at the edge of a 95% interval: the χ² quantile for one degree.
THRESHOLD = 3.841458820694124


class UndeterminedWarning(UserWarning):
    """The data cannot determine some of the fitted quantities."""


def mape(observed: Any, predicted: Any) -> float:
    """The mean of |error / observation|, as a fraction. Missing and zero observations are left out.

    The two are paired by their order, with a warning if their labels suggest another pairing.
    """
    actual, guessed = np.asarray(observed, float), np.asarray(predicted, float)
    if actual.shape != guessed.shape:
        raise ValueError(f"There are {actual.size} observations but {guessed.size} predictions.")
    are_labelled = all(isinstance(x, pd.Series | pd.DataFrame) for x in (observed, predicted))
    are_alike = are_labelled and has_dates(observed) == has_dates(predicted)
    if are_alike and not all(map(pd.Index.equals, observed.axes, predicted.axes)):
        warnings.warn(
            "The observations and predictions have different labels, but are paired by order. "
            "Use predicted.loc[observed.index], or .to_numpy() if the order is right.",
            stacklevel=2,
        )
    usable = ~np.isnan(actual) & (actual != 0)
    if not usable.any():
        raise ValueError("Every observation is zero or missing, so no error is a percentage.")
    return float(np.mean(np.abs(guessed[usable] / actual[usable] - 1)))


@dataclass(frozen=True, eq=False)
class Fit(Displayable):
    """The best fit that `fit` found. Its intervals assume independent errors.

    If the data are a DataFrame, so are the curves and residuals, and `mape`, `autocorrelation`,
    `spread` and `dispersion` are Series by column.
    """

    #: The model and the starting state, with the estimates put in.
    model: Model
    start: Mapping[str, float]
    likelihood: str | Mapping[Any, str]
    #: The observations and the curve, by the labels of the data.
    data: pd.Series | pd.DataFrame
    fitted: pd.Series | pd.DataFrame
    clock: Clock = field(repr=False)
    landscape: Landscape = field(repr=False)
    #: Where each start ended, the best first.
    summits: tuple[Summit, ...] = field(repr=False)
    #: The method that found them, with which a bootstrap fits again.
    climb: Climb = field(repr=False)

    @property
    def unknowns(self) -> Unknowns:
        return self.landscape.curve.unknowns

    @property
    def controls(self) -> dict[str, Any]:
        """The controls that were given, by the model's time, as `simulate` takes them."""
        return {name: self.clock.timed(level) for name, level in self.landscape.controls.items()}

    @property
    def estimates(self) -> pd.Series:
        """The fitted values by name. A compartment's is its starting value."""
        return self.intervals["estimate"]

    @property
    def residuals(self) -> pd.Series | pd.DataFrame:
        """Observed minus fitted."""
        return self.data - self.fitted

    @property
    def standardised_residuals(self) -> pd.Series | pd.DataFrame:
        """Each residual over the standard deviation that the likelihood gives it."""
        variances = self.summits[0].scatter.variance(pd.DataFrame(self.fitted).to_numpy())
        return self.residuals / np.sqrt(variances).reshape(self.data.shape)

    def _for_each(self, measure: Callable[..., float], *tables: Any) -> Any:
        columns = ((column for _, column in pd.DataFrame(table).items()) for table in tables)
        return self.landscape.observations.by_series(map(measure, *columns))

    @property
    def autocorrelation(self) -> Any:
        """The correlation of each standardised residual with the next. Near 0 if independent."""

        def correlation(data: pd.Series, residuals: pd.Series, standardised: pd.Series) -> float:
            if residuals.abs().max() < 1e-6 * data.abs().max():
                return 0.0  # only the integrator's errors are left
            centred = (standardised - standardised.mean()).dropna()
            return float((centred * centred.shift()).sum() / ((centred**2).sum() or 1))

        return self._for_each(correlation, self.data, self.residuals, self.standardised_residuals)

    @property
    def mape(self) -> Any:
        """The mean absolute percentage error of the fitted curve, as a fraction.

        Among several series, it is NaN for one that is zero throughout.
        """
        is_lone = self.data.ndim == 1
        return self._for_each(
            lambda y, m: mape(y, m) if is_lone or y.any() else np.nan, self.data, self.fitted
        )

    @property
    def log_likelihood(self) -> float:
        """The logarithm of the likelihood at the estimates."""
        return self.summits[0].log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion: lower is better, among fits to the same data."""
        scatters = sum(each != POISSON for each in self.landscape.observations.likelihoods)
        return 2 * (len(self.unknowns.names) + scatters - self.log_likelihood)

    @property
    def dispersion(self) -> Any:
        """The negative binomial's k, where the variance is mean + mean²/k. Else None, or NaN."""
        return self.landscape.observations.by_series(
            part.dispersion if isinstance(part, Counts) and part.dispersion < np.inf else None
            for part in self.summits[0].scatter.parts
        )

    @property
    def spread(self) -> Any:
        """In least squares, the root of the mean squared residual. Else None, or NaN."""
        parts = self.summits[0].scatter.parts
        spreads = (part.spread if isinstance(part, Normal) else None for part in parts)
        return self.landscape.observations.by_series(spreads)

    @property
    def attempts(self) -> pd.DataFrame:
        """Where each start ended, the best first."""
        ends = [self.unknowns.values(summit.position) for summit in self.summits]
        frame = pd.DataFrame(ends, columns=list(self.unknowns.names))
        frame["log-likelihood"] = [summit.log_likelihood for summit in self.summits]
        frame["converged?"] = [summit.converged for summit in self.summits]
        return frame

    @cached_property
    def _curvature(self) -> Curvature:
        return Curvature(self.landscape, self.summits[0])

    def standard_errors(self, gradients: Array) -> Array:
        """The standard errors of quantities, given a row of derivatives for each.

        The derivatives are by the coordinates of the search. An error is infinite if the data say
        nothing about the quantity.
        """
        return np.sqrt(self._curvature.variances(gradients).sum(axis=1))

    @cached_property
    def _ends(self) -> tuple[Array, Array, Array]:
        """The low and high values of each interval, and half its width as a position."""
        unknowns, best = self.unknowns, self.summits[0]
        reach = self._curvature.reach(self._curvature.variances(np.eye(len(unknowns.names))))
        low, high = (unknowns.moved(best.position, step) for step in (-reach, reach))
        # The curvature says nothing of what lies beyond a wall.
        loss = self._curvature.reach(np.diag(self._curvature.shortfall)).max() ** 2
        for j, ends in self.landscape.across_walls(best, loss).items():
            low[j], high[j] = unknowns.values(ends[:, None])[:, j]
            # If a plateau runs on to a bound, that alone ends the interval.
            is_cut_off = ends[0] <= unknowns.low[j] or ends[1] >= unknowns.high[j]
            is_open = is_cut_off and not np.ptp(ends) < 4 * reach[j] < np.inf
            reach[j] = np.inf if is_open else np.ptp(ends) / 2
        return low, high, reach

    @property
    def _reach(self) -> Array:
        return self._ends[2]

    @property
    def intervals(self) -> pd.DataFrame:
        """95% intervals from the curvature of the likelihood, cut off at the bounds."""
        estimate, (low, high, _) = self.unknowns.values(self.summits[0].position), self._ends
        columns = {"estimate": estimate, "low": low, "high": high}
        return pd.DataFrame(columns, pd.Index(self.unknowns.names, name="parameter"))

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The unknowns that the data leave open.

        The interval is wider than the bounds or spans a factor of ten, or another start fits as
        well with a value far outside it. Above a bound of zero, the width is set against the
        estimate and the first guess together, so that a value known to be tiny is determined.
        """
        unknowns, best = self.unknowns, self.summits[0]
        widest = np.minimum(unknowns.high - unknowns.low, np.log(10))
        is_open = 2 * self._reach > widest
        for rival in self.summits[1:]:
            if 2 * (best.log_likelihood - rival.log_likelihood) < THRESHOLD:
                distance = np.abs(rival.position - best.position)
                is_open |= distance > np.maximum(2 * self._reach, 0.01 * widest)
        return tuple(name for name, flag in zip(unknowns.names, is_open, strict=True) if flag)

    @property
    def at_bounds(self) -> tuple[str, ...]:
        """The unknowns that a bound holds back, so that it sets their value and not the data."""
        unknowns, position = self.unknowns, self.summits[0].position
        room = np.minimum(position - unknowns.low, unknowns.high - position)
        is_held = room < 1e-4 * np.minimum(unknowns.high - unknowns.low, self._reach)
        return tuple(name for name, flag in zip(unknowns.names, is_held, strict=True) if flag)

    def predict(
        self,
        times: Any,
        *,
        controls: Controls | None = None,
        level: float = 0.95,
        draws: int = 0,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The expected observations at these times or dates, with prediction intervals.

        The intervals add the scatter to the estimates' uncertainty, and assume that the model is
        right. That uncertainty is linearised, which fails far beyond data that leave much open, as
        before a peak. With `draws`, such as 200, it comes instead from refitting so many sets of
        data drawn from the fit, which `seed` decides.

        New cases are counted from the time before. The first count covers as long as the second,
        or a lone one as long as the last of the data, but none precedes the origin.

        Each of `controls` replaces the fit's own from the origin on, the past included. For several
        series, the columns are grouped by series: `fit.predict(times)["cases"]`.
        """
        if not 0 < finite_number(level, "level") < 1:
            raise ValueError(f"Give level as a share between 0 and 1, such as 0.95, not {level}.")
        labels, best = as_labels(times), self.summits[0]
        controls = self.controls | timed_controls(self.model, controls, self.clock)
        survey = replace(self.landscape.survey(self.clock.times(labels)), controls=controls)
        means, slopes = self.landscape.curve.confirmed(best.position, survey)
        if draws:
            draws, seed = whole_number(draws, "draws", 20), whole_number(seed, "seed", 0)
            others = refits(self.climb, self.landscape, best, np.isinf(self._reach), draws, seed)
            low, high = by_bootstrap(self.landscape, best, others, survey, level, seed)
        else:
            # A switch on an unknown day may come at any time after the data.
            days = list(self.landscape.curve.walls.at(best.position, survey.grid))
            is_open = np.isinf(self._reach[days]).any() & (
                survey.times > self.landscape.observations.times[-1]
            )
            low, high = by_curvature(self._curvature, best.scatter, means, slopes, is_open, level)
        bands = [
            pd.DataFrame({"expected": means[:, k], "low": low[:, k], "high": high[:, k]}, labels)
            for k in range(means.shape[1])
        ]
        return bands[0] if self.data.ndim == 1 else pd.concat(bands, axis=1, keys=list(self.data))
