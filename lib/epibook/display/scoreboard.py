"""Tables of claims: show them, gather them from notebooks, and export them."""

import json
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from epibook.analysis.claims import COLUMNS, DIFFERS, METADATA_KEY, Claim, Claims
from epibook.display.markdown import Typeset, grid, text
from epibook.displayable import to_markdown

_CSV_COLUMNS = ["paper", "where", "claim", "printed", "computed", "verdict"]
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
        values = text(claim.printed), text(claim.computed or "–")
        rows.append([text(claim.where), name, *values, verdict + note])
    return grid(["where", "claim", "printed", "computed", "verdict"], rows)


to_markdown.register(Claims, _table)
to_markdown.register(Claim, lambda claim: _table([claim]))


def linked_claims(claims: pd.DataFrame, page: str) -> Typeset:
    """A table in which each claim links to the heading of its section in the file `page`."""
    return Typeset(_table(claims.itertuples(), page))


def stored_claims(notebook: str | PathLike[str]) -> pd.DataFrame:
    """Every claim in the claim tables among a notebook's stored outputs."""
    try:
        cells = json.loads(Path(notebook).read_text(encoding="utf-8"))["cells"]
    except (OSError, ValueError, KeyError, TypeError) as cause:
        raise ValueError(f"Cannot read the notebook {notebook}: {cause}") from None
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    rows = [row for output in outputs for row in output.get("metadata", {}).get(METADATA_KEY, [])]
    if not rows:
        raise ValueError(f"{notebook} has no claim table among its outputs: run it and save it.")
    claims = pd.DataFrame(rows, columns=COLUMNS)
    return claims.drop_duplicates(["paper", "where", "claim"], ignore_index=True)


def write_claims(claims: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Save claims as CSV. Text that a spreadsheet would run as a formula gets a leading '."""

    def as_text(cell: str) -> str:
        is_risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if is_risky else cell

    # The byte-order mark tells Excel that the file is UTF-8.
    claims[_CSV_COLUMNS].map(as_text).to_csv(path, index=False, encoding="utf-8-sig")
