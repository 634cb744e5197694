"""How R0 responds to a small change in a parameter.

The elasticity of R0 with respect to p is (p/R0) dR0/dp. R0 may have no formula to differentiate,
but it is an eigenvalue: F w = R0 V w for some vector w, and v F = R0 v V for some row v.
Differentiate the first equation and multiply it by v. The terms in dw/dp cancel, which leaves

    dR0/dp = v (dF/dp - R0 dV/dp) w / (v V w).

The chapter's other methods are beside this file: `formulas.py`, `over_time.py` and `sampling.py`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.reproduction import r0, to_first_order
from epibook.displayable import Displayable
from epibook.model import Model, derived, differentiate
from epibook.numerics.compiled import Array, evaluate


class NoElasticityError(ValueError):
    """R0 is zero, or has a corner."""


class Indices(Displayable, pd.Series):
    """A Series by parameter, which shows as a table in a notebook."""


def elasticities(model: Model, disease_free: Mapping[str, Any] | None = None) -> pd.Series:
    """The percentage change in R0 for a rise of 1% in each parameter p: (p/R0) dR0/dp.

    It needs no closed form for R0. `disease_free` is as in `r0`.
    """
    from scipy.linalg import eig

    # Take F and V as formulas in the parameters, which move the disease-free state too.
    threshold = to_first_order(r0(model, disease_free))
    R0, keep = threshold.value, threshold.transmitting
    if R0 == 0:
        raise NoElasticityError("R0 is zero at these values, so it has no relative change.")
    F, V = threshold.F.extract(keep, keep), threshold.V.extract(keep, keep)

    # Find the left and right eigenvectors, v and w, that belong to R0.
    values, left, right = eig(evaluate(model, F), evaluate(model, V), left=True)
    leading = np.flatnonzero(np.abs(values - R0) <= 1e-9 * R0)
    if len(leading) != 1:
        raise NoElasticityError("Two cycles of transmission tie for R0, so it has no derivative.")
    v, w = left[:, leading[0]].real, right[:, leading[0]].real

    # Differentiate the eigenvalue by every parameter at once.
    dF, dV = _by_each_parameter(model, F), _by_each_parameter(model, V)
    dR0 = v @ (dF - R0 * dV) @ w / (v @ evaluate(model, V) @ w)

    # Turn each derivative into percent per percent. Adding zero turns -0.0 into 0.0.
    p = np.array(list(model.parameters.values()))
    names = pd.Index(model.parameters, name="parameter")
    return Indices(p / R0 * dR0 + 0.0, index=names, name="elasticity")


def _by_each_parameter(model: Model, matrix: sp.ImmutableMatrix) -> Array:
    """The derivatives of a matrix in numbers, as a stack with one for each parameter."""
    parameters, entries, formulas = _nonzero_slopes(model, matrix)
    slopes = np.zeros((len(model.parameters), len(matrix)))
    slopes[parameters, entries] = evaluate(model, formulas).ravel()
    return slopes.reshape(len(slopes), *matrix.shape)


@derived
def _nonzero_slopes(
    model: Model, matrix: sp.ImmutableMatrix
) -> tuple[list[int], list[int], sp.ImmutableMatrix]:
    """An entry of a large matrix holds few of the parameters, so most derivatives are zero."""
    places = {model.symbols[name]: place for place, name in enumerate(model.parameters)}
    parameters, entries, formulas = [], [], []
    for place, entry in enumerate(matrix):
        if symbols := sorted(entry.free_symbols, key=places.__getitem__):
            parameters += [places[symbol] for symbol in symbols]
            entries += [place] * len(symbols)
            formulas += differentiate(sp.Matrix([entry]), symbols)
    return parameters, entries, sp.ImmutableMatrix(formulas)
