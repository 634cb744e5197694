"""The saved forms of a report, and the user's words in each."""

import os
import re

import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt

import epibook as eb
from epibook.display.report.tex_characters import math, words
from epibook.displayable import to_markdown
from examples import SEIR, START
from unlike import AWKWARD, AWKWARD_MODEL


@pytest.fixture(scope="module")
def report():
    strategies = {"[$a$] <b>": ["u"]}
    start = {"S_1": 99, "Ié": 1}
    made = eb.report(AWKWARD_MODEL, start, 20, "Ié + 9*u**2", strategies=strategies, title=AWKWARD)
    assert not made.missing
    return made


def test_words_stay_words_in_a_notebook(report):
    page = BeautifulSoup(MarkdownIt().enable("table").render(to_markdown(report)), "html.parser")
    assert page.h3.text == AWKWARD and AWKWARD in [cell.text for cell in page("td")]
    assert not page(["script", "a", "b", "i"]) and len(page("img")) == len(report.figures)


def test_the_page_is_one_file_with_mathml_and_words_that_stay_words(report, tmp_path):
    path = report.save(tmp_path / "a.html")
    assert list(tmp_path.iterdir()) == [path]
    page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
    assert page.title.text == page.h1.text == AWKWARD
    assert [cell.text for cell in page("td")].count(AWKWARD) == 3
    assert not page(["script", "link", "i"]) and page("mfrac")
    assert all(image["src"].startswith("data:") and image["alt"] for image in page("img"))
    assert not any("\\" in formula.text for formula in page("math"))


def test_the_page_fits_a_phone_and_needs_no_network(report, tmp_path, phone):
    phone.goto(report.save(tmp_path / "a.html").as_uri())
    phone.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 400
    assert phone.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


@pytest.mark.parametrize("name", ["chapter3.tex", "my 50% #1.tex"])
def test_latex_names_its_packages_and_has_its_figures_beside_it(report, tmp_path, name):
    source = report.save(tmp_path / name).read_text("utf-8")
    files = re.findall(r"\\includegraphics\[.*?\]\{([\w.-]+)\}", source)
    assert sorted([name, *files]) == sorted(path.name for path in tmp_path.iterdir())
    assert len(files) == len(report.figures)
    assert all((tmp_path / file).read_bytes().startswith(b"%PDF") for file in files)
    assert "% \\usepackage{amsmath" in source and "documentclass" not in source
    body = re.sub(r"^%.*|\\[%$&{}#]", "", source, flags=re.M)
    assert "%" not in body and r"\input{" not in body and "β" not in body
    assert body.count("{") == body.count("}") and body.count("$") % 2 == 0


def test_latex_can_be_a_whole_document(report, tmp_path):
    source = report.save(tmp_path / "a.tex", standalone=True).read_text("utf-8")
    assert source.startswith(r"\documentclass") and source.endswith("\\end{document}\n")


def test_characters_in_latex():
    assert words("5% of R&D_1") == r"5\% of R\&D\_1"
    assert words("2 × 10⁻⁵ --") == r"2 $\times$ 10${}^{-5}$ -{}-"
    assert math("β_{é} S^{*}'") == r"{\beta}_{{\text{é}}} S^{*\prime}"


@pytest.mark.parametrize(("name", "cause"), [("a.pdf", ".html or .tex"), ("no/a.tex", "folder")])
def test_a_wrong_path_is_refused(report, tmp_path, name, cause):
    with pytest.raises(ValueError, match=cause):
        report.save(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_save_that_fails_at_its_last_file_changes_nothing(report, tmp_path, monkeypatch):
    before = {"a.tex": b"my edits", "a-flows.pdf": b"my figure"}
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    replace = os.replace

    def locked(source, target):
        if target.name == "a.tex":
            raise PermissionError("open in another program")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(PermissionError):
        report.save(tmp_path / "a.tex")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_words_that_look_like_markdown_are_written_as_they_are_in_every_form(tmp_path):
    name = "- a | b $c$ **d** `e`"
    made = eb.report(
        SEIR, START, 10, "I + u**2", strategies={name: ["u"]}, sections=["control"], title="t"
    )
    notebook = MarkdownIt().enable("table").render(to_markdown(made))
    for html in (notebook, made.save(tmp_path / "a.html").read_text("utf-8")):
        assert name in [cell.text for cell in BeautifulSoup(html, "html.parser")("td")]
    assert f"\n{words(name)} & $u$" in made.save(tmp_path / "a.tex").read_text("utf-8")
