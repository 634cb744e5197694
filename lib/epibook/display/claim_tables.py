"""Claims and their causes, typeset."""

import re
from typing import Any
from urllib.parse import quote

import pandas as pd

from epibook.claims import DIFFERS, Cause, Claim, Claims
from epibook.display.document import Block, Bold, Markup, Table, Words, describe
from epibook.display.markdown import Typeset, inline, typeset
from epibook.display.side_by_side import contrasted
from epibook.errors import require_known

_HEADER = ["where", "claim", "printed", "computed", "verdict"]
_FILTERS = ("paper", "section", "verdict", "weight", "cause")


def _row(claim: Any, page: str | None = None) -> list[Words]:
    name = claim.claim if page is None else _link(claim.claim, page, claim.section)
    verdict: Words = Bold(DIFFERS) if claim.verdict == DIFFERS else claim.verdict
    if claim.note:
        verdict = verdict, " (", str(claim.note).strip(), ")"
    if cause := getattr(claim, "cause", ""):
        verdict = verdict, Markup(". *Cause:* "), cause
    return [claim.where, name, claim.printed, claim.computed or "–", verdict]


def _link(words: str, page: str, section: str) -> Markup:
    anchor = re.sub(r"[^\w\- ]", "", section.lower()).replace(" ", "-")
    return Markup(f"[{inline(words)}]({quote(page)}#{anchor})")


describe.register(Claims, lambda claims: [Table(_HEADER, list(map(_row, claims)))])
describe.register(Claim, lambda claim: [Table(_HEADER, [_row(claim)])])


@describe.register
def _cause(cause: Cause) -> list[Block]:
    blocks: list[Block] = [(Bold(f"Cause: {cause.name}"), f" ({cause.weight})")]
    if cause.printed != "" or cause.corrected != "":
        pair = {cause.quantity: (cause.printed, cause.corrected)}
        blocks += contrasted(pair, ("printed", "corrected"))
    return [*blocks, cause.effect]


def linked_claims(claims: pd.DataFrame, page: str | None = None) -> Typeset:
    """A table in which each claim links to the heading of its section in the file `page`.

    Claims from several files name theirs in a column `page` instead. Each row then names its
    paper, and the book gives the table filters and a search.
    """
    if page is not None:
        return typeset(Table(_HEADER, [_row(claim, page) for claim in claims.itertuples()]))
    require_known("page", claims.columns, "column")
    rows: list[list[Words]] = []
    for claim in claims.itertuples():
        where, *rest = _row(claim, claim.page)
        values = " ".join(f'data-{k}="{quote(getattr(claim, k, ""))}"' for k in _FILTERS)
        tag = Markup(f'<span class="claim" {values}></span>')
        rows.append([(tag, claim.paper, ", ", where), *rest])
    return typeset(Table(_HEADER, rows))


def linked_causes(causes: pd.DataFrame) -> Typeset:
    """The causes from `stored_causes`, each linked to its section in the file in column `page`."""
    require_known("page", causes.columns, "column")
    blocks: list[Block] = []
    for cause in causes.itertuples():
        words = f"The {cause.paper} paper, {cause.claims} claim{'s' * (cause.claims != 1)}"
        account = Markup(cause.account) if cause.account else cause.cause
        blocks += [Markup("<hr>"), _link(words, cause.page, cause.section), account]
    return typeset(*blocks[1:] or ["None."])
