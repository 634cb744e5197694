"""How observations scatter about the model's curve.

Each likelihood is maximised by minimising a sum of squared deviance residuals, so one
least-squares solver serves all three.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epibook.numerics.compiled import Array

LEAST_SQUARES, POISSON, NEGATIVE_BINOMIAL = "least squares", "poisson", "negative binomial"
LIKELIHOODS = (LEAST_SQUARES, POISSON, NEGATIVE_BINOMIAL)
# Keeps the logarithm finite where a trial curve expects nobody.
_SMALLEST_MEAN = 1e-9
# At the upper end the negative binomial is Poisson for any practical purpose.
_DISPERSIONS = (1e-2, 1e7)


@dataclass(frozen=True)
class Normal:
    """Errors of one size, `spread`, whatever the curve's height: least squares."""

    spread: float = 1.0

    def variance(self, mean: Array) -> Array:
        return np.full_like(mean, self.spread**2)

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        """The deviance residuals, and their slopes with respect to the mean."""
        return (observed - mean) / self.spread, np.full_like(mean, -1 / self.spread)

    def log_likelihood(self, observed: Array, mean: Array) -> float:
        squares = np.sum(((observed - mean) / self.spread) ** 2)
        return float(-(squares + len(mean) * np.log(2 * np.pi * self.spread**2)) / 2)

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        return random.normal(mean, self.spread)

    def refitted(self, observed: Array, mean: Array) -> "Normal":
        """The likeliest scatter about this curve."""
        # Below the floor, residuals are the integrator's errors and not the data's.
        floor = 1e-7 * np.abs(observed).max() or 1e-7
        return Normal(max(float(np.sqrt(np.mean((observed - mean) ** 2))), floor))


@dataclass(frozen=True)
class Counts:
    """Counts of variance mean + mean²/dispersion. An infinite dispersion is Poisson."""

    dispersion: float = np.inf

    def variance(self, mean: Array) -> Array:
        mean = np.maximum(mean, _SMALLEST_MEAN)
        return mean + mean**2 / self.dispersion

    def residuals(self, observed: Array, mean: Array) -> tuple[Array, Array]:
        from scipy.special import xlog1py

        mean, k = np.maximum(mean, _SMALLEST_MEAN), self.dispersion
        gap, variance = observed - mean, self.variance(mean)
        rest = gap if np.isinf(k) else xlog1py(observed + k, gap / (mean + k))
        deviance = 2 * (xlog1py(observed, gap / mean) - rest)
        # Near zero the deviance is lost to rounding, and equals the Pearson residual squared.
        is_close = np.abs(gap) < 1e-5 * mean
        pearson = gap / np.sqrt(variance)
        residuals = np.where(is_close, pearson, np.sign(gap) * np.sqrt(np.abs(deviance)))
        ratio = np.divide(pearson, residuals, out=np.ones_like(gap), where=residuals != 0)
        return residuals, -ratio / np.sqrt(variance)

    def log_likelihood(self, observed: Array, mean: Array) -> float:
        from scipy.special import betaln, gammaln

        mean, k = np.maximum(mean, _SMALLEST_MEAN), self.dispersion
        if np.isinf(k):
            return float(np.sum(observed * np.log(mean) - mean - gammaln(observed + 1)))
        ways = -betaln(observed + 1, k) - np.log(observed + k)
        return float(np.sum(ways - k * np.log1p(mean / k) - observed * np.log1p(k / mean)))

    def draw(self, mean: Array, random: np.random.Generator) -> Array:
        mean, k = np.maximum(mean, _SMALLEST_MEAN), self.dispersion
        return np.array(random.poisson(mean if np.isinf(k) else random.gamma(k, mean / k)), float)

    def refitted(self, observed: Array, mean: Array) -> "Counts":
        from scipy.optimize import minimize_scalar

        if np.isinf(self.dispersion):
            return self
        best = minimize_scalar(
            lambda log_k: -Counts(np.exp(log_k)).log_likelihood(observed, mean),
            bounds=np.log(_DISPERSIONS),
            options={"xatol": 1e-6},
        )
        return Counts(float(np.exp(best.x)))


@dataclass(frozen=True, eq=False)
class Scatter:
    """The scatter of all the series together. They are independent, and each has its own."""

    parts: tuple[Normal | Counts, ...]
    #: A row for each series, which marks the observations that belong to it.
    owns: Any

    @classmethod
    def first(cls, likelihoods: Sequence[str], table: Array) -> "Scatter":
        """A guess, for a table with a column for each series."""
        parts = [
            Normal(float(np.nanmax(np.abs(column))) or 1.0)
            if likelihood == LEAST_SQUARES
            else Counts(np.inf if likelihood == POISSON else 10.0)
            for likelihood, column in zip(likelihoods, table.T, strict=True)
        ]
        return cls(tuple(parts), np.nonzero(~np.isnan(table))[1] == np.arange(len(parts))[:, None])

    def _each(self) -> Iterator[tuple[Normal | Counts, Any]]:
        return zip(self.parts, self.owns, strict=True)

    def variance(self, means: Array) -> Array:
        """Of a table with a column for each series."""
        return np.transpose([p.variance(m) for p, m in zip(self.parts, means.T, strict=True)])

    def draw(self, means: Array, random: np.random.Generator) -> Array:
        """Observations at random. The last axis runs over the series."""
        return np.stack([p.draw(means[..., k], random) for k, p in enumerate(self.parts)], axis=-1)

    def residuals(self, observed: Array, mean: Array) -> Array:
        both = np.empty((2, len(mean)))
        for part, own in self._each():
            both[:, own] = part.residuals(observed[own], mean[own])
        return both

    def log_likelihood(self, observed: Array, mean: Array) -> float:
        return sum(part.log_likelihood(observed[own], mean[own]) for part, own in self._each())

    def refitted(self, observed: Array, mean: Array) -> "Scatter":
        parts = (part.refitted(observed[own], mean[own]) for part, own in self._each())
        return Scatter(tuple(parts), self.owns)
