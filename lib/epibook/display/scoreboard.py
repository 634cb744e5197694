"""Gather the claims that notebooks have displayed, to list them in one place or export them."""

import json
import re
from os import PathLike
from pathlib import Path

import pandas as pd

from epibook.analysis.claims import METADATA_KEY

_CSV_COLUMNS = ["paper", "where", "claim", "printed", "computed", "verdict"]
_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+([eE][-+]?\d+)?")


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
    return pd.DataFrame(rows).drop_duplicates(["paper", "where", "claim"], ignore_index=True)


def write_claims(claims: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Save claims as CSV. Text that a spreadsheet would run as a formula gets a leading '."""

    def as_text(cell: str) -> str:
        is_risky = cell.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if is_risky else cell

    # The byte-order mark tells Excel that the file is UTF-8.
    claims[_CSV_COLUMNS].map(as_text).to_csv(path, index=False, encoding="utf-8-sig")
