"""The data of a fit, placed on the model's axis of time."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.fitting.likelihoods import LEAST_SQUARES, LIKELIHOODS
from epibook.analysis.simulation import time_grid
from epibook.analysis.simulation.arguments import given_controls
from epibook.errors import finite_number, require_known
from epibook.model import Model
from epibook.numerics.compiled import Array

_DAYS_IN = {"day": 1.0, "week": 7.0, "year": 365.25}


@dataclass(frozen=True)
class Clock:
    """Turns the labels of the data, numbers or dates, into the model's time."""

    #: When the model is in its starting state. A date is time zero.
    origin: float | pd.Timestamp
    time_unit: str

    @classmethod
    def for_labels(cls, labels: pd.Index, origin: Any, time_unit: str) -> "Clock":
        if not isinstance(labels, pd.DatetimeIndex):
            return cls(0.0 if origin is None else finite_number(origin, "origin"), time_unit)
        if time_unit.rstrip("s") not in _DAYS_IN:
            raise ValueError(f"Dates cannot be turned into {time_unit}: index the data by numbers.")
        try:
            if isinstance(origin, int | float):
                raise TypeError
            first = labels[0] if origin is None else pd.Timestamp(origin)
            return cls(first if first.tz else first.tz_localize(labels.tz), time_unit)
        except (TypeError, ValueError):
            raise ValueError(
                f"The data have dates, so give origin as one, such as '2020-11-01', not {origin!r}."
            ) from None

    @property
    def first(self) -> float:
        return 0.0 if isinstance(self.origin, pd.Timestamp) else self.origin

    def times(self, labels: pd.Index) -> Array:
        times = self._since_origin(labels)
        if times[0] < self.first:
            raise ValueError(f"The first time is before the origin, {self.origin}: set origin=.")
        return times

    def _since_origin(self, labels: pd.Index) -> Array:
        if isinstance(self.origin, pd.Timestamp) and isinstance(labels, pd.DatetimeIndex):
            if not (labels.is_monotonic_increasing and labels.is_unique):
                raise ValueError("The dates must increase: sort them, and give each date once.")
            if labels.tz is None or self.origin.tz is None:  # read by the same wall clock
                labels = labels.tz_localize(None).tz_localize(self.origin.tz)
            unit = pd.Timedelta(days=_DAYS_IN[self.time_unit.rstrip("s")])
            labels = (labels - self.origin) / unit
        return time_grid(labels)

    def timed(self, control: Any) -> Any:
        """A control as `simulate` takes it: a Series by date becomes one by time."""
        if not isinstance(control, pd.Series):
            return control
        labels = as_labels(control.index)
        if isinstance(labels, pd.DatetimeIndex) and not isinstance(self.origin, pd.Timestamp):
            raise ValueError("A control has dates but the data have none: index both alike.")
        return pd.Series(control.to_numpy(copy=True), self._since_origin(labels))


@dataclass(frozen=True, eq=False)
class Observations:
    """The data, with a likelihood for each series. A lone Series is a table of one column."""

    data: pd.Series | pd.DataFrame
    likelihoods: tuple[str, ...]
    clock: Clock

    @classmethod
    def read(cls, data: Any, observe: Any, likelihood: Any, origin: Any, unit: str) -> Any:
        names = list(observe) if isinstance(observe, Mapping) else None
        if not isinstance(likelihood, Mapping):
            likelihoods = (likelihood,) * (1 if names is None else len(names))
        elif names is not None and set(likelihood) == set(names):
            likelihoods = tuple(likelihood[name] for name in names)
        else:
            raise ValueError("Give likelihood as one name, or with the same keys as observe.")
        for each in likelihoods:
            require_known(each, LIKELIHOODS, "likelihood")
        are_counts = [each != LEAST_SQUARES for each in likelihoods]
        if names is not None:
            data = read_columns(data, dict(zip(names, are_counts, strict=True)))
        elif isinstance(data, pd.DataFrame):
            raise ValueError(
                "Give data as one pandas Series, or say what each column of the table measures, "
                "as in observe={'cases': eb.New('S -> I'), 'deaths': 'D'}."
            )
        else:
            data = read_series(data, *are_counts)
        return cls(data, likelihoods, Clock.for_labels(data.index, origin, unit))

    @cached_property
    def times(self) -> Array:
        return self.clock.times(self.data.index)

    @cached_property
    def table(self) -> Array:
        """A row for each time and a column for each series. NaN is a missing observation."""
        return self.data.to_numpy().reshape(len(self.data), -1)

    @cached_property
    def is_present(self) -> Any:
        return ~np.isnan(self.table)

    @property
    def names(self) -> list[Any]:
        return names_of(self.data)

    @property
    def likelihood(self) -> str | dict[Any, str]:
        """One name if all the series share it, and otherwise a name for each."""
        is_shared = len(set(self.likelihoods)) == 1
        return (
            self.likelihoods[0]
            if is_shared
            else dict(zip(self.names, self.likelihoods, strict=True))
        )

    def labelled(self, table: Array, name: str | None = None) -> Any:
        """A table like `table`, in the form in which the data were given."""
        if isinstance(self.data, pd.Series):
            return pd.Series(table[:, 0], self.data.index, name=name)
        return pd.DataFrame(table, self.data.index, self.data.columns)

    def by_series(self, values: Iterable[Any]) -> Any:
        """One value for each series: by name, or bare if the data are a lone Series."""
        if isinstance(self.data, pd.Series):
            return next(iter(values))
        return pd.Series(list(values), self.data.columns, float)


def names_of(data: pd.Series | pd.DataFrame) -> list[Any]:
    """The names of the columns. A lone Series has the name None."""
    return [None] if isinstance(data, pd.Series) else list(data)


def heading(name: Any) -> str:
    return "" if name is None else f"In the series {name!r}: "


@contextmanager
def about(name: Any) -> Iterator[None]:
    """Say which series a ValueError concerns."""
    try:
        yield
    except ValueError as error:
        error.args = (f"{heading(name)}{error}",)
        raise


def timed_controls(model: Model, controls: Any, clock: Clock) -> dict[str, Any]:
    return {name: clock.timed(level) for name, level in given_controls(model, controls).items()}


def as_labels(times: Any) -> pd.Index:
    """Numbers stay numbers. Dates may be objects or text such as '2020-11-01'."""
    if isinstance(times, pd.Series) and pd.api.types.is_numeric_dtype(times):
        raise ValueError("Give times, not a Series of numbers: use its .index, or list() of it.")
    labels = pd.Index([times] if pd.api.types.is_scalar(times) else times)
    if labels.inferred_type == "period":
        return labels.to_timestamp(how="end").normalize()
    if labels.inferred_type in ("string", "date", "datetime"):
        try:
            return pd.to_datetime(labels, format="ISO8601")
        except ValueError:
            raise ValueError(
                f"Times must be numbers or dates such as '2020-11-01', not {labels[0]!r}."
            ) from None
    return labels


def has_dates(series: pd.Series | pd.DataFrame) -> bool:
    return series.index.inferred_type in ("datetime64", "datetime", "date", "period")


def read_columns(data: Any, are_counts: Mapping[Any, bool]) -> pd.DataFrame:
    """The named columns, each read as a series."""
    if isinstance(data, Mapping) and all(isinstance(x, pd.Series | Mapping) for x in data.values()):
        data = pd.DataFrame(dict(data)).sort_index()
    if not isinstance(data, pd.DataFrame) or not are_counts:
        raise ValueError(
            "Give several series as a DataFrame, with a column each. Name at least one column."
        )
    columns = {}
    for name, is_count in are_counts.items():
        if list(data).count(name) != 1:
            require_known(name, map(str, data), "column")
            raise ValueError(f"Exactly one column must be named {name!r}, among {list(data)}.")
        with about(name):
            columns[name] = read_series(data[name], is_count)
    return pd.DataFrame(columns)


def read_series(data: Any, are_counts: bool) -> pd.Series:
    """The data as floats, in which NaN is a missing observation."""
    if not isinstance(data, pd.Series | Mapping):
        raise ValueError(
            "Give data as one pandas Series by time or date, such as cases['confirmed'] or "
            "pd.Series([3, 8, 26], index=[1, 2, 3])."
        )
    series = pd.Series(data)
    if series.isna().all():
        raise ValueError("The data hold no observation.")
    values = [
        np.nan if pd.isna(value) else finite_number(value, f"the observation at {label}")
        for label, value in series.items()
    ]
    series = pd.Series(values, as_labels(series.index), name=series.name)
    if are_counts and len(wrong := series[(series < 0) | (series % 1 > 0)]):
        raise ValueError(
            f"The observation at {wrong.index[0]} is {wrong.iloc[0]:g}, which is not a count. "
            "Set it to NaN to leave it out, sum over weeks, or use least squares."
        )
    return series
