"""A report in the making: what was asked, and what has been found so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from epibook.analysis.reproduction import without_counters
from epibook.display.declaration import as_declared
from epibook.display.horizon import default_horizon
from epibook.display.markdown import text
from epibook.display.report.deadline import OutOfTimeError, within
from epibook.display.style import plain
from epibook.errors import ConvergenceError
from epibook.model import TIME, Model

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
    fallbacks: dict[str, str] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    #: Markdown: each default in words, and each result in one line.
    choices: dict[str, str] = field(default_factory=dict)
    headlines: dict[str, str] = field(default_factory=dict)

    def choose(self, argument: str, value: Result, words: str) -> Result:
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
    def resting_model(self) -> Model:
        """The model whose equilibria are sought."""
        return without_counters(self.model)

    @property
    def resting_start(self) -> dict[str, float]:
        return {name: self.start[name] for name in self.resting_model.compartments}

    @property
    def time_label(self) -> str:
        return f"time ({plain(self.model.time_unit)})"

    def duration(self, length: float) -> str:
        return f"{as_declared(float(length))} {text(self.model.time_unit)}"

    def algebra(self, work: Callable[[], Result], any_size: bool = False) -> Result:
        """Do symbolic work within the limits, or raise `OverLimitError`."""
        size = len(self.model.compartments)
        if not any_size and self.size_limit is not None and size > self.size_limit:
            raise OverLimitError(
                f"The model has {size} compartments, over the size limit of {self.size_limit} "
                "for algebra."
            )
        try:
            return within(self.time_limit, work)
        except OutOfTimeError:
            unit = "second" if self.time_limit == 1 else "seconds"
            raise OverLimitError(
                f"The algebra was stopped at the time limit of {self.time_limit:g} {unit}."
            ) from None

    def fall_back(self, result: str, cause: object, instead: str) -> str:
        """Record that numbers stand in for algebra, and return the paragraph that says so."""
        self.fallbacks[result] = f"{cause} {instead}"
        return f"**Numerical.** {text(self.fallbacks[result])}"

    def require_constant_rates(self) -> None:
        if self.resting_model.rhs.has(TIME):
            raise ValueError(
                "The rates change with time, so the model has no steady state with infection to "
                "analyse. Read the simulation, or report on a model with the forcing averaged."
            )

    def needs(self, result: str, name: str) -> Any:
        """An earlier result, without which this one cannot be derived."""
        if result not in self.results:
            raise ValueError(f"It needs {name}, which could not be derived.")
        return self.results[result]


class OverLimitError(ValueError):
    """Symbolic work was refused for its size, or stopped for its time."""


def reason(error: Exception) -> str:
    """Why a part failed, in words."""
    if isinstance(error, ValueError | ConvergenceError):
        return str(error)
    return f"An unexpected error stopped it ({type(error).__name__}: {error})."
