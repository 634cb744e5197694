"""Solve a control problem, and check that the grid was fine enough for the answer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.control.problem import Bounds, Problem, read_problem
from epibook.displayable import Displayable
from epibook.errors import ConvergenceError, positive_number, require_known, whole_number
from epibook.model import Model
from epibook.numerics.integrate import NegativeStateError

_MOST_ITERATIONS = {"sweep": 3000, "direct": 300}


@dataclass(frozen=True, eq=False)
class ControlSolution(Displayable):
    """A local minimum of the cost. The tables are indexed by time."""

    problem: Problem
    objective: float
    states: pd.DataFrame
    #: The active controls, which run in straight lines between the times.
    controls: pd.DataFrame
    #: What one more person in each compartment would add to the remaining cost.
    costates: pd.DataFrame
    method: str
    #: Those on the last grid. Cheaper ones on a coarser grid may have gone before.
    iterations: int

    def at_maximum_until(self, control: str) -> float:
        """The end of the opening stretch in which a control is at its upper bound; 0 if none."""
        require_known(control, self.problem.bounds, "active control")
        low, high = self.problem.bounds[control]
        width = high - low if np.isfinite(high - low) else 1.0
        below = (self.controls[control] < high - 1e-4 * width).to_numpy()
        last = max(int(below.argmax()) - 1, 0) if below.any() else -1
        return float(self.controls.index[last])


def optimal_control(
    model: Model,
    start: Mapping[str, float],
    horizon: float,
    cost: Any,
    active: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    method: str = "sweep",
    *,
    weights: Mapping[str, float] | None = None,
    intervals: int = 1000,
    tolerance: float = 1e-6,
    max_iterations: int | None = None,
    allow_negative: bool = False,
) -> ControlSolution:
    """Minimise the integral of `cost` from time 0 to `horizon`.

    All controls are active unless `active` names some; the others stay at zero. Bounds default
    to (0, 1), and None is no bound. `weights` gives values to further names in the cost. The
    times are those of equal `intervals`, and any at which a rate or the cost has a kink or jump.

    "sweep" iterates Pontryagin's conditions until the control law moves no control by more than
    `tolerance`, and needs a cost that is strictly convex in each control. "direct" hands the
    discretised problem to IPOPT. Both find a local minimum, and both raise `ConvergenceError`
    rather than return an unfinished answer.
    """
    # CasADi is slow to import, and only this function needs it.
    from epibook.analysis.control.acceleration import accelerated_sweep
    from epibook.analysis.control.convexity import require_convex
    from epibook.analysis.control.direct import shoot
    from epibook.analysis.control.grid import refinements

    require_known(method, _MOST_ITERATIONS, "method")
    problem = read_problem(model, start, horizon, cost, active, bounds, weights)
    limit = _MOST_ITERATIONS[method]
    if max_iterations is not None:
        limit = whole_number(max_iterations, "max_iterations", 1)
    tolerance = positive_number(tolerance, "tolerance")
    if method == "sweep":
        require_convex(problem)
    controls = None
    for grid, finer in refinements(problem, intervals):
        guess = grid.first_guess() if controls is None else controls
        if not grid.agrees_with(finer, guess):
            continue
        if method == "sweep" or not problem.active:
            result, iterations = accelerated_sweep(grid, guess, tolerance, limit)
            controls, costates = result.u, result.costates
        else:
            controls, costates, iterations = shoot(grid, guess, limit)
        if grid.agrees_with(finer, controls):
            states, objective = grid.forward(controls)
            negative = states.min(axis=1) < -1e-6 * np.abs(states).max(axis=1)
            if negative.any() and not allow_negative:
                raise NegativeStateError(
                    f"The best control makes {model.compartments[negative.argmax()]} negative. "
                    "Make each outflow vanish with its source, tighten the bounds or, if this is "
                    "intended, pass allow_negative=True."
                )
            return ControlSolution(
                problem,
                objective,
                grid.table(states, model.compartments),
                grid.table(controls, problem.bounds),
                grid.table(costates, model.compartments),
                method,
                iterations,
            )
    raise ConvergenceError(
        f"The equations cannot be integrated on {intervals} intervals: they are too stiff for that "
        "grid, or a rate or the cost is undefined or unbounded. Raise intervals, and check that "
        "eb.simulate succeeds from this start."
    )
