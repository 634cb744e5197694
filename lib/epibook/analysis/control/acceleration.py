"""An update that makes the sweep converge, and in few rounds.

The plain law ignores how the epidemic will answer a change of control, and so overshoots. Recent
rounds reveal that answer, and the limited-memory BFGS formula corrects the step with it. As a
safeguard, no round may raise the cost. Most rounds are run on a coarse grid, which hands its
schedule and what it has learnt to the fine one.
"""

from collections import deque
from contextlib import suppress
from itertools import islice

import numpy as np
from scipy.linalg import solve_triangular, solveh_banded

from epibook.analysis.control.grid import Grid, Round
from epibook.analysis.control.method import sweep
from epibook.errors import ConvergenceError
from epibook.numerics.compiled import Array

_MEMORY = 20
_ROUNDING = 1e-14
_COARSE_TOLERANCE, _COARSE_ROUNDS = 1e-3, 100


def accelerated_sweep(
    grid: Grid, guess: Array, tolerance: float, most_rounds: int
) -> tuple[Round, int]:
    """The round that settles, and the number of updates on this grid before it."""
    search = _Search(grid)
    if guess.size and (coarse := grid.coarse):
        # If the coarse steps prove too long, we do without them.
        with suppress(ConvergenceError, ValueError), np.errstate(all="ignore"):
            trial, first = _Search(coarse), coarse.interpolate(grid.times, guess)
            rough, _ = trial.converge(first, _COARSE_TOLERANCE, _COARSE_ROUNDS)
            better = grid.interpolate(coarse.times, rough.u)
            if grid.confirms(better, rough.J):
                guess = better
                search.secants += (grid.interpolate(coarse.times, s) for s in trial.secants)
    return search.converge(guess, tolerance, most_rounds)


class _Search:
    """The sweep on one grid, with what it has learnt of the epidemic's answer."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        #: For each recent round, the change in u and the change in H_u that followed.
        self.secants: deque[Array] = deque(maxlen=_MEMORY)
        self.previous: Round | None = None
        self.relaxation = 1.0

    def converge(self, guess: Array, tolerance: float, most_rounds: int) -> tuple[Round, int]:
        rounds = sweep(self.grid, guess, self.update, tolerance)
        for done, now in enumerate(islice(rounds, most_rounds)):
            if now.is_settled:
                return now, done
            if not np.isfinite(now.residual):
                break
        raise ConvergenceError(
            f"The sweep did not converge in {most_rounds} rounds: the control law still moves a "
            f"control by {now.residual:.2g}. Raise max_iterations, or use method='direct'."
        )

    def update(self, now: Round) -> Array:
        """The corrected step if some share of it lowers the cost, or else the plain one."""
        if self.previous:
            self.secants.append(np.array([now.u - self.previous.u, now.H_u - self.previous.H_u]))
        self.previous = now
        if self.secants:
            leap = self._corrected_step(now)
            for share in 0.25 ** np.arange(6):
                if (u := self._if_cheaper(now, share * leap)) is not None:
                    return u
        self.relaxation = min(1.0, 2 * self.relaxation)
        while (u := self._if_cheaper(now, -self.relaxation * now.H_u / now.H_uu)) is None:
            self.relaxation /= 2
            if self.relaxation < 1e-30:
                raise ConvergenceError("The sweep cannot lower the cost. Try method='direct'.")
        return u

    def _if_cheaper(self, now: Round, step: Array) -> Array | None:
        u = np.clip(now.u + step, self.grid.low, self.grid.high)
        promised = min(0.0, float(np.vdot(now.H_u * self.grid.widths, u - now.u)))
        most = now.J + 1e-4 * promised + _ROUNDING * abs(now.J)
        return u if self.grid.forward(u)[1] <= most else None

    def _corrected_step(self, now: Round) -> Array:
        """The BFGS step for the nodes that are not held at a bound, in its matrix form."""
        free, widths = now.law != now.u, self.grid.widths
        moves, turns = np.stack(self.secants, axis=1)
        moves, turns = (a.reshape(len(a), -1) for a in (moves * free, turns * (free * widths)))
        sizes = np.sqrt(np.vecdot(moves, moves)) * np.sqrt(np.vecdot(turns, turns))
        is_convex = np.vecdot(moves, turns) > 1e-10 * sizes
        moves, turns = moves[is_convex], turns[is_convex]
        bends = moves @ turns.T

        # Moving a node tilts the lines to its neighbours, which couples the three.
        root = np.sqrt(now.H_uu) * free
        bands = np.zeros((2, *free.shape))
        bands[0, :, 1:] = root[:, :-1] * root[:, 1:] * self.grid.lengths / 6
        bands[1] = now.H_uu * widths * 2 / 3

        def plain_step(downhill: Array) -> Array:
            return solveh_banded(bands.reshape(2, -1), downhill, check_finite=False)

        downhill = -(now.H_u * widths * free).ravel()
        if not is_convex.any():
            return plain_step(downhill).reshape(free.shape)
        shares = solve_triangular(bends, moves @ downhill, check_finite=False)
        step = plain_step(downhill - shares @ turns)
        # Shorten it by as much as the flattest direction yet seen calls for.
        step *= min(1.0, (bends.diagonal() / np.vecdot(turns, plain_step(turns.T).T)).max())
        rest = bends.diagonal() * shares - turns @ step
        step += solve_triangular(bends, rest, trans="T", check_finite=False) @ moves
        return step.reshape(free.shape)
