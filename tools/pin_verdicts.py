"""Record the chapters' verdicts as the ones that the tests expect."""

from pathlib import Path

import epibook as eb

ROOT = Path(__file__).resolve().parents[1]
PINNED = ROOT / "tests" / "book" / "verdicts.txt"


def current_verdicts() -> list[str]:
    chapters = (eb.stored_claims(path) for path in sorted((ROOT / "book/papers").glob("*.ipynb")))
    columns = ["paper", "where", "claim", "verdict"]
    return [" | ".join(row) for claims in chapters for row in claims[columns].to_numpy()]


if __name__ == "__main__":
    PINNED.write_text("\n".join(current_verdicts()) + "\n", encoding="utf-8", newline="\n")
