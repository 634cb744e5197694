"""Global stability of the disease-free state, by comparison with its linearisation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.positivity import (
    Finding,
    all_of,
    decide_nonnegative,
    invariant_region,
)
from epibook.analysis.reproduction import (
    ReproductionNumber,
    counters,
    r0_without_counters,
    uninfected,
    uninfected_growth,
    without_infection,
)
from epibook.displayable import Displayable
from epibook.model import Model
from epibook.numerics.compiled import evaluate
from epibook.numerics.identity import differs_from_zero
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
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()

    @property
    def proved(self) -> bool:
        """Whether the disease-free state is shown to be globally stable in the region."""
        return self.r0 < 1 and self.attracts.proved and self.dominated.proved


def disease_free_stability(
    model: Model, disease_free: Mapping[str, Any] | None = None
) -> DiseaseFreeStability:
    """Check conditions H1 and H2, under which R0 < 1 makes the disease die out from any start."""
    threshold = r0_without_counters(model, disease_free)
    model, left_out = threshold.model, counters(model)
    region = invariant_region(model, model.at_values(threshold.column))
    infected = sp.Matrix([model.symbols[name] for name in model.infected])
    linear = (threshold.F - threshold.V) * infected
    shortfall, parts = {}, []
    near = np.array(list(threshold.state.values()))
    for name, bound in zip(model.infected, linear, strict=True):
        gap = bound - model.rhs[model.compartments.index(name)]
        vanishes = not differs_from_zero(gap) and sp.cancel(gap) == 0
        shortfall[name] = gap = sp.S.Zero if vanishes else gap
        finding = decide_nonnegative(model, name, gap, region, near=near)
        parts.append(replace(finding, quantity=f"The shortfall of {name}"))
    dominated = all_of("H2: infection never grows faster than its linearisation", parts)
    attracts = _attracts(threshold)
    return DiseaseFreeStability(threshold.value, region, shortfall, attracts, dominated, left_out)


def _attracts(threshold: ReproductionNumber) -> Finding:
    model, state = threshold.model, threshold.column
    statement = "H1: without infection, the disease-free state attracts every state"
    places = [model.compartments.index(name) for name in uninfected(model)]
    block = without_infection(model, model.jacobian.extract(places, places)).applyfunc(sp.cancel)
    if np.linalg.eigvals(evaluate(model, threshold.V)).real.min() < 1e-12:
        return Finding(statement, "refuted", "by an infected compartment that never empties")
    growth = uninfected_growth(model, state)
    if block.has(*model.state) and growth < 1e-12:
        return Finding(statement, "open", "the uninfected equations are not linear")
    if growth < -1e-12:
        return Finding(statement, "proved", "at these parameter values: a stable linear system")
    return Finding(statement, "refuted", "by an eigenvalue that is not negative", value=growth)
