"""The work on one chunk of an ensemble, wherever it runs."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.simulation.arguments import (
    Controls,
    given_controls,
    schedule,
    time_grid,
    tolerance,
)
from epibook.analysis.simulation.equations import longest_step, model_field, model_kinks
from epibook.analysis.simulation.method import simulate
from epibook.errors import ConvergenceError
from epibook.model import Model
from epibook.numerics.compiled import Array, model_function
from epibook.numerics.parallel import Parcel
from epibook.numerics.side_by_side import integrate_copies, most_copies

#: Each turns a quantity by (member, time), and the times, into a number for each member.
SUMMARIES: dict[str, Callable[[Array, Array], Array]] = {
    "peak": lambda values, times: values.max(axis=1),
    "peak_time": lambda values, times: times[values.argmax(axis=1)],
    "minimum": lambda values, times: values.min(axis=1),
    "final": lambda values, times: values[:, -1],
    "integral": lambda values, times: values[:, -1],  # its quantity is the running integral
}
_NUMBERS_A_CHUNK = 1_000_000
# Single runs call Python at every step, so threads would only get in each other's way.
_ONE_AT_A_TIME = threading.RLock()


class Job:
    """All that a worker needs to turn rows of values into results."""

    def __init__(
        self,
        model: Model,
        start: Mapping[str, float],
        times: Sequence[float] | Array,
        varied: Sequence[str],
        wanted: Sequence[tuple[str, sp.Expr]],
        controls: Controls | None,
        rtol: float,
        allow_negative: bool,
    ) -> None:
        self.parcel, self.grid, self.wanted = Parcel(model), time_grid(times), wanted
        self.rtol, self.allow_negative = tolerance(rtol), allow_negative
        #: The caller sets these, so that a chunk does not go on with slow runs that nobody wants.
        self.stops_at_failure = self.is_cancelled = False
        given = given_controls(model, controls)
        if twice := given.keys() & set(varied):
            raise ValueError(f"Control {twice.pop()!r} is in both members and controls: drop one.")
        checked = {u: schedule(u, given.get(u, 0.0), self.grid) for u in model.controls}
        levels = [level(self.grid[0]) if callable(level) else level for level in checked.values()]
        self.schedules = {u: given[u] for u, level in checked.items() if callable(level)}
        # A member is a row of the starting state, the parameters and the controls.
        names = [*model.compartments, *model.parameters, *model.controls]
        self.usual = np.array([*model.state_vector(start), *model.parameters.values(), *levels])
        self.varied = [names.index(name) for name in varied]

        self.integrands = [body for kind, body in wanted if kind == "integral"]
        self.observed = sp.ImmutableMatrix([body for kind, body in wanted if kind != "integral"])
        used, size = self.observed.free_symbols, len(model.state)
        self.watched = (
            *(index for index, symbol in enumerate(model.state) if symbol in used),
            *range(size, size + len(self.integrands)),
        )
        kinds = {kind for kind, _ in wanted}
        self.read_at = (
            np.unique(self.grid[[0, -1]]) if kinds <= {"final", "integral"} else self.grid
        )
        self.shape = (len(self.grid) if "path" in kinds else 1, len(wanted))
        numbers = len(self.read_at) * (len(self.watched) + len(wanted))
        self.chunk_size = 32 if self.schedules else most_copies(size + len(self.integrands))
        while self.chunk_size > 1 and self.chunk_size * numbers > _NUMBERS_A_CHUNK:
            self.chunk_size //= 2

    def __call__(self, rows: Array) -> tuple[Array, dict[int, str]]:
        results = np.empty((len(rows), *self.shape))
        failures: dict[int, str] = {}
        for first in range(0, len(rows), self.chunk_size):
            place = slice(first, first + self.chunk_size)
            members = np.tile(self.usual, (len(rows[place]), 1))
            members[:, self.varied] = rows[place]
            paths, reasons = self._solve(members)
            results[place] = self._summarise(members, paths, reasons)
            failures |= {first + member: reason for member, reason in reasons.items()}
        results[list(failures)] = np.nan
        return results, failures

    def _side_by_side(self, members: Array) -> tuple[Array, Any]:
        """The watched paths by (component, member, time), and which members reached the end."""
        model, count, grid = self.parcel.model, len(members), self.grid
        field, size = model_field(model, *self.integrands), len(model.state)
        if self.schedules or len(grid) == 1 or not field.is_translatable:
            shape = len(self.watched), count, len(self.read_at)
            return np.full(shape, np.nan), np.zeros(count, bool)
        inputs, stops, longest = members[:, size:], np.tile(grid[[0, -1]], (count, 1)), np.inf
        if field.is_forced:
            kinks = model_kinks(model, model.controls, *self.integrands)
            stops, longest = kinks.times(inputs, grid[0], grid[-1]), longest_step(grid)
            stops[list(kinks.poles(inputs, stops))] = np.nan  # `simulate` will explain
        starts = np.pad(members[:, :size], ((0, 0), (0, len(self.integrands))))
        positive = 0 if self.allow_negative else size
        return integrate_copies(
            field, inputs, positive, starts, self.read_at, stops, self.rtol, longest, self.watched
        )

    def _solve(self, members: Array) -> tuple[Array, dict[int, str]]:
        """The same, with the others run singly, and the reasons for failures."""
        paths, finished = self._side_by_side(members)
        failures: dict[int, str] = {}
        rows = np.searchsorted(self.grid, self.read_at)
        for member in np.flatnonzero(~finished).tolist():
            if self.is_cancelled or (failures and self.stops_at_failure):
                break
            try:
                with _ONE_AT_A_TIME:
                    paths[:, member] = self._alone(members[member])[rows][:, self.watched].T
            except ConvergenceError as error:
                failures[member] = str(error)
        return paths, failures

    def _alone(self, member: Array) -> Array:
        model, values = self.parcel.model, iter(member.tolist())
        start, parameters, levels = (
            {name: next(values) for name in names}
            for names in (model.compartments, model.parameters, model.controls)
        )
        return simulate(
            model.with_parameters(**parameters),
            start,
            self.grid,
            levels | self.schedules,
            accumulate={f"integral {k + 1}": body for k, body in enumerate(self.integrands)},
            rtol=max(self.rtol / 10, 1e-13),  # LSODA errs more at the same tolerance
            allow_negative=self.allow_negative,
        ).to_numpy()

    def _summarise(self, members: Array, paths: Array, failures: dict[int, str]) -> Array:
        """The results. A member with an undefined one is added to the failures."""
        model, times = self.parcel.model, self.read_at
        size, known = len(model.state), dict(zip(self.watched, paths, strict=True))
        inputs = list(members.T[size:, :, None])
        values, levels = inputs[: len(model.parameters)], inputs[len(model.parameters) :]
        for name, level in self.schedules.items():
            height: Any = schedule(name, level, self.grid)
            levels[model.controls.index(name)] = np.array(list(map(height, times)))
        totals = (path for component, path in known.items() if component >= size)
        with np.errstate(all="ignore"):
            function = model_function(model, self.observed, "numpy")
            observed = iter(function([times], [known.get(i) for i in range(size)], values, levels))
        results = np.empty((len(members), *self.shape))
        for column, (kind, body) in enumerate(self.wanted):
            quantity = next(totals if kind == "integral" else observed)
            quantity = np.broadcast_to(quantity, paths.shape[1:])
            read = quantity[:, -1:] if kind == "final" else quantity
            for member in np.flatnonzero(~np.isfinite(read).all(axis=1)).tolist():
                failures.setdefault(member, f"The quantity {body} is undefined or infinite.")
            results[:, :, column] = (
                quantity if kind == "path" else SUMMARIES[kind](quantity, times)[:, None]
            )
        return results
