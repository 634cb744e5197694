import csv
from dataclasses import asdict

import nbformat
import pandas as pd
import pytest
import sympy as sp
from IPython.core.formatters import DisplayFormatter

import epibook as eb
from epibook.claims.verdicts import Claim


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


def judged():
    claims = eb.Claims("paper")
    x, y, z = sp.symbols("x y z")
    slip = eb.Cause("<y> for z", "misprint", quantity="k1", printed=x + y, corrected=x + z)
    for section in ("Stability", "Sensitivity"):
        claims.section = section
        claims.formula(claims.section, "k₁", x + y, x + z, cause=slip)
        claims.number(claims.section, "R₀", "1", 1)
    claims.unchecked("§4", "the start", "1", "not given", cause='"><b>|$x$')
    return claims


def test_a_stored_cause_keeps_its_formulas_and_links_to_where_it_first_appears(tmp_path):
    save_notebook(tmp_path / "a.ipynb", judged())
    causes = eb.stored_causes(tmp_path / "a.ipynb").assign(page="a.ipynb")
    slip, unweighed = eb.linked_causes(causes).markdown.split("<hr>")
    assert slip.startswith("[The paper paper, 2 claims](a.ipynb#stability)")
    assert r"\<y\> for z" in slip and r"x + \boxed{y}$ | $\displaystyle x + \boxed{z}" in slip
    assert r'"\>\<b\>\|\$x\$' in unweighed


def test_a_cause_cannot_break_out_of_the_attribute_that_filters_read():
    row = eb.linked_claims(judged().frame().assign(page="a.ipynb")).markdown.splitlines()[-1]
    assert 'data-cause="%22%3E%3Cb%3E%7C%24x%24"' in row and "<b>" not in row


def test_the_grid_fills_a_causes_mark_once_and_counts_what_holds():
    (axes,) = eb.plot.cause_grid(judged().frame(), ["Cost", "Stability"]).axes
    assert [label.get_text() for label in axes.texts] == ["no claims", "1 of 2", "1 of 2"]
    slips = [mark for mark in axes.lines if mark.get_marker() == "o"]
    assert [mark.get_markerfacecolor() == "white" for mark in slips] == [False, True]


def test_claims_that_were_stored_without_causes_still_open_and_export(tmp_path):
    seven = ["§1", "R₀", "2", "3", "differs", "", "Stability"]
    row = {"paper": "paper"} | asdict(Claim(*seven))
    del row["cause"], row["weight"]
    output = nbformat.v4.new_output("display_data", metadata={"epibook_claims": [row]})
    cell = nbformat.v4.new_code_cell(outputs=[output])
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "a.ipynb")
    assert list(eb.stored_claims(tmp_path / "a.ipynb").loc[0]) == ["paper", *seven, "", ""]
    eb.write_claims(pd.DataFrame([row]), tmp_path / "claims.csv")
    assert (tmp_path / "claims.csv").read_text("utf-8").splitlines()[
        1
    ] == "paper,§1,R₀,2,3,differs,,"
    assert "differs" in eb.linked_claims(pd.DataFrame([row]), "a.ipynb").markdown
