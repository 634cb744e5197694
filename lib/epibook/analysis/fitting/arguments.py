"""Check what a fit is given, and pose it as a likelihood to climb."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.fitting.curve import Curve
from epibook.analysis.fitting.landscape import Landscape
from epibook.analysis.fitting.observables import read_observable
from epibook.analysis.fitting.observations import Clock
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.model import Model, Parameter


def landscape_of(
    model: Model, start: Any, series: pd.Series, clock: Clock, observe: Any, free: Any
) -> Landscape:
    times, reading = clock.times(series.index), read_observable(model, observe)
    if reading.is_increment:
        _check_periods(series, np.diff(times, prepend=clock.first), model.time_unit)
    unknowns = Unknowns(model, start, free)
    if series.count() <= len(unknowns.names):
        raise ValueError(
            f"{series.count()} observations cannot determine {len(unknowns.names)} unknowns: "
            "free fewer, or give more data."
        )
    return Landscape(Curve(unknowns, reading, clock.first), times, series.to_numpy())


def require_possible_counts(counts: pd.Series, fitted: pd.Series) -> None:
    impossible = counts[np.logical_and.accumulate(fitted.to_numpy() <= 0) & (counts > 0)]
    if len(impossible):
        raise ValueError(
            f"The model expects nobody at {impossible.index[0]}, so it cannot give a count of "
            f"{impossible.iloc[0]:g}. Check start, or set origin= earlier, or initial= in Total."
        )


def _check_periods(counts: pd.Series, lengths: np.ndarray, unit: str) -> None:
    """Each count of new cases covers the time since the row before, which may not be meant."""
    periods = pd.Series(lengths, counts.index)[counts.notna()]
    if periods.iloc[0] == 0:
        raise ValueError(
            "The first count is at the origin, so it covers no time. Give origin= one step "
            "earlier, or begin the data with NaN, as cases['confirmed'].diff() does."
        )
    if len(long := periods[periods > 1.5 * periods.median()]):
        warnings.warn(
            f"The count at {long.index[0]} is taken to cover {long.iloc[0]:g} {unit}, though most "
            f"cover {periods.median():g}. If it does not, add a NaN at the time when it began.",
            stacklevel=4,
        )


def with_extra(model: Model, extra: Mapping[str, float | Parameter]) -> Model:
    if not isinstance(extra, Mapping):
        raise ValueError(f"Give extra as a dictionary by name, not {extra!r}.")
    if taken := extra.keys() & model.parameters.keys():
        raise ValueError(f"{taken.pop()!r} in extra is a parameter already: use with_parameters.")
    own = {n: Parameter(v, model.meanings[n], model.units[n]) for n, v in model.parameters.items()}
    return model.replace(parameters={**own, **extra})
