"""The budgets and the constraints on a grid, as one list of excesses that must not be positive."""

import math
from functools import cached_property
from typing import Any

import casadi
import numpy as np
import sympy as sp

from epibook.analysis.control.grid import Grid
from epibook.analysis.control.problem import InfeasibleError
from epibook.analysis.control.switches import BLINK
from epibook.numerics.compiled import Array

#: No solution exceeds a limit by more than this share of its size.
LEEWAY = 1e-5
_LOOKS = 2000


class Limits:
    """A budget has one row. A constraint has one at each node, and at times between the nodes."""

    def __init__(self, grid: Grid, closeness: int = 1) -> None:
        self.grid, problem = grid, grid.problem
        self.names = [*problem.budgets, *problem.constraints]
        self._pieces = max(2 * 2**grid.halvings, math.ceil(closeness * _LOOKS / grid.intervals))
        # Beside a jump or an end, a node is also held to the constraint just inside its interval.
        blink = BLINK * problem.horizon
        is_long = grid.lengths > 2 * blink
        edges = np.diff(is_long.astype(int), prepend=0, append=0)
        self._long = np.flatnonzero(is_long).tolist()
        self._nodes = [*range(len(grid.times)), *np.flatnonzero(edges).tolist()]
        self._times = np.append(grid.times, (grid.times + edges * blink / 2)[edges != 0])
        self._looks = len(self._nodes) + len(self._long) * (self._pieces - 1)
        owners = [self.names.index(name) for name, _ in problem.sides]
        #: For each row, the place of its limit in `names`.
        self.owners = np.array([*range(len(problem.budgets)), *owners * self._looks], int)

    def excess(self, states: Any, controls: Any) -> Any:
        """Every row, from numbers or from CasADi's symbols."""
        grid, nodes, long = self.grid, self._nodes, self._long
        rows = [states[grid.spending, -1] - grid.problem.allowances]
        if grid.problem.constraints:
            at_nodes = grid.steps.excess.map(len(nodes))
            rows.append(at_nodes(states[:, nodes], controls[:, nodes], self._times[None]))
            known = (values[:, long] for values in (states, *grid.by_interval(controls)))
            rows.append(self._between(*known))
        return casadi.veccat(*rows)

    @cached_property
    def _between(self) -> casadi.Function:
        return self.grid.steps.excess_within(self._pieces).map(len(self._long))

    def measure(self, controls: Array) -> Array:
        return np.array(self.excess(self.grid.forward(controls)[0], controls)).ravel()

    def sizes(self, controls: Array) -> Array:
        """What each row is measured against: the smaller of its limit and what is limited."""
        if not self.names:
            return np.zeros(0)
        # What a limit holds at 0 has no size, so we also try other states and the upper bounds.
        grid, problem, states = self.grid, self.grid.problem, self.grid.forward(controls)[0]
        most, top = abs(states).max(axis=1, keepdims=True), grid.finite_bounds[1] + 0 * controls
        tried = [(states, controls), (most + 0 * states, top), (0 * states, top)]

        def peak(*terms: sp.Expr) -> float:
            function = grid.steps.function(terms).map(len(grid.times))
            found = np.abs([function(x, u, grid.times[None]).full() for x, u in tried])
            return found.max(initial=0, where=np.isfinite(found))

        sizes = [_smaller(cap, problem.horizon * peak(x)) for x, cap in problem.budgets.values()]
        parts = (side.as_independent(*grid.steps.moving, as_Add=True) for _, side in problem.sides)
        sides = [_smaller(peak(limit), peak(*sp.Add.make_args(rest))) for limit, rest in parts]
        return np.array(sizes + sides * self._looks)

    def greatest(self, rows: Array) -> Array:
        """The greatest of each limit's rows."""
        return np.array([rows[self.owners == k].max() for k in range(len(self.names))])

    def broken(self, controls: Array) -> dict[str, float]:
        """Each limit that is broken, in words, and by how much."""
        excess, budgets = self.measure(controls), self.grid.problem.budgets
        shares, amounts = self.greatest(excess / self.sizes(controls)), self.greatest(excess)
        return {
            f"the {'budget for' if name in budgets else 'constraint'} {name!r}": amount
            for name, share, amount in zip(self.names, shares, amounts, strict=True)
            if not share <= LEEWAY / 2
        }

    def slack(self, controls: Array) -> dict[str, float]:
        """The least room under each limit."""
        excess = self.measure(controls)
        room = np.where(excess > -10 * LEEWAY * self.sizes(controls), 0, excess)
        return dict(zip(self.names, abs(self.greatest(room)).tolist(), strict=True))

    def require_possible_start(self, controls: Array) -> None:
        """Refuse a constraint on the states that the start already breaks."""
        first, problem = len(self.grid.problem.budgets), self.grid.problem
        rows = zip(self.measure(controls)[first:], self.sizes(controls)[first:], strict=True)
        for (name, side), (excess, size) in zip(problem.sides, rows, strict=False):
            if excess > 1e-9 * size and not side.has(*problem.active):
                raise InfeasibleError(
                    f"The constraint {name!r} cannot be met: the start breaks it by {excess:.3g}."
                )

    def require_kept(self, closest: Array) -> None:
        """Name the limits that are broken even by the controls that come closest to them."""
        if broken := self.broken(closest):
            amounts = " and ".join(f"{amount:.3g}" for amount in broken.values())
            raise InfeasibleError(
                f"No control was found that meets {' together with '.join(broken)}: the closest "
                f"misses by {amounts}. Loosen a limit, or widen the bounds."
            )


def _smaller(limit: float, peak: float) -> float:
    return min(abs(limit), peak) or max(abs(limit), peak) or 1.0
