"""The direct method: multiple shooting, solved by IPOPT. It uses no costate equation or law."""

from typing import Any

import casadi
import numpy as np

from epibook.analysis.control.grid import Grid
from epibook.analysis.control.method import costate_step
from epibook.errors import ConvergenceError
from epibook.numerics.compiled import Array

_ROUGH_KNOTS = 41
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


def shoot(grid: Grid, guess: Array, most_iterations: int) -> tuple[Array, Array, int]:
    """The optimal controls, the costates (the multipliers of the dynamics) and the iterations."""
    count, guess = len(grid.lengths), _rough_solution(grid, guess)
    path, cost = grid.forward(guess)
    # One compartment may hold a million times another, and shrink a millionfold itself.
    sizes = np.abs(path)
    least = np.maximum(1e-3 * sizes.max(axis=1, keepdims=True), 1e-6 * min(1.0, sizes.max() or 1.0))
    scale = np.maximum(sizes, least)[:, 1:]
    unit = (abs(cost) or 1.0) / (1e3 * count)
    scaled, controls = casadi.MX.sym("x", *scale.shape), casadi.MX.sym("u", *guess.shape)
    states = casadi.horzcat(grid.start, scaled * scale)
    ends, costs = grid.step.map(count)(states[:, :-1], *grid.by_interval(controls))
    programme = {
        "x": casadi.veccat(scaled, controls),
        "f": casadi.sum2(costs) / unit,
        "g": casadi.vec(ends / scale - scaled),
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
    result, report = _ipopt(
        programme,
        settings,
        x0=_pack(path[:, 1:] / scale, guess),
        lbx=_pack(np.full(scale.shape, -np.inf), grid.low + 0 * guess),
        ubx=_pack(np.full(scale.shape, np.inf), grid.high + 0 * guess),
        lbg=0,
        ubg=0,
    )
    # CasADi's own flag of success is also raised for a point that is merely "acceptable".
    if (status := report["return_status"]) != "Solve_Succeeded":
        cause = _CAUSES.get(status, "it lost its way. Check that the cost has a minimum")
        raise ConvergenceError(f"IPOPT stopped without a solution ({status}): {cause}.")
    best = np.array(result["x"]).ravel()[scale.size :].reshape(guess.shape, order="F")
    # The multiplier of the step into a node is the price of the state there.
    prices = np.array(result["lam_g"]).reshape(scale.shape, order="F") * unit / scale
    # No step leads into the first node, so its price comes from those at the second.
    first_step = (known[:, 0] for known in grid.by_interval(best))
    first_price, *_ = costate_step(grid.step)(prices[:, 0], grid.start, *first_step)
    return (
        np.clip(best, grid.low, grid.high),
        np.hstack([first_price.full(), prices]),
        report["iter_count"],
    )


def _rough_solution(grid: Grid, guess: Array) -> Array:
    """Single shooting on a few knots. Its states are always a true solution, so it cannot stray."""
    knots = np.linspace(0, grid.times[-1], min(_ROUGH_KNOTS, len(grid.times)))
    spread = grid.interpolate(knots, np.eye(len(knots)))
    levels = casadi.MX.sym("levels", len(guess), len(knots))
    controls = levels @ casadi.sparsify(spread)
    march = grid.step.mapaccum(len(grid.lengths))
    _, costs = march(grid.start, *grid.by_interval(controls))
    cost = grid.forward(guess)[1]
    first = np.array([np.interp(knots, grid.times, row) for row in guess])
    result, _ = _ipopt(
        {"x": casadi.vec(levels), "f": 100 * casadi.sum2(costs) / (abs(cost) or 1.0)},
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
    return rough if grid.forward(rough)[1] < cost else guess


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
