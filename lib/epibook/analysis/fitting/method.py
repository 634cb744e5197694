"""Fit a model to data, by climbing the likelihood from several starts.

The likelihood is the probability of the data, if they scatter about the model's curve in a given
way. It may have several peaks, so `fit` lets `climb` begin from several guesses, and keeps the
highest. Several series are taken to scatter independently, so their log-likelihoods add.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.fitting import arguments
from epibook.analysis.fitting.landscape import Landscape, Restraint, Summit
from epibook.analysis.fitting.likelihoods import LEAST_SQUARES, Scatter
from epibook.analysis.fitting.observables import New, Total
from epibook.analysis.fitting.observations import Observations
from epibook.analysis.fitting.result import Fit, UndeterminedWarning
from epibook.analysis.simulation.arguments import Controls
from epibook.errors import ConvergenceError
from epibook.model import Model, Parameter
from epibook.numerics.compiled import Array
from epibook.numerics.progress import progress

_MOST_ROUNDS, _NEGLIGIBLE_GAIN = 12, 0.005


def climb(
    landscape: Landscape, position: Array, scatter: Scatter, restraint: Restraint | None = None
) -> Summit:
    """From a guess at the unknowns, `position`, to the nearest peak of the likelihood.

    A `restraint` is one more residual, with which a profile holds a quantity in place.
    """
    observed, height, best = landscape.observed, -np.inf, -np.inf
    for _ in range(_MOST_ROUNDS):
        # Hold the scatter. The likeliest curve then has the least sum of squared residuals.
        position, mean, penalty = landscape.least_squares(position, scatter, restraint)
        if np.isinf(penalty):
            break  # the model cannot be solved at this guess
        # Hold the curve, and choose the likeliest scatter about it.
        scatter = scatter.refitted(observed, mean)
        height = scatter.log_likelihood(observed, mean)
        # Stop when a whole round has gained nothing.
        if height - penalty - best < _NEGLIGIBLE_GAIN:
            return Summit(position, scatter, height, converged=True)
        best = height - penalty
    return Summit(position, scatter, height, converged=False)


def fit(
    model: Model,
    start: Mapping[str, float | str],
    data: pd.Series | pd.DataFrame | Mapping[Any, Any],
    observe: str | New | Total | Mapping[Any, str | New | Total],
    free: Mapping[str, tuple[float, float]],
    *,
    likelihood: str | Mapping[Any, str] = LEAST_SQUARES,
    extra: Mapping[str, float | Parameter] | None = None,
    origin: Any = None,
    starts: int = 8,
    seed: int = 0,
    controls: Controls | None = None,
) -> Fit:
    """Choose the quantities in `free` so that the model's `observe` follows `data`.

    `data` is a Series by time or by date, in which NaN is a missing observation. `observe` is a
    compartment or an expression, or `New` or `Total` of some flows. `free` gives the bounds of
    each parameter to fit, and of each compartment whose starting value is to be fitted.
    `likelihood` is "least squares", "poisson" or "negative binomial".

    For several series, `data` is a DataFrame, and `observe` a dictionary by column. So may
    `likelihood` be. Each series has its own spread or dispersion, and its own missing values.

    The model is in the state `start` at `origin`: by default time zero, or the first date. A
    starting value may be an expression in the parameters. `extra` gives further parameters that
    only `start` or `observe` use. `controls` are as in `simulate`, and a Series may be by date.

    The first of the `starts` searches begins at the model's own values, and the others at points
    spread over the bounds, which `seed` decides. `UndeterminedWarning` names any quantity that
    the data cannot determine.
    """
    model = model if extra is None else arguments.with_extra(model, extra)
    seen = Observations.read(data, observe, likelihood, origin, model.time_unit)
    landscape = arguments.landscape_of(model, start, seen, observe, free, controls)
    result = search(landscape, starts, seed)
    if result.undetermined:
        warnings.warn(
            f"The data cannot determine {', '.join(result.undetermined)}. Fix some of them from "
            "other evidence, or see what is known with eb.profile(fit, name).",
            UndeterminedWarning,
            stacklevel=2,
        )
    return result


def search(landscape: Landscape, starts: int, seed: int) -> Fit:
    """Climb from each guess, and keep the highest peak."""
    seen, unknowns = landscape.observations, landscape.curve.unknowns
    arguments.require_enough(seen, len(unknowns.names))
    scatter = Scatter.first(seen.likelihoods, seen.table)
    guesses = progress(unknowns.guesses(starts, seed), "Fitting", "starts")
    summits = _highest_first(landscape, [climb(landscape, guess, scatter) for guess in guesses])
    means, _ = landscape.curve.confirmed(summits[0].position, landscape.own_survey)
    arguments.require_possible_counts(seen, means)
    model, start = unknowns.model_and_start(summits[0].position)
    series = seen.data, seen.labelled(means, "fitted")
    return Fit(model, start, seen.likelihood, *series, seen.clock, landscape, summits, climb)


def _highest_first(landscape: Landscape, summits: list[Summit]) -> tuple[Summit, ...]:
    summits.sort(key=lambda summit: -summit.log_likelihood)
    if np.isinf(summits[0].log_likelihood):
        raise ConvergenceError(
            "The curve or its derivatives are undefined at every start. Check that the model "
            "simulates, that no starting value is negative, and that the bounds are sensible. "
            + landscape.curve.failure
        )
    if not summits[0].converged:
        summits[0] = climb(landscape, summits[0].position, summits[0].scatter)
    if not summits[0].converged:
        raise ConvergenceError(
            "The fit was still improving when the search ended, as happens with more unknowns "
            "than the data can determine. Free fewer, or narrow the bounds."
        )
    return tuple(summits)
