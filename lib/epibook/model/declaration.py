"""Check the arguments of a model, and read its names and rates into SymPy."""

from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from types import MappingProxyType
from typing import Any

import sympy as sp

from epibook.errors import distinct_names, finite_number, require_known
from epibook.model.expressions import NAME, TIME, parse, require_modest
from epibook.model.parts import Flow, Infection, Parameter


def read_declaration(
    compartments: Any, flows: Any, parameters: Any, infected: Any, where: Any, controls: Any
) -> dict[str, Any]:
    """The attributes of a `Model`, none of which can be changed."""
    where, given = by_name(where, "where"), by_name(parameters, "parameters")
    described = {n: p if isinstance(p, Parameter) else Parameter(p) for n, p in given.items()}
    meanings = {name: parameter.meaning for name, parameter in described.items()}
    for names in (compartments, controls):
        if isinstance(names, Mapping):
            meanings.update(names)
    if not isinstance(flows, Iterable):
        raise ValueError("Give flows as a list, such as [Flow('I', 'R', 'gamma*I')].")
    compartments, flows = distinct_names(compartments, "compartments"), tuple(flows)
    infected = distinct_names(infected, "infected")
    roles: dict[str, Any] = {
        "compartments": compartments,
        "parameters": parameter_values({name: p.value for name, p in described.items()}),
        "controls": distinct_names(controls, "controls"),
        "where": where,
    }
    symbols = _symbols(roles)
    for name in infected:
        require_known(name, compartments, "compartment", "infected")
    varying = {*compartments, *roles["controls"], *where}

    def read(text: Any, place: str) -> sp.Expr:
        return parse(text, symbols, place, varying)

    definitions = {symbols[name]: read(where[name], f"the definition of {name}") for name in where}
    rates, written_out = _rates(flows, compartments, infected, read), _write_out(definitions)
    for flow, rate in zip(flows, rates, strict=True):
        if rate.free_symbols & written_out.keys():
            require_modest(rate.xreplace(written_out), f"the flow {flow.arrow}")
    attributes = roles | {
        "infected": infected,
        "flows": flows,
        "meanings": meanings,
        "units": {name: parameter.unit for name, parameter in described.items()},
        "symbols": symbols,
        "state": tuple(symbols[name] for name in compartments),
        "definitions": definitions,
        "rates": rates,
    }
    frozen = {n: MappingProxyType(x) if isinstance(x, dict) else x for n, x in attributes.items()}
    return frozen | {"_written_out": written_out}


def arguments_of(model: Any) -> dict[str, Any]:
    """The arguments that would declare a model again."""
    return {
        "compartments": {name: model.meanings.get(name, "") for name in model.compartments},
        "flows": model.flows,
        "parameters": {
            name: Parameter(value, model.meanings[name], model.units[name])
            for name, value in model.parameters.items()
        },
        "infected": model.infected,
        "where": dict(model.where),
        "controls": {name: model.meanings.get(name, "") for name in model.controls},
        "time_unit": model.time_unit,
    }


def by_name(given: Any, place: str) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise ValueError(f"Give {place} as a dictionary by name, not {given!r}.")
    return {} if given is None else dict(given.items())


def parameter_values(values: Mapping[str, Any]) -> dict[str, float]:
    return {name: finite_number(value, f"parameter {name!r}") for name, value in values.items()}


def _symbols(names: Mapping[str, Iterable[str]]) -> dict[str, sp.Symbol]:
    if not names["compartments"]:
        raise ValueError("A model needs at least one compartment.")
    roles: dict[str, str] = {}
    for role in names:
        for name in names[role]:
            if not isinstance(name, str) or not NAME.fullmatch(name):
                raise ValueError(
                    f"{name!r} in {role} is not a name: use letters, digits and _, "
                    "and do not start with a digit."
                )
            if name in roles:
                raise ValueError(
                    f"Duplicate name {name!r}, in both {roles[name]} and {role}: rename one."
                )
            roles[name] = role
    return {"t": TIME} | {name: sp.Symbol(name) for name in roles}


def _rates(
    flows: Iterable[Flow],
    compartments: tuple[str, ...],
    infected: tuple[str, ...],
    read: Callable[[Any, str], sp.Expr],
) -> tuple[sp.Expr, ...]:
    seen: dict[tuple[str | None, str | None, sp.Expr], None] = {}
    for flow in flows:
        if not isinstance(flow, Flow):
            raise ValueError(f"Write each flow as Flow(source, target, rate), not {flow!r}.")
        place = f"the flow {flow.arrow if isinstance(flow.rate, sp.Expr) else flow}"
        for end in (flow.source, flow.target):
            if end is not None:
                require_known(end, compartments, "compartment", place)
        if flow.source == flow.target:
            raise ValueError(f"The flow {flow} goes nowhere: its two ends must differ.")
        if isinstance(flow, Infection) and infected and flow.target not in infected:
            raise ValueError(f"The infection {flow} must end in a compartment listed in infected.")
        key = (flow.source, flow.target, read(flow.rate, place))
        if key in seen:
            raise ValueError(f"Duplicate flow {flow}: give it once, or double its rate.")
        seen[key] = None
    return tuple(rate for _, _, rate in seen)


def _write_out(definitions: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    needs = {name: body.free_symbols & definitions.keys() for name, body in definitions.items()}
    written: dict[sp.Symbol, sp.Expr] = {}
    try:
        for name in TopologicalSorter(needs).static_order():
            body = definitions[name].xreplace(written)
            written[name] = require_modest(body, f"the definition of {name}")
    except CycleError as cycle:
        circle = " → ".join(map(str, cycle.args[1]))
        raise ValueError(f"The definitions in where are circular: {circle}.") from None
    return written
