"""nbval ties the stored claims to the code. These tests tie the rest to the stored claims."""

import re

import pandas as pd
import pytest

import epibook as eb
from epibook.claims.causes import WEIGHTS
from notebooks import PAPERS, STEPS, code, headings, output_text, read_cells
from pin_verdicts import PINNED, current_verdicts
from refresh import BOOK

JUDGING = [*(f"audits/{paper}" for paper in PAPERS), "synthesis/calibration"]


def test_no_verdict_has_changed():
    changed = set(current_verdicts()) ^ set(PINNED.read_text("utf-8").splitlines())
    assert not sorted(changed), "If this is intended, run `python tools/pin_verdicts.py`."


def test_the_headlines_of_the_readme_and_the_scoreboard_are_those_computed():
    readme = " ".join((BOOK.parent / "README.md").read_text("utf-8").split())
    claims = pd.concat(eb.stored_claims(BOOK / f"{page}.ipynb") for page in JUDGING)
    reproduced = claims["verdict"].str.startswith("reproduced")
    assert "over 500 claims, about four fifths" in readme
    assert len(claims) > 500 and reproduced.mean() == pytest.approx(0.8, abs=0.02)
    assert reproduced.groupby(claims["paper"]).mean().min() > 0.5

    weightiest = eb.tally_causes(claims).query("weight == 'changes a conclusion'")
    assert "four causes change a conclusion" in readme
    assert list(weightiest["paper"]) == ["isolation", "comorbidity", "treatment", "quarantine"]

    fold = re.search(r"persists down to R₀ = [\d.]+", readme)[0]
    assert fold in "".join(map(output_text, code(read_cells("audits/quarantine"))))
    forecasts = "".join(map(output_text, code(read_cells("synthesis/calibration"))))
    assert "at six of them, or at three" in readme
    assert "| one search | 6 |" in forecasts and "| four searches | 3 |" in forecasts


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
