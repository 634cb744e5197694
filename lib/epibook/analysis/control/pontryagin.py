"""Pontryagin's necessary conditions, derived from the model and the cost."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from epibook.analysis.control.problem import Bounds, discounted, read_objective
from epibook.analysis.control.switches import require_timed_jumps
from epibook.displayable import Displayable
from epibook.model import Model, exact
from epibook.numerics.signs import is_nonnegative


@dataclass(frozen=True)
class OptimalitySystem(Displayable):
    """The formulas keep the names in `where`, with the chain rule applied through them."""

    hamiltonian: sp.Expr
    #: The symbol for each compartment's costate, and its derivative in time, -dH/dx.
    costates: Mapping[str, sp.Symbol]
    costate_slopes: Mapping[str, sp.Expr]
    #: dH/du for each active control.
    gradients: Mapping[str, sp.Expr]
    #: The control that minimises H, where H is quadratic in it.
    laws: Mapping[str, sp.Expr]
    #: Each costate at the horizon, where `t` and the compartments take their last values.
    transversality: Mapping[str, sp.Expr]


def optimality_system(
    model: Model,
    cost: Any,
    active: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    weights: Mapping[str, float] | None = None,
    *,
    terminal: Any = None,
    discount: float = 0.0,
) -> OptimalitySystem:
    """The Hamiltonian, the costate equations and the control law, for minimising the cost.

    `terminal` and `discount` are those of `optimal_control`. The Hamiltonian holds the discounted
    cost, so the costates are valued at time 0.
    """
    objective = read_objective(model, cost, active, bounds, weights, terminal, discount)
    require_timed_jumps(model, objective.formulas())
    running, last = (
        discounted(x, objective.discount) for x in (objective.cost, objective.terminal)
    )
    prefix = "lambda_"
    taken = {*model.symbols, *map(str, objective.weights)}
    while any(prefix + name in taken for name in model.compartments):
        prefix += "c_"
    costates = {name: sp.Symbol(prefix + name) for name in model.compartments}
    # Each flow moves people from the price of its source to the price of its target.
    moves: dict[sp.Expr, sp.Expr] = {}
    for flow, rate in zip(model.flows, model.rates, strict=True):
        gain = costates.get(flow.target or "", 0) - costates.get(flow.source or "", 0)
        moves[gain] = moves.get(gain, 0) + objective.only_active(rate)

    def partial(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
        through = (
            expression.diff(name) * partial(objective.only_active(body), symbol)
            for name, body in model.definitions.items()
            if expression.has(name)
        )
        return expression.diff(symbol) + sp.Add(*through)

    def slope_of_hamiltonian(symbol: sp.Symbol, sign: int = 1) -> sp.Expr:
        terms = (
            sp.factor_terms(partial(rate, symbol)) * (sign * gain) for gain, rate in moves.items()
        )
        return sign * partial(running, symbol) + sp.Add(*terms)

    gradients = {u.name: slope_of_hamiltonian(u) for u in objective.active}
    laws = {}
    for u in objective.active:
        pull = slope_of_hamiltonian(u, -1)
        if any(pull.has(name) and model.write_out(name).has(u) for name in model.definitions):
            pull = objective.only_active(model.write_out(pull))
        curvature = -pull.diff(u)
        if (
            curvature != 0
            and not curvature.has(u)
            and not any(test.has(u) for test in pull.atoms(Relational))
            and not is_nonnegative(-model.at_values(curvature.xreplace(dict(objective.weights))))
        ):
            law = pull.xreplace({u: sp.S.Zero}) / curvature
            low, high = objective.bounds[u.name]
            law = sp.Max(exact(low), law, evaluate=False) if math.isfinite(low) else law
            laws[u.name] = sp.Min(exact(high), law, evaluate=False) if math.isfinite(high) else law
    return OptimalitySystem(
        running + sp.Add(*(gain * rate for gain, rate in moves.items())),
        costates,
        {name: slope_of_hamiltonian(model.symbols[name], -1) for name in model.compartments},
        gradients,
        laws,
        {name: partial(last, model.symbols[name]) for name in model.compartments},
    )
