"""How R0 responds to a small change in a parameter."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.reproduction import r0, to_first_order
from epibook.displayable import Displayable
from epibook.errors import finite_number
from epibook.model import Model, derived, differentiate
from epibook.numerics.compiled import Array, evaluate


class ElasticityFormulas(Displayable, dict[str, sp.Expr]):
    """A dictionary by parameter, which is typeset in a notebook."""


class Indices(Displayable, pd.Series):
    """A Series by parameter, which shows as a table in a notebook."""


def elasticities(model: Model, disease_free: Mapping[str, Any] | None = None) -> pd.Series:
    """The percentage change in R0 for a rise of 1% in each parameter p: (p/R0) dR0/dp.

    It needs no closed form for R0. `disease_free` is as in `r0`.
    """
    from scipy.linalg import eig

    threshold = to_first_order(r0(model, disease_free))
    if threshold.value == 0:
        raise ValueError("R0 is zero at these parameter values, so it has no relative change.")
    keep = threshold.transmitting
    F, V = threshold.F.extract(keep, keep), threshold.V.extract(keep, keep)
    transitions = evaluate(model, V)
    values, left, right = eig(evaluate(model, F), transitions, left=True)
    leading = np.flatnonzero(np.abs(values - threshold.value) <= 1e-9 * threshold.value)
    if len(leading) != 1:
        raise ValueError("Two cycles of transmission tie for R0, so it has no derivative here.")
    v, w = left[:, leading[0]].real, right[:, leading[0]].real
    # Differentiate F w = R0 V w, and multiply by the left eigenvector.
    dF, dV = (_parameter_slopes(model, M) for M in (F, V))
    slopes = np.outer(v, w).ravel() @ (dF - threshold.value * dV) / (v @ transitions @ w)
    indices = slopes * np.array(list(model.parameters.values())) / threshold.value + 0.0
    return Indices(indices, index=pd.Index(model.parameters, name="parameter"), name="elasticity")


def _parameter_slopes(model: Model, matrix: sp.ImmutableMatrix) -> Array:
    """The derivative of each entry (row) by each parameter (column)."""
    rows, columns, formulas = _nonzero_slopes(model, matrix)
    slopes = np.zeros((len(matrix), len(model.parameters)))
    slopes[rows, columns] = evaluate(model, formulas).ravel()
    return slopes


@derived
def _nonzero_slopes(
    model: Model, matrix: sp.ImmutableMatrix
) -> tuple[list[int], list[int], sp.ImmutableMatrix]:
    """An entry of a large matrix holds few of the parameters, so most derivatives are zero."""
    places = {model.symbols[name]: place for place, name in enumerate(model.parameters)}
    rows, columns, formulas = [], [], []
    for row, entry in enumerate(matrix):
        if symbols := sorted(entry.free_symbols, key=places.__getitem__):
            rows += [row] * len(symbols)
            columns += [places[symbol] for symbol in symbols]
            formulas += differentiate(sp.Matrix([entry]), symbols)
    return rows, columns, sp.ImmutableMatrix(formulas)


def elasticity_formulas(
    model: Model, disease_free: Mapping[str, Any] | None = None
) -> dict[str, sp.Expr]:
    """(p/R0) dR0/dp in closed form, for each parameter that R0 depends on."""
    threshold = r0(model, disease_free)
    formula = threshold.expression
    if formula is None or threshold.hidden_parameters:
        raise ValueError("R0 has no closed form here: eb.elasticities gives the numbers.")
    if threshold.combination == "maximum":
        formula = max(threshold.routes.values(), key=model.at_values)
    formula = sp.factor_terms(sp.together(formula))
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(formula)]

    def elasticity(p: sp.Symbol) -> sp.Expr:
        # The elasticity of a product is the sum of those of its factors.
        if any(power.has(p) for _, power in powers):
            return p * formula.diff(p) / formula
        return sp.factor_terms(
            sp.together(sp.Add(*(power * p * base.diff(p) / base for base, power in powers)))
        )

    symbols = (model.symbols[name] for name in model.parameters)
    return ElasticityFormulas({p.name: elasticity(p) for p in symbols if formula.has(p)})


def r0_grid(
    model: Model, axes: Mapping[str, Iterable[float]], disease_free: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """R0 over two parameters, for a contour plot. The first gives the columns."""
    if not isinstance(axes, Mapping) or len(axes) != 2:
        raise ValueError(
            "Give the values of exactly two parameters: {'beta': [...], 'gamma': [...]}."
        )
    across, down = (
        pd.Index(
            [finite_number(value, name) for value in np.atleast_1d(np.array(values, object))],
            name=name,
        )
        for name, values in axes.items()
    )
    mesh = dict(zip(axes, np.meshgrid(across, down), strict=True))
    return pd.DataFrame(r0(model, disease_free).at(mesh), index=down, columns=across)
