"""`r0`, and its result, which can follow the parameters to other values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.closed_form import closed_form, inverse, nonzero
from epibook.analysis.reproduction.counters import less_counters, without_counters
from epibook.analysis.reproduction.disease_free import (
    disease_free_state,
    is_feasible,
)
from epibook.analysis.reproduction.growth import (
    diluted,
    disease_free_shares,
    growing,
    stable_shares,
)
from epibook.analysis.reproduction.healthy import require_infection
from epibook.analysis.reproduction.method import next_generation, spectral_radius, transmitting
from epibook.analysis.reproduction.moving_state import continued_state, missing_motion
from epibook.analysis.reproduction.without_algebra import at_any_state, numerical_r0
from epibook.displayable import Displayable
from epibook.errors import require_known
from epibook.model import TIME, Model, derived, exact
from epibook.numerics.compiled import Array, evaluate

_SCANNED_TOGETHER = 30


@dataclass(frozen=True)
class ReproductionNumber(Displayable):
    """R0, the spectral radius of F V^-1. Rows and columns follow `model.infected`."""

    model: Model
    value: float
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    #: The formula for each compartment in the disease-free state.
    disease_free: Mapping[str, sp.Expr]
    _given: Mapping[str, Any] | None
    #: Whether the population rests at other formulas for some parameter values.
    has_rivals: bool

    @property
    def in_proportions(self) -> bool:
        """Whether the population grows or shrinks, so that R0 is about the share infected."""
        return False

    @property
    def _resting(self) -> Model:
        """The model that is at rest in the disease-free state."""
        return self.model

    @property
    def expression(self) -> sp.Expr | None:
        """R0 in closed form, or None where none was found."""
        return closed_form(self.model, self.F, self.V).expression

    @property
    def routes(self) -> Mapping[str, sp.Expr]:
        """The parts of R0, which `combination` says how to put together."""
        return dict(closed_form(self.model, self.F, self.V).routes)

    @property
    def combination(self) -> str:
        """How the routes make R0.

        "sum": they are the infections caused from each infectious compartment. "maximum": they
        are cycles of transmission that do not feed each other, such as strains. "matrix": they
        are the entries of the next-generation matrix.
        """
        return closed_form(self.model, self.F, self.V).combination

    @property
    def route_values(self) -> dict[str, float]:
        """Each of the `routes` at the model's values."""
        return {name: float(self.model.at_values(part)) for name, part in self.routes.items()}

    @property
    def state(self) -> dict[str, float]:
        """The disease-free state in numbers."""
        return {name: float(self.model.at_values(x)) for name, x in self.disease_free.items()}

    @property
    def V_inverse(self) -> sp.Matrix:
        """The expected time in each compartment (row) after entering each (column)."""
        return inverse(self.V)

    @property
    def transmitting(self) -> list[int]:
        """The positions in `model.infected` of those who are infectious or may become so."""
        return transmitting(nonzero(self.F), nonzero(self.V))

    @property
    def column(self) -> sp.ImmutableMatrix:
        """The disease-free state as a column of formulas."""
        return sp.ImmutableMatrix(list(self.disease_free.values()))

    @property
    def hidden_parameters(self) -> tuple[str, ...]:
        """Those that move the disease-free state, though it is known only in numbers.

        `F`, `V` and `expression` hold that state still. `at` and `with_parameters` follow it.
        """
        return tuple(self._motion)

    @cached_property
    def _motion(self) -> dict[str, sp.ImmutableMatrix]:
        return missing_motion(self.model, self.column) if self._given else {}

    def __float__(self) -> float:
        return self.value

    def at(self, changes: Mapping[str, Any]) -> Array:
        """R0 at other parameter values, which may be arrays."""
        for name in changes:
            require_known(name, self.model.parameters, "parameter")
        if self._formulas_hold(changes):
            return _value(self.model, self.F, self.V, changes)

        def afresh(*values: float) -> float:
            return self.with_parameters(**dict(zip(changes, values, strict=True))).value

        return np.vectorize(afresh, otypes=[float])(*changes.values())

    def with_parameters(self, /, **values: float) -> "ReproductionNumber":
        """The analysis at other values, at the disease-free state that continues this one."""
        model = self.model.with_parameters(**values)
        if self._moves_unseen(values):
            state = continued_state(self.model, self.column, model)
            there = self._at_state([exact(size) for size in state.values()])
            return replace(there, model=model, value=numerical_r0(model, state).value, _given=state)
        if not self._formulas_hold(values):
            return (r0 if self.in_proportions else r0_at_rest)(model, self._given)
        return replace(self, model=model, value=float(_value(model, self.F, self.V, {})))

    def _at_state(self, state: Sequence[sp.Expr]) -> "ReproductionNumber":
        at_rest = dict(zip(self.model.state, state, strict=True))
        F, V = (matrix.xreplace(at_rest) for matrix in at_any_state(self._resting))
        return replace(self, F=F, V=V, disease_free={x.name: n for x, n in at_rest.items()})

    def _formulas_hold(self, changes: Mapping[str, Any]) -> bool:
        if self.has_rivals or self._moves_unseen(changes):
            return False
        return is_feasible(self._resting, self.column, changes)

    def _moves_unseen(self, changes: Mapping[str, Any]) -> bool:
        return any(name in self._motion for name in changes)


@dataclass(frozen=True)
class ProportionalR0(ReproductionNumber):
    """R0 for the share infected, in a population that grows or shrinks exponentially.

    `disease_free` and `state` hold shares, and V has the dilution by growth on its diagonal.
    """

    _diluted: Model

    @property
    def in_proportions(self) -> bool:
        return True

    @property
    def growth(self) -> float:
        """The rate per head at which the population grows while no one is infected."""
        return next((population.value for population in growing(self.model)), 0.0)

    @property
    def _resting(self) -> Model:
        return self._diluted.with_parameters(**self.model.parameters)

    @cached_property
    def _motion(self) -> dict[str, sp.ImmutableMatrix]:
        return missing_motion(self._resting, self.column)

    def with_parameters(self, /, **values: float) -> ReproductionNumber:
        if not self._moves_unseen(values):
            return super().with_parameters(**values)
        model = self.model.with_parameters(**values)
        near = stable_shares(model, self.state)
        return r0(model, near)


def to_first_order(threshold: ReproductionNumber) -> ReproductionNumber:
    """The same, with formulas whose first derivatives by the parameters are right at its values."""
    model, column = threshold.model, threshold.column
    if not threshold.hidden_parameters:
        return threshold
    for name, slope in threshold._motion.items():
        column += slope * (model.symbols[name] - exact(model.parameters[name]))
    return threshold._at_state(column)


def scan(threshold: ReproductionNumber, parameter: str, values: Array) -> Array:
    """R0 at each value. NaN where the model has no meaning, as at a share above 1."""
    found = np.full(len(values), np.nan)
    for first in range(0, len(values), _SCANNED_TOGETHER):
        block = slice(first, first + _SCANNED_TOGETHER)
        with suppress(ValueError):
            if threshold._formulas_hold({parameter: values[block]}):
                found[block] = threshold.at({parameter: values[block]})
    for index in np.flatnonzero(np.isnan(found)):
        with suppress(ValueError):
            found[index] = threshold.at({parameter: values[index]})
    return found


def r0(model: Model, disease_free: Mapping[str, Any] | None = None) -> ReproductionNumber:
    """The basic reproduction number, with the controls at zero.

    Where the disease-free state is not unique, name it, as in `disease_free={"S": 1000}`. For a
    population that grows or shrinks exponentially, it is the threshold for the share infected.
    """
    require_infection(model)
    if not without_counters(model).rhs.has(TIME) and growing(model):
        return _in_proportions(model, disease_free)

    # Find the state in which no one is infected,
    state, has_rivals = disease_free_state(model, disease_free)

    # linearise the infected equations there,
    F, V = _next_generation_factored(model, state)

    # and take the spectral radius of F V^-1 at the model's values.
    value = float(spectral_radius(model.infected, evaluate(model, F), evaluate(model, V)))
    formulas = dict(zip(model.compartments, state, strict=True))
    return ReproductionNumber(model, value, F, V, formulas, disease_free, has_rivals)


def _in_proportions(model: Model, given: Mapping[str, Any] | None) -> ProportionalR0:
    still, state = diluted(model, growing(model)), disease_free_shares(model, given)
    F, V = _next_generation_factored(still, state)
    shares = dict(zip(model.compartments, state, strict=True))
    return ProportionalR0(model, float(_value(model, F, V, {})), F, V, shares, given, False, still)


def r0_at_rest(model: Model, disease_free: Mapping[str, Any] | None = None) -> ReproductionNumber:
    """R0, for a method that needs the disease-free state to be an equilibrium."""
    if (threshold := r0(model, disease_free)).in_proportions:
        raise ValueError(
            "With no one infected the population grows or shrinks exponentially, so it has no "
            "disease-free equilibrium. Declare the model in shares, or balance births and deaths."
        )
    return threshold


def r0_without_counters(model: Model, disease_free: Mapping[str, Any] | None) -> ReproductionNumber:
    """The same number, for the model less the compartments that only count arrivals."""
    return r0_at_rest(without_counters(model), less_counters(model, disease_free, "disease_free"))


@derived
def _next_generation_factored(model: Model, state: sp.ImmutableMatrix) -> tuple[Any, ...]:
    return tuple(matrix.applyfunc(sp.factor) for matrix in next_generation(model, state))


def _value(
    model: Model, F: sp.ImmutableMatrix, V: sp.ImmutableMatrix, changes: Mapping[str, Any]
) -> Array:
    return spectral_radius(model.infected, *(evaluate(model, M, changes=changes) for M in (F, V)))
