"""The direct method: multiple shooting, solved by IPOPT. It uses no costate equation or law."""

from typing import Any

import casadi
import numpy as np

from epibook.analysis.control.limits import Limits
from epibook.errors import ConvergenceError
from epibook.numerics.compiled import Array

_ROUGH_KNOTS = 41
#: The rough solution is fined more and more, until it breaks no limit by more than a small share.
_FINES, _FAR = (1e2, 1e3, 1e4, 1e5), 0.02
#: IPOPT works from inside the limits, so even a budget of 0 must leave it some room.
_ROOM = 1e-8
_STALLED = (
    "it can get no closer to a minimum. Smooth any corner of the cost or the rates, or, if the "
    "least cost is nearly zero, add a constant to it"
)
_CAUSES = {
    "Maximum_Iterations_Exceeded": "it ran out of iterations. Raise max_iterations, and check that "
    "the cost is smooth and has a minimum within the bounds",
    "Diverging_Iterates": "the controls or states grow without limit. Bound the controls",
    "Invalid_Number_Detected": "a rate, the cost or one of their first two derivatives is "
    "undefined or infinite. Tighten the bounds to keep clear of that place",
    "Solved_To_Acceptable_Level": _STALLED,
    "Search_Direction_Becomes_Too_Small": _STALLED,
}


def shoot(limits: Limits, guess: Array, most_iterations: int) -> tuple[Array, Array, Array, int]:
    """The optimal controls, the costates, the limits' shadow prices and the iterations."""
    grid, usual = limits.grid, 0.0
    if limits.names:  # doing nothing may cost nothing, which would give the fines no scale
        middle = np.mean(grid.finite_bounds, axis=0) + 0 * guess
        usual = abs(np.nan_to_num(grid.forward(middle)[1], posinf=0)) or 1.0
    for strictness in _FINES:
        cost = max(usual, abs(grid.forward(guess)[1])) or 1.0
        guess = _rough_solution(limits, guess, cost, strictness)
        if not (is_doubtful := (limits.measure(guess) > _FAR * limits.sizes(guess)).any()):
            break
    else:
        # IPOPT is slow to give up on limits that cannot be met, and quick to show that they cannot.
        guess = _feasible(limits, guess, most_iterations)
    controls, costates, prices, report = _multiple_shooting(limits, guess, most_iterations)
    # CasADi's own flag of success is also raised for a point that is merely "acceptable".
    if (status := report["return_status"]) != "Solve_Succeeded":
        if limits.names and not is_doubtful:
            _feasible(limits, guess, most_iterations)
        cause = _CAUSES.get(status, "it lost its way. Check that the cost has a minimum")
        raise ConvergenceError(f"IPOPT stopped without a solution ({status}): {cause}.")
    return controls, costates, prices, report["iter_count"]


def _feasible(limits: Limits, guess: Array, most_iterations: int) -> Array:
    """Controls that keep the limits, an error that names those broken, or else the guess."""
    closest, *_, report = _multiple_shooting(limits, guess, most_iterations, is_trial=True)
    if report["return_status"] != "Solve_Succeeded":
        return guess
    limits.require_kept(closest)
    return closest


def _multiple_shooting(
    limits: Limits, guess: Array, most_iterations: int, is_trial: bool = False
) -> tuple[Array, Array, Array, Any]:
    """A trial ignores the cost, lets each limit stretch, and seeks the least stretch."""
    grid, sizes = limits.grid, limits.sizes(guess)
    count, (path, cost) = len(grid.lengths), grid.forward(guess)
    # One compartment may hold a million times another, and shrink a millionfold itself.
    held = np.abs(path)
    least = np.maximum(1e-3 * held.max(axis=1, keepdims=True), 1e-6 * min(1.0, held.max() or 1.0))
    least[grid.spending, 0] = sizes[: len(grid.problem.budgets)]
    scale = np.maximum(held, least)[:, 1:]
    unit = (abs(cost) or 1.0) / (1e3 * count)
    scaled, controls = casadi.MX.sym("x", *scale.shape), casadi.MX.sym("u", *guess.shape)
    start = casadi.MX.sym("start", len(path))
    states = casadi.horzcat(start, scaled * scale)
    ends, costs = grid.step.map(count)(states[:, :-1], *grid.by_interval(controls))
    goal = (casadi.sum2(costs) + grid.steps.terminal(states[:, -1])[0]) / unit
    excess = limits.excess(states, controls) / sizes
    stretch, first = casadi.MX.sym("stretch", 0), np.zeros(0)
    if is_trial:
        first = np.maximum(limits.greatest(limits.measure(guess) / sizes), 0)
        stretch = casadi.MX.sym("stretch", len(first))
        goal = count * casadi.sum1(stretch + 100 * stretch**2)
        excess -= casadi.vec(stretch[limits.owners.tolist()])
    programme = {
        "x": casadi.veccat(scaled, controls, stretch),
        "p": start,
        "f": goal,
        "g": casadi.veccat(ends / scale - scaled, excess),
    }
    # A small barrier and push keep IPOPT from throwing the rough solution away.
    settings = {
        "max_iter": most_iterations,
        "tol": 1e-9,
        "acceptable_iter": 0,  # never settle for less while there is progress to be made
        "mu_init": 1e-3,
        "bound_push": 1e-4,
        "bound_frac": 1e-4,
    }
    free = np.full(scale.shape, np.inf)
    result, report = _ipopt(
        programme,
        settings,
        x0=_pack(path[:, 1:] / scale, guess, first),
        p=grid.start,
        lbx=_pack(-free, grid.low + 0 * guess, 0 * first),
        ubx=_pack(free, grid.high + 0 * guess, first + np.inf),
        lbg=_pack(0 * scale, sizes - np.inf),
        ubg=_pack(0 * scale, 0 * sizes + _ROOM),
    )
    best = np.array(result["x"]).ravel()[scale.size :][: guess.size].reshape(guess.shape, order="F")
    # The multiplier of the step into a node is the price of the state there.
    of_steps, of_limits = np.split(np.array(result["lam_g"]).ravel() * unit, [scale.size])
    costates = [-unit * np.array(result["lam_p"]), of_steps.reshape(scale.shape, order="F") / scale]
    is_idle = np.array(result["g"]).ravel()[scale.size :] == 0  # switched off, as in 0*H <= 0
    prices = np.bincount(limits.owners, np.where(is_idle, 0, of_limits / sizes)).astype(float)
    return np.clip(best, grid.low, grid.high), np.hstack(costates), prices, report


def _rough_solution(limits: Limits, guess: Array, cost: float, strictness: float) -> Array:
    """Single shooting on a few knots. Its states are always a true solution, so it cannot stray."""
    grid = limits.grid
    knots = np.linspace(0, grid.times[-1], min(_ROUGH_KNOTS, len(grid.times)))
    spread = grid.interpolate(knots, np.eye(len(knots)))
    levels = casadi.MX.sym("levels", len(guess), len(knots))
    controls = levels @ casadi.sparsify(spread)
    march = grid.step.mapaccum(len(grid.lengths))
    states, costs = march(grid.start, *grid.by_interval(controls))
    sizes = limits.sizes(guess)
    fines = strictness * cost / np.bincount(limits.owners)[limits.owners]

    def fine(excess: Any) -> Any:
        return casadi.sum1(fines * casadi.fmax(excess / sizes, 0) ** 2) if limits.names else 0

    def merit(levels: Array) -> float:
        return grid.forward(levels)[1] + float(fine(limits.measure(levels)))

    total = casadi.sum2(costs) + grid.steps.terminal(states[:, -1])[0]
    total += fine(limits.excess(casadi.horzcat(grid.start, states), controls))
    first = np.array([np.interp(knots, grid.times, row) for row in guess])
    result, _ = _ipopt(
        {"x": casadi.vec(levels), "f": 100 * total / cost},
        {
            "max_iter": 150,
            "tol": 1e-5,
            "hessian_approximation": "limited-memory",
            "limited_memory_max_history": 30,
        },
        x0=_pack(first),
        lbx=_pack(grid.low + 0 * first),
        ubx=_pack(grid.high + 0 * first),
    )
    rough = np.array(result["x"]).reshape(first.shape, order="F") @ spread
    return rough if merit(rough) < merit(guess) else guess


def _pack(*blocks: Array) -> Array:
    return np.concatenate([block.ravel(order="F") for block in blocks])


def _ipopt(programme: dict[str, Any], settings: dict[str, Any], **numbers: Any) -> tuple[Any, Any]:
    """Where IPOPT stopped, and its report of why."""
    quiet = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0}
    options = {"print_time": False, "show_eval_warnings": False, "ipopt": quiet | settings}
    solver = casadi.nlpsol("direct", "ipopt", programme, options)
    result, report = solver(**numbers), solver.stats()
    if report["return_status"] == "NonIpopt_Exception_Thrown":  # how IPOPT reports Ctrl-C
        raise KeyboardInterrupt
    return result, report
