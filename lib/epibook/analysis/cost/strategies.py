"""Strategies as the user gives them, and as the rows of a table."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epibook.errors import finite_number, number_pair
from epibook.numerics.compiled import Array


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


def read_members(strategies: Any) -> tuple[pd.Index, Array, Array]:
    """The names, and the costs and the effects by (member, strategy)."""
    if isinstance(strategies, pd.DataFrame):
        strategies = _pairs_in(strategies)
    if not isinstance(strategies, Mapping) or not strategies:
        raise ValueError("Give at least one strategy, as in {'A': (cost, effect)}.")
    given = {
        f"the {what} of {name!r}": values
        for name, pair in strategies.items()
        for what, values in zip(
            Point._fields, number_pair(pair, f"strategy {name!r}", "(cost, effect)"), strict=True
        )
    }
    labels = [values.index for values in given.values() if isinstance(values, pd.Series)]
    if not all(labels[0].equals(others) for others in labels):
        raise ValueError("Give every cost and effect for the same members, in the same order.")
    columns = [_numbers(values, what) for what, values in given.items()]
    if len(counts := sorted({column.size for column in columns if column.ndim})) > 1:
        raise ValueError(f"Give every cost and effect for the same members: there are {counts}.")
    table = np.column_stack(np.broadcast_arrays(*columns))
    return strategy_index(strategies), table[:, ::2], table[:, 1::2]


def _pairs_in(table: pd.DataFrame) -> dict[Any, tuple[Any, Any]]:
    has_members = table.index.names == ["member", "strategy"]
    if not {*Point._fields} <= {*table} or not table.index.is_unique:
        raise ValueError(
            "Give a table with the columns 'cost' and 'effect', and one row for each strategy or "
            "for each (member, strategy), as eb.strategy_ensemble does."
        )
    if not has_members:
        return {name: (row["cost"], row["effect"]) for name, row in table.iterrows()}
    parts = table.groupby(level="strategy", sort=False)
    ordered = ((name, rows.droplevel("strategy").sort_index()) for name, rows in parts)
    return {name: (rows["cost"], rows["effect"]) for name, rows in ordered}


def read_willingness(willingness: Any) -> pd.Index:
    worths = np.atleast_1d(_numbers(willingness, "the willingness to pay"))
    if worths.min() < 0:
        raise ValueError(f"The willingness to pay must be at least 0, not {worths.min():g}.")
    return pd.Index(worths, name="willingness to pay")


def _numbers(values: Any, what: str) -> Array:
    """One finite number, or a list of them."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return np.array(finite_number(values, what))
    if not (numbers := [finite_number(value, what) for value in values]):
        raise ValueError(f"Give at least one value for {what}.")
    return np.array(numbers)


def strategy_index(names: Iterable[Any]) -> pd.Index:
    """A strategy's name may be a tuple."""
    return pd.Index(list(names), name="strategy", tupleize_cols=False)


def by_strategy(rows: Mapping[Any, dict[str, Any]]) -> pd.DataFrame:
    """One row for each strategy."""
    return pd.DataFrame(list(rows.values()), index=strategy_index(rows))
