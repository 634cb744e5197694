"""Prediction intervals: the uncertainty of the estimates, and the scatter of an observation."""

import numpy as np

from epibook.analysis.fitting.curvature import Curvature
from epibook.analysis.fitting.likelihoods import Normal, Scatter
from epibook.numerics.compiled import Array


def by_curvature(
    curvature: Curvature, scatter: Scatter, means: Array, slopes: Array, level: float
) -> Array:
    """The low and the high ends, if the curves are linear in the unknowns."""
    from scipy.stats import nbinom

    ends, tails = np.empty((2, *means.shape)), [[(1 - level) / 2], [(1 + level) / 2]]
    for k, part in enumerate(scatter.parts):
        mean, variances = means[:, k], curvature.variances(slopes[:, k])
        variances[:, k] += part.variance(mean) * curvature.shortfall[k]
        if isinstance(part, Normal):
            ends[..., k] = mean + np.outer([-1, 1], curvature.reach(variances, level))
            continue
        # A count: the negative binomial that has this mean and variance.
        centre, variance = np.maximum(mean, 1e-9), variances.sum(axis=1)
        is_known = np.isfinite(variance)
        chance = np.minimum(centre / np.where(is_known, variance, centre), 1 - 1e-9)
        counts = nbinom.ppf(tails, centre * chance / (1 - chance), chance)
        ends[..., k] = np.where(is_known, counts, [[0.0], [np.inf]])
    return ends
