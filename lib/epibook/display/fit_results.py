"""What a fit and a profile say."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from epibook.analysis.fitting import Fit, Profile, RollingOrigin, mape
from epibook.display.document import Block, Bold, Bullets, Math, Table, Words, describe, listed
from epibook.display.latex import name_latex
from epibook.display.values import R0, cell, number, symbol

_METHODS = {
    "least squares": "Least squares",
    "poisson": "Poisson likelihood",
    "negative binomial": "Negative-binomial likelihood",
}


def _names(fit: Fit, names: Iterable[str]) -> list[Words]:
    starting = f"({fit.clock.first:g})"
    return [Math(name_latex(n) + starting * (n in fit.model.compartments)) for n in names]


def _is_overdispersed(residuals: pd.Series, unknowns: float) -> bool:
    """Pearson's χ² is more than three standard deviations above its mean."""
    spare = residuals.count() - unknowns
    return bool((residuals**2).sum() > spare + 3 * math.sqrt(2 * spare))


def _about_series(fit: Fit) -> Iterator[list[Words]]:
    """For each series, how it was fitted and how well."""
    seen, residuals = fit.landscape.observations, pd.DataFrame(fit.standardised_residuals)
    fitted = pd.DataFrame(fit.fitted).to_numpy()
    dispersions, correlations = np.atleast_1d(fit.dispersion, fit.autocorrelation)
    for k, (name, likelihood) in enumerate(zip(seen.names, seen.likelihoods, strict=True)):
        count, dispersion = int(seen.is_present[:, k].sum()), dispersions[k]
        facts: list[Words] = [] if name is None else [Bold(f"{name}:")]
        facts.append(f"{_METHODS[likelihood]}, on {count:,} observation{'s' * (count > 1)}.")
        if likelihood == "negative binomial":
            facts.append(
                f"Dispersion {'as for Poisson' if dispersion > 1e5 else number(dispersion, 3)}."
            )
        if np.nan_to_num(seen.table[:, k]).any():
            facts.append(f"MAPE {mape(seen.table[:, k], fitted[:, k]):.3f}.")
        facts.append(f"Autocorrelation of the residuals {correlations[k]:.2f}.".replace("-", "−"))
        if correlations[k] > 2 / math.sqrt(count):
            facts.append(Bold("The errors are not independent, so the intervals are too narrow."))
        used = len(fit.unknowns.names) * count / seen.is_present.sum()
        if likelihood == "poisson" and _is_overdispersed(residuals.iloc[:, k], used):
            facts.append(
                Bold("The counts scatter more than Poisson's, so the intervals are too narrow.")
            )
        yield facts


@describe.register
def _fit(fit: Fit) -> list[Block]:
    # An undetermined estimate is wherever the search stopped, and would only mislead.
    rows: list[list[Words]] = [
        [label, "undetermined", "–"]
        if name in fit.undetermined
        else [label, number(estimate, 4), f"{number(low, 3)} to {number(high, 3)}"]
        for label, (name, estimate, low, high) in zip(
            _names(fit, fit.unknowns.names), fit.intervals.itertuples(), strict=True
        )
    ]
    warnings: list[Words] = []
    if fit.undetermined:
        warnings.append(("The data cannot determine ", listed(_names(fit, fit.undetermined)), "."))
    if held := [name for name in fit.at_bounds if name not in fit.undetermined]:
        warnings.append(("Held back by a bound: ", listed(_names(fit, held)), "."))
    table = Table(["", "estimate", "95% interval"], rows, numeric=[1, 2])
    series = list(_about_series(fit))
    if fit.data.ndim == 1:
        return [table, listed([*series[0], *map(Bold, warnings)], " ")]
    return [table, Bullets([listed(x, " ") for x in series]), listed(map(Bold, warnings), " ")]


@describe.register
def _profile(profile: Profile) -> list[Block]:
    name = symbol(profile.name) if profile.name.isidentifier() else profile.name
    name = R0 if profile.name == "R0" else name
    outermost = profile.loss.index[[0, -1]]
    # A search stops just short of a bound of zero.
    outermost = outermost.where(abs(outermost) > 1e-9 * abs(outermost).max(), 0)
    low, high = (
        number(end, 3) if math.isfinite(end) else f"{number(tried, 3)} or beyond"
        for end, tried in zip(profile.interval, outermost, strict=True)
    )
    words: Words = "The 95% profile interval of ", name, f" runs from {low} to {high}."
    if held := listed(_names(profile.fit, profile.at_bounds)):
        words = words, " ", Bold(("The bounds on ", held, " help to end it."))
    return [words]


@describe.register
def _rolling_origin(test: RollingOrigin) -> list[Block]:
    scores = test.scores.reset_index()
    for column in ("model coverage", "naive coverage"):
        scores[column] = [None if math.isnan(x) else f"{x:.0%}" for x in scores[column]]
    rows = [[cell(value, 3) for value in row] for row in scores.itertuples(index=False)]
    last = "observation" if test.window == 1 else f"{test.window} observations"
    notes: list[Words] = [
        f"Errors are mean absolute errors. Coverage is that of the {100 * test.level:g}% "
        f"intervals. The naive rule carries on from the last {last}."
    ]
    doubts = [fit.undetermined for fit in test.fits.values() if fit.undetermined]
    if names := listed(_names(test.fit, dict.fromkeys(name for x in doubts for name in x))):
        count = f"{len(doubts)} of {len(test.fits)}"
        notes.append(Bold((f"Undetermined at {count} cut-offs: ", names, ".")))
    if endless := int(np.isinf(test.forecasts["high"]).sum()):
        notes.append(Bold(f"Of the model's intervals, {endless} are infinite, and so cannot miss."))
    numeric = range(test.fit.data.ndim - 1, scores.shape[1])
    return [Table(list(scores), rows, numeric), listed(notes, " ")]
