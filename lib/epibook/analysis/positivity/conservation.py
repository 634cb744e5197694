"""Totals that never change, as the size of a closed population does not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from epibook.model import Flow, Model, derived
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


def counters(model: Model) -> list[str]:
    """Compartments of an open population that only count arrivals, such as the dead."""
    if all(flow.source for flow in model.flows):
        return []
    filled = {flow.target for flow in model.flows} - {flow.source for flow in model.flows}
    return [n for n in model.compartments if n in filled and not model.rhs.has(model.symbols[n])]


def require_no_counter(model: Model) -> None:
    if names := counters(model):
        raise ValueError(
            f"{names[0]} only counts arrivals, so it never comes to rest while they go on. Send "
            "its flows to None, and count them with simulate(..., accumulate=...) instead."
        )


def without_counters(model: Model) -> Model:
    """The model less any compartment that only counts arrivals, and so never comes to rest."""
    if not (idle := counters(model)) or len(idle) == len(model.compartments):
        return model
    symbols = [model.symbols[name] for name in idle]
    if any(model.write_out(rate).has(*symbols) for rate in model.rates):
        return model
    flows: dict[tuple[str | None, str | None, sp.Expr], list[Flow]] = {}
    for flow, rate in zip(model.flows, model.rates, strict=True):
        kept = replace(flow, target=None if flow.target in idle else flow.target)
        if kept.source or kept.target:
            flows.setdefault((kept.source, kept.target, rate), []).append(kept)
    if any(type(flow) is not Flow and flow.target in idle for flow in model.flows):
        return model  # an infection cannot end outside
    return model.replace(
        compartments=[name for name in model.compartments if name not in idle],
        infected=[name for name in model.infected if name not in idle],
        flows=[replace(same[0], rate=len(same) * rate) for (*_, rate), same in flows.items()],
        where={
            name: body
            for name, body in model.where.items()
            if not model.write_out(model.symbols[name]).has(*symbols)
        },
    )
