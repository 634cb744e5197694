"""nbval ties the stored claims to the code. These tests tie the rest to the stored claims."""

import re

import pytest

import epibook as eb
from epibook.analysis.causes import WEIGHTS
from notebooks import PAPERS, STEPS, code, headings, read_cells
from pin_verdicts import PINNED, current_verdicts
from refresh import BOOK

JUDGING = [*(f"audits/{paper}" for paper in PAPERS), "synthesis/calibration"]


def test_no_verdict_has_changed():
    changed = set(current_verdicts()) ^ set(PINNED.read_text("utf-8").splitlines())
    assert not sorted(changed), "If this is intended, run `python tools/pin_verdicts.py`."


@pytest.mark.parametrize("paper", PAPERS)
def test_an_audit_shows_all_its_code_and_every_claim_that_it_counts(paper):
    cells = read_cells(f"audits/{paper}")
    claims = eb.stored_claims(BOOK / f"audits/{paper}.ipynb")
    assert set(claims["paper"]) == {paper}
    assert headings(cells) == [*(s for s in STEPS if s in set(claims["section"])), "Summary"]
    assert not [cell for cell in cells if "hide-input" in cell.metadata.get("tags", [])]
    assert max(len(cell.source.splitlines()) for cell in code(cells)) <= 40

    (tally,) = (cell for cell in code(cells) if ".tally()" in cell.source)
    totals = tally.outputs[0].data["text/markdown"].splitlines()[-1]
    assert list(map(int, re.findall(r"\d+", totals))) == list(eb.tally_claims(claims).loc["all"])


@pytest.mark.parametrize("page", JUDGING)
def test_a_claim_has_a_weighed_cause_unless_it_is_plainly_reproduced(page):
    claims = eb.stored_claims(BOOK / f"{page}.ipynb")
    others = claims[claims["verdict"] != "reproduced"]
    assert not list(others.loc[(others["cause"] == "") | ~others["weight"].isin(WEIGHTS), "claim"])
    causes = eb.stored_causes(BOOK / f"{page}.ipynb")
    assert causes["claims"].sum() == len(others)
    for cause in causes[causes["weight"] != "missing input"].itertuples():
        assert "printed" in cause.account and "corrected" in cause.account, cause.cause


@pytest.mark.parametrize("page", JUDGING)
def test_no_verdict_is_typed(page):
    source = "\n".join(cell.source for cell in code(read_cells(page)))
    assert not re.findall(r"(?:proved|refuted)=(?:True|False)", source)
