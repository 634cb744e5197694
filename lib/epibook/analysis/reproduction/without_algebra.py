"""R0 and what follows from it, with no algebra: for when SymPy fails or runs out of time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.counters import without_counters
from epibook.analysis.reproduction.growth import diluted, dilution, growing, stable_shares
from epibook.analysis.reproduction.healthy import settled_state
from epibook.analysis.reproduction.hypotheses import no_derivative
from epibook.analysis.reproduction.method import next_generation, spectral_radius
from epibook.analysis.reproduction.periodic import by_slice, period, periodic_radius
from epibook.displayable import Displayable
from epibook.model import TIME, Model, derived
from epibook.numerics.compiled import Array, evaluate, flow_rates


class MovingPopulationError(ValueError):
    """Periodic forcing keeps the disease-free state from being constant."""


@dataclass(frozen=True, eq=False)
class NumericalR0(Displayable):
    """R0 from numbers alone. Under periodic forcing, F and V are stacks over one period."""

    model: Model
    value: float
    #: The disease-free state.
    state: Mapping[str, float]
    F: Array
    V: Array
    #: The period of the forcing, or None where the rates do not depend on the time.
    period: float | None

    @property
    def in_proportions(self) -> bool:
        """Whether the population grows or shrinks, so that the state holds shares."""
        return bool(dilution(self.model, growing(self.model)))

    def __float__(self) -> float:
        return self.value

    def with_parameters(self, /, **values: float) -> "NumericalR0":
        """The analysis at other values, at the state to which this one settles."""
        return numerical_r0(self.model.with_parameters(**values), self.state)


@derived
def at_any_state(model: Model) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """F and V as formulas in the uninfected compartments."""
    return next_generation(model, model.state)


def numerical_r0(model: Model, near: Mapping[str, float]) -> NumericalR0:
    """R0 at the disease-free state that the uninfected population `near` settles to."""
    living = without_counters(model)
    cycle = period(living) if living.rhs.has(TIME) else None
    if living.rhs.has(TIME) and cycle is None:
        raise ValueError(
            "The rates change with time, and not as sines and cosines of one period, so no single "
            "number decides whether the disease can invade. Fix the rates at their values on one "
            "date to have R0 for that date."
        )
    found = [] if cycle else growing(model)
    state = stable_shares(model, near) if found else settled_state(model, near)
    point = np.array(list(state.values()))
    F, V = (
        by_slice(model, matrix, point, cycle) if cycle else evaluate(model, matrix, point)[None]
        for matrix in at_any_state(diluted(model, found) if found else model)
    )
    if not np.isfinite([F, V]).all():
        raise no_derivative()
    value = float(spectral_radius(model.infected, F.mean(axis=0), V.mean(axis=0)))
    if cycle is None:
        return NumericalR0(model, value, state, F[0], V[0], None)
    sizes = np.array([state[name] for name in living.compartments])
    drift = np.abs(by_slice(living, living.rhs, sizes, cycle)).max()
    if not drift <= 1e-9 * np.abs(evaluate(model, flow_rates(model), point)).max():
        raise MovingPopulationError(
            "The forcing moves the population even when no one is infected, and R0 is computed "
            "only about a constant disease-free state. Replace that forcing by its average."
        )
    return NumericalR0(model, value and periodic_radius(F, V, cycle, value), state, F, V, cycle)
