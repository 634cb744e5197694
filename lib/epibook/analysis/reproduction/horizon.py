"""How long to follow a model, when the user does not say."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.positivity import hosts, populations
from epibook.analysis.reproduction.counters import without_counters
from epibook.analysis.reproduction.growth import growing
from epibook.analysis.reproduction.periodic import period
from epibook.analysis.simulation import kinks, simulate
from epibook.errors import ConvergenceError
from epibook.model import TIME, Infection, Model
from epibook.numerics.compiled import Array, evaluate, flow_rates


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
        curves = _curves(model, run)
        change, late = np.ptp(curves, axis=0), np.ptp(curves[150:], axis=0)
        moves = change > 1e-4 * curves.max(axis=0)  # less may be the solver's error
        allowed = np.minimum(0.05 * change.max(), 0.3 * change)  # a slight, steady drift may go on
        if moves.any() and not (moves & (late > allowed)).any():
            found = length, "a round time by which the first large changes are over"
            break
    if 5 * (cycle := period(model) or 0) >= found[0]:
        return float(f"{5 * cycle:.4g}"), "five periods of the forcing"
    with suppress(ConvergenceError, ValueError):
        if (least := _past_the_switches(model, start, found[0])) > found[0]:
            reason = "a round time past the last switch in the rates that matters, and its effects"
            return next(_round_numbers(least)), reason
    return found


def _curves(model: Model, run: pd.DataFrame) -> Array:
    """The number infected, or every compartment if there is none. Shares, if all grow."""
    if model.infected and any(population.value > 0 for population in growing(model)):
        run = run.div(run[list(without_counters(model).compartments)].sum(axis=1), axis=0)
    infected = run[hosts(model)].sum(axis=1).to_numpy()
    return infected[:, None] if infected.any() else run.to_numpy()


def repeats(model: Model) -> bool:
    """Do the rates go through cycles or steps in time, without end?"""
    return any(x.has(TIME) for x in model.rhs.atoms(sp.sin, sp.cos, sp.floor, sp.ceiling, sp.Mod))


def _past_the_switches(model: Model, start: Mapping[str, float], length: float) -> float:
    """A time that holds each switch after which the run still moves, and the wave that follows."""
    held = dict.fromkeys(model.controls, 0.0)
    switches = kinks(model, 0, 1e3 * length, held=held)
    if not switches or (repeats(model) and switches[-1] > 500 * length):  # none, or no last one
        return 0.0
    far = 10 * (switches[-1] + length)
    times = np.union1d([0, *switches], np.geomspace(length / 100, far, 2000))
    curves = _curves(model, simulate(model, start, times, rtol=1e-6))[::-1]
    to_come = (np.maximum.accumulate(curves) - np.minimum.accumulate(curves))[::-1]
    share = (to_come / np.maximum(to_come[0], 1e-4 * curves.max(axis=0) + 1e-300)).max(axis=1)
    if not (last := times[np.isin(times, switches) & (share > 1e-3)].max(initial=0)):
        return 0.0
    settled = times[share > 0.05].max(initial=0)
    return max(1.1 * last, settled / 0.75) if settled < far / 2 else 2 * last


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
    leaving = -moves.diagonal()
    if not (exits := leaving[leaving > 0]).size:
        return 3.0
    inside = [place[name] for name in model.infected]
    moves, cohort = moves[np.ix_(inside, inside)], cohort[inside] + (not cohort.any())
    for time in np.geomspace(1, 1e12, 121) / exits.max() if inside else ():
        if (expm(moves * time) @ cohort).sum() <= cohort.sum() / math.e:
            return float(time)
    # With no infection named, it is likeliest to be in those that drive others' flows.
    point = np.array([even[n] for n in model.compartments])
    doubled = evaluate(model, flow_rates(model), point[:, None] * (1 + np.eye(len(point))))[..., 0]
    foreign = [[f.source not in (None, n) for f in model.flows] for n in model.compartments]
    driving = leaving[:-1][((doubled > rates) & foreign).any(axis=1) & (leaving[:-1] > 0)]
    return float(1 / (driving if driving.size and not inside else exits).min())


def _round_numbers(least: float) -> Iterator[float]:
    """1, 2, 5, 10, 20 and so on, from `least` upwards."""
    for power in itertools.count(math.floor(math.log10(least))):
        numbers = (float(f"{digit}e{power}") for digit in (1, 2, 5))
        yield from (number for number in numbers if number >= least * (1 - 1e-9))
