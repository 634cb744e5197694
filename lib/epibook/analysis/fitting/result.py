"""A fit, how close it is, and how well the data pin each unknown down."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.fitting.landscape import Landscape, Summit
from epibook.analysis.fitting.likelihoods import NEGATIVE_BINOMIAL, POISSON, Counts, Normal
from epibook.analysis.fitting.observations import Clock, as_labels, has_dates
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.displayable import Displayable
from epibook.model import Model
from epibook.numerics.compiled import Array

#: Twice the loss of log-likelihood at the edge of a 95% interval: the χ² quantile for one degree.
THRESHOLD = 3.841458820694124
# A direction with less than this share of the greatest sensitivity has none.
_FLAT = 1e-8


class UndeterminedWarning(UserWarning):
    """The data cannot determine some of the fitted quantities."""


def mape(observed: Any, predicted: Any) -> float:
    """The mean of |error / observation|, as a fraction. Missing and zero observations are left out.

    The two are paired by their order, with a warning if their labels suggest another pairing.
    """
    actual, guessed = np.asarray(observed, float), np.asarray(predicted, float)
    if actual.shape != guessed.shape:
        raise ValueError(f"There are {actual.size} observations but {guessed.size} predictions.")
    are_labelled = isinstance(observed, pd.Series) and isinstance(predicted, pd.Series)
    are_alike = are_labelled and has_dates(observed) == has_dates(predicted)
    if are_alike and not observed.index.equals(predicted.index):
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
    """The best fit that `fit` found. Its intervals assume independent errors."""

    #: The model and the starting state, with the estimates put in.
    model: Model
    start: Mapping[str, float]
    likelihood: str
    #: The observations and the curve, by the labels of the data.
    data: pd.Series
    fitted: pd.Series
    clock: Clock = field(repr=False)
    landscape: Landscape = field(repr=False)
    #: Where each start ended, the best first.
    summits: tuple[Summit, ...] = field(repr=False)

    @property
    def unknowns(self) -> Unknowns:
        return self.landscape.curve.unknowns

    @property
    def estimates(self) -> pd.Series:
        """The fitted values by name. A compartment's is its starting value."""
        return self.intervals["estimate"]

    @property
    def residuals(self) -> pd.Series:
        """Observed minus fitted."""
        return self.data - self.fitted

    @property
    def standardised_residuals(self) -> pd.Series:
        """Each residual over the standard deviation that the likelihood gives it."""
        return self.residuals / np.sqrt(self.summits[0].scatter.variance(self.fitted.to_numpy()))

    @property
    def autocorrelation(self) -> float:
        """The correlation of each standardised residual with the next. Near 0 if independent."""
        if self.residuals.abs().max() < 1e-6 * self.data.abs().max():
            return 0.0  # only the integrator's errors are left
        centred = (self.standardised_residuals - self.standardised_residuals.mean()).dropna()
        return float((centred * centred.shift()).sum() / ((centred**2).sum() or 1))

    @property
    def mape(self) -> float:
        """The mean absolute percentage error of the fitted curve, as a fraction."""
        return mape(self.data, self.fitted)

    @property
    def log_likelihood(self) -> float:
        """The logarithm of the likelihood at the estimates."""
        return self.summits[0].log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion: lower is better, among fits to the same data."""
        return 2 * (len(self.unknowns.names) + (self.likelihood != POISSON) - self.log_likelihood)

    @property
    def dispersion(self) -> float | None:
        """The negative binomial's k, where the variance is mean + mean²/k."""
        scatter = self.summits[0].scatter
        is_fitted = self.likelihood == NEGATIVE_BINOMIAL
        return scatter.dispersion if is_fitted and isinstance(scatter, Counts) else None

    @property
    def attempts(self) -> pd.DataFrame:
        """Where each start ended, the best first."""
        ends = [self.unknowns.values(summit.position) for summit in self.summits]
        frame = pd.DataFrame(ends, columns=list(self.unknowns.names))
        frame["log-likelihood"] = [summit.log_likelihood for summit in self.summits]
        frame["converged?"] = [summit.converged for summit in self.summits]
        return frame

    @cached_property
    def _directions(self) -> tuple[Array, Array, float]:
        """The principal directions of the information, its root in each, and a 95% multiple."""
        from scipy.special import ndtri, stdtrit

        best = self.summits[0]
        mean, slopes = self.landscape.expected(best.position)
        weighted = slopes / np.sqrt(best.scatter.variance(mean))[:, None]
        _, strengths, directions = np.linalg.svd(weighted, full_matrices=False)
        scale = np.linalg.norm(mean / np.sqrt(best.scatter.variance(mean)))
        strengths[strengths <= _FLAT * max(strengths[0], scale)] = 0
        if not isinstance(best.scatter, Normal):
            return directions, strengths, float(ndtri(0.975))
        spare = len(mean) - len(strengths)
        return directions, strengths * np.sqrt(spare / len(mean)), float(stdtrit(spare, 0.975))

    def standard_errors(self, gradients: Array) -> Array:
        """The standard errors of quantities, given a row of derivatives for each.

        The derivatives are by the coordinates of the search. An error is infinite if the data say
        nothing about the quantity.
        """
        directions, strengths, _ = self._directions
        loads, is_flat = gradients @ directions.T, strengths == 0
        errors = np.linalg.norm(loads[:, ~is_flat] / strengths[~is_flat], axis=1)
        mute = np.linalg.norm(loads[:, is_flat], axis=1) > 1e-4 * np.linalg.norm(loads, axis=1)
        return np.where(mute, np.inf, errors)

    @cached_property
    def _reach(self) -> Array:
        return self._directions[2] * self.standard_errors(np.eye(len(self.unknowns.names)))

    @property
    def intervals(self) -> pd.DataFrame:
        """95% intervals from the curvature of the likelihood, cut off at the bounds."""
        best, reach = self.summits[0].position, self._reach
        steps = {"estimate": np.zeros_like(reach), "low": -reach, "high": reach}
        columns = {name: self.unknowns.moved(best, step) for name, step in steps.items()}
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

    def predict(self, times: Any) -> pd.DataFrame:
        """The expected observations at these times or dates, with 95% prediction intervals.

        The intervals add the scatter to the estimates' linearised uncertainty. They assume that the
        model is right. New cases are counted from the time before. The first count covers as long
        as the second, or a lone one as long as the last of the data, but none precedes the origin.
        """
        from scipy.stats import nbinom

        labels, best = as_labels(times), self.summits[0]
        mean, slopes = self.landscape.predicted(best.position, self.clock.times(labels))
        doubt = self.standard_errors(slopes) ** 2
        if isinstance(best.scatter, Normal):
            count = len(self.landscape.observed)
            noise = best.scatter.variance(mean) * count / (count - len(best.position))
            reach = self._directions[2] * np.sqrt(noise + doubt)
            low, high = mean - reach, mean + reach
        else:
            centre, is_known = np.maximum(mean, 1e-9), np.isfinite(doubt)
            variance = best.scatter.variance(centre) + np.where(is_known, doubt, 0)
            chance = np.minimum(centre / variance, 1 - 1e-9)
            low, high = nbinom.ppf([[0.025], [0.975]], centre * chance / (1 - chance), chance)
            low, high = np.where(is_known, low, 0), np.where(is_known, high, np.inf)
        return pd.DataFrame({"expected": mean, "low": low, "high": high}, labels)
