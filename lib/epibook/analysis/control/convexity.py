"""The control law divides by the curvature of the cost, so there must be some."""

import numpy as np
import sympy as sp

from epibook.analysis.control.grid import Grid
from epibook.analysis.control.problem import Problem
from epibook.numerics.compiled import Array


def require_convex(problem: Problem) -> None:
    """Refuse a cost whose formula shows that it is not strictly convex in some control."""
    model = problem.model
    terms = sp.Add.make_args(problem.only_active(model.write_out(problem.numeric_cost)))
    for u in problem.active:
        effort = sp.Add(*(term for term in terms if term.has(u)))
        weight, shape = effort.as_coeff_Mul()
        if shape == u**2 and weight > 0:  # the usual case, which SymPy is slow to differentiate
            continue
        second = model.at_values(effort).diff(u, 2)
        if second.is_nonpositive or second.expand() == 0 or second.has(sp.DiracDelta):
            raise _not_convex(u)


def curvature(grid: Grid, x: Array, u: Array) -> Array:
    """The running cost's second derivative in each control, at each node.

    This is H_uu if the rates are linear in each control. Any other positive value changes only the
    way to the solution, at which the law moves nothing.
    """
    low, high = grid.finite_bounds
    middle = (low + np.where(high > low, high, low + 1)) / 2 + 0 * grid.times
    (found,), (usual,) = (grid.bend(x, levels, grid.times) for levels in (u, middle))
    if (concave := (usual < 0).any(axis=1)).any():
        raise _not_convex(grid.problem.active[concave.argmax()])
    # At zero, u**4 is flat and u**1.5 infinitely curved.
    usual = np.where(usual > 0, usual, 1.0)
    return np.clip(np.where(np.isnan(found), usual, found), 1e-6 * usual, 1e3 * usual, order="C")


def _not_convex(control: sp.Symbol) -> ValueError:
    return ValueError(
        f"The cost is linear in {control}, or otherwise not strictly convex, so the sweep has no "
        f"control law to apply. Use method='direct', or add a term in {control}**2."
    )
