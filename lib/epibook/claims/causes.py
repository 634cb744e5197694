"""The one slip, assumption or gap from which several claims of a paper differ."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from epibook.displayable import Displayable
from epibook.errors import require_known

#: How much a cause matters, weightiest first. Unlike a verdict, this is a judgement.
WEIGHTS = ("changes a conclusion", "changes numbers", "misprint", "missing input")


@dataclass(frozen=True)
class Cause(Displayable):
    """Why some claims are not plainly reproduced. Give it to them as `cause=`.

    `weight` is "changes a conclusion", "changes numbers", "misprint" or "missing input".
    `printed` and `corrected` are two SymPy formulas, or two short texts, for the `quantity` that
    shows the cause best. `effect` says what follows from it, and what survives.
    """

    name: str
    weight: str
    _: KW_ONLY
    quantity: str = ""
    printed: Any = ""
    corrected: Any = ""
    effect: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise ValueError(f"Name the cause in a few words, not {self.name!r}.")
        require_known(self.weight, WEIGHTS, "weight", f"the cause {self.name!r}")


def tally_causes(claims: pd.DataFrame) -> pd.DataFrame:
    """A row for each cause in a table of claims, weightiest first, with its number of claims.

    `section` is where the cause first appears. Causes of one weight keep their order.
    """
    require_known("cause", claims.columns, "column")
    groups = claims[claims["cause"].fillna("") != ""].groupby(["paper", "cause"], sort=False)
    causes = groups.agg(
        weight=("weight", "first"), section=("section", "first"), claims=("claim", "size")
    )
    return causes.reset_index().sort_values(
        "weight", key=weight_ranks, kind="stable", ignore_index=True
    )


def weight_ranks(weights: pd.Series) -> pd.Series:
    """Zero for the weightiest. A cause that has no weight comes last."""
    return weights.map({weight: rank for rank, weight in enumerate(WEIGHTS)}).fillna(len(WEIGHTS))
