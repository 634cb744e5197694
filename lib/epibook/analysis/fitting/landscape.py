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

    def across_walls(self, best: Summit, loss: float) -> dict[int, Array]:
        """For each unknown with walls, the least and greatest position that loses under `loss`."""
        walls, times = self.curve.walls, self.own_survey.grid
        ends: dict[int, list[Array]] = {j: [] for j in walls.at(best.position, times)}
        if not ends:
            return {}
        squares = _Squares(self, best.scatter, None)
        most = squares.total(best.position) + loss
        for peak in [best.position, *squares.elsewhere(best.position, -loss, every=True)]:
            box = walls.cell(peak, times) + np.outer([-2, 2], walls.hair)  # walls included
            for j in ends:
                ends[j].append(np.clip(squares.span(peak, j, most), *box[:, j]))
        return {j: np.array([np.min(found), np.max(found)]) for j, found in ends.items()}


class _Squares:
    """The sum of the squared residuals, with the scatter held."""

    def __init__(self, landscape: Landscape, scatter: Scatter, restraint: Restraint | None) -> None:
        self.scatter, self.restraint, self.observed = scatter, restraint, landscape.observed
        self.walls, self.times = landscape.curve.walls, landscape.own_survey.grid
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

        box = self.walls.cell(position, self.times)
        position = np.clip(position, *box)
        moves = np.delete(np.eye(len(position)), [] if self.held is None else self.held, axis=1)
        if not moves.size:
            return position
        # The solver sizes its first step by the distance from zero, so the start is put at 1.
        first = np.full(moves.shape[1], 1 / np.sqrt(moves.shape[1]))
        shift = position - moves @ first
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda x: self.terms(moves @ x + shift)[0],
                (position - shift) @ moves,
                lambda x: self.terms(moves @ x + shift)[1] @ moves,
                bounds=tuple((box - shift) @ moves),
                ftol=1e-9,
                xtol=1e-10,
                gtol=1e-10,
                max_nfev=_MOST_SOLUTIONS,
            )
        return moves @ found.x + shift

    def span(self, position: Array, j: int, most: float) -> Array:
        """Where a parabola in one unknown, with the others refitted, has the total `most`."""
        residuals, slopes = self.terms(position)
        others = np.delete(slopes, j, axis=1)
        own = slopes[:, j] - others @ np.linalg.lstsq(others, slopes[:, j], rcond=None)[0]
        sharpness = max(float(own @ own), 1e-100)
        step, spare = -(own @ residuals) / sharpness, most - self.total(position)
        return position[j] + step + np.array([-1, 1]) * np.sqrt(step**2 + spare / sharpness)

    def elsewhere(self, position: Array, gain: float, every: bool = False) -> Iterator[Array]:
        """The least positions beyond the walls that gain so much, the most promising first."""
        from scipy.optimize import lsq_linear

        goal, promising = self.total(position) - gain, []
        for other in self.walls.others(position, self.times, every):
            is_allowed = self.held is None or other[self.held] == position[self.held]
            if is_allowed and np.isfinite(self.total(other)):
                residuals, slopes = self.terms(other)
                steps = tuple(self.walls.cell(other, self.times) - other)
                promising.append((2 * lsq_linear(slopes, -residuals, steps, "bvls").cost, other))
        for promise, other in sorted(promising, key=lambda pair: pair[0]):
            if promise < goal and self.total(least := self.descend(other)) < goal:
                yield least
