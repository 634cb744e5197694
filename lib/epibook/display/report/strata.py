"""Recognise a large model as copies of a small one, so that it can be shown briefly."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from epibook.display.document import Block, Folded
from epibook.display.latex import split_name
from epibook.model import Model

#: A model with more compartments than this has its long tables and lists folded.
MOST_SHOWN = 16


def is_large(model: Model) -> bool:
    return len(model.compartments) > MOST_SHOWN


def folded_if_large(model: Model, title: str, *blocks: Block) -> Sequence[Block]:
    return [Folded(title, blocks)] if is_large(model) else blocks


def groups(model: Model) -> dict[str, list[str]]:
    """The compartments of a large model by subscript, if that divides it into like groups."""
    found: dict[str, list[str]] = {}
    for name in model.compartments:
        found.setdefault(split_name(name)[1], []).append(name)
    found.pop("", None)
    kinds = Counter(split_name(name)[0] for name in model.compartments)
    is_regular = len(found) > 1 and min(map(len, found.values())) > 1 and len(kinds) <= MOST_SHOWN
    return found if is_large(model) and is_regular else {}


def summed(by_compartment: Mapping[str, Any]) -> dict[str, Any]:
    """Add S1, S2 and so on into S."""
    totals: dict[str, Any] = {}
    for name, value in by_compartment.items():
        kind = split_name(name)[0]
        totals[kind] = totals.get(kind, 0) + value
    return totals
