"""The statement of a control problem, checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from epibook.errors import (
    distinct_names,
    finite_number,
    number_pair,
    positive_number,
    require_known,
)
from epibook.model import Model, exact

Bounds = Mapping[str, tuple[float | None, float | None]]


@dataclass(frozen=True)
class Objective:
    """A running cost, and the controls that may be used to lower it."""

    model: Model
    #: With the inactive controls at zero, and the weights as symbols.
    cost: sp.Expr
    weights: Mapping[sp.Symbol, sp.Rational]
    #: (low, high) for each active control.
    bounds: Mapping[str, tuple[float, float]]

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


@dataclass(frozen=True)
class Problem(Objective):
    start: tuple[float, ...]
    horizon: float


def read_problem(
    model: Model,
    start: Mapping[str, float],
    horizon: float,
    cost: Any,
    active: Iterable[str] | None,
    bounds: Bounds | None,
    weights: Mapping[str, float] | None,
) -> Problem:
    return Problem(
        **vars(read_objective(model, cost, active, bounds, weights)),
        start=tuple(model.state_vector(start)),
        horizon=positive_number(horizon, "horizon"),
    )


def read_objective(
    model: Model,
    cost: Any,
    active: Iterable[str] | None,
    bounds: Bounds | None,
    weights: Mapping[str, float] | None,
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
    running = model.parse(cost, "the cost", **{symbol.name: symbol for symbol in values})
    return Objective(
        model, Objective(model, running, values, limits).only_active(running), values, limits
    )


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
