"""The numbers that describe one outbreak, and how each responds to the parameters."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from epibook.analysis.positivity import hosts
from epibook.analysis.reproduction import (
    StartingR0,
    course,
    default_horizon,
    require_infection,
    rt,
    starting_r0,
)
from epibook.analysis.sensitivity.differences import by_differences
from epibook.analysis.simulation import kinks, simulate
from epibook.displayable import Displayable
from epibook.errors import distinct_names, positive_number, require_known
from epibook.model import Model


class OutbreakElasticities(Displayable, pd.DataFrame):
    """A DataFrame with a row for each parameter, which shows as a table in a notebook."""

    def _repr_html_(self) -> None:
        """Pages prefer HTML, so pandas' own table would hide the typeset one."""


@dataclass(frozen=True, eq=False)
class Outbreak(Displayable):
    """One outbreak, with the controls at zero. A number that is not defined is NaN."""

    model: Model
    start: Mapping[str, float]
    horizon: float
    #: The infected compartments whose sum is the number infected.
    counted: tuple[str, ...]
    #: Rt up to the horizon, or None where it is not defined.
    rt: pd.Series | None = field(repr=False)
    #: A time by which the outbreak is over. If None, what follows holds only up to the horizon.
    end: float | None
    #: With the rates as they are at the start, and its infected put back as uninfected.
    r0: float
    #: The share of those then susceptible who must be immune for a small outbreak to fade.
    herd_immunity: float
    peak: float
    #: Infinite if the number infected rises towards its limit for ever.
    peak_time: float
    #: Those infected at the start and all infections since, a reinfection counting again.
    final_size: float
    rt_at_horizon: float
    _threshold: StartingR0 | None = field(repr=False)

    @property
    def is_over(self) -> bool:
        """Whether `final_size` is the limit, and not just the count at the horizon."""
        return self.end is not None

    @property
    def attack_rate(self) -> float:
        """The final size for each person at the start."""
        people = sum(self.start[name] for name in course.members(self.model, self.counted))
        return self.final_size / people if people else math.nan

    @cached_property
    def elasticities(self) -> pd.DataFrame:
        """The percentage change in each number for 1% in each parameter, by central differences.

        It is NaN where the number is zero, or has a corner or a jump.
        """
        given = (self.start, self.horizon, self.end, self.counted, self._threshold)
        table = by_differences(self.model, lambda model: _measure(model, *given))
        return OutbreakElasticities(table)


def outbreak(
    model: Model,
    start: Mapping[str, float],
    horizon: float | None = None,
    *,
    counted: Iterable[str] | None = None,
) -> Outbreak:
    """R0 at the start, Rt, the peak, the final size and the herd-immunity threshold.

    The peak and the final size are those of the whole outbreak, if it ends, and else those up to
    the `horizon`. `counted` names the infected compartments whose sum peaks, by default all those
    of the first infected population and its strata. The final size and the threshold are those of
    their populations. `.elasticities` says how each number responds to each parameter.
    """
    require_infection(model)
    start = dict(zip(model.compartments, model.state_vector(start), strict=True))
    names = distinct_names(hosts(model) if counted is None else counted, "counted")
    for name in names or [""]:
        require_known(name, model.infected, "infected compartment", "counted")
    if horizon is None:
        horizon = default_horizon(model, start)[0]
    horizon = positive_number(horizon, "horizon")
    run, threshold, along = simulate(model, start, np.linspace(0, horizon, 1001)), None, None
    with suppress(ValueError):  # as when no one recovers, which still leaves a peak and a size
        threshold = starting_r0(model, start)
    with suppress(ValueError):
        along = rt(model, run)
    end = course.time_to_end(model, start, horizon, names)
    numbers = _measure(model, start, horizon, end, names, threshold)
    return Outbreak(model, start, horizon, names, along, end, **numbers, _threshold=threshold)


def _measure(
    model: Model,
    start: Mapping[str, float],
    horizon: float,
    end: float | None,
    counted: tuple[str, ...],
    threshold: StartingR0 | None,
) -> dict[str, float]:
    last, r0, immunity, latest = end or horizon, math.nan, math.nan, math.nan
    # Spaced in proportion, the times catch both an explosive start and a late wave.
    switches = kinks(model, 0, last, held=dict.fromkeys(model.controls, 0.0))
    times = np.union1d([0, horizon, *switches], np.geomspace(1e-7 * last, last, 2000))
    run = course.with_cases(model, start, times, counted)
    peak, time = course.peak(model, run, counted)
    if threshold:
        threshold = threshold.with_parameters(**model.parameters)
        r0, immunity = (
            threshold.value,
            course.herd_immunity(model, threshold.F, threshold.V, counted),
        )
        with suppress(ValueError):
            latest = threshold.at_state(run.loc[horizon], horizon).value
    return {
        "r0": r0,
        "herd_immunity": immunity,
        "peak": peak,
        "peak_time": math.inf if time == end else time,
        "final_size": float(run[course.CASES].iloc[-1]),
        "rt_at_horizon": latest,
    }
