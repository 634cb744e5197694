"""The cost and the effect of each strategy, ready to be ranked."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.control import ControlSolution, discounted, read_discount
from epibook.analysis.cost.strategies import by_strategy, strategy_index
from epibook.analysis.simulation import ensemble, simulate
from epibook.errors import ConvergenceError, positive_number
from epibook.model import TIME, Infection, Model


def strategy_outcomes(
    solutions: Mapping[Any, ControlSolution], burden: Any, *, discount: float | None = None
) -> pd.DataFrame:
    """What each solved strategy costs and averts, against the same start with no control.

    `burden_averted` is the fall in the integral of `burden`: for "I", person-days of illness.
    `infections_averted` is the fall in the integral of the Infection flows: people.
    `control_cost` is the part of the running cost that vanishes when the controls are zero.

    All three are discounted as the problems were, unless you give another `discount`; 0 gives plain
    counts. `objective` is each solution's own, and alone includes its terminal cost. The columns
    `terminal_cost` and `discount` appear where they are not zero.
    """
    if not isinstance(solutions, Mapping) or not solutions:
        raise ValueError("Give at least one solution, as in {'A': eb.optimal_control(...)}.")
    rows, settings, rates = {}, [], []
    for name, solution in solutions.items():
        if not isinstance(solution, ControlSolution):
            raise ValueError(f"Strategy {name!r} must be a result of eb.optimal_control.")
        problem, model = solution.problem, solution.problem.model
        settings.append((problem.horizon, model.compartments, problem.start))
        if settings[-1] != settings[0]:
            raise ValueError(f"Strategy {name!r} has another start or horizon than the first.")
        rates.append(problem.discount if discount is None else read_discount(discount))
        if rates[-1] != rates[0]:
            raise ValueError(
                f"Strategy {name!r} has another discount than the first. Give one by which to "
                f"compare them, as in discount={rates[0]:g}."
            )
        infections = [
            r for f, r in zip(model.flows, model.rates, strict=True) if isinstance(f, Infection)
        ]
        integrals = {
            "control cost": problem.effort,
            "the burden": model.parse(burden, "burden"),
            "new infections": sp.Add(*infections),
        }
        integrals = {key: _weighed(model, x, rates[0]) for key, x in integrals.items()}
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
    table = by_strategy(rows)
    if any(solution.problem.terminal != 0 for solution in solutions.values()):
        table["terminal_cost"] = [solution.terminal_cost for solution in solutions.values()]
    return table.assign(discount=rates) if rates[0] else table


def strategy_ensemble(
    model: Model,
    start: Mapping[str, float],
    horizon: float,
    members: pd.DataFrame | Mapping[str, Any],
    strategies: Mapping[Any, Any],
    cost: Any,
    burden: Any,
    *,
    discount: float = 0.0,
    rtol: float = 1e-8,
) -> pd.DataFrame:
    """The cost and the effect of every strategy in every member, indexed by (member, strategy).

    `members` is as for `ensemble`; an uncertain price is a parameter of the model. A strategy is
    its controls as `simulate` takes them, or a result of `optimal_control`, whose schedule stays
    the same in every member. Include `"nothing": {}` if doing nothing is an option.

    The cost is the integral of `cost`. The effect is the fall in the integral of `burden`, against
    the same member with no control. Both are weighed by exp(-discount*t).
    """
    if not isinstance(strategies, Mapping) or not strategies:
        raise ValueError("Give at least one strategy, as in {'A': {'u': 0.5}}.")
    times, rate = [0, positive_number(horizon, "horizon")], read_discount(discount)
    totals = {
        name: ("integral", _weighed(model, model.parse(text, name), rate))
        for name, text in (("cost", cost), ("burden", burden))
    }
    baseline = ensemble(model, start, times, members, totals, rtol=rtol)
    if varied := [name for name in pd.DataFrame(members) if name in model.controls]:
        raise ValueError(f"{varied[0]!r} in members is a control: set it in the strategies.")
    pairs = []
    for name, plan in strategies.items():
        controls = plan.controls if isinstance(plan, ControlSolution) else plan
        try:
            found = ensemble(model, start, times, members, totals, controls, rtol=rtol)
        except (ValueError, ConvergenceError) as error:
            raise type(error)(f"Strategy {name!r}: {error}") from None
        pairs.append(np.column_stack([found["cost"], baseline["burden"] - found["burden"]]))
    levels = [baseline.index.to_flat_index(), strategy_index(strategies)]
    index = pd.MultiIndex.from_product(levels, names=["member", "strategy"])
    return pd.DataFrame(np.hstack(pairs).reshape(-1, 2), index, ["cost", "effect"])


def _weighed(model: Model, integrand: sp.Expr, discount: float) -> sp.Expr:
    if discount and model.symbols["t"] != TIME:
        raise ValueError("Discounting needs t to be the time: rename the model's own t.")
    return discounted(integrand, discount)
