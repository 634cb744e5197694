"""How long to follow a model, when the user does not say."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from epibook.analysis.positivity import hosts, populations
from epibook.analysis.reproduction import period
from epibook.analysis.simulation import simulate
from epibook.errors import ConvergenceError
from epibook.model import Infection, Model
from epibook.numerics.compiled import evaluate, flow_rates


def default_horizon(model: Model, start: Mapping[str, float]) -> tuple[float, str]:
    """A round length of time in which the first outbreak plays out, and the reason for it."""
    # Near R0 = 1 an outbreak takes ever longer, so the search ends at about a thousand stays.
    lengths = list(itertools.islice(_round_numbers(3 * typical_stay(model, start)), 9))
    found = lengths[0], "a few times the typical stay, as no longer run shows a change that ends"
    for length in lengths:
        try:
            run = simulate(model, start, np.linspace(0, length, 201), rtol=1e-6)
        except (ConvergenceError, ValueError):  # the model blows up, or turns negative
            break
        infected = run[hosts(model)].sum(axis=1).to_numpy()
        curves = infected if infected.any() else run.to_numpy()
        change, late = np.ptp(curves, axis=0), np.ptp(curves[150:], axis=0)
        moves = change > 1e-4 * curves.max(axis=0)  # less may be the solver's error
        if moves.any() and not (moves & (late > 0.05 * change)).any():
            found = length, "a round time by which the first large changes are over"
            break
    if 5 * (cycle := period(model) or 0) >= found[0]:
        return float(f"{5 * cycle:.4g}"), "five periods of the forcing"
    return found


def typical_stay(model: Model, start: Mapping[str, float]) -> float:
    """The time until all but 1/e of the newly infected have left the infected compartments.

    New infections do not offset it, and a fast stage or a rare slow one hardly moves it. If too
    few ever leave, it is the longest stay in any one compartment.
    """
    from scipy.linalg import expm

    # Spread evenly, a population has no empty compartment at which a rate per head is 0/0.
    even = {n: np.mean([start.get(m, 0) for m in g]) or 1.0 for g in populations(model) for n in g}
    rates = evaluate(model, flow_rates(model), [even[n] for n in model.compartments]).ravel()
    place = {name: k for k, name in enumerate([*model.compartments, None])}
    moves, cohort = np.zeros((len(place), len(place))), np.zeros(len(place))
    for flow, rate in zip(model.flows, rates, strict=True):
        if flow.source and 0 < rate < math.inf:
            ends = [place[flow.source], place[flow.target]]
            moves[ends, ends[0]] += np.array([-rate, rate]) / even[flow.source]
        if isinstance(flow, Infection) and 0 < rate < math.inf:
            cohort[place[flow.target]] += rate
    if not (exits := -moves.diagonal()[moves.diagonal() < 0]).size:
        return 3.0
    inside = [place[name] for name in model.infected]
    moves, cohort = moves[np.ix_(inside, inside)], cohort[inside] + (not cohort.any())
    for time in np.geomspace(1, 1e12, 121) / exits.max() if inside else ():
        if (expm(moves * time) @ cohort).sum() <= cohort.sum() / math.e:
            return float(time)
    return float(1 / exits.min())


def _round_numbers(least: float) -> Iterator[float]:
    """1, 2, 5, 10, 20 and so on, from `least` upwards."""
    for power in itertools.count(math.floor(math.log10(least))):
        numbers = (float(f"{digit}e{power}") for digit in (1, 2, 5))
        yield from (number for number in numbers if number >= least * (1 - 1e-9))
