"""A population that grows or shrinks exponentially is never at rest, but its proportions can be.

If N' = g N, the share i = I/N obeys i' = I'/N - g i. So growth dilutes each compartment as one
more exit would, and the model with those exits added has a disease-free state to measure R0 at.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.positivity import populations
from epibook.analysis.reproduction.counters import counters, downstream, merged, without_counters
from epibook.analysis.reproduction.disease_free import candidates, read_disease_free
from epibook.analysis.reproduction.healthy import healthy, settled_state, susceptible
from epibook.model import Flow, Model, derived, exact
from epibook.numerics.compiled import Array, evaluate


@dataclass(frozen=True)
class Growth:
    """A population that changes at a constant rate per head while no one is infected."""

    members: tuple[str, ...]
    #: Those of them that are not empty then.
    occupied: tuple[str, ...]
    rate: sp.Expr
    value: float


def growing(model: Model) -> list[Growth]:
    """The populations that grow or shrink exponentially, by the rates at time zero."""
    found, well, point = [], healthy(model), _any_state(model)
    for members, occupied in _populations(model):
        inside = np.isin(model.compartments, members)
        if not _scales(well, np.where(inside, 1e3, 1.0), inside):
            continue
        places = [model.compartments.index(name) for name in occupied]
        block = evaluate(well, well.jacobian, point)[np.ix_(places, places)]
        value = float(np.linalg.eigvals(block).real.max())
        if abs(value) > 1e-12 * np.abs(block).max():
            found.append(Growth(members, occupied, _per_head(model, occupied), value))
    return found


@derived
def _populations(model: Model) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
    """Each population that infection draws on, and what it fills while no one is infected."""
    first = {*susceptible(model)}
    filled = first | downstream(healthy(model), [None, *first])
    groups = (group for group in populations(without_counters(model)) if first & {*group})
    return [(group, tuple(name for name in group if name in filled)) for group in groups]


@derived
def _per_head(model: Model, occupied: tuple[str, ...]) -> sp.Expr:
    sizes = [model.symbols[name] for name in occupied]
    others = {name for members, filled in _populations(model) for name in {*members} - {*filled}}
    change = healthy(model).net_flow(occupied).xreplace({model.symbols[x]: 0 for x in others})
    slope, *unlike = {sp.expand(change.diff(size)) for size in sizes}
    return change / sp.Add(*sizes) if unlike or slope.has(*sizes) else slope


def _any_state(model: Model) -> Array:
    return np.random.default_rng(0).uniform(1, 2, len(model.state))


def _scales(model: Model, factors: Array, rows: Any) -> bool:
    """If each compartment is multiplied by its factor, is its slope too?"""
    point = _any_state(model)
    before, after = (evaluate(model, model.rhs, x)[rows, 0] for x in (point, point * factors))
    if not np.isfinite([before, after]).all():
        return False
    noise = 1e-12 * np.abs(before).max()
    return np.allclose(after / factors[rows], before, rtol=1e-9, atol=noise)


def dilution(model: Model, found: list[Growth]) -> dict[str, Growth]:
    """The growth that each compartment takes part in. Empty if proportions would make no sense."""
    if not found:
        return {}
    living = [name for name in model.compartments if name not in counters(model)]
    people = {name for members, _ in _populations(model) for name in members}
    # What is no population, such as shed virus, grows with its hosts.
    rates = {name: found[0] for name in living if name not in people}
    rates |= {name: growth for growth in found for name in growth.members}
    values = np.array([rates[name].value if name in rates else 0 for name in model.compartments])
    later = np.exp(15 * values / np.abs(values).max())
    rows = np.isin(model.compartments, living)
    return rates if all(_scales(model, x, rows) for x in (later, 1 / later)) else {}


def diluted(model: Model, found: list[Growth]) -> Model:
    """The model with growth as an exit from each compartment."""
    if not (rates := dilution(model, found)):
        raise ValueError(
            f"With no one infected, the population of {found[0].occupied[0]} "
            f"{'grows' if found[0].value > 0 else 'shrinks'} exponentially, so the only "
            "disease-free state is the empty one. Nor has R0 a meaning in proportions: the rates "
            "per head change with the size of the population, as they do under mass action. Use "
            "an incidence such as beta*S*I/N, or births and deaths that balance. eb.rt gives the "
            "reproduction number along a run."
        )
    exits = tuple((name, growth.rate) for name, growth in rates.items())
    return _with_exits(model, exits).with_parameters(**model.parameters)


@derived
def _with_exits(model: Model, exits: tuple[tuple[str, sp.Expr], ...]) -> Model:
    added = [(Flow(name, None, 0), rate * model.symbols[name]) for name, rate in exits]
    return model.replace(flows=merged([*zip(model.flows, model.rates, strict=True), *added]))


def stable_shares(model: Model, near: Mapping[str, float]) -> dict[str, float]:
    """The proportions to which the uninfected population `near` settles as it grows."""
    found = growing(model)
    if not found:
        return settled_state(model, near)
    state = settled_state(diluted(model, found), near)
    members = {name for growth in found for name in growth.members}
    total = sum(state[name] for name in members)
    return {name: size / total if name in members else size for name, size in state.items()}


def disease_free_shares(model: Model, given: Mapping[str, Any] | None) -> sp.ImmutableMatrix:
    """The stable proportions as a column of formulas, or of numbers where they have none."""
    found, first = growing(model), dict.fromkeys(susceptible(model), 1.0)
    still = diluted(model, found)
    named = {x.name: float(model.at_values(size)) for x, size in read_disease_free(model, given)}
    near = named or first
    groups = [members for members, _ in _populations(model)]
    if (named or len(groups) > 1) and not all(any(map(named.get, group)) for group in groups):
        raise ValueError(
            "R0 in proportions needs the size of each population. Give them, as in "
            f"disease_free={first}, but with the true numbers."
        )
    shares = stable_shares(model, near)
    members = [name for growth in found for name in growth.members if name in near]
    typed, stable = (np.array([x[name] for name in members]) for x in (near, shares))
    if named and not np.allclose(typed * stable.sum(), stable * typed.sum(), rtol=1e-5, atol=0):
        raise ValueError(
            f"The proportions in disease_free={named} change as the population grows. Correct "
            "them, or leave it out to have them derived."
        )
    numbers = sp.ImmutableMatrix([exact(float(f"{x:.13g}")) for x in shares.values()])
    if any(growth.rate.has(*model.state) for growth in found):
        return numbers
    empty = tuple((model.symbols[name], sp.S.Zero) for name, size in shares.items() if not size)
    totals = tuple(
        sum(model.symbols[name] for name in growth.occupied)
        - exact(round(sum(shares[name] for name in growth.occupied), 11))
        for growth in found
    )
    filled = {name for _, occupied in _populations(model) for name in occupied}
    formulas, _ = candidates(still, tuple(x for x in empty if x[0].name not in filled), totals)
    point = evaluate(model, numbers)
    return next((x for x in formulas if np.allclose(evaluate(model, x), point, atol=0)), numbers)
