"""How far the estimates may be out, judged by the curvature of the likelihood at its peak."""

import numpy as np

from epibook.analysis.fitting.landscape import Landscape, Summit
from epibook.analysis.fitting.likelihoods import Normal
from epibook.numerics.compiled import Array

# A direction with less than this share of the greatest sensitivity has none.
_FLAT = 1e-8


class Curvature:
    """Near the peak the estimates are linear in the observations, whose variances then add."""

    def __init__(self, landscape: Landscape, best: Summit) -> None:
        means, slopes = landscape.curve(best.position, landscape.own_survey)
        is_present, self._owns = landscape.observations.is_present, best.scatter.owns
        spreads = np.sqrt(best.scatter.variance(means))[is_present]
        weighted = slopes[is_present] / spreads[:, None]
        pulls, strengths, self._directions = np.linalg.svd(weighted, full_matrices=False)
        scale = np.linalg.norm(means[is_present] / spreads)
        self._is_flat = strengths <= _FLAT * max(strengths[0], scale)
        self._responses = (pulls[:, ~self._is_flat] / strengths[~self._is_flat]).T
        # Each unknown uses up one observation. The series pay by how hard they pull on the curve.
        counts = self._owns.sum(axis=1)
        shares = self._owns @ (pulls[:, ~self._is_flat] ** 2).sum(axis=1)
        shares = shares if shares.any() else counts
        spare = counts - len(strengths) * shares / shares.sum()
        is_normal = [isinstance(part, Normal) for part in best.scatter.parts]
        #: For each series, the degrees of freedom that are left to estimate its spread,
        self.freedom = np.where(is_normal, spare, np.inf)
        #: and the factor by which the likeliest variance therefore falls short.
        self.shortfall = np.divide(counts, spare, out=np.ones(len(spare)), where=is_normal)

    def variances(self, gradients: Array) -> Array:
        """For each row of derivatives, the variance that each series gives to that quantity."""
        loads = gradients @ self._directions.T
        parts = (loads[:, ~self._is_flat] @ self._responses) ** 2 @ self._owns.T * self.shortfall
        unseen = np.linalg.norm(loads[:, self._is_flat], axis=1)
        return np.where((unseen > 1e-4 * np.linalg.norm(loads, axis=1))[:, None], np.inf, parts)

    def reach(self, variances: Array, level: float = 0.95) -> Array:
        """Half the width of an interval, by Student's t with Satterthwaite's degrees of freedom."""
        from scipy.special import stdtrit

        total = variances.sum(axis=1)
        with np.errstate(all="ignore"):
            freedom = 1 / ((variances / total[:, None]) ** 2 / self.freedom).sum(axis=1)
        # The cap, which also stands in for NaN, gives the normal distribution.
        return stdtrit(np.fmin(freedom, 1e15), (1 + level) / 2) * np.sqrt(total)
