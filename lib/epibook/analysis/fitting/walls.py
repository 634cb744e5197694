"""Where the likelihood jumps.

If a level such as "I*(t >= T)" is observed, the likelihood jumps as T passes the time of an
observation, and no derivative gives warning of it. These *walls* divide the range of T into
*cells*. The likelihood is smooth within each, so a search stays in one and then tries others.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from epibook.analysis.fitting.observables import Reading
from epibook.analysis.fitting.observations import Observations
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.model import TIME
from epibook.numerics.compiled import Array, compile_function

#: As a share of an unknown's range, this is just to one side of a wall.
HAIR = 1e-10


class Walls:
    """Those made by a comparison that is free of the state, and linear in an unknown."""

    def __init__(self, unknowns: Unknowns, readings: Sequence[Reading]) -> None:
        self.unknowns, self._roots = unknowns, []
        self.hair = HAIR * (unknowns.high - unknowns.low)
        known = {TIME, *unknowns.symbols} - set(unknowns.model.state)
        for k, reading in enumerate(readings):
            for comparison in unknowns.fixed(reading.level).atoms(sp.core.relational.Relational):
                switch = comparison.lhs - comparison.rhs
                for j, x in enumerate(unknowns.symbols if switch.free_symbols <= known else []):
                    if (slope := switch.diff(x)) != 0 and not slope.has(x):
                        root = [-switch.subs(x, 0) / slope]
                        self._roots.append(
                            (j, k, compile_function(root, [[TIME], unknowns.symbols]))
                        )

    def at(self, position: Array, seen: Observations) -> dict[int, Array]:
        """For each unknown that has walls, their positions in order, between its two bounds."""
        unknowns, found = self.unknowns, dict[int, Array]()
        for j, k, root in self._roots:
            values = np.ravel(root([seen.times[seen.is_present[:, k]]], unknowns.values(position)))
            values = values[(unknowns.bounds[0, j] < values) & (values < unknowns.bounds[1, j])]
            walls = unknowns.position(np.clip(values[:, None], *unknowns.bounds))[:, j]
            walls = np.union1d(walls, found.get(j, [unknowns.low[j], unknowns.high[j]]))
            found[j] = walls[np.diff(walls, prepend=-np.inf) > 10 * self.hair[j]]
        return found

    def cell(self, position: Array, seen: Observations) -> Array:
        """The lowest and the highest positions that can be reached without crossing a wall."""
        box = np.array([self.unknowns.low, self.unknowns.high])
        for j, walls in self.at(position, seen).items():
            above = walls[1:-1].searchsorted(position[j]) + 1
            box[:, j] = walls[above - 1] + self.hair[j], walls[above] - self.hair[j]
        return box

    def others(self, position: Array, seen: Observations, every: bool) -> Iterator[Array]:
        """The position, moved into the cells 1, 2, 4, ... away, or into `every` other cell."""
        for j, walls in self.at(position, seen).items():
            own = walls[1:-1].searchsorted(position[j])
            for place, middle in enumerate((walls[:-1] + walls[1:]) / 2):
                if place != own and (every or int(abs(place - own)).bit_count() == 1):
                    yield np.where(np.arange(len(position)) == j, middle, position)
