"""What a fit and a profile say."""

import math
from collections.abc import Iterable

from epibook.analysis.fitting import Fit, Profile
from epibook.display.document import Block, Bold, Math, Table, Words, describe, listed
from epibook.display.latex import name_latex
from epibook.display.values import R0, number, symbol

_METHODS = {
    "least squares": "Least squares",
    "poisson": "Poisson likelihood",
    "negative binomial": "Negative-binomial likelihood",
}


def _names(fit: Fit, names: Iterable[str]) -> list[Words]:
    starting = f"({fit.clock.first:g})"
    return [Math(name_latex(n) + starting * (n in fit.model.compartments)) for n in names]


def _is_overdispersed(fit: Fit) -> bool:
    """Pearson's χ² is more than three standard deviations above its mean."""
    spare = fit.data.count() - len(fit.unknowns.names)
    return bool((fit.standardised_residuals**2).sum() > spare + 3 * math.sqrt(2 * spare))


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
    facts = [f"{_METHODS[fit.likelihood]}, on {fit.data.count():,} observations."]
    if fit.dispersion is not None:
        is_poisson = fit.dispersion > 1e5
        facts.append(f"Dispersion {'as for Poisson' if is_poisson else number(fit.dispersion, 3)}.")
    if fit.data.any():
        facts.append(f"MAPE {fit.mape:.3f}.")
    facts.append(f"Autocorrelation of the residuals {fit.autocorrelation:.2f}.".replace("-", "−"))
    warnings: list[Words] = []
    if fit.autocorrelation > 2 / math.sqrt(fit.data.count()):
        warnings.append("The errors are not independent, so the intervals are too narrow.")
    if fit.likelihood == "poisson" and _is_overdispersed(fit):
        warnings.append("The counts scatter more than Poisson's, so the intervals are too narrow.")
    if fit.undetermined:
        warnings.append(("The data cannot determine ", listed(_names(fit, fit.undetermined)), "."))
    if held := [name for name in fit.at_bounds if name not in fit.undetermined]:
        warnings.append(("Held back by a bound: ", listed(_names(fit, held)), "."))
    table = Table(["", "estimate", "95% interval"], rows, numeric=[1, 2])
    return [table, listed([*facts, *map(Bold, warnings)], " ")]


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
