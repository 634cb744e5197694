"""What the face test and the bound on the total have found."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from epibook.analysis.positivity.inequalities import Finding, all_of
from epibook.displayable import Displayable
from epibook.model import Flow
from epibook.numerics.signs import Cap


@dataclass(frozen=True)
class Face:
    """The boundary on which one compartment is empty, and its rate of change there."""

    slope: sp.Expr
    finding: Finding
    offending: tuple[Flow, ...]


@dataclass(frozen=True)
class Positivity(Displayable):
    """Whether solutions stay non-negative. `faces` has the check of each empty compartment."""

    faces: Mapping[str, Face]

    @property
    def finding(self) -> Finding:
        """The weakest finding among the faces."""
        return all_of("No compartment becomes negative", (f.finding for f in self.faces.values()))

    @property
    def holds(self) -> bool:
        """True only when proved."""
        return self.finding.proved

    @property
    def offending(self) -> tuple[Flow, ...]:
        """The flows that may drain a compartment while it is empty."""
        return tuple(dict.fromkeys(flow for face in self.faces.values() for flow in face.offending))


@dataclass(frozen=True)
class Population:
    """Compartments joined by flows, whose total N obeys N' <= inflow - removal * N if proved."""

    compartments: tuple[str, ...]
    total: sp.Symbol
    slope: sp.Expr
    inflow: sp.Expr
    removal: sp.Expr
    finding: Finding
    #: The level that N cannot rise above. None if there is none, or if it is N(0).
    bound: sp.Expr | None
    bound_value: float | None
    #: Whether other populations feed it, so that its bound holds only while theirs do.
    is_fed: bool
    #: Inflows that depend on the state and that no outflow pays for.
    creating: tuple[Flow, ...]


@dataclass(frozen=True)
class Boundedness(Displayable):
    """The bound on each population's total, and the `region` that solutions cannot leave."""

    populations: tuple[Population, ...]
    region: tuple[Cap, ...]

    @property
    def holds(self) -> bool:
        """True only when proved. The proof takes the positivity of solutions as given."""
        return all(population.finding.proved for population in self.populations)

    @property
    def creating(self) -> tuple[Flow, ...]:
        """Inflows from outside that copy a transfer, or that grow with the population."""
        return tuple(flow for population in self.populations for flow in population.creating)
