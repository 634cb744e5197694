"""Global stability: the comparison conditions, and Lyapunov functions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis import findings
from epibook.analysis.disease_free import flow_rates, resting_growth, uninfected
from epibook.analysis.equilibria import Equilibrium
from epibook.analysis.findings import Finding, all_of, decide_nonnegative, prove_nonnegative
from epibook.analysis.invariance import invariant_region
from epibook.analysis.reproduction import inverse, r0
from epibook.displayable import Displayable
from epibook.model import Model, exact
from epibook.numerics.compiled import Array, evaluate
from epibook.numerics.signs import Cap


@dataclass(frozen=True)
class DiseaseFreeStability(Displayable):
    """The conditions of Castillo-Chavez, Feng and Huang. They are sufficient, not necessary."""

    r0: float
    region: tuple[Cap, ...]
    #: For each infected compartment, how far its growth falls short of (F - V)x.
    shortfall: Mapping[str, sp.Expr]
    #: H1: without infection, the disease-free state attracts every state.
    attracts: Finding
    #: H2: no shortfall is negative in the region.
    dominated: Finding

    @property
    def proved(self) -> bool:
        """Whether the disease-free state is shown to be globally stable in the region."""
        return self.r0 < 1 and self.attracts.proved and self.dominated.proved


@dataclass(frozen=True)
class LyapunovCheck(Displayable):
    function: sp.Expr
    derivative: sp.Expr
    region: tuple[Cap, ...]
    #: Zero at the equilibrium, and positive at every other state.
    positive: Finding
    #: Never increasing along solutions.
    decreasing: Finding

    @property
    def finding(self) -> Finding:
        return all_of("L is a Lyapunov function", [self.positive, self.decreasing])

    @property
    def counterexample(self) -> Mapping[str, float] | None:
        return self.finding.counterexample


def disease_free_stability(
    model: Model, disease_free: Mapping[str, Any] | None = None
) -> DiseaseFreeStability:
    """Check conditions H1 and H2, under which R0 < 1 makes the disease die out from any start."""
    threshold, region = r0(model, disease_free), invariant_region(model)
    infected = sp.Matrix([model.symbols[name] for name in model.infected])
    linear = (threshold.F - threshold.V) * infected
    shortfall, parts = {}, []
    for name, bound in zip(model.infected, linear, strict=True):
        gap = bound - model.rhs[model.compartments.index(name)]
        shortfall[name] = gap = sp.S.Zero if sp.cancel(gap) == 0 else gap
        near = np.array(list(threshold.state.values()))
        finding = decide_nonnegative(model, name, gap, region, near=near)
        parts.append(replace(finding, quantity=f"The shortfall of {name}"))
    dominated = all_of("H2: infection never grows faster than its linearisation", parts)
    attracts = _attracts(model, sp.ImmutableMatrix(list(threshold.disease_free.values())))
    return DiseaseFreeStability(threshold.value, region, shortfall, attracts, dominated)


def _attracts(model: Model, state: sp.ImmutableMatrix) -> Finding:
    statement = "H1: without infection, the disease-free state attracts every state"
    places = [model.compartments.index(name) for name in uninfected(model)]
    healthy = {model.symbols[name]: sp.S.Zero for name in model.infected}
    block = model.jacobian.extract(places, places).xreplace(healthy).applyfunc(sp.cancel)
    growth = resting_growth(model, state)
    if block.has(*model.state) and growth < 1e-12:
        return Finding(statement, "open", "the uninfected equations are not linear")
    if growth < -1e-12:
        return Finding(statement, "proved", "at these parameter values: a stable linear system")
    return Finding(statement, "refuted", "by an eigenvalue that is not negative", value=growth)


def linear_lyapunov(model: Model, disease_free: Mapping[str, Any] | None = None) -> sp.Expr:
    """The function w V^-1 x of Shuai and van den Driessche, where w V^-1 F = R0 w.

    It does not increase if R0 <= 1 and condition H2 holds; `check_lyapunov` tests that. The
    weights are formulas where F has rank one, and numbers otherwise.
    """
    threshold = r0(model, disease_free)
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
        values, vectors = np.linalg.eig((stay @ evaluate(model, F)).T)
        numbers = np.abs(vectors[:, values.real.argmax()]) @ stay
        weights = [exact(weight) for weight in numbers / numbers.max()]
    return sp.Add(*(weight * x for weight, x in zip(weights, infected, strict=True)))


def check_lyapunov(
    model: Model, function: Any, at: Equilibrium | Mapping[str, float] | None = None
) -> LyapunovCheck:
    """Test a proposed Lyapunov function on the invariant region, and say where it fails.

    `at` is the equilibrium, by default the disease-free one. In the function, `S_star` stands
    for the value of `S` there, and likewise for a name in `where`.
    A function of infected compartments alone, at a disease-free
    state, need only be positive where one of them is; LaSalle's principle must do the rest.
    """
    model.require_autonomous("a Lyapunov function")
    state = r0(model).state if at is None else at.state if isinstance(at, Equilibrium) else at
    centre = np.array(model.state_vector(state, "at"))
    drift = np.abs(evaluate(model, model.rhs, centre)).max()
    if not drift <= 1e-8 * np.abs(evaluate(model, flow_rates(model), centre)).max():
        raise ValueError("`at` is not an equilibrium: take one from eb.equilibria(model).")
    stars = {f"{name}_star": sp.Symbol(f"{name}_star") for name in model.compartments}
    starred = dict(zip(model.state, stars.values(), strict=True))
    totals = {
        sp.Symbol(f"{x}_star"): model.write_out(x).xreplace(starred) for x in model.definitions
    }
    proposed = model.parse(
        function, "the Lyapunov function", **stars, **{x.name: x for x in totals}
    )
    at_centre = {star: exact(x) for star, x in zip(stars.values(), centre, strict=True)}
    general = model.uncontrolled(model.write_out(proposed).xreplace(totals))
    derivative = sp.Add(*(general.diff(x) * f for x, f in zip(model.state, model.rhs, strict=True)))
    region = invariant_region(model)
    positive = _positive_definite(model, general.xreplace(at_centre), centre, region)
    statement = "L never increases along a solution"
    decreasing = decide_nonnegative(
        model, statement, -derivative.xreplace(at_centre), region, near=centre
    )
    if decreasing.value is not None:
        decreasing = replace(decreasing, value=-decreasing.value, quantity="dL/dt")
    return LyapunovCheck(proposed, derivative, region, replace(positive, quantity="L"), decreasing)


def _positive_definite(
    model: Model, function: sp.Expr, centre: Array, region: Sequence[Cap]
) -> Finding:
    used = [x for x in model.state if function.has(x)]
    is_healthy = not any(centre[model.compartments.index(name)] for name in model.infected)
    infected_only = bool(used) and is_healthy and all(x.name in model.infected for x in used)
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

    origin = sp.Matrix([exact(x) for x in centre])
    if not value_at(numeric, origin).is_zero and sp.simplify(value_at(numeric, origin)) != 0:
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
    limits = findings.numeric_limits(model, region)
    flat = curvature.nullspace() if all(entry.is_finite for entry in curvature) else []
    for direction in flat:
        move = sp.Matrix(
            [dict(zip(variables, direction, strict=True)).get(x, 0) for x in model.state]
        )
        for power in range(int(np.log10(max(centre.max(), 1))), -7, -1):
            for sign in (1, -1):
                point = origin + sign * sp.Integer(10) ** power * move
                inside = findings.within(limits, np.array(point, float)).all()
                if inside and value_at(numeric, point).is_nonpositive:
                    return refuted("by a second state at which it is not positive", point)
    sampled = decide_nonnegative(model, statement, function, region, near=centre)
    if sampled.proved:
        return Finding(statement, "open", "it is never negative, but other zeros are not ruled out")
    return sampled
