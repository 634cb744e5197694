"""The direct method: multiple shooting, solved by IPOPT. It uses no costate equation or law."""

from typing import Any

import casadi
import numpy as np

from epibook.analysis.control.grid import Grid
from epibook.analysis.control.method import costate_step
from epibook.errors import ConvergenceError
from epibook.numerics.compiled import Array

_ROUGH_KNOTS = 41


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
        "mu_init": 1e-3,
        "bound_push": 1e-4,
        "bound_frac": 1e-4,
    }
    solver = _ipopt(programme, settings)

    def pack(state_part: Array | float, control_part: Array) -> Array:
        blocks = (
            np.broadcast_to(state_part, scale.shape),
            np.broadcast_to(control_part, guess.shape),
        )
        return np.concatenate([block.ravel(order="F") for block in blocks])

    result = solver(
        x0=pack(path[:, 1:] / scale, guess),
        lbx=pack(-np.inf, grid.low),
        ubx=pack(np.inf, grid.high),
        lbg=0,
        ubg=0,
    )
    report = _report(solver)
    if not report["success"]:
        raise ConvergenceError(
            f"IPOPT stopped without a solution ({report['return_status']}). Check that the cost "
            "has a minimum within the bounds, or raise max_iterations."
        )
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
    solver = _ipopt(
        {"x": casadi.vec(levels), "f": 100 * casadi.sum2(costs) / (abs(cost) or 1.0)},
        {
            "max_iter": 150,
            "tol": 1e-5,
            "hessian_approximation": "limited-memory",
            "limited_memory_max_history": 30,
        },
    )
    first = np.array([np.interp(knots, grid.times, row) for row in guess])
    x0, lbx, ubx = (
        np.broadcast_to(a, first.shape).ravel("F") for a in (first, grid.low, grid.high)
    )
    rough = np.array(solver(x0=x0, lbx=lbx, ubx=ubx)["x"]).reshape(first.shape, order="F") @ spread
    _report(solver)
    return rough if grid.forward(rough)[1] < cost else guess


def _ipopt(programme: dict[str, Any], settings: dict[str, Any]) -> Any:
    quiet = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0}
    options = {"print_time": False, "show_eval_warnings": False, "ipopt": quiet | settings}
    return casadi.nlpsol("direct", "ipopt", programme, options)


def _report(solver: Any) -> dict[str, Any]:
    report = solver.stats()
    if report["return_status"] == "NonIpopt_Exception_Thrown":  # how IPOPT reports Ctrl-C
        raise KeyboardInterrupt
    return report
