"""Prediction intervals: the uncertainty of the estimates, and the scatter of an observation."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from epibook.analysis.fitting.curvature import Curvature
from epibook.analysis.fitting.curve import Survey
from epibook.analysis.fitting.landscape import Landscape, Summit
from epibook.analysis.fitting.likelihoods import Counts, Normal, Scatter
from epibook.errors import ConvergenceError
from epibook.numerics.compiled import Array
from epibook.numerics.progress import progress

Climb = Callable[[Landscape, Array, Scatter], Summit]

# An observation costs far less to draw than a refit does.
_OBSERVATIONS_A_REFIT = 50


def by_curvature(
    curvature: Curvature, scatter: Scatter, means: Array, slopes: Array, is_open: Any, level: float
) -> Array:
    """The low and the high ends, if the curves are linear in the unknowns.

    At a time that `is_open`, the data set no limit.
    """
    from scipy.stats import nbinom, norm

    ends, tails = np.empty((2, *means.shape)), [[(1 - level) / 2], [(1 + level) / 2]]
    for k, part in enumerate(scatter.parts):
        mean, variances = means[:, k], curvature.variances(slopes[:, k])
        variances[is_open] = np.inf
        doubt = variances.sum(axis=1)
        variances[:, k] += part.variance(mean) * curvature.shortfall[k]
        if isinstance(part, Normal):
            ends[..., k] = mean + np.outer([-1, 1], curvature.reach(variances, level))
            continue
        # A count: the negative binomial that has this mean and variance.
        centre, variance = np.maximum(mean, 1e-9), variances.sum(axis=1)
        is_known = np.isfinite(variance)
        chance = np.minimum(centre / np.where(is_known, variance, centre), 1 - 1e-9)
        counts = nbinom.ppf(tails, centre * chance / (1 - chance), chance)
        # If the doubt dwarfs the mean, that distribution piles up at zero, as if certain.
        counts[1] = np.maximum(counts[1], np.floor(mean + norm.ppf(tails[1]) * np.sqrt(doubt)))
        ends[..., k] = np.where(is_known, counts, [[0.0], [np.inf]])
    return ends


def refits(
    climb: Climb, landscape: Landscape, best: Summit, is_unseen: Any, draws: int, seed: int
) -> Iterator[Summit]:
    """The parametric bootstrap: draw new data from the fit, and fit those.

    An unknown that `is_unseen` by the data would stay where it began, so it begins anywhere.
    """
    seen, random = landscape.observations, np.random.default_rng([seed, 1])
    means, _ = landscape.curve(best.position, landscape.own_survey)
    for guess in progress(landscape.curve.unknowns.guesses(draws + 1, seed)[1:], "Drawing", "fits"):
        data = seen.labelled(np.where(seen.is_present, best.scatter.draw(means, random), np.nan))
        again = replace(landscape, observations=replace(seen, data=data))
        summit = climb(again, best.position, best.scatter)
        if is_unseen.any():
            rival = climb(again, np.where(is_unseen, guess, summit.position), summit.scatter)
            summit = rival if rival.log_likelihood > summit.log_likelihood - 0.5 else summit
        yield summit


def by_bootstrap(
    landscape: Landscape,
    best: Summit,
    others: Iterator[Summit],
    survey: Survey,
    level: float,
    seed: int,
) -> Array:
    """The low and the high ends, among observations drawn about the curves of the `others`."""
    means, _ = landscape.curve(best.position, survey)
    random, drawn = np.random.default_rng([seed, 2]), []
    for summit in others:
        curves, _ = landscape.curve(summit.position, survey)
        if not np.isfinite(curves).all():
            raise ConvergenceError(
                "The curve of a refit cannot be followed that far. Narrow the bounds, or predict "
                f"a shorter time. {landscape.curve.failure}"
            )
        values = best.scatter.draw(np.tile(curves, (_OBSERVATIONS_A_REFIT, 1, 1)), random)
        # As a refit misjudges the fit's scatter, so the fit may misjudge the true one. For a
        # straight line, this correction gives Student's t exactly.
        widening = np.sqrt(best.scatter.variance(means) / summit.scatter.variance(means))
        drawn.append(means + widening * (values - means))
    ends = np.quantile(np.vstack(drawn), [(1 - level) / 2, (1 + level) / 2], axis=0)
    are_counts = [isinstance(part, Counts) for part in best.scatter.parts]
    return np.where(are_counts, np.maximum(ends, 0).round(), ends)
