"""The statement of a control problem, checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.control.switches import require_timed_jumps
from epibook.errors import (
    ConvergenceError,
    distinct_names,
    finite_number,
    number_pair,
    positive_number,
    require_known,
)
from epibook.model import TIME, Model, exact
from epibook.model.expressions import excess
from epibook.numerics.compiled import Array

Bounds = Mapping[str, tuple[float | None, float | None]]


class InfeasibleError(ConvergenceError, ValueError):
    """No control was found that keeps to the budgets and the constraints."""


@dataclass(frozen=True)
class Objective:
    """A running cost, and the controls that may be used to lower it."""

    model: Model
    #: With the inactive controls at zero, and the weights as symbols.
    cost: sp.Expr
    weights: Mapping[sp.Symbol, sp.Rational]
    #: (low, high) for each active control.
    bounds: Mapping[str, tuple[float, float]]
    #: Paid at the horizon. Like `cost`, it keeps the weights as symbols and is not yet discounted.
    terminal: sp.Expr = field(default=sp.S.Zero, kw_only=True)
    discount: float = field(default=0.0, kw_only=True)

    @property
    def active(self) -> list[sp.Symbol]:
        return [self.model.symbols[name] for name in self.bounds]

    @property
    def idle(self) -> list[str]:
        """The controls that stay at zero."""
        return [name for name in self.model.controls if name not in self.bounds]

    @property
    def numeric_cost(self) -> sp.Expr:
        return self.cost.xreplace(dict(self.weights))

    @property
    def effort(self) -> sp.Expr:
        """The part of the cost that vanishes when the controls are zero, in numbers."""
        running = self.model.write_out(self.numeric_cost)
        return running - self.model.uncontrolled(running)

    def only_active(self, expression: sp.Basic) -> Any:
        return expression.xreplace({self.model.symbols[name]: sp.S.Zero for name in self.idle})

    def read(self, text: Any, place: str) -> sp.Expr:
        """An expression in the names of the model and of the weights."""
        return self.model.parse(text, place, **{symbol.name: symbol for symbol in self.weights})

    def written_out(self, expression: sp.Expr) -> sp.Expr:
        """In compartments, parameters, active controls and the time alone."""
        return self.only_active(self.model.write_out(expression)).xreplace(dict(self.weights))

    def formulas(self) -> dict[str, sp.Expr]:
        """All that a solver evaluates, written out, by what an error calls it."""
        pairs = zip(self.model.flows, self.model.rates, strict=True)
        named = {f"the flow {flow}": rate for flow, rate in pairs}
        named |= {"the cost": self.cost, "the terminal cost": self.terminal}
        return {place: self.written_out(formula) for place, formula in named.items()}


@dataclass(frozen=True)
class Problem(Objective):
    start: tuple[float, ...]
    horizon: float
    #: By the user's text: what is spent in a unit of time, written out, and the most in all.
    budgets: Mapping[str, tuple[sp.Expr, float]] = field(default_factory=dict)
    #: By the user's text: what must not be positive, written out.
    constraints: Mapping[str, sp.Expr] = field(default_factory=dict)

    @property
    def allowances(self) -> Array:
        return np.array([most for _, most in self.budgets.values()])

    @property
    def sides(self) -> list[tuple[str, sp.Expr]]:
        """The constraints, with one such as 10 <= S <= 100 split in two."""
        pairs = self.constraints.items()
        return [(n, x) for n, g in pairs for x in (g.args if isinstance(g, sp.Max) else [g])]

    def formulas(self) -> dict[str, sp.Expr]:
        budgets = {f"the budget for {name!r}": rate for name, (rate, _) in self.budgets.items()}
        constraints = {f"the constraint {name!r}": g for name, g in self.constraints.items()}
        return super().formulas() | budgets | constraints


def discounted(expression: sp.Expr, rate: float) -> sp.Expr:
    """What it is worth at time 0."""
    return expression * sp.exp(-exact(rate) * TIME) if rate else expression


def read_discount(rate: Any) -> float:
    if (number := finite_number(rate, "discount")) < 0:
        raise ValueError(f"The discount is a rate per unit of time, at least 0, not {number:g}.")
    return number


def read_problem(
    model: Model,
    start: Mapping[str, float],
    horizon: float,
    cost: Any,
    active: Iterable[str] | None,
    bounds: Bounds | None,
    weights: Mapping[str, float] | None,
    terminal: Any = None,
    discount: float = 0.0,
    budget: Mapping[Any, float] | None = None,
    constraints: Iterable[Any] | None = None,
) -> Problem:
    objective = read_objective(model, cost, active, bounds, weights, terminal, discount)
    problem = Problem(
        **vars(objective),
        start=tuple(model.state_vector(start)),
        horizon=positive_number(horizon, "horizon"),
        budgets=_budgets(objective, {} if budget is None else budget),
        constraints=_constraints(objective, [] if constraints is None else constraints),
    )
    if twice := problem.budgets.keys() & problem.constraints.keys():
        raise ValueError(f"{twice.pop()!r} is both a budget and a constraint: drop one.")
    require_timed_jumps(model, problem.formulas())
    return problem


def _budgets(objective: Objective, budget: Any) -> dict[str, tuple[sp.Expr, float]]:
    if not isinstance(budget, Mapping):
        raise ValueError(f"Give budget as a dictionary, such as {{'u': 20}}, not {budget!r}.")
    return {
        str(text): (
            objective.written_out(objective.read(text, "the budget")),
            finite_number(most, f"the budget for {text!r}"),
        )
        for text, most in budget.items()
    }


def _constraints(objective: Objective, given: Any) -> dict[str, sp.Expr]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise ValueError(f"Give constraints as a list, such as ['H <= 500'], not {given!r}.")
    places = {str(text): f"the constraint {text!r}" for text in given}
    return {x: objective.written_out(excess(objective.read(x, at), at)) for x, at in places.items()}


def read_objective(
    model: Model,
    cost: Any,
    active: Iterable[str] | None,
    bounds: Bounds | None,
    weights: Mapping[str, float] | None,
    terminal: Any = None,
    discount: float = 0.0,
) -> Objective:
    if not model.controls:
        raise ValueError("The model has no control: declare one, as in Model(..., controls=['u']).")
    for given, what in ((bounds, "bounds"), (weights, "weights")):
        if given is not None and not isinstance(given, Mapping):
            raise ValueError(f"Give {what} as a dictionary by name, not {given!r}.")
    names = distinct_names(model.controls if active is None else active, "active")
    for name in (*names, *(bounds or {})):
        require_known(name, model.controls, "control")
    values = {}
    for name, value in (weights or {}).items():
        if name in model.symbols:
            raise ValueError(f"The weight {name!r} is already a name in the model: rename it.")
        values[sp.Symbol(name)] = exact(finite_number(value, f"weight {name!r}"))
    limits = {name: _limits(name, (bounds or {}).get(name, (0, 1))) for name in names}
    blank = Objective(model, sp.S.Zero, values, limits, discount=read_discount(discount))
    running = blank.only_active(blank.read(cost, "the cost"))
    last = sp.S.Zero if terminal is None else blank.read(terminal, "the terminal cost")
    if model.write_out(last).has(*(model.symbols[name] for name in model.controls)):
        raise ValueError(
            "The terminal cost holds a control, whose level at one instant means nothing: "
            "charge for it in the running cost."
        )
    return replace(blank, cost=running, terminal=last)


def _limits(name: str, pair: Any) -> tuple[float, float]:
    what = f"the bounds of {name}"
    low, high = (
        infinity if end is None or end == infinity else finite_number(end, what)
        for end, infinity in zip(
            number_pair(pair, what, "(low, high)"), (-math.inf, math.inf), strict=True
        )
    )
    if low > high:
        raise ValueError(f"Give {what} as (low, high) with low <= high, not {pair!r}.")
    return low, high
