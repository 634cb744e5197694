"""Fit a model to a series, by climbing the likelihood from several starts."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.fitting.curve import Curve
from epibook.analysis.fitting.likelihoods import LEAST_SQUARES, LIKELIHOODS, first_scatter
from epibook.analysis.fitting.observables import New, Total, read_observable
from epibook.analysis.fitting.observations import Clock, read_series
from epibook.analysis.fitting.result import Fit
from epibook.analysis.fitting.search import Landscape, Summit
from epibook.analysis.fitting.unknowns import Unknowns
from epibook.errors import ConvergenceError, require_known, whole_number
from epibook.model import Model, Parameter
from epibook.numerics.progress import progress


class UndeterminedWarning(UserWarning):
    """The data cannot determine some of the fitted quantities."""


def fit(
    model: Model,
    start: Mapping[str, float | str],
    data: pd.Series | Mapping[Any, float],
    observe: str | New | Total,
    free: Mapping[str, tuple[float, float]],
    *,
    likelihood: str = LEAST_SQUARES,
    extra: Mapping[str, float | Parameter] | None = None,
    origin: Any = None,
    starts: int = 8,
    seed: int = 0,
) -> Fit:
    """Choose the quantities in `free` so that the model's `observe` follows `data`.

    `data` is a Series by time or by date, in which NaN is a missing observation. `observe` is a
    compartment or an expression, or `New` or `Total` of some flows. `free` gives the bounds of
    each parameter to fit, and of each compartment whose starting value is to be fitted.
    `likelihood` is "least squares", "poisson" or "negative binomial".

    The model is in the state `start` at `origin`: by default time zero, or the first date. A
    starting value may be an expression in the parameters. `extra` gives further parameters that
    only `start` or `observe` use. Controls are zero.

    The first of the `starts` searches begins at the model's own values, and the others at points
    spread over the bounds, which `seed` decides. `UndeterminedWarning` names any quantity that
    the data cannot determine.
    """
    require_known(likelihood, LIKELIHOODS, "likelihood")
    model = model if extra is None else _with_extra(model, extra)
    series = read_series(data, are_counts=likelihood != LEAST_SQUARES)
    clock = Clock.for_labels(series.index, origin, model.time_unit)
    times, reading = clock.times(series.index), read_observable(model, observe)
    if reading.is_increment:
        _check_periods(series, np.diff(times, prepend=clock.first), model.time_unit)
    unknowns = Unknowns(model, start, free)
    if series.count() <= len(unknowns.names):
        raise ValueError(
            f"{series.count()} observations cannot determine {len(unknowns.names)} unknowns: "
            "free fewer, or give more data."
        )
    landscape = Landscape(Curve(unknowns, reading, clock.first), times, series.to_numpy())
    summits = _climb_from_several_starts(landscape, likelihood, starts, seed)
    mean, _ = landscape.predicted(summits[0].position, times)
    impossible = series[np.logical_and.accumulate(mean <= 0) & (series > 0)]
    if likelihood != LEAST_SQUARES and len(impossible):
        raise ValueError(
            f"The model expects nobody at {impossible.index[0]}, so it cannot give a count of "
            f"{impossible.iloc[0]:g}. Check start, or set origin= earlier, or initial= in Total."
        )
    fitted = pd.Series(mean, series.index, name="fitted")
    estimated = unknowns.model_and_start(summits[0].position)
    result = Fit(*estimated, likelihood, series, fitted, clock, landscape, summits)
    if result.undetermined:
        warnings.warn(
            f"The data cannot determine {', '.join(result.undetermined)}. Fix some of them from "
            "other evidence, or see what is known with eb.profile(fit, name).",
            UndeterminedWarning,
            stacklevel=2,
        )
    return result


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
            stacklevel=3,
        )


def _with_extra(model: Model, extra: Mapping[str, float | Parameter]) -> Model:
    if not isinstance(extra, Mapping):
        raise ValueError(f"Give extra as a dictionary by name, not {extra!r}.")
    if taken := extra.keys() & model.parameters.keys():
        raise ValueError(f"{taken.pop()!r} in extra is a parameter already: use with_parameters.")
    own = {n: Parameter(v, model.meanings[n], model.units[n]) for n, v in model.parameters.items()}
    return model.replace(parameters={**own, **extra})


def _climb_from_several_starts(
    landscape: Landscape, likelihood: str, starts: int, seed: int
) -> tuple[Summit, ...]:
    unknowns, count = landscape.curve.unknowns, whole_number(starts, "starts", 1)
    # A Latin hypercube: each unknown takes one value from each of equal slices of its range.
    random = np.random.default_rng(whole_number(seed, "seed", 0))
    slices = np.array([random.permutation(count - 1) for _ in unknowns.names]).T
    shares = (slices + random.random(slices.shape)) / max(count - 1, 1)
    guesses = [unknowns.guess, *(unknowns.low + shares * (unknowns.high - unknowns.low))]
    scatter = first_scatter(likelihood, landscape.observed)
    summits = [landscape.climb(guess, scatter) for guess in progress(guesses, "Fitting", "starts")]
    summits.sort(key=lambda summit: -summit.log_likelihood)
    if np.isinf(summits[0].log_likelihood):
        raise ConvergenceError(
            "The curve or its derivatives are undefined at every start. Check that the model "
            "simulates, that no starting value is negative, and that the bounds are sensible. "
            + landscape.curve.failure
        )
    if not summits[0].converged:
        summits[0] = landscape.climb(summits[0].position, summits[0].scatter)
    if not summits[0].converged:
        raise ConvergenceError(
            "The fit was still improving when the search ended, as happens with more unknowns "
            "than the data can determine. Free fewer, or narrow the bounds."
        )
    return tuple(summits)
