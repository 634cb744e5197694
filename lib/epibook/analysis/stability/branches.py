"""The branches of equilibria as one parameter moves: a bifurcation diagram."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.positivity import conservation_laws
from epibook.analysis.reproduction import (
    ReproductionNumber,
    counters,
    r0_without_counters,
    to_first_order,
)
from epibook.analysis.stability.bifurcations import at_threshold, threshold_values
from epibook.analysis.stability.equations import steady_equations, steady_jacobian
from epibook.analysis.stability.method import classify, equilibria
from epibook.analysis.stability.result import Equilibrium
from epibook.analysis.stability.search import LARGE_MODEL
from epibook.displayable import Displayable
from epibook.errors import interval, require_known
from epibook.model import Model
from epibook.numerics.compiled import Array, derivative, evaluate
from epibook.numerics.continuation import Curve

_SEED_VALUES = 5


@dataclass(frozen=True)
class SpecialPoint:
    """A "fold" where two equilibria meet, a "Hopf" point, or a "crossing" with another branch."""

    kind: str
    value: float
    r0: float
    state: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class BifurcationDiagram(Displayable):
    """Branches of equilibria, the disease-free one first.

    Each is a DataFrame of compartments, indexed by (value, r0, stable) in order along the curve.
    """

    model: Model
    parameter: str
    branches: tuple[pd.DataFrame, ...]
    #: Where an endemic branch turns, or gains or loses stability.
    special_points: tuple[SpecialPoint, ...]
    #: The values of the parameter at which R0 = 1.
    thresholds: tuple[float, ...]
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()

    @property
    def folds(self) -> tuple[SpecialPoint, ...]:
        """The special points at which a branch turns back."""
        return tuple(point for point in self.special_points if point.kind == "fold")


def bifurcation_diagram(
    model: Model,
    parameter: str,
    span: tuple[float, float],
    disease_free: Mapping[str, Any] | None = None,
    *,
    eliminate: bool = True,
) -> BifurcationDiagram:
    """Follow the equilibria, through folds, as `parameter` runs over `span`.

    Branches are picked up where R0 = 1 and at five evenly spaced values, so a closed loop of
    equilibria that lies between two of those would be missed. A large model has only the two
    ends of the span for such values. `eliminate` is passed to `equilibria`.
    """
    require_known(parameter, model.parameters, "parameter")
    low, high = interval(span, "span")
    threshold = r0_without_counters(model, disease_free)
    model, left_out = threshold.model, counters(model)
    # A value inside the span, and unlike any other, has no conservation law by coincidence.
    inside = model.with_parameters(**{parameter: low + (high - low) / np.pi})
    threshold.at({parameter: np.array([low, high])})  # refuses a span on which R0 is undefined
    start = threshold.state if conservation_laws(inside).rows else None
    seeds = [
        np.array([*found.state.values(), value])
        for value in np.linspace(low, high, 2 if len(model.state) > LARGE_MODEL else _SEED_VALUES)
        for found in equilibria(
            model.with_parameters(**{parameter: value}), start, eliminate=eliminate
        )
        if found.endemic
    ]
    tracer = _Tracer(threshold, parameter, (low, high), steady_equations(inside, start), seeds)
    crossings = threshold_values(threshold, parameter, np.linspace(low, high, 201))
    for critical in crossings:
        onset = at_threshold(threshold, parameter, critical)
        heading = np.array([*onset.tangent.values(), -onset.a / (2 * onset.b) if onset.b else 0])
        tracer.leave_threshold(tracer.disease_free_point(critical), heading)
    for seed in seeds:
        tracer.pass_through(seed)
    healthy = [
        tracer.disease_free_point(x) for x in sorted({*np.linspace(low, high, 101), *crossings})
    ]
    branches = [healthy, *([z * tracer.scale for z in branch] for branch in tracer.branches)]
    frames = tuple(tracer.frame(np.array(branch)) for branch in branches)
    return BifurcationDiagram(
        model, parameter, frames, tuple(tracer.special_points), tuple(crossings), left_out
    )


class _Tracer:
    """Collects branches. A point is a state followed by the parameter; z is a scaled point."""

    def __init__(
        self,
        threshold: ReproductionNumber,
        parameter: str,
        span: tuple[float, float],
        equations: sp.ImmutableMatrix,
        seeds: list[Array],
    ) -> None:
        model = threshold.model
        self.model, self.threshold, self.parameter, self.span = model, threshold, parameter, span
        sizes = np.max([*seeds, *map(self.disease_free_point, span)], axis=0)[:-1]
        self.scale = np.append(np.where(sizes > 0, sizes, sizes.max() or 1), span[1] - span[0])
        if len(sizes) > LARGE_MODEL:  # or the curve's length would grow with their number
            self.scale[:-1] *= np.sqrt(len(sizes))
        by_state = steady_jacobian(model, equations)
        by_parameter = derivative(model, equations, model.symbols[parameter])

        def at(matrix: sp.ImmutableMatrix, z: Array) -> Array:
            point = z * self.scale
            return (
                evaluate(model, matrix, point[:-1], {parameter: point[-1]}) / self.scale[:-1, None]
            )

        self.curve = Curve(
            lambda z: at(equations, z).ravel(),
            lambda z: np.hstack([at(by_state, z), at(by_parameter, z)]) * self.scale,
        )
        self.branches: list[list[Array]] = []
        self.special_points: list[SpecialPoint] = []

    def disease_free_point(self, value: float) -> Array:
        there = self.threshold.with_parameters(**{self.parameter: value})
        return np.append(evaluate(there.model, there.column), value)

    def leave_threshold(self, point: Array, heading: Array) -> None:
        z = point / self.scale
        if any(np.allclose(z, branch[-1], atol=1e-4) for branch in self.branches):
            return
        # The endemic branch also drifts with the disease-free state as the parameter moves.
        column = to_first_order(
            self.threshold.with_parameters(**{self.parameter: point[-1]})
        ).column
        drift = column.diff(self.model.symbols[self.parameter])
        heading[:-1] += (
            heading[-1] * evaluate(self.model, drift, changes={self.parameter: point[-1]}).ravel()
        )
        heading = heading / self.scale
        self._add(self._follow(z, heading / np.linalg.norm(heading)))

    def pass_through(self, point: Array) -> None:
        z = point / self.scale
        if not any(self._lies_on(z, branch) for branch in self.branches):
            heading = np.linalg.svd(self.curve.jacobian(z))[2][-1]
            heading = heading * np.sign(heading[-1] or 1)
            onward = self._follow(z, heading)
            is_loop = len(onward) > 1 and onward[-1] is z
            self._add(onward if is_loop else self._follow(z, -heading)[:0:-1] + onward)

    def _lies_on(self, z: Array, branch: list[Array]) -> bool:
        for first, second in pairwise(branch):
            length = np.linalg.norm(second - first)
            if np.linalg.norm(z - first) + np.linalg.norm(z - second) <= 1.02 * length + 1e-9:
                return True
        return False

    def _follow(self, z: Array, heading: Array) -> list[Array]:
        # Compartments that are empty all along the branch, such as an absent strain, set no limit.
        occupied = (np.abs(z[:-1]) > 1e-12) | (np.abs(heading[:-1]) > 1e-9)
        low, high = np.array(self.span) / self.scale[-1]

        def margin(z: Array) -> float:
            room = min(z[-1] - low, high - z[-1], z[:-1][occupied].min())
            return 0.0 if abs(room) < 1e-14 else room

        points = self.curve.follow(z, heading, margin)
        for point in points:
            point[:-1][~occupied] = 0.0
        return points

    def _classify(self, point: Array) -> Equilibrium:
        model = self.model.with_parameters(**{self.parameter: np.clip(point[-1], *self.span)})
        return classify(model, np.maximum(point[:-1], 0))

    def _growth(self, z: Array) -> float:
        return float(self._classify(z * self.scale).eigenvalues.real.max(initial=-1e300))

    def _add(self, points: list[Array]) -> None:
        # Neither the tangent nor the stability is defined at an end that lies on another branch.
        ends = [z for z in (points[0], points[-1]) if np.linalg.cond(self.curve.jacobian(z)) > 1e9]
        growth = {id(z): self._growth(z) for z in points}
        branch = points[:1]
        for first, second in pairwise(points):

            def climb(z: Array, chord: Array = second - first) -> float:
                return self.curve.tangent(z, chord)[-1]

            if not any(z is first or z is second for z in ends):
                turns = climb(first) * climb(second) < 0
                if turns or np.sign(growth[id(first)]) * np.sign(growth[id(second)]) < 0:
                    branch.append(
                        self.curve.locate(first, second, climb if turns else self._growth)
                    )
                    self._note(branch[-1] * self.scale, turns)
            branch.append(second)
        if len(branch) > 1:
            self.branches.append(branch)

    def _note(self, point: Array, turns: bool) -> None:
        found, value = self._classify(point), float(point[-1])
        kind = "fold" if turns else "Hopf" if abs(found.eigenvalues[0].imag) > 1e-9 else "crossing"
        number = float(self.threshold.at({self.parameter: value}))
        self.special_points.append(SpecialPoint(kind, value, number, found.state))

    def frame(self, points: Array) -> pd.DataFrame:
        values = np.clip(points[:, -1], *self.span)
        states = np.maximum(points[:, :-1], 0)  # a branch ends on a face, to within rounding
        marginal = {point.value for point in self.special_points}
        stable = [point[-1] not in marginal and self._classify(point).stable for point in points]
        levels = {
            "value": values,
            "r0": self.threshold.at({self.parameter: values}),
            "stable": stable,
        }
        index = pd.MultiIndex.from_frame(pd.DataFrame(levels))
        return pd.DataFrame(states, index=index, columns=self.model.compartments)
