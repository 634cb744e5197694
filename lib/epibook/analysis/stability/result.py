"""What `equilibria` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from epibook.displayable import Displayable
from epibook.numerics.compiled import Array


@dataclass(frozen=True, eq=False)
class Equilibrium(Displayable):
    """A state at rest, with its local stability. It is `endemic` if anyone is infected."""

    state: Mapping[str, float]
    #: Of the Jacobian, largest real part first, less one zero for each conserved total.
    eigenvalues: np.ndarray
    #: "stable", "unstable", or "marginal" where the linearisation cannot decide.
    stability: str
    endemic: bool
    jacobian: Array
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has negative real part."""
        return self.stability == "stable"


@dataclass(frozen=True)
class Equilibria(Displayable, Sequence[Equilibrium]):
    """A sequence of equilibria, from the least infected to the most.

    Each has a `state` by compartment, `stable`, `stability`, `endemic`, `eigenvalues` and
    `jacobian`.
    """

    found: tuple[Equilibrium, ...]
    #: True if exact elimination shows that there is no other; False after a numerical search.
    complete: bool
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self.found[index]

    def __len__(self) -> int:
        return len(self.found)
