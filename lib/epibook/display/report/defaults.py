"""The choices that a report makes when it is not told."""

import itertools
import math
from collections.abc import Sequence

import pandas as pd

from epibook.analysis.positivity import proportions
from epibook.model import Model

#: Up to this many controls every combination is a strategy, which makes at most 15.
MOST_CONTROLS_COMBINED = 4


def shares(model: Model) -> dict[str, float]:
    """The largest value of each parameter that is a share, with the others of its group fixed."""
    groups = [[x.name for x in cap.symbols] for cap in proportions(model)]
    return {
        name: 1 - sum(model.parameters[other] for other in group if other != name)
        for group in groups
        for name in group
        if name in model.parameters
    }


def bifurcation_candidates(model: Model, elasticities: pd.Series | None) -> list[str]:
    """Parameters to vary, best first: those of the infection rates that raise R0 the most."""
    infecting = model.write_out(model.infections_into(model.infected)).free_symbols
    limited = shares(model)
    if elasticities is None:
        elasticities = pd.Series(1.0, index=list(model.parameters))
    effects = elasticities.fillna(0).round(6)

    def rank(name: str) -> tuple[bool, bool, bool, float]:
        effect = effects[name]
        return name in limited, effect < 0, model.symbols[name] not in infecting, -abs(effect)

    return sorted((name for name in model.parameters if effects[name]), key=rank)


def span(model: Model, parameter: str, critical: float) -> tuple[float, float]:
    """A range that holds both the parameter's value and its threshold, with room for a fold."""
    critical = float(f"{critical:.10g}")  # its rounding error must not decide a tie below
    low, high = sorted([model.parameters[parameter], critical])
    low, high = float(f"{low / 4 if low > 0 else 1.5 * low:.2g}"), float(f"{1.5 * high:.2g}")
    return low, min(high, shares(model).get(parameter, math.inf))


def strategies(controls: Sequence[str]) -> tuple[dict[str, tuple[str, ...]], str]:
    """Sets of controls to compare, and the rule that chose them."""
    count = len(controls)
    if count <= MOST_CONTROLS_COMBINED:
        sizes, rule = list(range(1, count + 1)), "every combination of the controls"
    else:
        sizes = [1, count]
        rule = (
            "each control alone and all together, since every combination is tried only up to "
            f"{MOST_CONTROLS_COMBINED} controls"
        )
    subsets = (subset for size in sizes for subset in itertools.combinations(controls, size))
    return {" + ".join(subset): subset for subset in subsets}, rule
