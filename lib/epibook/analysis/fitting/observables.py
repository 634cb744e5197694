"""What the data measure: a level at each time, or the people who have passed along some flows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from epibook.errors import distinct_names, positive_number, require_known
from epibook.model import Model


@dataclass(frozen=True)
class New:
    """The people who pass along `flows` between one time of the data and the next.

    A flow is given by its `name`, or by its ends, as in "E -> I" or "I -> outside". `share` is
    the part of them that is reported: a number, or an expression in the parameters. With
    `period`, each count covers that much time instead, as do weekly counts in a daily table.
    """

    flows: str | Iterable[str]
    share: str | float = 1
    period: float | None = None


@dataclass(frozen=True)
class Total:
    """The people who have passed along `flows` since the origin, added to `initial`.

    `flows` and `share` are as in `New`. `initial` is a number, or an expression in the parameters.
    """

    flows: str | Iterable[str]
    share: str | float = 1
    initial: str | float = 0


@dataclass(frozen=True)
class Reading:
    """An observable in formulas: `level`, plus the integral of `inflow` from the origin."""

    level: sp.Expr
    inflow: sp.Expr
    #: Whether the data are the differences between readings: `period` apart, or else successive.
    is_increment: bool = False
    period: float | None = None


def read_observable(model: Model, observe: Any) -> Reading:
    if not isinstance(observe, New | Total):
        if not isinstance(observe, str | sp.Expr):
            raise ValueError(
                f"Give observe as an expression such as 'I', or as eb.New(...) or eb.Total(...), "
                f"not {observe!r}."
            )
        return Reading(model.write_out(model.parse(observe, "observe")), sp.S.Zero)
    inflow = model.write_out(model.parse(observe.share, "share") * _rate(model, observe.flows))
    if isinstance(observe, New):
        period = None if observe.period is None else positive_number(observe.period, "period")
        return Reading(sp.S.Zero, inflow, True, period)
    return Reading(constant(model, observe.initial, "initial"), inflow)


def constant(model: Model, text: Any, place: str) -> sp.Expr:
    """An expression in the parameters alone."""
    expression = model.write_out(model.parse(text, place))
    for symbol in expression.free_symbols:
        require_known(symbol.name, model.parameters, "parameter", place)
    return expression


def _rate(model: Model, flows: str | Iterable[str]) -> sp.Expr:
    names = distinct_names([flows] if isinstance(flows, str) else flows, "flows")
    if not names:
        raise ValueError("Name at least one flow to count, such as 'E -> I'.")
    labels = [(f.name, f"{f.source or 'outside'} -> {f.target or 'outside'}") for f in model.flows]
    known = dict.fromkeys(label for pair in labels for label in pair if label)
    wanted = {n if n in known else re.sub(r"\s*(->|→)\s*", " -> ", str(n).strip()) for n in names}
    for name in sorted(wanted):
        require_known(name, known, "flow")
    return sp.Add(*(r for r, pair in zip(model.rates, labels, strict=True) if wanted & set(pair)))
