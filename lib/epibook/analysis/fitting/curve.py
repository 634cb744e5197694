"""The model's curve as a function of the unknowns, with its exact derivatives."""

import numpy as np
import sympy as sp

from epibook.analysis.fitting.observables import Reading
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.analysis.sensitivity import sensitivity_field, with_sensitivities
from epibook.analysis.simulation import pose, simulate
from epibook.errors import ConvergenceError
from epibook.model import TIME, differentiate
from epibook.numerics.compiled import Array, compile_function
from epibook.numerics.integrate import trial

_RTOL = 1e-10


class Curve:
    """Solves the model beside its sensitivity equations."""

    def __init__(self, unknowns: Unknowns, reading: Reading, origin: float) -> None:
        model, self.unknowns, self.reading, self.origin = unknowns.model, unknowns, reading, origin
        self._field = sensitivity_field(model, unknowns.names, reading.inflow)
        #: Why the last curve that failed did so.
        self.failure = ""
        # A free compartment stands for its own start, which the level does not mention.
        starts = {x: sp.Dummy() for x in model.state}
        free = [starts.get(symbol, symbol) for symbol in unknowns.symbols]
        first = unknowns.fixed(sp.Matrix([*unknowns.start, 0])).xreplace(starts)
        level = unknowns.fixed(sp.Matrix([reading.level]))
        self._first = compile_function(first.row_join(differentiate(first, free)).T, [free])
        self._level = compile_function(
            [*level, *differentiate(level, [*free, *model.state])], [[TIME], model.state, free]
        )

    def __reduce__(self) -> tuple[type, tuple[Unknowns, Reading, float]]:
        return Curve, (self.unknowns, self.reading, self.origin)  # compiled code cannot be stored

    def __call__(self, position: Array, times: Array) -> tuple[Array, Array]:
        """The expected observations, and their derivative by each position. NaN on failure."""
        grid = np.unique(np.append(self.origin, times))
        try:
            with np.errstate(all="ignore"):
                table = self._observed(self._readings(position, grid), len(times))
        except ConvergenceError as error:
            self.failure, table = str(error), np.full((len(times), len(position) + 1), np.nan)
        return table[:, 0], table[:, 1:]

    def _readings(self, position: Array, grid: Array) -> Array:
        """A row for each time: the reading, and then its derivatives."""
        unknowns, count = self.unknowns, len(position)
        values, stretch = unknowns.values(position), unknowns.stretch(position)
        first = np.array(self._first(values), float).reshape(count + 1, -1)
        if not np.isfinite(first).all() or first[0].min() < 0:
            raise ConvergenceError("A starting value is negative or undefined.")
        model = unknowns.model_at(values)
        start = dict(zip(model.compartments, first[0].tolist(), strict=False))
        problem = pose(model, start, grid, accumulate={"∫": self.reading.inflow})
        problem = with_sensitivities(problem, self._field, stretch, first[1:] * stretch[:, None])
        path = trial(problem, _RTOL).reshape(len(grid), count + 1, -1)
        table = np.empty((len(grid), count + path.shape[2]))
        for place, column in enumerate(self._level([grid], path[:, 0, :-1].T, values)):
            table[:, place] = column
        readings, by_state = table[:, : count + 1], table[:, count + 1 :]
        # The chain rule: directly, through the state, and through the running integral.
        readings[:, 1:] *= stretch
        readings[:, 1:] += np.einsum("tx,tpx->tp", by_state, path[:, 1:, :-1])
        return readings + path[:, :, -1]

    def _observed(self, readings: Array, count: int) -> Array:
        if self.reading.is_increment:
            readings = np.diff(readings, axis=0, prepend=readings[:1])
        return readings[-count:]

    def confirmed(self, position: Array, times: Array) -> tuple[Array, Array]:
        """The same, once `simulate` agrees. It alone notices negative and vanishing states."""
        mean, slopes = self(position, times)
        model, start = self.unknowns.model_and_start(position)
        grid = np.unique(np.append(self.origin, times))
        run = simulate(model, start, grid, accumulate={"∫": self.reading.inflow}).to_numpy()
        with np.errstate(all="ignore"):
            level = self._level([grid], run[:, :-1].T, self.unknowns.values(position))[0]
        check = self._observed(level + run[:, -1], len(times))
        if not np.allclose(mean, check, rtol=1e-3, atol=1e-5 * np.abs(check).max()):
            raise ConvergenceError(
                "Two integrators disagree about the curve, as happens after an infection has all "
                "but vanished. Use a shorter period, or narrower bounds."
            )
        return mean, slopes
