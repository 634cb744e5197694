"""Compare strategies by what they cost and what they achieve."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import sympy as sp

from epibook.analysis.control import ControlSolution
from epibook.analysis.simulation import simulate
from epibook.errors import finite_number, number_pair
from epibook.model import Infection

FRONTIER, DOMINATED, EXTENDED = "frontier", "dominated", "extendedly dominated"


def cost_effectiveness(strategies: Mapping[Any, tuple[float, float]]) -> pd.DataFrame:
    """Cost, effect, ACER, ICER and status of each (cost, effect) pair, cheapest first.

    A strategy is dominated if another is no dearer and no less effective, and not identical. It
    is extendedly dominated if a mixture of two others beats it. The ICER of a strategy on the
    frontier is taken against the next cheaper one there; the cheapest has none, so include
    "no control": (0, 0) to compare with doing nothing. Identical strategies share one result.
    The ACER is NaN unless the effect is positive.
    """
    if not isinstance(strategies, Mapping) or not strategies:
        raise ValueError("Give at least one strategy, as in {'A': (cost, effect)}.")
    points = {}
    for name, pair in strategies.items():
        cost, effect = number_pair(pair, f"strategy {name!r}", "(cost, effect)")
        points[name] = (
            finite_number(cost, f"the cost of {name!r}"),
            finite_number(effect, f"the effect of {name!r}"),
        )
    ordered = sorted(points, key=lambda name: (points[name][0], -points[name][1]))
    status: dict[tuple[float, float], str] = {}
    frontier: list[tuple[float, float]] = []
    for point in dict.fromkeys(points[name] for name in ordered):
        if frontier and point[1] <= frontier[-1][1]:
            status[point] = DOMINATED
            continue
        # The margin keeps strategies that lie on one line, whatever the rounding.
        while len(frontier) > 1 and _icer(*frontier[-2:]) > _icer(frontier[-1], point) * (
            1 + 1e-12
        ):
            status[frontier.pop()] = EXTENDED
        frontier.append(point)
        status[point] = FRONTIER
    icers = {b: _icer(a, b) for a, b in zip(frontier, frontier[1:], strict=False)}
    rows = [
        (
            cost,
            effect,
            cost / effect if effect > 0 else math.nan,
            icers.get((cost, effect), math.nan),
            status[cost, effect],
        )
        for cost, effect in map(points.__getitem__, ordered)
    ]
    index = pd.Index(ordered, name="strategy", tupleize_cols=False)
    return pd.DataFrame(rows, index=index, columns=["cost", "effect", "acer", "icer", "status"])


def _icer(cheaper: tuple[float, float], dearer: tuple[float, float]) -> float:
    return (dearer[0] - cheaper[0]) / (dearer[1] - cheaper[1])


def strategy_outcomes(solutions: Mapping[Any, ControlSolution], burden: Any) -> pd.DataFrame:
    """What each solved strategy costs and averts, against the same start with no control.

    `burden_averted` is the fall in the integral of `burden`: for "I", person-days of illness.
    `infections_averted` is the fall in the integral of the Infection flows: people.
    `control_cost` is the part of the running cost that vanishes when the controls are zero.
    """
    if not isinstance(solutions, Mapping) or not solutions:
        raise ValueError("Give at least one solution, as in {'A': eb.optimal_control(...)}.")
    rows, settings = {}, []
    for name, solution in solutions.items():
        if not isinstance(solution, ControlSolution):
            raise ValueError(f"Strategy {name!r} must be a result of eb.optimal_control.")
        problem, model = solution.problem, solution.problem.model
        settings.append((problem.horizon, model.compartments, problem.start))
        if settings[-1] != settings[0]:
            raise ValueError(f"Strategy {name!r} has another start or horizon than the first.")
        infections = [
            r for f, r in zip(model.flows, model.rates, strict=True) if isinstance(f, Infection)
        ]
        integrals = {
            "control cost": problem.effort,
            "the burden": model.parse(burden, "burden"),
            "new infections": sp.Add(*infections),
        }
        start = dict(zip(model.compartments, problem.start, strict=True))
        controlled, baseline = (
            simulate(
                model, start, [0, problem.horizon], controls, accumulate=integrals, rtol=1e-11
            ).iloc[-1]
            for controls in (solution.controls, None)
        )
        averted = baseline - controlled
        rows[name] = {
            "objective": solution.objective,
            "control_cost": controlled["control cost"],
            "burden_averted": averted["the burden"],
            "infections_averted": averted["new infections"] if infections else math.nan,
        }
    return pd.DataFrame(
        list(rows.values()), index=pd.Index(list(rows), name="strategy", tupleize_cols=False)
    )
