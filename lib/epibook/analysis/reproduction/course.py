"""The course of one outbreak: its peak, its end, and the immunity that would have prevented it."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis.positivity import populations
from epibook.analysis.reproduction.counters import counters, downstream
from epibook.analysis.reproduction.effective import rt
from epibook.analysis.reproduction.horizon import default_horizon, repeats
from epibook.analysis.reproduction.method import spectral_radius
from epibook.analysis.simulation import kinks, simulate
from epibook.errors import ConvergenceError
from epibook.model import Infection, Model
from epibook.numerics.compiled import Array, evaluate, flow_rates

CASES = "all cases"
_TOLERANCE = 1e-11  # elasticities are differences between runs


def members(model: Model, counted: Sequence[str]) -> list[str]:
    """Every compartment of the populations that hold the counted ones."""
    return [name for group in populations(model) if {*group} & {*counted} for name in group]


def with_cases(
    model: Model,
    start: Mapping[str, float],
    times: Array,
    counted: Sequence[str],
    rtol: float = _TOLERANCE,
) -> pd.DataFrame:
    """A run with the column `CASES`: those infected at the start, and every infection since."""
    inside = {*members(model, counted)} & {*model.infected}
    new = (
        rate
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if isinstance(flow, Infection) and flow.target in inside and flow.source not in inside
    )
    run = simulate(model, start, times, accumulate={CASES: sp.Add(*new)}, rtol=rtol)
    return run.assign(**{CASES: run[CASES] + math.fsum(start.get(name, 0) for name in inside)})


def time_to_end(
    model: Model, start: Mapping[str, float], horizon: float, counted: Sequence[str]
) -> float | None:
    """A time by which the count of cases has reached its limit. None if no limit is found."""
    first, is_renewed = max(horizon, default_horizon(model, start)[0]), not burns_out(model)
    with suppress(ConvergenceError):
        for end in first * 4.0 ** np.arange(3 if repeats(model) else 10):
            run = with_cases(model, start, np.array([0, 0.75 * end, end]), counted, rtol=1e-7)
            _, earlier, cases = run[CASES]
            ahead = _rt_ahead(model, run)
            if cases - earlier <= 1e-9 * cases and ahead.max() < 1:  # so this is no trough
                return float(end)
            is_endemic = cases > 5 * run[members(model, counted)].sum(axis=1).max()
            if is_renewed and (is_endemic or ahead[-1] >= 1):
                break
    return None


def _rt_ahead(model: Model, run: pd.DataFrame) -> Array:
    """Rt far into the future if the infection paused, as births, waning or a switch raise it."""
    now = run.index[-1]
    state = dict(run.iloc[-1].drop(CASES)) | dict.fromkeys(model.infected, 0.0)
    times = (
        np.linspace(now, 2 * now, 1009) if repeats(model) else np.geomspace(now, 1e3 * now, 1001)
    )
    # Rt is undefined where no one recovers, and idle where no one ever was infected.
    with suppress(ConvergenceError, ValueError):
        if run[CASES].iloc[-1]:
            values = rt(model, simulate(model, state, times, rtol=1e-6)).to_numpy()
            return values.mean(keepdims=True) if repeats(model) else values
    return np.zeros(1)


def peak(model: Model, run: pd.DataFrame, counted: Sequence[str]) -> tuple[float, float]:
    """The greatest sum of the counted compartments, and its time, found between those of a run."""
    growth = model.uncontrolled(model.write_out(sp.ImmutableMatrix([model.net_flow(counted)])))
    names, sizes = list(model.compartments), run[list(counted)].sum(axis=1).to_numpy()
    # On a plateau, rounding error must not choose the time.
    place = len(run) - 1 if sizes[0] < sizes[-1] >= (1 - 1e-9) * sizes.max() else sizes.argmax()
    if place in (0, len(run) - 1):
        return float(sizes[place]), float(run.index[place])
    pair = run.iloc[[place - 1, place + 1]]
    for _ in range(3):  # Look ever more closely at where the sum stops rising.
        times = np.linspace(pair.index[0], pair.index[1], 41)
        close = simulate(model, pair.iloc[0][names], times, rtol=_TOLERANCE)
        slopes = evaluate(model, growth, close.to_numpy().T, time=times).ravel()
        if not (turns := np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))).size:
            return float(sizes[place]), float(run.index[place])
        pair, (rise, fall) = close.iloc[turns[0] : turns[0] + 2], slopes[turns[0] :][:2]
    before, after = pair.index
    gap = after - before
    switches = kinks(model, before - gap, after + gap, held=dict.fromkeys(model.controls, 0.0))
    time = switches[0] if switches else before + gap * rise / (rise - fall)
    top = simulate(model, pair.iloc[0][names], np.unique([before, max(before, time)]))
    return float(top[list(counted)].iloc[-1].sum()), float(time)


def herd_immunity(model: Model, F: Array, V: Array, counted: Sequence[str]) -> float:
    """The share of the susceptible to make immune, at random, to bring R0 down to 1.

    Only the counted populations are immunised. It is NaN if the others can sustain the infection.
    """
    from scipy.optimize import brentq

    immunised = np.isin(model.infected, members(model, counted))[:, None]

    def excess(share: float) -> float:
        return float(spectral_radius(model.infected, F * (1 - share * immunised), V)) - 1

    if excess(0) <= 0:
        return 0.0
    return brentq(excess, 0, 1, xtol=1e-15) if excess(1) < 0 else math.nan


def is_closed(model: Model) -> bool:
    """Is no one born or recruited? Imported cases and running counts are neither."""
    arriving = {flow.target for flow in _active(model).flows if flow.source is None}
    return arriving <= {*model.infected, *counters(model)} or burns_out(model)


def burns_out(model: Model) -> bool:
    """Does nothing replace those who are infected? Then no endemic state exists."""
    active = _active(model)
    sources = {flow.source for flow in model.flows if isinstance(flow, Infection)}
    refilled = downstream(active, [None, *model.infected]) | {None, *model.infected}
    return bool(sources) and not sources & refilled


def _active(model: Model) -> Model:
    """The model less the flows that a parameter of zero shuts."""
    zeros = {model.symbols[name]: sp.S.Zero for name, x in model.parameters.items() if not x}
    rates = zip(model.flows, flow_rates(model), strict=True)
    return model.replace(flows=[flow for flow, rate in rates if rate.xreplace(zeros) != 0])
