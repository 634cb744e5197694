"""The likelihood as a function of the unknowns, and the search for its least squares."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epibook.analysis.fitting.curve import Curve, Survey
from epibook.analysis.fitting.likelihoods import Scatter
from epibook.analysis.fitting.observations import Observations
from epibook.numerics.compiled import Array

#: One more residual, as a function of the position: its value and its gradient.
Restraint = Callable[[Array], tuple[float, Array]]

_MOST_SOLUTIONS, _WORTH_A_MOVE = 80, 0.01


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
    #: The place of an unknown that the search must leave where it begins.
    held: int | None = None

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
        squares, unknowns = _Squares(self, scatter, restraint), self.curve.unknowns
        margin = 1e-7 * (unknowns.high - unknowns.low)
        position = np.clip(position, unknowns.low + margin, unknowns.high - margin)
        if np.isinf(squares.total(position)):
            return position, self.observed * np.nan, np.inf
        position = squares.descend(position)
        while (better := next(squares.elsewhere(position, _WORTH_A_MOVE), None)) is not None:
            position = better
        return (
            position,
            squares.expected(tuple(position))[0],
            squares.terms(position)[0][-1] ** 2 / 2,
        )

    def plausible_cells(self, best: Summit, loss: float) -> dict[int, tuple[Array, Array]]:
        """By unknown with walls: the peaks that lose less than `loss`, and the walls about them."""
        walls, seen = self.curve.walls, self.observations
        found = _Squares(self, best.scatter, None).elsewhere(best.position, -loss, every=True)
        peaks = np.array([best.position, *found])
        boxes = np.array([walls.cell(peak, seen) for peak in peaks])
        around = np.array(
            [boxes.min(axis=(0, 1)) - 2 * walls.hair, boxes.max(axis=(0, 1)) + 2 * walls.hair]
        )
        return dict.fromkeys(walls.at(best.position, seen), (peaks, around))


class _Squares:
    """The sum of the squared residuals, with the scatter held."""

    def __init__(self, landscape: Landscape, scatter: Scatter, restraint: Restraint | None) -> None:
        self.scatter, self.restraint, self.observed = scatter, restraint, landscape.observed
        self.walls, self.seen = landscape.curve.walls, landscape.observations
        self.held = landscape.held
        self.expected = functools.lru_cache(2)(lambda key: landscape.expected(np.array(key)))

    def terms(self, at: Array) -> tuple[Array, Array]:
        """The residuals, and their derivatives."""
        mean, slopes = self.expected(tuple(at))
        if not (np.abs(mean).max() < 1e100 and np.abs(slopes).max() < 1e100):
            return np.full(len(mean) + 1, np.inf), slopes  # the solver shortens its step
        residuals, weights = self.scatter.residuals(self.observed, mean)
        pull, gradient = self.restraint(at) if self.restraint else (0.0, 0 * at)
        return np.append(residuals, pull), np.vstack([weights[:, None] * slopes, gradient])

    def total(self, at: Array) -> float:
        return float(np.nan_to_num(np.sum(self.terms(at)[0] ** 2), nan=np.inf, posinf=np.inf))

    def descend(self, position: Array) -> Array:
        """To the nearest least total, without crossing a bound or a wall."""
        from scipy.optimize import least_squares

        box = self.walls.cell(position, self.seen)
        position = np.clip(position, *box)
        if (j := self.held) is not None:
            box[:, j] = position[j] - self.walls.hair[j] / 2, position[j] + self.walls.hair[j] / 2
        # The solver sizes its first step by the distance from zero, so the start is put at 1.
        shift = position - 1 / np.sqrt(len(position))
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda x: self.terms(x + shift)[0],
                position - shift,
                lambda x: self.terms(x + shift)[1],
                bounds=tuple(box - shift),
                ftol=1e-9,
                xtol=1e-10,
                gtol=1e-10,
                max_nfev=_MOST_SOLUTIONS,
            )
        return found.x + shift

    def elsewhere(self, position: Array, gain: float, every: bool = False) -> Iterator[Array]:
        """The least positions beyond the walls that gain so much, the most promising first."""
        from scipy.optimize import lsq_linear

        goal, promising = self.total(position) - gain, []
        for other in self.walls.others(position, self.seen, every):
            is_allowed = self.held is None or other[self.held] == position[self.held]
            if is_allowed and np.isfinite(self.total(other)):
                residuals, slopes = self.terms(other)
                steps = tuple(self.walls.cell(other, self.seen) - other)
                promising.append((2 * lsq_linear(slopes, -residuals, steps, "bvls").cost, other))
        for promise, other in sorted(promising, key=lambda pair: pair[0]):
            if promise < goal and self.total(least := self.descend(other)) < goal:
                yield least
