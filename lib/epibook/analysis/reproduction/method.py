"""The basic reproduction number, by the next-generation matrix.

Collect the infected compartments in a vector y. While cases are rare, y' = (F - V) y, where F
holds the new infections and V every other movement. A person who enters compartment j spends the
times in column j of V^-1, and so causes the cases in column j of K = F V^-1. From one generation
to the next, the cases multiply by the spectral radius of K, and that is R0.

`r0`, in `result.py`, takes three steps: `disease_free_state`, and then the two functions below.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.reproduction.healthy import without_infection
from epibook.analysis.reproduction.hypotheses import no_derivative, require_a_way_out, require_signs
from epibook.model import Model
from epibook.numerics.compiled import Array, derivative


def next_generation(
    model: Model, disease_free: Sequence[sp.Expr]
) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """F and V as formulas, at a disease-free state given in the order of the compartments."""
    y = [model.symbols[name] for name in model.infected]

    # Split each infected equation in two: y' = new - other.
    new = sp.ImmutableMatrix([model.infections_into([name]) for name in model.infected])
    new = model.uncontrolled(model.write_out(new))
    slopes = sp.ImmutableMatrix([model.rhs[model.state.index(member)] for member in y])
    other = new - slopes

    # Linearise: take the Jacobian of each part with respect to y,
    F, V = derivative(model, new, *y), derivative(model, other, *y)

    # at the state in which no one is infected.
    at_rest = dict(zip(model.state, disease_free, strict=True))
    F = without_infection(model, F).xreplace(at_rest)
    V = without_infection(model, V).xreplace(at_rest)
    if F.has(sp.nan, sp.zoo) or V.has(sp.nan, sp.zoo):
        raise no_derivative()
    return F, V


def spectral_radius(names: Sequence[str], F: Array, V: Array) -> Array:
    """R0, from F and V in numbers. Given stacks of matrices, it gives R0 for each pair."""
    require_signs(names, F, V)

    # Leave out those who will never infect anyone. They need no way out, so V may be singular.
    keep = transmitting(F != 0, V != 0)
    F, V = F[..., keep, :][..., keep], V[..., keep, :][..., keep]
    require_a_way_out([names[i] for i in keep], V)

    # Infections a day, times days, are the cases that one case causes.
    K = F @ np.linalg.inv(V)

    # R0 is the largest absolute value of an eigenvalue.
    return np.abs(np.linalg.eigvals(K)).max(axis=-1, initial=0.0)


def transmitting(in_F: Any, in_V: Any) -> list[int]:
    """The places in y of those who are infectious or may become so.

    The arguments say which entries of F and V are not zero, in one matrix or in any of a stack.
    """
    size = in_F.shape[-1]
    found = in_F.reshape(-1, size).any(axis=0)
    leads_to = in_V.reshape(-1, size, size).any(axis=0)  # column j leads to row i

    # Start from the infectious, and add whoever leads to them, until no one is new.
    while (feeding := leads_to[found].any(axis=0) & ~found).any():
        found = found | feeding
    return np.flatnonzero(found).tolist()
