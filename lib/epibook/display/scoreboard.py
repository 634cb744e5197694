"""Gather claims and their causes from notebooks, and export them."""

import json
import re
from os import PathLike
from pathlib import Path

import pandas as pd

from epibook.claims import CAUSES_KEY, COLUMNS, METADATA_KEY, tally_causes
from epibook.display.claim_tables import linked_claims

__all__ = ["linked_claims", "stored_causes", "stored_claims", "write_claims"]

_CSV_COLUMNS = ["paper", "where", "claim", "printed", "computed", "verdict", "cause", "weight"]
# A table may lack these columns.
_NO_CAUSE = {"cause": "", "weight": ""}
_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+([eE][-+]?\d+)?")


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
    claims = pd.DataFrame([_NO_CAUSE | row for row in rows], columns=COLUMNS)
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

    claims = claims.assign(**{name: "" for name in _NO_CAUSE if name not in claims})
    # The byte-order mark tells Excel that the file is UTF-8.
    claims[_CSV_COLUMNS].map(as_text).to_csv(path, index=False, encoding="utf-8-sig")
