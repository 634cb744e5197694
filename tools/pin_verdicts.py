"""Record the chapters' verdicts as the ones that the tests expect."""

from collections.abc import Iterable
from pathlib import Path

import epibook as eb

ROOT = Path(__file__).resolve().parents[1]
PINNED = ROOT / "tests" / "book" / "verdicts.txt"


def as_line(row: Iterable[str]) -> str:
    return " | ".join(filter(None, row))


def current_verdicts() -> list[str]:
    pages = [*sorted(ROOT.glob("book/audits/*.ipynb")), ROOT / "book/synthesis/calibration.ipynb"]
    chapters = map(eb.stored_claims, pages)
    columns = ["paper", "where", "claim", "verdict", "cause", "weight"]
    return [as_line(row) for claims in chapters for row in claims[columns].to_numpy()]


if __name__ == "__main__":
    PINNED.write_text("\n".join(current_verdicts()) + "\n", encoding="utf-8", newline="\n")
