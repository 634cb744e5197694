"""The cost and the effect of each solved control problem, ready to be ranked."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import sympy as sp

from epibook.analysis.control import ControlSolution
from epibook.analysis.cost.strategies import by_strategy
from epibook.analysis.simulation import simulate
from epibook.model import Infection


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
    return by_strategy(rows)
