"""Compartments that only count arrivals, such as the dead.

They grow for as long as people arrive, so the model as a whole is never at rest. But nothing
depends on them, so a question about rest can be put to the model without them.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from epibook.errors import require_known
from epibook.model import Flow, Model, derived
from epibook.numerics.compiled import flow_rates


@derived
def counters(model: Model) -> tuple[str, ...]:
    """Those that fill from outside without end, and affect nothing but other counters."""
    filling, found = downstream(model, [None]), set[str | None]()
    flows = list(zip(model.flows, flow_rates(model), strict=True))
    while True:
        needed = {flow.source for flow, _ in flows if flow.target not in found}
        felt = (rate for flow, rate in flows if {flow.source, flow.target} - found - {None})
        needed |= {symbol.name for rate in felt for symbol in rate.free_symbols}
        if not (new := filling - needed - found):
            break
        found |= new
    names = tuple(name for name in model.compartments if name in found)
    return names if len(names) < len(model.compartments) else ()


def without_counters(model: Model) -> Model:
    """The model with each flow into a counter sent outside instead."""
    return (
        _without_counters(model).with_parameters(**model.parameters) if counters(model) else model
    )


@derived
def _without_counters(model: Model) -> Model:
    idle = counters(model)
    # A counter can be left in a rate only where a control of zero cancels it.
    zeros = {model.symbols[name]: sp.S.Zero for name in idle}
    lost = {x: model.write_out(x) for x in model.definitions if model.write_out(x).has(*zeros)}
    return model.replace(
        compartments={n: model.meanings.get(n, "") for n in model.compartments if n not in idle},
        infected=[name for name in model.infected if name not in idle],
        flows=flows_around(model, idle, lambda rate: rate.xreplace(lost).xreplace(zeros)),
        where={
            name.name: body.xreplace(lost)
            for name, body in model.definitions.items()
            if name not in lost
        },
    )


def less_counters(model: Model, state: Mapping[str, Any] | None, place: str) -> Any:
    """A user's state, as the model without counters needs it. `place` names it in an error."""
    if state is None or not hasattr(state, "items"):
        return state
    for name in state.keys():  # noqa: SIM118 (a row of a simulation iterates over its values)
        require_known(name, model.compartments, "compartment", place)
    return {name: size for name, size in state.items() if name not in counters(model)}


def flows_around(
    model: Model, left_out: Collection[str], rewrite: Callable[[sp.Expr], sp.Expr]
) -> list[Flow]:
    """The flows, with the outside in place of the compartments left out, at rewritten rates."""
    kept = []
    for flow, rate in zip(model.flows, model.rates, strict=True):
        source, target = (None if end in left_out else end for end in (flow.source, flow.target))
        if source or target:  # An infection cannot end outside.
            kept.append(((type(flow) if target else Flow)(source, target, 0), rewrite(rate)))
    return [flow for flow in merged(kept) if flow.rate != 0]


def merged(flows: Iterable[tuple[Flow, sp.Expr]]) -> list[Flow]:
    """Flows at new rates. Those with the same ends become one, since a model takes no duplicate."""
    rates: dict[Flow, sp.Expr] = {}
    for flow, rate in flows:
        ends = type(flow)(flow.source, flow.target, 0)
        rates[ends] = rates.get(ends, sp.S.Zero) + rate
    return [replace(ends, rate=rate) for ends, rate in rates.items()]


def downstream(model: Model, sources: Iterable[str | None]) -> set[str | None]:
    """The compartments that flows lead to from the sources, in any number of steps."""
    reached: set[str | None] = set()
    front = set(sources)
    while front := {f.target for f in model.flows if f.source in front} - reached - {None}:
        reached |= front
    return reached
