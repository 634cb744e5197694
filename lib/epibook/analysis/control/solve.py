"""Solve a control problem, and check that the grid was fine enough for the answer."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.control.problem import Bounds, Problem, read_problem
from epibook.displayable import Displayable
from epibook.errors import ConvergenceError, positive_number, require_known, whole_number
from epibook.model import Model
from epibook.numerics.integrate import NegativeStateError

_MOST_ITERATIONS = {"sweep": 3000, "direct": 300}
_MOST_MISSES = 4
_DEEPEST_DISCOUNT = math.log(1e7)


@dataclass(frozen=True, eq=False)
class ControlSolution(Displayable):
    """A local minimum of the cost. The tables are indexed by time."""

    problem: Problem
    #: The running and the terminal cost together, discounted to time 0.
    objective: float
    states: pd.DataFrame
    #: The active controls, which run in straight lines between the times.
    controls: pd.DataFrame
    #: What one more person in each compartment would add to `objective`.
    costates: pd.DataFrame
    method: str
    #: Those on the last grid. Cheaper ones on a coarser grid may have gone before.
    iterations: int
    #: The part of `objective` that is paid at the horizon.
    terminal_cost: float = 0.0
    #: For each budget, the integral of its expression, which is not discounted.
    spent: Mapping[str, float] = field(default_factory=dict)
    #: For each budget and constraint, the least room that is left; 0 if the limit is reached.
    slack: Mapping[str, float] = field(default_factory=dict)
    #: For each of them, how fast `objective` falls as the limit is eased, at all times at once.
    shadow_prices: Mapping[str, float] = field(default_factory=dict)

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
    terminal: Any = None,
    discount: float = 0.0,
    budget: Mapping[Any, float] | None = None,
    constraints: Iterable[str] | None = None,
) -> ControlSolution:
    """Minimise the integral of `cost` from time 0 to `horizon`.

    All controls are active unless `active` names some; the others stay at zero. Bounds default
    to (0, 1), and None is no bound. `weights` gives values to further names in the cost. The
    times are those of equal `intervals`, and any at which a rate or the cost has a kink or jump.

    `terminal="10*I"` adds a cost at the horizon, and `discount` weighs both costs by
    exp(-discount*t). `budget={"u": 20}` limits the integral of an expression, undiscounted.
    `constraints=["H <= 500"]` hold at all times, and need `method="direct"`. Limits are kept to
    one part in 100,000, and the error for those that cannot be kept names them.

    "sweep" iterates Pontryagin's conditions until the control law moves no control by more than
    `tolerance`, and needs a cost that is strictly convex in each control. "direct" hands the
    discretised problem to IPOPT. Both find a local minimum, and both raise `ConvergenceError`
    rather than return an unfinished answer.
    """
    # CasADi is slow to import, and only this function needs it.
    from epibook.analysis.control.budget import sweep_within_budgets
    from epibook.analysis.control.convexity import require_convex
    from epibook.analysis.control.direct import shoot
    from epibook.analysis.control.grid import refinements
    from epibook.analysis.control.limits import Limits

    require_known(method, _MOST_ITERATIONS, "method")
    problem = read_problem(
        model,
        start,
        horizon,
        cost,
        active,
        bounds,
        weights,
        terminal,
        discount,
        budget,
        constraints,
    )
    limit = _MOST_ITERATIONS[method]
    if max_iterations is not None:
        limit = whole_number(max_iterations, "max_iterations", 1)
    tolerance = positive_number(tolerance, "tolerance")
    if method == "sweep":
        if problem.constraints:
            raise ValueError(
                "The sweep cannot keep constraints. Make the same call with method='direct': "
                f"optimal_control(..., constraints={list(problem.constraints)}, method='direct')."
            )
        require_convex(problem)
    elif problem.discount * problem.horizon > _DEEPEST_DISCOUNT:
        warnings.warn(
            f"After t = {_DEEPEST_DISCOUNT / problem.discount:.3g} the discount leaves costs too "
            "little weight for the direct method to find the controls, though the least cost is "
            "right. The rate is per unit of time: check it, shorten the horizon or use the sweep.",
            stacklevel=2,
        )
    controls, misses = None, 0
    for grid, finer in refinements(problem, intervals):
        guess = grid.first_guess() if controls is None else controls
        if not grid.agrees_with(finer, guess):
            continue
        limits = Limits(grid, closeness=2**misses)
        limits.require_possible_start(guess)
        if not problem.active:
            limits.require_kept(guess)
        if method == "sweep" or not problem.active:
            result, iterations = sweep_within_budgets(limits, guess, tolerance, limit)
            controls, costates = result.u, result.costates
            prices = np.append(costates[grid.spending, -1], [0.0] * len(problem.constraints))
        else:
            controls, costates, prices, iterations = shoot(limits, guess, limit)
        if not grid.agrees_with(finer, controls):
            continue
        # The limits were imposed at certain times only, so look between those.
        closely = Limits(finer, closeness=4 * 2**misses)
        if broken := closely.broken(controls):
            if (misses := misses + 1) < _MOST_MISSES:
                continue
            raise ConvergenceError(
                f"The best control on {intervals} intervals breaks {next(iter(broken))} between "
                "the times of the grid: raise intervals."
            )
        states, objective = grid.forward(controls)
        people, slack = grid.table(states, model.compartments), limits.slack(controls)
        if not allow_negative:
            _require_no_negatives(people)
        return ControlSolution(
            problem,
            objective,
            people,
            grid.table(controls, problem.bounds),
            grid.table(costates, model.compartments),
            method,
            iterations,
            grid.at_horizon(states[:, -1])[0],
            dict(zip(problem.budgets, states[grid.spending, -1].tolist(), strict=True)),
            slack,
            {n: 0.0 if slack[n] else float(x) for n, x in zip(slack, prices, strict=True)},
        )
    raise ConvergenceError(
        f"The equations cannot be integrated on {intervals} intervals: they are too stiff for that "
        "grid, or a rate or the cost is undefined or unbounded. Raise intervals, and check that "
        "eb.simulate succeeds from this start."
    )


def _require_no_negatives(people: pd.DataFrame) -> None:
    values = people.to_numpy()
    if (negative := values.min(axis=0) < -1e-6 * np.abs(values).max(axis=0)).any():
        raise NegativeStateError(
            f"The best control makes {people.columns[negative.argmax()]} negative. "
            "Make each outflow vanish with its source, tighten the bounds or, if this is "
            "intended, pass allow_negative=True."
        )
