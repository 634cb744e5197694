"""Tell which flows are new infections, when a model comes without that being said."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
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
    else:
        marked = set()
        for text in distinct_names(chosen, "infections"):
            if arrow := _ARROW.fullmatch(str(text)):
                wanted = f"{arrow[1] or 'outside'} → {arrow[2]}"
                found = {k for k, flow in enumerate(flows) if flow.arrow == wanted}
            else:
                term = read(text, "infections").xreplace(written_out)
                found = {k for k, rate in enumerate(rates) if sp.expand(rate - term) == 0}
            if not (found := {k for k in found if flows[k].target in infected}):
                arrivals = "; ".join(str(flow) for flow in flows if flow.target in infected)
                raise ValueError(
                    f"{text!r} in infections is no flow into an infected compartment. Give an "
                    f"arrow, such as 'S -> E', or a rate, from among: {arrivals or 'none'}."
                )
            marked |= found
    return [(Infection if k in marked else Flow)(**vars(flow)) for k, flow in enumerate(flows)]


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
    met = {k for k in entering if flows[k].source or any(rates[k].diff(x).has(*state) for x in ill)}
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
