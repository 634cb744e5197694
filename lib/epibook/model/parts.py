"""The pieces from which a model is declared."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Flow:
    """A movement from `source` to `target`, where None is the outside world.

    The rate is the total flow per unit of time ("gamma*I"), not the rate per head. It is
    text, a number or a SymPy expression. A fit can count the flows that share a `name`.
    """

    source: str | None
    target: str | None
    rate: Any
    name: str = ""

    @property
    def arrow(self) -> str:
        return f"{self.source or 'outside'} → {self.target or 'outside'}"

    def __str__(self) -> str:
        return f"{self.arrow} at rate {self.rate}"


class Infection(Flow):
    """A flow that counts as a new infection."""


@dataclass(frozen=True)
class Parameter:
    """A parameter's value, with the meaning and unit that its table shows."""

    value: float
    meaning: str = ""
    unit: str = ""
