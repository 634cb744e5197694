"""Choose among strategies at a willingness to pay, also when costs and effects are uncertain."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from epibook.analysis.cost.strategies import read_members, read_willingness
from epibook.numerics.compiled import Array

Strategies: TypeAlias = Mapping[Any, tuple[Any, Any]] | pd.DataFrame


def net_benefit(strategies: Strategies, willingness: float | Iterable[float]) -> Any:
    """Net monetary benefit, willingness*effect - cost. The best strategy has the greatest.

    `strategies` is as for `acceptability`, and over several members the result is the mean. One
    willingness to pay gives a Series by strategy, and a list gives a table with a row for each.
    """
    names, costs, effects = read_members(strategies)
    worths = read_willingness(willingness)
    benefits = np.outer(worths, effects.mean(axis=0)) - costs.mean(axis=0)
    return _shaped(pd.DataFrame(benefits, worths, names), willingness, "net benefit")


def acceptability(strategies: Strategies, willingness: float | Iterable[float]) -> Any:
    """The share of members in which each strategy has the greatest net benefit.

    `strategies` maps a name to (cost, effect), each a number or a list with one for each member.
    It may also be the table of `strategy_ensemble` or of `cost_effectiveness`. Strategies that tie
    share the member equally. A list of willingnesses to pay gives the acceptability curves, as a
    table with a row for each.

    The strategy that is most often best need not have the greatest mean: decide by `net_benefit`.
    """
    names, costs, effects = read_members(strategies)

    def shares(worth: float) -> Array:
        benefits = worth * effects - costs
        rounding = 1e-14 * (abs(worth * effects) + abs(costs)).max(axis=1, keepdims=True)
        is_best = benefits >= benefits.max(axis=1, keepdims=True) - rounding
        return (is_best / is_best.sum(axis=1, keepdims=True)).mean(axis=0)

    worths = read_willingness(willingness)
    curves = pd.DataFrame(list(map(shares, worths)), worths, names)
    return _shaped(curves, willingness, "share of members")


def _shaped(table: pd.DataFrame, willingness: Any, name: str) -> Any:
    return table.iloc[0].rename(name) if np.isscalar(willingness) else table
