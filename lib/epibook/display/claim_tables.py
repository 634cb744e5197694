"""Claims and their causes, typeset."""

import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

import pandas as pd

from epibook.claims import DIFFERS, Cause, Claim, Claims
from epibook.display.contrast import side_by_side
from epibook.display.markdown import Typeset, grid, text
from epibook.displayable import to_markdown
from epibook.errors import require_known

_HEADER = ["where", "claim", "printed", "computed", "verdict"]
_FILTERS = ("paper", "section", "verdict", "weight", "cause")


def _row(claim: Any, page: str | None = None) -> list[str]:
    name = text(claim.claim) if page is None else _link(claim.claim, page, claim.section)
    verdict = f"**{DIFFERS}**" if claim.verdict == DIFFERS else text(claim.verdict)
    note = f" ({text(claim.note)})" if claim.note else ""
    if cause := getattr(claim, "cause", ""):
        note += f". *Cause:* {text(cause)}"
    values = text(claim.printed), text(claim.computed or "–")
    return [text(claim.where), name, *values, verdict + note]


def _link(words: str, page: str, section: str) -> str:
    anchor = re.sub(r"[^\w\- ]", "", section.lower()).replace(" ", "-")
    return f"[{text(words)}]({quote(page)}#{anchor})"


def _table(claims: Iterable[Claim]) -> str:
    return grid(_HEADER, map(_row, claims))


to_markdown.register(Claims, _table)
to_markdown.register(Claim, lambda claim: _table([claim]))


@to_markdown.register
def _cause(cause: Cause) -> str:
    parts = [f"**Cause: {text(cause.name)}** ({cause.weight})"]
    if cause.printed != "" or cause.corrected != "":
        pair = {cause.quantity: (cause.printed, cause.corrected)}
        parts.append(side_by_side(pair, ("printed", "corrected")).markdown)
    return "\n\n".join(filter(None, [*parts, text(cause.effect)]))


def linked_claims(claims: pd.DataFrame, page: str | None = None) -> Typeset:
    """A table in which each claim links to the heading of its section in the file `page`.

    Claims from several files name theirs in a column `page` instead. Each row then names its
    paper, and the book gives the table filters and a search.
    """
    if page is not None:
        return Typeset(grid(_HEADER, (_row(claim, page) for claim in claims.itertuples())))
    require_known("page", claims.columns, "column")
    rows = []
    for claim in claims.itertuples():
        where, *rest = _row(claim, claim.page)
        values = " ".join(f'data-{k}="{quote(getattr(claim, k, ""))}"' for k in _FILTERS)
        rows.append([f'<span class="claim" {values}></span>{text(claim.paper)}, {where}', *rest])
    return Typeset(grid(_HEADER, rows))


def linked_causes(causes: pd.DataFrame) -> Typeset:
    """The causes from `stored_causes`, each linked to its section in the file in column `page`."""
    require_known("page", causes.columns, "column")
    entries = []
    for cause in causes.itertuples():
        words = f"The {cause.paper} paper, {cause.claims} claim{'s' * (cause.claims != 1)}"
        link = _link(words, cause.page, cause.section)
        entries.append(f"{link}\n\n{cause.account or text(cause.cause)}")
    return Typeset("\n\n<hr>\n\n".join(entries) or "None.")
