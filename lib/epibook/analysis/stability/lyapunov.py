"""Lyapunov functions: the linear one, and a test of any that is proposed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.positivity import (
    Finding,
    all_of,
    decide_nonnegative,
    invariant_region,
    prove_nonnegative,
    within,
)
from epibook.analysis.reproduction import (
    ReproductionNumber,
    counters,
    inverse,
    is_at_rest,
    less_counters,
    r0_at_rest,
    without_counters,
)
from epibook.analysis.stability.result import Equilibrium
from epibook.displayable import Displayable
from epibook.model import Model, exact
from epibook.numerics.compiled import evaluate
from epibook.numerics.signs import Cap


@dataclass(frozen=True)
class LyapunovCheck(Displayable):
    """A proposed Lyapunov function, its derivative along solutions, and a finding on each."""

    function: sp.Expr
    derivative: sp.Expr
    region: tuple[Cap, ...]
    #: Zero at the equilibrium, and positive at every other state.
    positive: Finding
    #: Never increasing along solutions.
    decreasing: Finding
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()

    @property
    def finding(self) -> Finding:
        """The weaker of `positive` and `decreasing`."""
        return all_of("L is a Lyapunov function", [self.positive, self.decreasing])

    @property
    def counterexample(self) -> Mapping[str, float] | None:
        """A state at which a condition fails, or None if none was found."""
        return self.finding.counterexample


def linear_lyapunov(model: Model, disease_free: Mapping[str, Any] | None = None) -> sp.Expr:
    """The function w V^-1 x of Shuai and van den Driessche, where w V^-1 F = R0 w.

    It does not increase if R0 <= 1 and condition H2 holds; `check_lyapunov` tests that. The
    weights are formulas where F has rank one, and numbers otherwise.
    """
    threshold = r0_at_rest(model, disease_free)
    keep = threshold.transmitting
    F, V = threshold.F.extract(keep, keep), threshold.V.extract(keep, keep)
    infected = [model.symbols[model.infected[i]] for i in keep]
    rows = [F.row(i) for i in range(F.rows) if any(entry != 0 for entry in F.row(i))]
    if not rows:
        raise ValueError("F is zero: no compartment causes an infection.")
    if threshold.combination == "sum" and all(
        (row.T * rows[0] - rows[0].T * row).applyfunc(sp.cancel).is_zero_matrix for row in rows[1:]
    ):
        weights = rows[0] * inverse(V)
    else:
        stay = np.linalg.inv(evaluate(model, V))
        generation = (stay @ evaluate(model, F)).T
        values, vectors = np.linalg.eig(generation)
        w = np.abs(vectors[:, values.real.argmax()])
        if w.min() < 1e-12 and threshold.value < 1:
            # The eigenvector ignores a weaker strain. This w is positive, and w V^-1 F < w.
            w = np.linalg.solve(np.eye(len(w)) - generation, np.ones(len(w)))
        numbers = w @ stay
        weights = [exact(weight) for weight in numbers / numbers.max()]
    return sp.Add(*(weight * x for weight, x in zip(weights, infected, strict=True)))


def check_lyapunov(
    model: Model, function: Any, at: Equilibrium | Mapping[str, float] | None = None
) -> LyapunovCheck:
    """Test a proposed Lyapunov function on the invariant region, and say where it fails.

    `at` is the equilibrium, by default the disease-free one. In the function, `S_star` stands
    for the value of `S` there, and likewise for a name in `where`. At a disease-free state, a
    function of infected compartments alone need only be positive where one of them is, if it has
    all that take part in transmission; LaSalle's principle must do the rest.
    """
    state = less_counters(model, at.state if isinstance(at, Equilibrium) else at, "at")
    model, left_out = without_counters(model), counters(model)
    model.require_autonomous("a Lyapunov function")
    state = r0_at_rest(model).state if state is None else state
    centre = np.array(model.state_vector(state, "at"))
    if not is_at_rest(model, centre, 1e-8):
        raise ValueError("`at` is not an equilibrium: take one from eb.equilibria(model).")
    stars = {f"{name}_star": sp.Symbol(f"{name}_star") for name in model.compartments}
    starred = dict(zip(model.state, stars.values(), strict=True))
    totals = {
        sp.Symbol(f"{x}_star"): model.write_out(x).xreplace(starred) for x in model.definitions
    }
    proposed = model.parse(
        function, "the Lyapunov function", **stars, **{x.name: x for x in totals}
    )
    origin = _exactly(model, centre)
    at_centre = dict(zip(stars.values(), origin, strict=True))
    general = model.uncontrolled(model.write_out(proposed).xreplace(totals))
    derivative = sp.Add(*(general.diff(x) * f for x, f in zip(model.state, model.rhs, strict=True)))
    region = invariant_region(model, origin)
    positive = _positive_definite(model, general.xreplace(at_centre), origin, region)
    statement = "L never increases along a solution"
    decreasing = decide_nonnegative(
        model, statement, -derivative.xreplace(at_centre), region, near=centre
    )
    if decreasing.value is not None:
        decreasing = replace(decreasing, value=-decreasing.value, quantity="dL/dt")
    return LyapunovCheck(
        proposed, derivative, region, replace(positive, quantity="L"), decreasing, left_out
    )


def _exactly(model: Model, centre: Any) -> sp.Matrix:
    """The state in fractions, which are exact if it is disease-free or they are simple."""
    if threshold := _threshold_at(model, centre):
        return model.at_values(threshold.column)
    simple = [exact(x).limit_denominator(10**6) for x in centre]
    return sp.Matrix(
        [s if abs(s - x) <= 1e-15 * x else exact(x) for s, x in zip(simple, centre, strict=True)]
    )


def _threshold_at(model: Model, state: Any) -> ReproductionNumber | None:
    """None unless the state is disease-free, and R0 is defined there."""
    try:
        return r0_at_rest(model, dict(zip(model.compartments, map(float, state), strict=True)))
    except ValueError:
        return None


def _positive_definite(
    model: Model, function: sp.Expr, origin: sp.Matrix, region: Sequence[Cap]
) -> Finding:
    centre = np.array(origin, float).ravel()
    used = [x for x in model.state if function.has(x)]
    threshold = _threshold_at(model, centre)
    needed = {model.infected[i] for i in threshold.transmitting} if threshold else set()
    infected_only = bool(needed) and needed <= set(map(str, used)) <= set(model.infected)
    variables = used if infected_only else list(model.state)
    others = f"wherever {' + '.join(map(str, used))} is" if infected_only else "elsewhere"
    statement = f"L is zero at the equilibrium and positive {others}"
    numeric = model.at_values(function)

    def value_at(expression: Any, point: Sequence[Any]) -> Any:
        return expression.xreplace(dict(zip(model.state, point, strict=True)))

    def refuted(reason: str, point: Sequence[Any]) -> Finding:
        witness = dict(zip(model.compartments, map(float, point), strict=True))
        value = value_at(numeric, point)
        return Finding(
            statement, "refuted", reason, witness, float(value) if value.is_real else None
        )

    # The equilibrium may be known only to rounding, and then so is the value there.
    level, beside = (
        value_at(numeric, origin * k).evalf(30) for k in (1, 1 + sp.Rational(1, 10**9))
    )
    if not level.is_real or not beside.is_real or abs(level) > abs(beside - level) / 1000:
        return refuted("because it is not zero at the equilibrium", origin)
    gradient = sp.Matrix([numeric.diff(x) for x in variables])
    if infected_only and all(slope.is_positive for slope in gradient):
        return Finding(statement, "proved", "at these parameter values: its weights are positive")
    hessian = gradient.jacobian(variables)
    curvature = value_at(hessian, origin)
    if value_at(gradient, origin).is_zero_matrix and curvature.is_positive_definite:
        is_separable = hessian.is_diagonal() and all(
            prove_nonnegative(model, entry) and entry.is_rational_function()
            for entry in hessian.diagonal()
        )
        if is_separable or not hessian.free_symbols:
            return Finding(statement, "proved", "at these parameter values: it is strictly convex")
    # Sampling never lands on a surface of zeros, so follow the directions in which it is flat.
    flat = curvature.nullspace() if all(entry.is_finite for entry in curvature) else []
    for direction in flat:
        move = sp.Matrix(
            [dict(zip(variables, direction, strict=True)).get(x, 0) for x in model.state]
        )
        for power in range(int(np.log10(max(centre.max(), 1))), -7, -1):
            for sign in (1, -1):
                point = origin + sign * sp.Integer(10) ** power * move
                inside = within(model, region, np.array(point, float)).all()
                if inside and value_at(numeric, point).is_nonpositive:
                    return refuted("by a second state at which it is not positive", point)
    sampled = decide_nonnegative(model, statement, function, region, near=centre)
    if sampled.proved:
        return Finding(statement, "open", "it is never negative, but other zeros are not ruled out")
    return sampled
