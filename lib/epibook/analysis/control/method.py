"""The forward–backward sweep, for the controls u that minimise J = ∫ L(x, u) dt + φ(x(T)).

With the Hamiltonian H = L + λ·f, Pontryagin's principle asks for three things at once:

    x' = f(x, u),   from the given start;
    λ' = -∂H/∂x,    with λ(T) = ∂φ/∂x, which is 0 if there is no terminal cost φ;
    u minimises H within its bounds, at every time.

The states are known on the first day and the costates on the last, and each depends on
the other through u. So we guess u, and go back and forth until it obeys its own law.

Every array holds one time of the grid to a column.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import casadi
import numpy as np

from epibook.analysis.control.convexity import curvature
from epibook.analysis.control.grid import Grid, Round
from epibook.numerics.compiled import Array

Update = Callable[[Round], Array]


def sweep(grid: Grid, u: Array, update: Update, tolerance: float) -> Iterator[Round]:
    """Yield each round in turn, from the guess `u` until the residual is tiny."""
    backward = grid.march_backwards(costate_step(grid.step))
    while True:
        # Solve for the states, forwards from day 0, and add up the cost on the way.
        x, J = grid.forward(u)

        # The last costates are the slopes of the terminal cost, or zero if there is none.
        _, last = grid.at_horizon(x[:, -1])

        # Solve for the costates, backwards from there. They give the slope of H in u.
        costates, H_u = backward(last, x, u)

        # The control law: H is a parabola in u, so take its vertex or the nearer bound.
        H_uu = curvature(grid, x, u)
        law = np.clip(u - H_u / H_uu, grid.low, grid.high)

        # Stop if the law asks for the schedule that we already have.
        residual = np.abs(law - u).max(initial=0)
        is_settled = residual <= tolerance * np.abs(u).max(initial=1)
        now = Round(u, x, J, costates, H_u, H_uu, law, residual, is_settled)
        yield now
        if is_settled:
            return

        # Otherwise move towards the law, and go round again.
        u = update(now)


def relax(relaxation: float) -> Update:
    """The textbook update: move a fixed share of the way to the law.

    `relaxed_sweep` uses this. Too large a share overshoots for ever, and a small one is
    slow, so `optimal_control` uses the update in `acceleration.py`.
    """
    return lambda now: now.u + relaxation * (now.law - now.u)


@lru_cache(maxsize=1)  # grids that differ only in their times share a step
def costate_step(step: casadi.Function) -> casadi.Function:
    """The step backwards for the costates, derived from the step forwards for x.

    A costate is a price. One more person at the start of a step changes the cost paid
    during it, and the state at its end, whose prices we know. For a short step h, the
    sum of the two is λ·x + hH, so its slope in x is λ + h ∂H/∂x: a step backwards on
    λ' = -∂H/∂x. Its slopes in the controls at the step's two ends add up to h ∂H/∂u.

    Differentiating the step itself, rather than the equations, makes the law point
    exactly downhill for the J that we compute.
    """
    x, u_early, u_late, clock = step.sx_in()
    prices = casadi.SX.sym("prices", x.numel())
    x_next, cost = step(x, u_early, u_late, clock)
    value = cost + casadi.dot(prices, x_next)
    slopes = casadi.densify(casadi.gradient(value, casadi.vertcat(x, u_early, u_late)))
    n, m = x.numel(), u_early.numel()
    parts = casadi.vertsplit(slopes, [0, n, n + m, n + 2 * m])
    return casadi.Function("back", [prices, x, u_early, u_late, clock], parts)
