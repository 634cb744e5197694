"""The model's curves as a function of the unknowns, with their exact derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.fitting.observables import Reading
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.analysis.fitting.walls import Walls
from epibook.analysis.sensitivity import sensitivity_field, with_sensitivities
from epibook.analysis.simulation import pose, simulate
from epibook.errors import ConvergenceError
from epibook.model import TIME, differentiate
from epibook.numerics.compiled import Array, compile_function
from epibook.numerics.integrate import trial
from epibook.numerics.problem import Problem

_RTOL = 1e-10


@dataclass(frozen=True, eq=False)
class Survey:
    """When the curves are read, and under which controls."""

    origin: float
    times: Array
    #: For each time and series: when its count began, if it is one of new cases.
    begins: Array
    controls: Mapping[str, Any]

    @cached_property
    def grid(self) -> Array:
        return np.unique([self.origin, *self.times, *self.begins.flat])


class Curve:
    """Solves the model beside its sensitivity equations, once for all the series."""

    def __init__(self, unknowns: Unknowns, readings: tuple[Reading, ...]) -> None:
        model, self.unknowns, self.readings = unknowns.model, unknowns, readings
        self._inflows = {f"∫{k}": reading.inflow for k, reading in enumerate(readings, 1)}
        self._field = sensitivity_field(model, unknowns.names, *self._inflows.values())
        self.walls = Walls(unknowns, readings)
        #: Why the last curve that failed did so.
        self.failure = ""
        # A free compartment stands for its own start, which the levels do not mention.
        starts = {x: sp.Dummy() for x in model.state}
        free = [starts.get(symbol, symbol) for symbol in unknowns.symbols]
        first = unknowns.fixed(sp.Matrix([*unknowns.start, *[0] * len(readings)])).xreplace(starts)
        levels = unknowns.fixed(sp.Matrix([reading.level for reading in readings]))
        self._first = compile_function(first.row_join(differentiate(first, free)).T, [free])
        self._levels = compile_function(
            list(levels.row_join(differentiate(levels, [*free, *model.state]))),
            [[TIME], model.state, free, [model.symbols[name] for name in model.controls]],
        )

    def __reduce__(self) -> tuple[type, tuple[Unknowns, tuple[Reading, ...]]]:
        return Curve, (self.unknowns, self.readings)  # compiled code cannot be stored

    def __call__(self, position: Array, survey: Survey) -> tuple[Array, Array]:
        """What is expected at each time in each series, and its derivatives. NaN on failure."""
        try:
            with np.errstate(all="ignore"):
                table = self._observed(self._solved(position, survey), survey)
        except ConvergenceError as error:
            self.failure = str(error)
            table = np.full((*survey.begins.shape, len(position) + 1), np.nan)
        return table[..., 0], table[..., 1:]

    def _solved(self, position: Array, survey: Survey) -> Array:
        """For each time of the grid and each series: the reading, and then its derivatives."""
        unknowns, count, size = self.unknowns, len(position), len(self.unknowns.start)
        values, stretch = unknowns.values(position), unknowns.stretch(position)
        first = np.array(self._first(values), float).reshape(count + 1, -1)
        if not np.isfinite(first).all() or first[0].min() < 0:
            raise ConvergenceError("A starting value is negative or undefined.")
        model = unknowns.model_at(values)
        start = dict(zip(model.compartments, first[0].tolist(), strict=False))
        problem = pose(model, start, survey.grid, survey.controls, self._inflows)
        widened = with_sensitivities(problem, self._field, stretch, first[1:] * stretch[:, None])
        path = trial(widened, _RTOL).reshape(len(survey.grid), count + 1, -1)
        table = self._levels_along(problem, path[:, 0, :size], values)
        readings, by_state = table[..., : count + 1], table[..., count + 1 :]
        # The chain rule: directly, through the state, and through the running integrals.
        readings[..., 1:] *= stretch
        readings[..., 1:] += np.einsum("tkx,tpx->tkp", by_state, path[:, 1:, :size])
        return readings + path[..., size:].transpose(0, 2, 1)

    def _levels_along(self, problem: Problem, states: Array, values: Array) -> Array:
        times, given = problem.times, problem.inputs[len(self.unknowns.model.parameters) :]
        controls = [np.array([*map(u, times.tolist())]) if callable(u) else u for u in given]
        columns = self._levels([times], states.T, values, controls)
        table = np.empty((len(times), len(columns)))
        for place, column in enumerate(columns):
            table[:, place] = column
        return table.reshape(len(times), len(self.readings), -1)

    def _observed(self, readings: Array, survey: Survey) -> Array:
        table = readings[survey.grid.searchsorted(survey.times)]
        for k, reading in enumerate(self.readings):
            if reading.is_increment:
                table[:, k] -= readings[survey.grid.searchsorted(survey.begins[:, k]), k]
        return table

    def confirmed(self, position: Array, survey: Survey) -> tuple[Array, Array]:
        """The same, once `simulate` agrees. It alone notices negative and vanishing states."""
        mean, slopes = self(position, survey)
        model, start = self.unknowns.model_and_start(position)
        posed, size = (model, start, survey.grid, survey.controls), len(start)
        run = simulate(*posed, accumulate=self._inflows).to_numpy()
        with np.errstate(all="ignore"):
            levels = self._levels_along(pose(*posed), run[:, :size], self.unknowns.values(position))
        check = self._observed(levels[..., 0] + run[:, size:], survey)
        if not np.allclose(mean, check, rtol=1e-3, atol=1e-5 * np.abs(check).max(axis=0)):
            raise ConvergenceError(
                "Two integrators disagree about the curve, as happens after an infection has all "
                "but vanished. Use a shorter period, or narrower bounds."
            )
        return mean, slopes
