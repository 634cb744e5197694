"""Strategies as the user gives them, and as the rows of a table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from epibook.errors import finite_number, number_pair


class Point(NamedTuple):
    cost: float
    effect: float


def read_points(strategies: Mapping[Any, tuple[float, float]]) -> dict[Any, Point]:
    if not isinstance(strategies, Mapping) or not strategies:
        raise ValueError("Give at least one strategy, as in {'A': (cost, effect)}.")
    points = {}
    for name, pair in strategies.items():
        cost, effect = number_pair(pair, f"strategy {name!r}", "(cost, effect)")
        points[name] = Point(
            finite_number(cost, f"the cost of {name!r}"),
            finite_number(effect, f"the effect of {name!r}"),
        )
    return points


def by_strategy(rows: Mapping[Any, dict[str, Any]]) -> pd.DataFrame:
    """One row for each strategy, whose name may be a tuple."""
    index = pd.Index(list(rows), name="strategy", tupleize_cols=False)
    return pd.DataFrame(list(rows.values()), index=index)
