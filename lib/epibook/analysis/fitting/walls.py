"""Where the likelihood has a corner or a jump.

Let a rate or an observable hold "t >= T", with T unknown. As T passes the time of an observation,
the likelihood turns a corner or jumps, and no derivative gives warning of it. These *walls* divide
the range of T into *cells*. Each may have a peak of its own, so a search climbs within one cell
and then tries others.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from epibook.analysis.fitting.observables import Reading
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.model import TIME
from epibook.numerics.compiled import Array, compile_function


class Walls:
    """Those made by a comparison that is free of the state, and linear in an unknown."""

    def __init__(self, unknowns: Unknowns, readings: Sequence[Reading]) -> None:
        self.unknowns, self._roots, symbols = unknowns, [], unknowns.symbols
        #: This far from a wall, a position is safely on one side of it.
        self.hair = 1e-10 * (unknowns.high - unknowns.low)
        observed = (reading.level + reading.inflow for reading in readings)
        formulas = unknowns.fixed(sp.Tuple(*unknowns.model.controlled_rhs, *observed))
        known = {TIME, *symbols} - set(unknowns.model.state)
        for switch in {test.lhs - test.rhs for test in formulas.atoms(sp.Rel)}:
            for j, x in enumerate(symbols if switch.free_symbols <= known else []):
                if (slope := switch.diff(x)) != 0 and not slope.has(x):
                    root = compile_function([-switch.subs(x, 0) / slope], [[TIME], symbols])
                    self._roots.append((j, root))

    def at(self, position: Array, times: Array) -> dict[int, Array]:
        """For each unknown that has walls, their positions in order, between its two bounds."""
        unknowns, found = self.unknowns, dict[int, Array]()
        for j, root in self._roots:
            with np.errstate(all="ignore"):
                values = np.ravel(root([times], unknowns.values(position)))
            walls = unknowns.position(np.clip(values[~np.isnan(values), None], *unknowns.bounds))
            found[j] = np.union1d(walls[:, j], found.get(j, [unknowns.low[j], unknowns.high[j]]))
        return {
            j: x[np.diff(x, prepend=-np.inf) > 10 * self.hair[j]] for j, x in sorted(found.items())
        }

    def cell(self, position: Array, times: Array) -> Array:
        """The lowest and the highest positions that can be reached without crossing a wall."""
        box = np.array([self.unknowns.low, self.unknowns.high])
        for j, walls in self.at(position, times).items():
            above = walls[1:-1].searchsorted(position[j]) + 1
            box[:, j] = walls[above - 1] + self.hair[j], walls[above] - self.hair[j]
        return box

    def others(self, position: Array, times: Array, every: bool) -> Iterator[Array]:
        """The position, moved into the cells 1, 2, 4, ... away, or into `every` other cell."""
        for j, walls in self.at(position, times).items():
            own = walls[1:-1].searchsorted(position[j])
            for place, middle in enumerate((walls[:-1] + walls[1:]) / 2):
                if place != own and (every or int(abs(place - own)).bit_count() == 1):
                    yield np.where(np.arange(len(position)) == j, middle, position)
