"""The colours of figures and explorers."""

import itertools
from collections.abc import Iterable

# The colour-blind-safe set of Okabe and Ito, with its pale yellow replaced, and two darker tones.
PALETTE = (
    "#0072B2", "#E69F00", "#D55E00", "#CC79A7", "#56B4E9",
    "#882255", "#999933", "#009E73", "#332288", "#000000",
)  # fmt: skip
_USUAL = dict(zip("SEICQHJRAB", PALETTE, strict=True))


def colours(names: Iterable[str]) -> dict[str, str]:
    """The usual letters keep one colour throughout the book; other names take those left."""
    listed = list(names)
    taken = {_USUAL[name] for name in listed if name in _USUAL}
    spare = itertools.cycle([colour for colour in PALETTE if colour not in taken] or PALETTE)
    return {name: _USUAL.get(name) or next(spare) for name in listed}
