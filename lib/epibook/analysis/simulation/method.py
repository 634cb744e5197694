"""Solve a model's equations from a starting state.

The equations x' = f(t, x) give the slope of the solution at every point, so a solver follows the
slopes in short steps. `rk4_step` is one such step. The adaptive method, which is SciPy's LSODA,
also estimates its own error and chooses the length of each step to suit.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.simulation.arguments import Controls, tolerance
from epibook.analysis.simulation.equations import as_table, pose
from epibook.errors import ConvergenceError, positive_number, require_known
from epibook.model import Model
from epibook.numerics.compiled import Array
from epibook.numerics.integrate import adaptive
from epibook.numerics.problem import MOST_STEPS, NegativeStateError, Problem, Window


def simulate(
    model: Model,
    start: Mapping[str, float],
    times: Sequence[float] | Array,
    controls: Controls | None = None,
    *,
    accumulate: Mapping[str, Any] | None = None,
    method: str = "adaptive",
    step: float | None = None,
    rtol: float = 1e-9,
    allow_negative: bool = False,
) -> pd.DataFrame:
    """The state at each of `times`, from `start` at the first of them.

    A control is a number, a Series by time (joined by straight lines), or a function of time. A
    function is looked at between all output times and every hundredth of the run, so a shorter
    pulse belongs in a Series or in a rate, where the solver stops at every kink. `accumulate`
    adds a column for the running integral of each named expression. `method="rk4"` takes fixed
    steps of at most `step`, by default one between output times.

    The adaptive method keeps its relative accuracy however small a compartment becomes; one
    below 1e-308 is reported as 0 and can still return. A pole in a rate raises
    `ConvergenceError`, as does a compartment that would become negative, unless `allow_negative`.
    """
    require_known(method, ["adaptive", "rk4"], "method")
    if step is not None and method != "rk4":
        raise ValueError("The adaptive method chooses its own steps: add method='rk4' to fix them.")
    # The flows give f, and the formulas of their rates give the times at which f has a kink.
    problem = pose(model, start, times, controls, accumulate, allow_negative)
    try:
        path = rk4(problem, step) if method == "rk4" else adaptive(problem, tolerance(rtol))
    except NegativeStateError as error:
        raise NegativeStateError(
            f"{error} A flow drains it while it is empty, or a rate is negative: "
            "eb.positivity(model) names the flow. If this is intended, pass allow_negative=True."
        ) from None
    return as_table(problem, path)


def rk4_step(f: Callable[[float, Array], Array], t: float, x: Array, h: float) -> Array:
    """The state a time h later, by the fourth-order Runge–Kutta method."""
    k1 = f(t, x)  # the slope at the start,
    k2 = f(t + h / 2, x + h / 2 * k1)  # in the middle,
    k3 = f(t + h / 2, x + h / 2 * k2)  # in the middle again,
    k4 = f(t + h, x + h * k3)  # and at the end
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def rk4(problem: Problem, step: float | None) -> Array:
    """Take equal steps, no longer than `step`, from each output time or kink to the next."""
    longest = np.inf if step is None else positive_number(step, "step")
    if (needed := np.ptp(problem.times) / longest) > 10 * MOST_STEPS:
        raise ValueError(f"RK4 would need {needed:.3g} steps: raise step, or drop method.")

    def advance(x: Array, times: Array, window: Window) -> Array:
        def f(t: float, x: Array) -> Array:
            return problem.slope(min(max(t, window[0]), window[1]), x)

        path = [x]
        for begin, end in pairwise(times.tolist()):
            count = max(1, math.ceil((end - begin) / longest - 1e-9))
            h = (end - begin) / count
            for t in (begin + h * k for k in range(count)):
                x = rk4_step(f, t, x, h)
                _require_possible(problem, x, t, h)
            path.append(x)
        return np.array(path)

    with np.errstate(all="ignore"):
        return problem.in_pieces(advance)


def _require_possible(problem: Problem, x: Array, t: float, h: float) -> None:
    wrong = ~np.isfinite(x)
    wrong[: problem.positive] |= x[: problem.positive] < 0
    if wrong.any():
        raise ConvergenceError(
            f"RK4 with step {h:g} makes {problem.names[int(wrong.argmax())]} negative or "
            f"infinite at t = {t + h:.6g}. Use a smaller step, or method='adaptive'."
        )
