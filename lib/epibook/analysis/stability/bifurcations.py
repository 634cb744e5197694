"""What happens to the equilibria as one parameter moves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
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
    scan,
    to_first_order,
)
from epibook.analysis.stability.method import (
    LARGE_MODEL,
    Equilibrium,
    classify,
    equilibria,
    steady_equations,
    steady_jacobian,
)
from epibook.displayable import Displayable
from epibook.errors import interval, require_known
from epibook.model import Model, derived, differentiate
from epibook.numerics.compiled import Array, compile_function, derivative, evaluate
from epibook.numerics.continuation import Curve

_SEED_VALUES = 5


class NoThresholdError(ValueError):
    """The parameter cannot bring R0 to one."""


def no_threshold(parameter: str, value: float) -> NoThresholdError:
    return NoThresholdError(
        f"No value of {parameter} makes R0 = 1 (it is {value:.4g} now). Choose a "
        "parameter with more effect, such as a transmission rate."
    )


@dataclass(frozen=True)
class Bifurcation(Displayable):
    """The centre-manifold equation z' = a z²/2 + b (parameter - critical) z at R0 = 1.

    z is the number infected; a and b are the coefficients of Castillo-Chavez and Song.
    """

    parameter: str
    critical: float
    a: float
    b: float
    #: "forward", "backward", or "degenerate" where a is zero and higher terms decide.
    direction: str
    #: How each compartment moves along the endemic branch, per infected person.
    tangent: Mapping[str, float]
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()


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


def bifurcation(
    model: Model, parameter: str, disease_free: Mapping[str, Any] | None = None
) -> Bifurcation:
    """The direction of the bifurcation, at the nearest value of `parameter` that makes R0 = 1."""
    require_known(parameter, model.parameters, "parameter")
    threshold = r0_without_counters(model, disease_free)
    now = model.parameters[parameter]
    crossings = _crossings(threshold, parameter, np.append(0, (now or 1) * np.logspace(-9, 9, 721)))
    if not crossings:
        raise no_threshold(parameter, threshold.value)
    onset = _at_threshold(threshold, parameter, min(crossings, key=lambda x: abs(x - now)))
    return replace(onset, left_out=counters(model))


def _crossings(threshold: ReproductionNumber, parameter: str, values: Array) -> list[float]:
    from scipy.optimize import brentq

    def excess(value: float) -> float:
        return float(scan(threshold, parameter, np.array([value]))[0]) - 1

    signs = np.sign(scan(threshold, parameter, values) - 1)
    found = [float(value) for value in values[signs == 0]]
    for index in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        found.append(brentq(excess, values[index], values[index + 1], xtol=1e-300, rtol=1e-14))
    return sorted(found)


def _at_threshold(threshold: ReproductionNumber, parameter: str, critical: float) -> Bifurcation:
    threshold = to_first_order(threshold.with_parameters(**{parameter: critical}))
    model = threshold.model
    # Differentiating F - V, not the Jacobian, lets the disease-free state move with the parameter.
    shift = evaluate(model, (threshold.F - threshold.V).diff(model.symbols[parameter]))
    return centre_manifold(model, parameter, np.array(list(threshold.state.values())), shift)


def centre_manifold(model: Model, parameter: str, point: Array, shift: Array) -> Bifurcation:
    """For a model with R0 = 1 at `point`. `shift` is the derivative of F - V by the parameter."""
    from scipy.linalg import null_space

    critical = model.parameters[parameter]
    jacobian = evaluate(model, model.jacobian, point)
    infected = [model.compartments.index(name) for name in model.infected]
    block = jacobian[np.ix_(infected, infected)]
    others = [place for place in range(len(point)) if place not in infected]
    laws = np.array(conservation_laws(model), float).reshape(-1, len(point))
    response = np.vstack([jacobian[others], laws])
    right, left = null_space(block, 1e-11), null_space(block.T, 1e-11)
    if len(infected) == 1:
        right = left = np.ones((1, 1))
    if right.shape[1] != 1 or np.linalg.matrix_rank(response[:, others]) < len(others):
        raise ValueError(
            "Zero is not a simple eigenvalue at R0 = 1, so no single endemic branch starts there. "
            "This happens in a model without births or waning, and with equally fit strains."
        )
    w, v = np.zeros(len(point)), np.zeros(len(point))
    w[infected] = right[:, 0] / right.sum()
    w[others] = np.linalg.lstsq(response[:, others], -response[:, infected] @ w[infected])[0]
    v[infected] = left[:, 0] / (left[:, 0] @ w[infected])
    values = np.array(list(model.parameters.values()))
    # As symbols, exponents would leave n (n - 1) I**(n - 2) undefined at I = 0 when n is 1.
    exponents = sp.Tuple(*(power.exp for power in model.rhs.atoms(sp.Pow))).free_symbols
    curvatures = _curvatures(model, frozenset((x, model.at_values(x)) for x in exponents))
    with np.errstate(all="ignore"):
        # The second direction, in which nothing cancels, shows what would count as rounding error.
        terms, gross = (v[infected] * curvatures(point, values, x) for x in (w, abs(w)))
    if np.isnan(terms.sum()):
        raise ValueError(
            "A rate has no second derivative at the disease-free state, so the direction of the "
            "bifurcation cannot be derived. Look for a power of I between 1 and 2."
        )
    noise = 1e-10 * (np.abs(terms).sum() + np.abs(gross).sum())
    a = 0.0 if abs(terms.sum()) <= noise < np.inf else float(terms.sum())
    b = float(v[infected] @ shift @ w[infected])
    direction = "backward" if a > 0 else "forward" if a < 0 else "degenerate"
    tangent = dict(zip(model.compartments, map(float, w), strict=True))
    return Bifurcation(parameter, critical, a, b, direction, tangent)


@derived
def _curvatures(
    model: Model, exponents: frozenset[tuple[sp.Symbol, sp.Expr]]
) -> Callable[..., list[float]]:
    """The second derivative of each infected equation, given (state, parameters, direction)."""
    length, direction = sp.Dummy(), [sp.Dummy() for _ in model.state]
    moved = {x: x + length * w for x, w in zip(model.state, direction, strict=True)}
    column = sp.Matrix([model.rhs[model.compartments.index(name)] for name in model.infected])
    column = column.xreplace(dict(exponents))
    second = differentiate(differentiate(column.xreplace(moved), [length]), [length])
    parameters = [model.symbols[name] for name in model.parameters]
    return compile_function(second.xreplace({length: 0}), [model.state, parameters, direction])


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
    crossings = _crossings(threshold, parameter, np.linspace(low, high, 201))
    for critical in crossings:
        onset = _at_threshold(threshold, parameter, critical)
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
