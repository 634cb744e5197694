"""Every non-negative equilibrium, with its local stability.

An equilibrium x* of x' = f(x) solves f(x*) = 0. A small disturbance y = x - x* obeys y' = Df y,
where Df is the Jacobian at x*. Along an eigenvector of Df with the eigenvalue z, it changes like
e^(zt). So x* is stable if every z has negative real part, and unstable if one has positive.

The chapter's other methods are beside this file: `hurwitz.py`, `global_stability.py`,
`lyapunov.py`, `volterra.py`, `bifurcations.py` and `branches.py`.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from epibook.analysis.positivity import free_eigenvalues
from epibook.analysis.reproduction import counters, less_counters, without_counters
from epibook.analysis.stability.equations import not_isolated, steady_equations
from epibook.analysis.stability.result import Equilibria, Equilibrium
from epibook.analysis.stability.search import search
from epibook.model import Model
from epibook.numerics.compiled import Array, evaluate
from epibook.numerics.roots import NotIsolatedError, TooHardError, real_solutions


def equilibria(
    model: Model, start: Mapping[str, float] | None = None, *, eliminate: bool = True
) -> Equilibria:
    """All non-negative equilibria, stable or not, with the controls at zero.

    A closed population has equilibria for every size: pass `start` to fix its totals. Small
    models with rational rates are solved exactly. Others are searched from many seeded points,
    which can miss an equilibrium; `.complete` tells which happened. `eliminate=False` goes
    straight to the search.
    """
    # A compartment that only counts arrivals, such as the dead, never rests. Leave it out.
    left_out, start = counters(model), less_counters(model, start, "start")
    model = without_counters(model)
    model.require_autonomous("equilibria")

    # Set every slope to zero, and hold each conserved total at its value in the start.
    equations = steady_equations(model, start)

    # Solve by eliminating one unknown after another, or failing that by Newton's method.
    exact = None
    try:
        if eliminate:
            exact = real_solutions(list(model.at_values(equations)), model.state)
    except NotIsolatedError:
        raise not_isolated() from None
    except TooHardError:
        pass
    points = search(model, equations, start) if exact is None else np.array(exact)

    # Keep the solutions that could be populations, and test each against small disturbances.
    found = [classify(model, x, left_out) for x in _distinct(points) if x.min() >= 0]
    found.sort(key=lambda e: (sum(e.state[name] for name in model.infected), *e.state.values()))
    return Equilibria(tuple(found), complete=exact is not None, left_out=left_out)


def classify(model: Model, point: Array, left_out: tuple[str, ...] = ()) -> Equilibrium:
    """The local stability of the equilibrium at `point`."""
    state = dict(zip(model.compartments, map(float, point), strict=True))
    endemic = any(state[name] > 0 for name in model.infected)

    # Linearise. Where a rate has no derivative, eigenvalues can say nothing.
    Df = evaluate(model, model.jacobian, point)
    if not np.isfinite(Df).all():
        return Equilibrium(state, np.array([]), "marginal", endemic, Df, left_out)

    # Find the eigenvalues, less the zero that each conserved total brings.
    eigenvalues = free_eigenvalues(model, Df, range(len(point)))
    eigenvalues = np.array(sorted(eigenvalues, key=lambda z: (-z.real, -z.imag)))

    # The leading one outlasts the others. It decides, unless its real part is zero to rounding.
    growth = eigenvalues.real.max(initial=-np.inf)
    noise = 1e-12 * np.abs(eigenvalues).max(initial=0)
    if growth < -noise:
        stability = "stable"
    elif growth > noise:
        stability = "unstable"
    else:
        stability = "marginal"
    return Equilibrium(state, eigenvalues, stability, endemic, Df, left_out)


def _distinct(points: Iterable[Array]) -> list[Array]:
    kept: list[Array] = []
    for point in points:
        if not any(np.allclose(point, other, rtol=1e-7, atol=0) for other in kept):
            kept.append(point)
    return kept
