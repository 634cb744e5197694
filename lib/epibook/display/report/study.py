"""A report in the making: what was asked, and what has been found so far."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import sympy as sp

from epibook.analysis.reproduction import (
    at_start,
    before_infection,
    burns_out,
    default_disease_free,
    default_horizon,
    dilution,
    growing,
    is_closed,
    period,
    stable_shares,
    uninfected_totals,
    without_counters,
)
from epibook.display.document import Block, Bold, Words, describe, listed
from epibook.display.report import strata
from epibook.display.report.deadline import OutOfTimeError, within
from epibook.display.values import as_declared, people, symbol
from epibook.errors import ConvergenceError
from epibook.model import TIME, Infection, Model

Result = TypeVar("Result")


@dataclass
class Study:
    model: Model
    #: With every compartment named.
    start: Mapping[str, float]
    #: The arguments of `report` that may be None, by name.
    given: Mapping[str, Any]
    size_limit: int | None
    time_limit: float | None
    results: dict[str, Any] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)
    inapplicable: dict[str, str] = field(default_factory=dict)
    fallbacks: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    #: Each default in words, and each result in one line.
    choices: dict[str, Words] = field(default_factory=dict)
    headlines: dict[str, Words] = field(default_factory=dict)

    def choose(self, argument: str, value: Result, words: Words) -> Result:
        """Take a default, and remember to say so."""
        self.defaults[argument], self.choices[argument] = value, words
        return value

    @cached_property
    def horizon(self) -> float:
        if self.given["horizon"] is not None:
            return self.given["horizon"]
        length, reason = default_horizon(self.model, self.start)
        return self.choose("horizon", length, f"{self.duration(length)}, {reason}")

    @cached_property
    def disease_free(self) -> Mapping[str, Any] | None:
        """The state to pass on: as given, or for a closed population that of the start."""
        if self.given["disease_free"] is not None:
            return self.given["disease_free"]
        model = self.constant
        if dilution(model, growing(model)):
            return self.choose_state(stable_shares(model, before_infection(model, self.start)))
        state = default_disease_free(model, self.start)
        return state and self.choose_state(state)

    def choose_state(self, state: Mapping[str, float]) -> Mapping[str, float]:
        sizes = strata.summed(state) if strata.groups(self.model) else state
        words = listed((symbol(name), f" = {people(x)}") for name, x in sizes.items() if x)
        why = ", where the starting population settles if its infected are put back as uninfected"
        return self.choose("disease_free", dict(state), (words or "empty", why))

    @property
    def is_forced(self) -> bool:
        return without_counters(self.model).rhs.has(TIME)

    @cached_property
    def is_periodic(self) -> bool:
        return self.is_forced and period(without_counters(self.model)) is not None

    @cached_property
    def constant(self) -> Model:
        """The model with its rates as they are at the start, and its variant chosen.

        A published model often holds several, and picks one by a flag, as in `variant == 1`.
        """
        tests = self.model.rhs.atoms(sp.core.relational.Relational)
        varied = self.model.symbols.get(self.given["parameter"], TIME)
        are_flags = tests and all(isinstance(x, sp.Eq | sp.Ne) and not x.has(varied) for x in tests)
        return at_start(self.model) if self.is_forced or are_flags else self.model

    @property
    def has_infection(self) -> bool:
        return bool(self.model.infected) and any(isinstance(f, Infection) for f in self.model.flows)

    @cached_property
    def is_outbreak(self) -> bool:
        """Whether the start decides what happens, so that one run is worth describing."""
        model = self.model
        if self.is_forced or is_closed(model):
            return True
        return self.has_infection and bool(growing(model) or uninfected_totals(model).rows)

    def duration(self, length: float) -> str:
        return f"{as_declared(float(length))} {self.model.time_unit}"

    def algebra(self, work: Callable[[], Result], any_size: bool = False) -> Result:
        """Do symbolic work within the limits, or raise `OverLimitError`."""
        size = len(self.model.compartments)
        if not any_size and self.size_limit is not None and size > self.size_limit:
            raise OverLimitError(
                f"The model has {size} compartments, over the size limit of {self.size_limit} "
                "for algebra."
            )
        return self.in_time(work, "The algebra")

    def in_time(self, work: Callable[[], Result], name: str) -> Result:
        try:
            return within(self.time_limit, work)
        except OutOfTimeError:
            unit = "second" if self.time_limit == 1 else "seconds"
            raise OverLimitError(
                f"{name} was stopped at the time limit of {self.time_limit:g} {unit}."
            ) from None

    def derive(
        self, work: Callable[[], Result], any_size: bool = False
    ) -> tuple[Result, Sequence[Block]]:
        """A result with its description, which can call for algebra too."""
        return self.algebra(lambda: (result := work(), describe(result)), any_size)

    def fall_back(self, result: str, cause: object, instead: str) -> Words:
        """Record that numbers stand in for algebra, and return the paragraph that says so."""
        self.fallbacks[result] = f"{cause} {instead}"
        return Bold("Numerical."), " ", self.fallbacks[result]

    def require_infection(self) -> None:
        if not self.has_infection:
            raise DoesNotApplyError("The model does not say who is infected.")

    def require_steady_states(self) -> None:
        """Turn away the questions about equilibria, where the model has none worth the name."""
        if self.is_forced:
            raise DoesNotApplyError("The rates change with time, so no state need stay at rest.")
        if self.has_infection and burns_out(self.model):
            raise DoesNotApplyError(
                "No one replaces the susceptible, so there is no endemic state. Every outbreak "
                "ends, at a state that depends on its start."
            )
        if self.has_infection and dilution(self.model, growing(self.model)):
            raise DoesNotApplyError(
                "With no one infected the population grows or shrinks exponentially, so its "
                "numbers have no disease-free equilibrium."
            )
        if "equilibria" in self.inapplicable:
            raise DoesNotApplyError(self.inapplicable["equilibria"])

    def needs(self, result: str, name: str) -> Any:
        """An earlier result, without which this one cannot be derived."""
        if result == "r0" and result not in self.results and growing(self.constant):
            raise DoesNotApplyError("It needs R₀, which has no meaning for this population.")
        if result not in self.results:
            raise ValueError(f"It needs {name}, which could not be derived.")
        return self.results[result]


class DoesNotApplyError(ValueError):
    """The question has no meaning for this model, so its absence is no gap."""


class OverLimitError(ValueError):
    """Symbolic work was refused for its size, or stopped for its time."""


def reason(error: Exception) -> str:
    """Why a part failed, in words."""
    if isinstance(error, ValueError | ConvergenceError):
        return str(error)
    return f"An unexpected error stopped it ({type(error).__name__}: {error})."
