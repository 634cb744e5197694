"""Rank strategies by what they cost and what they achieve.

Each strategy is a point in the plane of effect and cost. A string pulled taut beneath the
points touches those on the efficient frontier. The rest are the wrong choice whatever an
effect is worth. The slope of each piece of the string is an ICER, the price of the next step.
"""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from epibook.analysis.cost.strategies import Point, by_strategy, read_points

FRONTIER, DOMINATED, EXTENDED = "frontier", "dominated", "extendedly dominated"


def icer(cheaper: Point, dearer: Point) -> float:
    """The extra cost of a step, for each unit of extra effect."""
    return (dearer.cost - cheaper.cost) / (dearer.effect - cheaper.effect)


def rank(points: Iterable[Point]) -> dict[Point, str]:
    """The status of each distinct point, from the cheapest to the dearest."""
    status: dict[Point, str] = {}
    frontier: list[Point] = []

    # Sort by cost, putting the more effective first in a tie.
    for point in sorted(set(points), key=lambda point: (point.cost, -point.effect)):
        # Drop a strategy that averts no more than an earlier one.
        if frontier and point.effect <= frontier[-1].effect:
            status[point] = DOMINATED
            continue

        # If the last step is steeper than the next, drop the strategy between them: a
        # mixture of its neighbours beats it. The margin allows for rounding.
        while len(frontier) > 1:
            before, between = frontier[-2:]
            if icer(before, between) <= icer(between, point) * (1 + 1e-12):
                break
            status[frontier.pop()] = EXTENDED

        # This strategy is on the frontier, unless a later one shows otherwise.
        frontier.append(point)
        status[point] = FRONTIER
    return status


def cost_effectiveness(strategies: Mapping[Any, tuple[float, float]]) -> pd.DataFrame:
    """Cost, effect, ACER, ICER and status of each (cost, effect) pair, cheapest first.

    A strategy is dominated if another is no dearer and no less effective, and not identical. It
    is extendedly dominated if a mixture of two others beats it. The ICER of a strategy on the
    frontier is taken against the next cheaper one there; the cheapest has none, so include
    "no control": (0, 0) to compare with doing nothing. Identical strategies share one result.
    The ACER is NaN unless the effect is positive.
    """
    points = read_points(strategies)
    status = rank(points.values())

    # Only a step along the frontier has an incremental ratio.
    frontier = [point for point in status if status[point] == FRONTIER]
    icers = {dearer: icer(cheaper, dearer) for cheaper, dearer in pairwise(frontier)}

    place = {point: number for number, point in enumerate(status)}
    rows = {
        name: {
            "cost": point.cost,
            "effect": point.effect,
            "acer": point.cost / point.effect if point.effect > 0 else math.nan,
            "icer": icers.get(point, math.nan),
            "status": status[point],
        }
        for name, point in sorted(points.items(), key=lambda pair: place[pair[1]])
    }
    return by_strategy(rows)
