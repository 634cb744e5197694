"""Tables of claims: show them, gather them from notebooks, and export them."""

import json
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from epibook.analysis.causes import Cause, tally_causes
from epibook.analysis.claims import CAUSES_KEY, COLUMNS, DIFFERS, METADATA_KEY, Claim, Claims
from epibook.display.contrast import side_by_side
from epibook.display.markdown import Typeset, grid, text
from epibook.displayable import to_markdown

_CSV_COLUMNS = ["paper", "where", "claim", "printed", "computed", "verdict", "cause", "weight"]
_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+([eE][-+]?\d+)?")


def _table(claims: Iterable[Any], page: str | None = None) -> str:
    rows = []
    for claim in claims:
        name = text(claim.claim)
        if page is not None:
            anchor = re.sub(r"[^\w\- ]", "", claim.section.lower()).replace(" ", "-")
            name = f"[{name}]({quote(page)}#{anchor})"
        verdict = f"**{DIFFERS}**" if claim.verdict == DIFFERS else text(claim.verdict)
        note = f" ({text(claim.note)})" if claim.note else ""
        if cause := getattr(claim, "cause", ""):
            note += f". *Cause:* {text(cause)}"
        values = text(claim.printed), text(claim.computed or "–")
        rows.append([text(claim.where), name, *values, verdict + note])
    return grid(["where", "claim", "printed", "computed", "verdict"], rows)


to_markdown.register(Claims, _table)
to_markdown.register(Claim, lambda claim: _table([claim]))


@to_markdown.register
def _cause(cause: Cause) -> str:
    parts = [f"**Cause: {text(cause.name)}** ({cause.weight})"]
    if cause.printed != "" or cause.corrected != "":
        pair = {cause.quantity: (cause.printed, cause.corrected)}
        parts.append(side_by_side(pair, ("printed", "corrected")).markdown)
    return "\n\n".join(filter(None, [*parts, text(cause.effect)]))


def linked_claims(claims: pd.DataFrame, page: str) -> Typeset:
    """A table in which each claim links to the heading of its section in the file `page`."""
    return Typeset(_table(claims.itertuples(), page))


def _stored(notebook: str | PathLike[str], key: str) -> list[dict[str, str]]:
    try:
        cells = json.loads(Path(notebook).read_text(encoding="utf-8"))["cells"]
    except (OSError, ValueError, KeyError, TypeError) as cause:
        raise ValueError(f"Cannot read the notebook {notebook}: {cause}") from None
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return [row for output in outputs for row in output.get("metadata", {}).get(key, [])]


def stored_claims(notebook: str | PathLike[str]) -> pd.DataFrame:
    """Every claim in the claim tables among a notebook's stored outputs."""
    if not (rows := _stored(notebook, METADATA_KEY)):
        raise ValueError(f"{notebook} has no claim table among its outputs: run it and save it.")
    claims = pd.DataFrame(rows, columns=COLUMNS).fillna("")
    return claims.drop_duplicates(["paper", "where", "claim"], ignore_index=True)


def stored_causes(notebook: str | PathLike[str]) -> pd.DataFrame:
    """`tally_causes` of a notebook's stored claims, with each cause's `account` as Markdown."""
    accounts = {
        (row["paper"], row["cause"]): row["account"] for row in _stored(notebook, CAUSES_KEY)
    }
    causes = tally_causes(stored_claims(notebook))
    keys = zip(causes["paper"], causes["cause"], strict=True)
    return causes.assign(account=[accounts.get(key, "") for key in keys])


def write_claims(claims: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Save claims as CSV. Text that a spreadsheet would run as a formula gets a leading '."""

    def as_text(cell: str) -> str:
        is_risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if is_risky else cell

    claims = claims.assign(**{name: claims.get(name, "") for name in ("cause", "weight")})
    # The byte-order mark tells Excel that the file is UTF-8.
    claims[_CSV_COLUMNS].map(as_text).to_csv(path, index=False, encoding="utf-8-sig")
