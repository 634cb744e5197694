"""The likelihood as a function of the unknowns, and the search for its least squares."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epibook.analysis.fitting.curve import Curve, Survey
from epibook.analysis.fitting.likelihoods import Scatter
from epibook.analysis.fitting.observations import Observations
from epibook.numerics.compiled import Array

#: One more residual, as a function of the position: its value and its gradient.
Restraint = Callable[[Array], tuple[float, Array]]

_MOST_SOLUTIONS = 80


@dataclass(frozen=True)
class Summit:
    position: Array
    scatter: Scatter
    log_likelihood: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Landscape:
    """The likelihood of the data, as a function of the unknowns."""

    curve: Curve
    observations: Observations
    controls: Mapping[str, Any]

    @property
    def observed(self) -> Array:
        """The observations of all the series in one list, without those that are missing."""
        return self.observations.table[self.observations.is_present]

    def expected(self, position: Array) -> tuple[Array, Array]:
        mean, slopes = self.curve(position, self.own_survey)
        return mean[self.observations.is_present], slopes[self.observations.is_present]

    @functools.cached_property
    def own_survey(self) -> Survey:
        return self.survey(self.observations.times)

    def survey(self, times: Array) -> Survey:
        """A first count covers as long as the next one, unless it is the first of the data."""
        seen, origin = self.observations, self.observations.clock.first
        step = np.ptp(times[:2] if len(times) > 1 else seen.times[-2:])
        begins = np.repeat(times[:, None], len(seen.names), axis=1)
        for k, reading in enumerate(self.curve.readings):
            if reading.period:
                begins[:, k] -= reading.period
            elif reading.is_increment:
                is_first_report = times[0] == seen.times[0] and seen.is_present[0, k]
                begins[:, k] = [origin if is_first_report else times[0] - step, *times[:-1]]
        begins[begins < origin + 1e-9 * step] = origin
        return Survey(origin, times, begins, self.controls)

    def least_squares(
        self, position: Array, scatter: Scatter, restraint: Restraint | None
    ) -> tuple[Array, Array, float]:
        """The nearest position with the least squared residuals, its curve, and a penalty.

        That is the log-likelihood which the restraint costs, or infinity if there is no curve.
        """
        from scipy.optimize import least_squares

        observed, unknowns = self.observed, self.curve.unknowns
        expected = functools.lru_cache(2)(lambda key: self.expected(np.array(key)))

        def terms(at: Array) -> tuple[Array, Array]:
            mean, slopes = expected(tuple(at))
            if not (np.abs(mean).max() < 1e100 and np.abs(slopes).max() < 1e100):
                return np.full(len(mean) + 1, np.inf), slopes  # the solver shortens its step
            residuals, weights = scatter.residuals(observed, mean)
            pull, gradient = restraint(at) if restraint else (0.0, 0 * at)
            return np.append(residuals, pull), np.vstack([weights[:, None] * slopes, gradient])

        margin = 1e-7 * (unknowns.high - unknowns.low)
        position = np.clip(position, unknowns.low + margin, unknowns.high - margin)
        if not np.isfinite(terms(position)[0]).all():
            return position, observed * np.nan, np.inf
        # The solver sizes its first step by the distance from zero, so the start is put at 1.
        shift = position - 1 / np.sqrt(len(position))
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda x: terms(x + shift)[0],
                position - shift,
                lambda x: terms(x + shift)[1],
                bounds=(unknowns.low - shift, unknowns.high - shift),
                ftol=1e-9,
                xtol=1e-10,
                gtol=1e-10,
                max_nfev=_MOST_SOLUTIONS,
            )
        position = found.x + shift
        return position, expected(tuple(position))[0], found.fun[-1] ** 2 / 2
