"""Profile likelihoods: the best fit that remains when one quantity is held at another value."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.fitting.landscape import Summit
from epibook.analysis.fitting.method import climb
from epibook.analysis.fitting.result import THRESHOLD, Fit
from epibook.analysis.reproduction import ReproductionNumber
from epibook.displayable import Displayable
from epibook.errors import ConvergenceError, finite_number, require_known
from epibook.model import Model
from epibook.numerics.compiled import Array, compile_function
from epibook.numerics.progress import progress

_MOST_POINTS_A_SIDE = 25
# A walk ends a little past the threshold, so that a figure shows the crossing.
_FAR_ENOUGH = 1.6 * THRESHOLD
# Between two points, a greater rise in the root of the loss is too coarse to place the threshold.
_WIDEST_RISE = 1.0


@dataclass(frozen=True, eq=False)
class Profile(Displayable):
    """The best fits along a range of values of one quantity."""

    fit: Fit
    name: str
    estimate: float
    #: By the quantity's value: twice the log-likelihood that is lost by holding it there.
    loss: pd.Series
    #: By the quantity's value: the unknowns that fit best there.
    path: pd.DataFrame
    #: What was held, if its values were the caller's, which may be too far apart to place an end.
    _quantity: Any = field(default=None, repr=False)
    #: If the profile has jumps, how far to each side of one it was measured.
    _hair: float = field(default=0.0, repr=False)

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% interval. An end is infinite where no value tried was ruled out."""
        values, roots = self.loss.index.to_numpy(), np.sqrt(self.loss.clip(lower=0).to_numpy())
        inside = np.flatnonzero(roots**2 <= THRESHOLD)

        def end(last: int, side: int) -> float:
            if not 0 <= last + side < len(values):
                return side * np.inf
            pair = [last, last + side]
            if np.ptp(values[pair]) < 3 * self._hair:
                return float(values[last + side])  # a wall, which may itself be allowed
            if self._quantity is not None and (self._hair or np.ptp(roots[pair]) > _WIDEST_RISE):
                return float(np.clip(self._walked_interval[side > 0], *sorted(values[pair])))
            return float(np.interp(np.sqrt(THRESHOLD), roots[pair], values[pair]))

        return end(inside[0], -1), end(inside[-1], 1)

    @cached_property
    def _walked_interval(self) -> tuple[float, float]:
        return profile(self.fit, self._quantity).interval

    @property
    def at_bounds(self) -> tuple[str, ...]:
        """The unknowns that meet a bound where the profile is ruled out, and so help to do it."""
        unknowns, ends = self.fit.unknowns, self.path.iloc[[0, -1]]
        ruled_out = ends[self.loss.iloc[[0, -1]] > THRESHOLD].to_numpy()
        is_held = np.zeros(len(unknowns.names), bool)
        for position in map(unknowns.position, ruled_out):
            is_held |= np.minimum(position - unknowns.low, unknowns.high - position) < 1e-4
        return tuple(itertools.compress(unknowns.names, is_held))

    def at(self, value: float) -> tuple[Model, dict[str, float]]:
        """The model and starting state at the point of the profile nearest to `value`."""
        row = np.abs(self.path.index - finite_number(value, "value")).argmin()
        unknowns = self.fit.unknowns
        return unknowns.model_and_start(unknowns.position(self.path.iloc[row].to_numpy()))


def profile(
    fit: Fit, quantity: Any, values: Iterable[float] | None = None, *, name: str | None = None
) -> Profile:
    """Hold `quantity` at a range of values, and refit everything else at each.

    The quantity is a free name, or an expression in the parameters such as "beta/gamma" or
    `eb.r0(model).expression`, which `name` then labels. Without `values`, the range runs each way
    until the data rule it out, the bounds stop it, or 25 steps have been taken. Each refit starts
    from the one before, so a separate peak can be missed. The threshold is that for large samples,
    and gives too short an interval when there are few observations for each unknown.
    """
    if isinstance(quantity, ReproductionNumber):
        if hidden := [p for p in quantity.hidden_parameters if p in fit.unknowns.names]:
            raise ValueError(
                f"R0 has no formula in {hidden[0]}, which moves the disease-free state. Profile "
                "that parameter instead, and pass the ends of its interval to the .at of R0."
            )
        quantity, name = quantity.expression, name or "R0"
    walk, best = _Walk(fit, quantity), fit.summits[0]
    if values is None:
        sides = [walk.outwards(side) for side in (-1, 1)]
    else:
        listed = values if isinstance(values, Iterable) else [values]
        wanted = sorted({finite_number(value, "values") for value in listed})
        below = [value for value in reversed(wanted) if value < walk.estimate]
        sides = [walk.through(below), walk.through(wanted[len(below) :])]
    points = (point for side in sides for point in side)
    found = dict(progress(points, "Profiling", "fits"))
    summits = dict(sorted((found | {walk.estimate: best}).items()))
    index = pd.Index(summits, name=name or str(quantity))
    loss = pd.Series([walk.loss(summit) for summit in summits.values()], index, name="loss")
    if loss.min() < -1:
        raise ConvergenceError(
            f"The profile found a better fit, at {index.name} = {loss.idxmin():.4g}, so the first "
            "was only a local one. Fit again with more starts."
        )
    ends = [fit.unknowns.values(summit.position) for summit in summits.values()]
    path = pd.DataFrame(ends, index, pd.Index(fit.unknowns.names, name="parameter"))
    held = None if values is None else quantity
    return Profile(fit, index.name, walk.estimate, loss, path, held, walk.hair)


class _Walk:
    """Pulls the quantity to each value by a stiff spring, which enters the fit as a residual."""

    def __init__(self, fit: Fit, quantity: Any) -> None:
        self.fit, self.unknowns, self.best = fit, fit.unknowns, fit.summits[0]
        model, symbols = fit.model, fit.unknowns.symbols
        formula = self.unknowns.fixed(model.write_out(model.parse(quantity, "the quantity")))
        for symbol in formula.free_symbols:
            require_known(symbol.name, self.unknowns.names, "free name", "the quantity")
        if not formula.free_symbols:
            raise ValueError(f"{quantity} depends on nothing that was fitted, so has no profile.")
        self._function = compile_function([formula, *map(sp.S(formula).diff, symbols)], [symbols])
        self.estimate, gradient = self.measure(self.best.position)
        self.error = float(fit.standard_errors(gradient[None])[0])
        self.scale = float(np.linalg.norm(gradient)) or abs(self.estimate) or 1.0
        #: The values at which the profile jumps, as one of a day does if the observable switches.
        self.walls, at = [], self.best.position
        for j, walls in fit.landscape.curve.walls.at(at, fit.landscape.own_survey.grid).items():
            if formula.free_symbols == {symbols[j]} and formula.diff(symbols[j]).is_number:
                self.walls = [self.measure(np.full_like(at, wall))[0] for wall in walls[1:-1]]
                self._held, self._slope = j, float(formula.diff(symbols[j]))
        self.hair = 1e-6 * self.scale * bool(self.walls)

    def measure(self, position: Array) -> tuple[float, Array]:
        """The quantity, and its gradient by position."""
        value, *slopes = self._function(self.unknowns.values(position))
        return float(value), np.array(slopes, float) * self.unknowns.stretch(position)

    def loss(self, summit: Summit) -> float:
        return 2 * (self.best.log_likelihood - summit.log_likelihood)

    def is_far_enough(self, summit: Summit) -> bool:
        if self.walls:  # a jagged profile may dip again, but not beyond the fit's own interval
            _, low, high = self.fit.intervals.iloc[self._held]
            if low < self.unknowns.values(summit.position)[self._held] < high:
                return False
        return self.loss(summit) > _FAR_ENOUGH

    def pull(self, summit: Summit, target: float, slack: float) -> tuple[float, Summit]:
        """Where the spring comes to rest: a true point of the profile, near the target."""

        def spring(position: Array) -> tuple[float, Array]:
            value, gradient = self.measure(position)
            return (value - target) / slack, gradient / slack

        landscape, position = self.fit.landscape, summit.position
        if self.walls:  # a spring would catch on one, so the unknown is put in its place and held
            landscape, values = replace(landscape, held=self._held), self.unknowns.values(position)
            values[self._held] += (target - self.measure(position)[0]) / self._slope
            position = self.unknowns.position(np.clip(values, *self.unknowns.bounds))
        for _ in range(2):
            summit = climb(landscape, position, summit.scatter, None if self.walls else spring)
            position = summit.position
            if summit.converged:
                return self.measure(summit.position)[0], summit
        raise ConvergenceError(f"The refit at {target:.4g} did not converge. Free fewer unknowns.")

    def outwards(self, side: int) -> Iterator[tuple[float, Summit]]:
        value, summit = self.estimate, self.best
        step = min(0.4 * self.error, 0.1 * self.scale) or 0.1 * self.scale
        for _ in range(_MOST_POINTS_A_SIDE + 2 * len(self.walls)):
            ahead = min(
                (d for wall in self.walls if (d := side * (wall - value)) > 0), default=np.inf
            )
            if ahead < 1.5 * self.hair:
                value, summit = self.pull(summit, value + side * (ahead + self.hair), np.inf)
                yield value, summit
                if self.is_far_enough(summit):
                    return
                continue
            stride = min(step, ahead - self.hair)
            reached, further = self.pull(summit, value + side * stride, stride / 10)
            if side * (reached - value) < 1e-3 * stride:
                return
            moved = abs(reached - value)
            rise = np.sqrt(max(self.loss(further), 0)) - np.sqrt(max(self.loss(summit), 0))
            if rise > _WIDEST_RISE:
                step = moved / 3
                continue
            yield reached, further
            if self.is_far_enough(further):
                return
            value, summit = reached, further
            # A quantity on a logarithmic scale moves by at most a half of itself.
            longest = 0.5 * float(np.linalg.norm(self.measure(summit.position)[1])) or np.inf
            step = step if stride < step else min(moved * 0.4 / max(rise, 0.2), longest)

    def through(self, values: list[float]) -> Iterator[tuple[float, Summit]]:
        summit = self.best
        for value in values:
            aim, slack = value, min(self.error / 10 or np.inf, self.scale / 300)
            for _ in range(8):
                reached, summit = self.pull(summit, aim, slack)
                if abs(reached - value) < max(1e-4 * abs(value), slack / 100):
                    break
                aim += value - reached
            else:
                raise ValueError(
                    f"The bounds do not allow {value:g}; {reached:.4g} is the nearest."
                )
            yield value, summit
