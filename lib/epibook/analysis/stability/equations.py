"""The equations that an equilibrium solves, made to have isolated solutions where they can."""

from collections.abc import Mapping

import sympy as sp

from epibook.analysis.positivity import conservation_laws
from epibook.analysis.reproduction import susceptible
from epibook.model import Model, derived, differentiate, exact


def steady_equations(model: Model, start: Mapping[str, float] | None) -> sp.ImmutableMatrix:
    """The right-hand side, with one equation given up for each total that `start` fixes."""
    laws, equations = conservation_laws(model), list(model.rhs)
    if start is None and laws.rows:
        totals = list(laws * sp.Matrix(model.state))
        example = {_first_member(model, total): 1000 for total in totals}
        raise ValueError(
            f"{totals[0]} never changes, so each value of it has its own equilibria. Fix it "
            f"with a state, as in start={example}, but with the true numbers."
        )
    first = sp.Matrix([exact(x) for x in model.state_vector({} if start is None else start)])
    # Give up equations of the uninfected, since a search drops those of empty compartments.
    order = sorted(range(len(equations)), key=lambda k: model.compartments[k] in model.infected)
    combined, pivots = laws[:, order].rref()
    gaps = combined * (sp.Matrix(model.state) - first)[order, :]
    for pivot, gap in zip(pivots, gaps, strict=True):
        equations[order[pivot]] = gap
    return sp.ImmutableMatrix(equations)


def _first_member(model: Model, total: sp.Expr) -> str:
    names = (*susceptible(model), *model.compartments)
    return next(name for name in names if total.has(model.symbols[name]))


@derived
def steady_jacobian(model: Model, equations: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """The Jacobian of `steady_equations`, which shares all but a few rows with the model's."""
    rows = [
        model.jacobian.row(k) if new == old else differentiate(sp.Matrix([new]), model.state)
        for k, (new, old) in enumerate(zip(equations, model.rhs, strict=True))
    ]
    return model.jacobian if equations == model.rhs else sp.ImmutableMatrix.vstack(*rows)


class ContinuumError(ValueError):
    """The equilibria are not isolated."""


def not_isolated() -> ValueError:
    return ContinuumError(
        "The equilibria are not isolated: they fill a whole line, as in an SIR model without "
        "births, where any state with no one infected is at rest. Simulate to see where a given "
        "start ends, or add births and deaths. If the dead are in a total that a rate uses, such "
        "as N, take them out of it."
    )
