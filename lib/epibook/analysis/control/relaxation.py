"""The textbook forward–backward sweep, run for a fixed number of rounds so that it can be studied.

Nothing here tests for convergence, so nothing here is a solution: `optimal_control` gives those.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.control.problem import Bounds, Problem, read_problem
from epibook.displayable import Displayable
from epibook.errors import (
    ConvergenceError,
    finite_number,
    positive_number,
    require_known,
    whole_number,
)
from epibook.model import Model


@dataclass(frozen=True, eq=False)
class SweepHistory(Displayable):
    """The iterates of a plain sweep. None of them, not even the last, is known to be a solution."""

    problem: Problem
    relaxation: float
    #: By round, where round 0 is the guess. `objective` is the whole cost of that round's controls,
    #: and `control_cost` the part that vanishes with them. `residual` is the furthest that the
    #: control law would move any of them; it is zero at a solution. Both costs are discounted.
    rounds: pd.DataFrame
    _controls: tuple[pd.DataFrame, ...]

    def controls(self, after: int) -> pd.DataFrame:
        """The controls after so many rounds, by time. `eb.simulate` accepts the table."""
        number, last = whole_number(after, "after", 0), len(self._controls) - 1
        if number > last:
            raise ValueError(f"There is no round {number}: the sweep was run for {last}.")
        return self._controls[number].copy()


def relaxed_sweep(
    model: Model,
    start: Mapping[str, float],
    horizon: float,
    cost: Any,
    active: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    *,
    rounds: int,
    relaxation: float = 0.5,
    guess: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
    intervals: int = 1000,
    terminal: Any = None,
    discount: float = 0.0,
) -> SweepHistory:
    """The history of `rounds` textbook rounds on a problem stated as for `optimal_control`.

    A round solves the states forwards and the costates backwards, applies the control law within
    the bounds, and moves the controls the share `relaxation` of the way to the result. It may
    raise the cost, and the rounds may cycle for ever. `guess` gives constant first levels; other
    controls begin at zero, or at the bound nearest to it.

    The law is applied as one Newton step on the grid's own cost. Where the cost is quadratic in
    each control separately, that is the textbook formula up to the error of the grid. For another
    convex cost it has the same fixed points.
    """
    # CasADi is slow to import, and only this function needs it.
    from epibook.analysis.control.convexity import require_convex
    from epibook.analysis.control.grid import refinements
    from epibook.analysis.control.method import relax, sweep
    from epibook.analysis.control.steps import Steps

    problem = read_problem(model, start, horizon, cost, active, bounds, weights, terminal, discount)
    rounds = whole_number(rounds, "rounds", 0)
    relaxation = positive_number(relaxation, "relaxation")
    if relaxation > 1:
        raise ValueError(f"The relaxation is a share of the step, at most 1, not {relaxation:g}.")
    if not problem.active:
        raise ValueError("No control is active, so there is nothing to sweep: name one in active.")
    require_convex(problem)
    levels, update = _first_levels(problem, guess), relax(relaxation)
    for grid, finer in refinements(problem, intervals):
        controls = np.outer(levels, np.ones(len(grid.times)))
        effort = replace(
            grid, steps=Steps(replace(problem, cost=problem.effort, terminal=sp.S.Zero))
        )
        history, tables = sweep(grid, controls, update, tolerance=-np.inf), []
        rows: list[tuple[float, float, float]] = []
        while len(rows) <= rounds and grid.agrees_with(finer, controls):
            now = next(history)
            rows.append((now.J, effort.forward(now.u)[1], now.residual))
            tables.append(grid.table(now.u, problem.bounds))
            controls = update(now)
        if len(rows) > rounds:
            summary = pd.DataFrame(rows, columns=["objective", "control_cost", "residual"])
            return SweepHistory(problem, relaxation, summary.rename_axis("round"), tuple(tables))
    raise ConvergenceError(
        f"Some round cannot be integrated on {intervals} intervals: the equations are too stiff "
        "for that grid, or the controls grow without limit. Raise intervals, lower relaxation or "
        "bound the controls."
    )


def _first_levels(problem: Problem, guess: Mapping[str, float] | None) -> list[float]:
    if guess is not None and not isinstance(guess, Mapping):
        raise ValueError(f"Give guess as a dictionary of levels by control, not {guess!r}.")
    levels = {name: min(max(0.0, low), high) for name, (low, high) in problem.bounds.items()}
    for name, level in (guess or {}).items():
        require_known(name, problem.bounds, "active control", "guess")
        levels[name] = finite_number(level, f"the guess for {name}")
        low, high = problem.bounds[name]
        if not low <= levels[name] <= high:
            raise ValueError(
                f"The guess for {name} must lie from {low:g} to {high:g}, not {level}."
            )
    return list(levels.values())
