"""Check what a fit is given, and pose it as a likelihood to climb."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.fitting.curve import Curve
from epibook.analysis.fitting.landscape import Landscape
from epibook.analysis.fitting.likelihoods import LEAST_SQUARES
from epibook.analysis.fitting.observables import read_observable
from epibook.analysis.fitting.observations import Observations, about, heading, timed_controls
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.model import Model, Parameter
from epibook.numerics.compiled import Array


def landscape_of(
    model: Model, start: Any, seen: Observations, observe: Any, free: Any, controls: Any
) -> Landscape:
    readings = []
    for name in seen.names:
        with about(name):
            readings.append(read_observable(model, observe if name is None else observe[name]))
    curve = Curve(Unknowns(model, start, free), tuple(readings))
    landscape = Landscape(curve, seen, timed_controls(model, controls, seen.clock))
    lengths = seen.times[:, None] - landscape.own_survey.begins
    for k, (name, reading) in enumerate(zip(seen.names, readings, strict=True)):
        if reading.is_increment:
            periods = pd.Series(lengths[:, k], seen.data.index).where(seen.is_present[:, k])
            with about(name):
                doubt = _doubt_about(periods, reading.period, model.time_unit)
            if doubt:
                warnings.warn(heading(name) + doubt, stacklevel=3)
    return landscape


def require_enough(seen: Observations, unknowns: int) -> None:
    counts = seen.is_present.sum(axis=0)
    if counts.sum() <= unknowns:
        raise ValueError(
            f"{counts.sum()} observations cannot determine {unknowns} unknowns: "
            "free fewer, or give more data."
        )
    for name, likelihood, count in zip(seen.names, seen.likelihoods, counts, strict=True):
        # A series that can be met exactly has a spread of zero, and would outweigh all the others.
        if count <= (unknowns if likelihood == LEAST_SQUARES else 0):
            raise ValueError(
                f"The series {name!r} has {count} observations, too few to show its scatter beside "
                f"{unknowns} unknowns. Give more data. Poisson counts need only one."
            )


def require_possible_counts(seen: Observations, means: Array) -> None:
    are_counts = np.array(seen.likelihoods) != LEAST_SQUARES
    is_impossible = np.logical_and.accumulate(means <= 0) & (seen.table > 0) & are_counts
    for row, k in np.argwhere(is_impossible):
        raise ValueError(
            f"{heading(seen.names[k])}The model expects nobody at {seen.data.index[row]}, so it "
            f"cannot give a count of {seen.table[row, k]:g}. Check start, or set origin= earlier, "
            "or initial= in Total."
        )


def _doubt_about(periods: pd.Series, stated: float | None, unit: str) -> str:
    """Each count of new cases covers the time since the row before, which may not be meant."""
    rows, periods = np.flatnonzero(periods.notna()), periods.dropna()
    if periods.iloc[0] == 0:
        raise ValueError(
            "The first count is at the origin, so it covers no time. Give origin= one step "
            "earlier, or begin the data with NaN, as cases['confirmed'].diff() does."
        )
    if stated:
        if periods.iloc[0] < stated * (1 - 1e-9):
            raise ValueError(
                f"The count at {periods.index[0]} covers {stated:g} {unit}, so it began before "
                "the origin. Give origin= earlier, or set that count to NaN."
            )
    elif len(long := periods[periods > 1.5 * periods.median()]):
        return (
            f"The count at {long.index[0]} is taken to cover {long.iloc[0]:g} {unit}, though most "
            f"cover {periods.median():g}. If it does not, add a NaN at the time when it began."
        )
    elif len(rows) > 1 and np.diff(rows).min() > 1:
        return (
            f"There are empty rows between the counts, but each is taken to cover only "
            f"{periods.median():g} {unit}. Say how long a count covers with period= in eb.New."
        )
    return ""


def with_extra(model: Model, extra: Mapping[str, float | Parameter]) -> Model:
    if not isinstance(extra, Mapping):
        raise ValueError(f"Give extra as a dictionary by name, not {extra!r}.")
    if taken := extra.keys() & model.parameters.keys():
        raise ValueError(f"{taken.pop()!r} in extra is a parameter already: use with_parameters.")
    own = {n: Parameter(v, model.meanings[n], model.units[n]) for n, v in model.parameters.items()}
    return model.replace(parameters={**own, **extra})
