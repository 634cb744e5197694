import csv

import nbformat
import pytest
from IPython.core.formatters import DisplayFormatter

import epibook as eb


def save_notebook(path, *results):
    outputs = [DisplayFormatter().format(result) for result in results]
    shown = [
        nbformat.v4.new_output("display_data", data, metadata=extra) for data, extra in outputs
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=shown)]), path)


def test_displayed_claims_come_back_once_each(tmp_path):
    claims = eb.Claims("paper")
    claims.section = "R₀"
    claims.number("§1", "R₀", "1.5", 1.47)
    claims.theorem("Theorem 1", "stable", refuted=True)
    save_notebook(tmp_path / "a.ipynb", claims, claims.in_section("R₀"))
    assert eb.stored_claims(tmp_path / "a.ipynb").equals(claims.frame())


def test_a_notebook_without_claims_is_explained(tmp_path):
    save_notebook(tmp_path / "empty.ipynb")
    with pytest.raises(ValueError, match="no claim table"):
        eb.stored_claims(tmp_path / "empty.ipynb")
    with pytest.raises(ValueError, match="Cannot read.*absent"):
        eb.stored_claims(tmp_path / "absent.ipynb")


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    claims = eb.Claims("paper")
    claims.statement("=1+1", '@a, "R₀"', "-1,196.3", "-x + 1", cause=eb.Cause("=A1", "misprint"))
    eb.write_claims(claims.frame(), tmp_path / "claims.csv")
    with open(tmp_path / "claims.csv", encoding="utf-8-sig", newline="") as file:
        header, row = csv.reader(file)
    assert header == [
        "paper",
        "where",
        "claim",
        "printed",
        "computed",
        "verdict",
        "cause",
        "weight",
    ]
    assert row == [
        "paper",
        "'=1+1",
        '\'@a, "R₀"',
        "-1,196.3",
        "'-x + 1",
        "differs",
        "'=A1",
        "misprint",
    ]


def test_a_claim_links_to_its_section_and_is_counted():
    claims = eb.Claims("paper")
    claims.section = "Equilibria and R₀"
    claims.theorem("§2", "a [b]", proved=True)
    table = eb.linked_claims(claims.frame(), "../my page.ipynb").markdown
    assert r"[a \[b\]](../my%20page.ipynb#equilibria-and-r₀)" in table
    tally = eb.tally_claims(claims.frame())
    assert tally.to_numpy().tolist() == [[1, 0, 0, 0]] * 2
    assert [bar.get_width() for bar in eb.plot.verdicts(tally).axes[0].patches] == [1, 0, 0, 0]
