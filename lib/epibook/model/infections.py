"""Tell which flows are new infections, when a model comes without that being said."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from epibook.errors import distinct_names, require_known
from epibook.model.parts import Flow, Infection

_ARROW = re.compile(r"\s*(\w*)\s*(?:->|→)\s*(\w+)\s*")


def with_infections(
    flows: Sequence[Flow],
    compartments: Collection[str],
    infected: Collection[str],
    written_out: Mapping[sp.Symbol, sp.Expr],
    chosen: Iterable[str] | None,
    read: Callable[[Any, str], sp.Expr],
) -> list[Flow]:
    """The flows, of which the `chosen` arrows or terms, or else the likely ones, are infections."""
    for name in infected:
        require_known(name, compartments, "compartment", "infected")
    rates = [sp.S(flow.rate).xreplace(written_out) for flow in flows]
    if chosen is None:
        marked = _likely(flows, rates, compartments, infected)
        return [(Infection if k in marked else Flow)(**vars(x)) for k, x in enumerate(flows)]
    arrivals = {k: flow for k, flow in enumerate(flows) if flow.target in infected}
    new: dict[int, sp.Expr] = {}
    for text in distinct_names(chosen, "infections"):
        if arrow := _ARROW.fullmatch(str(text)):
            wanted = f"{arrow[1] or 'outside'} → {arrow[2]}"
            found = {k: flow.rate for k, flow in arrivals.items() if flow.arrow == wanted}
        else:
            term = read(text, "infections")
            held = (k for k in arrivals if _is_term_of(term.xreplace(written_out), rates[k]))
            found = {k: new.get(k, 0) + term for k in held}
        if not found:
            raise ValueError(
                f"{text!r} in infections is no flow into an infected compartment. Give an arrow, "
                f"such as 'S -> E', or a term, from: {'; '.join(map(str, arrivals.values()))}."
            )
        new |= found
    divided: list[Flow] = []
    for k, flow in enumerate(flows):
        if k not in new:
            divided.append(flow)
        elif sp.expand(rates[k] - new[k].xreplace(written_out)) == 0:
            divided.append(Infection(**vars(flow)))
        else:
            divided.append(Infection(flow.source, flow.target, new[k], flow.name))
            divided.append(replace(flow, rate=sp.expand_mul(flow.rate - new[k])))
    return divided


def _likely(
    flows: Sequence[Flow],
    rates: Sequence[sp.Expr],
    compartments: Collection[str],
    infected: Collection[str],
) -> set[int]:
    """Flows that enter the infected compartments at a rate that depends on the infected.

    One from outside must also depend on whom they meet, and so is not linear. A linear one is
    shedding or birth, unless the model has no other infection.
    """
    state, ill = (list(map(sp.Symbol, names)) for names in (compartments, infected))
    entering = {
        k
        for k, flow in enumerate(flows)
        if flow.target in infected and flow.source not in infected and rates[k].has(*ill)
    }

    def is_meeting(rate: sp.Expr) -> bool:
        slopes = sp.Tuple(*(rate.diff(x) for x in ill))
        # The term αi² of a model in proportions has no slope at zero, and infects no one.
        is_flat = not rate.has(*set(state) - set(ill)) and not any(
            slopes.subs(dict.fromkeys(ill, 0))
        )
        return slopes.has(*state) and not is_flat

    met = {k for k in entering if flows[k].source or is_meeting(rates[k])}
    return met or entering


def copies(flows: Sequence[Flow], rates: Sequence[sp.Expr]) -> list[tuple[sp.Expr, Flow, Flow]]:
    """Each term that leaves once and arrives twice, with its transfer and its extra inflow."""
    pairs = list(zip(flows, rates, strict=True))
    return [
        (rate, transfer, inflow)
        for inflow, rate in pairs
        if not inflow.source
        for transfer, other in pairs
        if transfer.source and transfer.target and _is_term_of(rate, other)
    ]


def twice(transfer: Flow, extra: Flow) -> str:
    return (
        f"leaves {transfer.source} once, but arrives in both {transfer.target} and {extra.target}. "
        f"That creates people, unless {extra.target} only keeps a count."
    )


def _is_term_of(part: sp.Expr, whole: sp.Expr) -> bool:
    if not part.free_symbols or not part.free_symbols <= whole.free_symbols:
        return False
    terms, all_terms = (set(sp.Add.make_args(sp.expand_mul(x))) for x in (part, whole))
    return terms <= all_terms
