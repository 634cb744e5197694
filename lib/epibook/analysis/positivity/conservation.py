"""Totals that never change, as the size of a closed population does not."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from epibook.model import Model, derived
from epibook.numerics.compiled import Array
from epibook.numerics.roots import term_matrix


def conservation_laws(model: Model) -> sp.ImmutableMatrix:
    """Rows c for which c · state is constant, if only because rates are zero or equal."""
    first: dict[float, sp.Expr] = {0.0: sp.S.Zero}
    names = ((model.symbols[name], value) for name, value in model.parameters.items())
    return _laws(model, tuple((symbol, first.setdefault(value, symbol)) for symbol, value in names))


@derived
def _laws(model: Model, alike: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> sp.ImmutableMatrix:
    symbols = [*model.state, *(symbol for symbol, _ in alike)]
    matrix, _ = term_matrix(list(model.rhs.xreplace(dict(alike))), symbols)
    laws = matrix.T.nullspace()
    if not laws:
        return sp.ImmutableMatrix.zeros(0, len(model.state))
    return sp.ImmutableMatrix(sp.Matrix.hstack(*laws).T.rref()[0])


def free_eigenvalues(model: Model, jacobian: Array, places: Sequence[int]) -> np.ndarray:
    """Of the Jacobian, for disturbances of the compartments at `places` that keep the totals."""
    from scipy.linalg import null_space

    laws = np.array(conservation_laws(model), float).reshape(-1, len(jacobian))[:, list(places)]
    basis = null_space(laws) if laws.size else np.eye(len(places))
    return np.linalg.eigvals(basis.T @ jacobian[np.ix_(places, places)] @ basis).astype(complex)
