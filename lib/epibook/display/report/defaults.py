"""The choices that a report makes when it is not told."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from epibook.analysis.positivity import populations, proportions
from epibook.analysis.reproduction import period
from epibook.analysis.simulation import simulate
from epibook.errors import ConvergenceError
from epibook.model import Model
from epibook.numerics.compiled import evaluate

#: Up to this many controls every combination is a strategy, which makes at most 15.
MOST_CONTROLS_COMBINED = 4


def hosts(model: Model) -> list[str]:
    """The infected compartments that can be added up: those of the first infected population."""
    if not model.infected:
        return []
    group = next(group for group in populations(model) if model.infected[0] in group)
    return [name for name in model.infected if name in group]


def horizon(model: Model, start: Mapping[str, float]) -> tuple[float, str]:
    """A round length of time in which the first outbreak plays out, and the reason for it."""
    if cycle := period(model):
        return float(f"{5 * cycle:.4g}"), "five periods of the forcing"
    watched = hosts(model) or list(model.compartments)
    places = [model.compartments.index(name) for name in watched]
    rates = np.abs(evaluate(model, model.jacobian, model.state_vector(start)).diagonal()[places])
    rates = rates[np.isfinite(rates) & (rates > 0)]
    lengths = list(itertools.islice(_round_numbers(5 / np.median(rates) if rates.size else 10), 9))
    for length in lengths:
        try:
            run = simulate(model, start, np.linspace(0, length, 201), rtol=1e-6)
        except ConvergenceError:
            break
        infected = run[hosts(model)].sum(axis=1).to_numpy()
        curves = infected if infected.any() else run.to_numpy()
        if (np.ptp(curves[150:], axis=0) <= 0.05 * np.ptp(curves, axis=0) + 1e-12).all():
            return length, "a round time by which the first large changes are over"
    return lengths[0], "a few times the typical stay in a compartment, as no run settled"


def _round_numbers(least: float) -> Iterator[float]:
    """1, 2, 5, 10, 20 and so on, from `least` upwards."""
    for power in itertools.count(math.floor(math.log10(least))):
        numbers = (float(f"{digit}e{power}") for digit in (1, 2, 5))
        yield from (number for number in numbers if number >= least * (1 - 1e-9))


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
