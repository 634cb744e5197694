"""nbval ties the stored claims to the code. These tests tie the rest to the stored claims."""

import re

import nbformat
import pytest

import epibook as eb
from pin_verdicts import PINNED, current_verdicts
from refresh import BOOK

CHAPTERS = sorted((BOOK / "papers").glob("*.ipynb"))
ANALYSES = [
    "Model formulation",
    "Positivity and boundedness",
    "Equilibria and R₀",
    "Stability",
    "Sensitivity",
    "Optimal control",
    "Cost evaluation",
]


def test_no_verdict_has_changed():
    changed = set(current_verdicts()) ^ set(PINNED.read_text("utf-8").splitlines())
    assert not sorted(changed), "If this is intended, run `python tools/pin_verdicts.py`."


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_has_the_seven_analyses_and_shows_every_claim_that_it_counts(path):
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    headings = re.findall(r"^## (.*)", prose, re.M)
    assert headings == [*ANALYSES, "Explore", "Printed against recomputed", "Summary", "Exercises"]
    assert prose.count("```{exercise}") >= 5

    claims = eb.stored_claims(path)
    assert set(claims["paper"]) == {path.stem} and set(claims["section"]) <= set(ANALYSES)
    (tally,) = (cell for cell in cells if cell.cell_type == "code" and ".tally()" in cell.source)
    totals = tally.outputs[0].data["text/markdown"].splitlines()[-1]
    assert list(map(int, re.findall(r"\d+", totals))) == list(eb.tally_claims(claims).loc["all"])
