"""Each paper's control problem by the sweep, beside multiple shooting with CasADi and IPOPT."""

from typing import Any

import casadi
import numpy as np
from timing import PAPERS, best_times, contest, forgotten, paper, verdict

import epibook as eb
from epibook.analysis.control.grid import Grid
from epibook.analysis.control.problem import read_problem
from epibook.analysis.control.steps import Steps

INTERVALS = 500


def multiple_shooting(grid: Grid, guess: np.ndarray) -> float:
    """The least cost, by the usual transcription: constant controls, one RK4 step an interval.

    It is given its equations ready made, scaled and non-negative states, and the same first guess
    as the sweep. Without these it is no faster on the whole, and fails on some of the five.
    """
    h, x, u = grid.problem.horizon / INTERVALS, grid.steps.x, grid.steps.u
    k1, c1 = grid.steps.field(x, u, 0)
    k2, c2 = grid.steps.field(x + h / 2 * k1, u, 0)
    k3, c3 = grid.steps.field(x + h / 2 * k2, u, 0)
    k4, c4 = grid.steps.field(x + h * k3, u, 0)
    after = [x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4), h / 6 * (c1 + 2 * c2 + 2 * c3 + c4)]
    step = casadi.Function("step", [x, u], after)

    low, high = np.tile(grid.low, INTERVALS), np.tile(grid.high, INTERVALS)
    path, costs = map(np.array, step.mapaccum(INTERVALS)(grid.start, guess))
    scale = np.tile(np.maximum(path.max(axis=1, keepdims=True), 1), INTERVALS)
    unit = costs.sum() / INTERVALS

    scaled, controls = casadi.MX.sym("x", *path.shape), casadi.MX.sym("u", *guess.shape)
    states = casadi.horzcat(grid.start, scaled * scale)
    ends, running = step.map(INTERVALS)(states[:, :-1], controls)
    programme = {
        "x": casadi.veccat(scaled, controls),
        "f": casadi.sum2(running) / unit,
        "g": casadi.vec(ends / scale - scaled),
    }
    # A tighter tolerance costs time, and changes the cost by less than a finer grid would.
    settings = {"print_level": 0, "sb": "yes", "tol": 1e-4, "max_iter": 500}
    solver = casadi.nlpsol("rival", "ipopt", programme, {"print_time": False, "ipopt": settings})
    free = np.full(path.shape, np.inf)
    result = solver(
        x0=casadi.veccat(path / scale, guess),
        lbx=casadi.veccat(np.zeros(path.shape), low),
        ubx=casadi.veccat(free, high),
        lbg=0,
        ubg=0,
    )
    if (status := solver.stats()["return_status"]) != "Solve_Succeeded":
        raise RuntimeError(f"IPOPT ended with {status}.")
    return float(result["f"]) * unit


def compare(name: str) -> None:
    module = paper(name)
    model, stated = getattr(module, "outbreak", module.model), module.control_problem
    given: Any = {"active": None, "bounds": None} | stated
    grid, costs = Grid(Steps(read_problem(model, module.start, **given)), INTERVALS), {}
    guess = grid.first_guess()[:, 1:]

    def ours() -> None:
        costs["ours"] = eb.optimal_control(forgotten(model), module.start, **stated).objective

    def rival() -> None:
        costs["rival"] = multiple_shooting(grid, guess)

    spans = best_times(ours, rival, rounds=3)
    gap = costs["ours"] / costs["rival"] - 1
    contest(name, *spans, 5, f"J differs by {gap:+.4%}, {verdict(abs(gap) <= 1e-3, '0.1%')}")


def beside_ipopt() -> None:
    """The sweep from a cold declaration, against IPOPT multiple shooting on 500 intervals"""
    for name in PAPERS:
        compare(name)
