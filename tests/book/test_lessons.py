"""The five lessons: their form, their declarations, and a reader's changes to those."""

import importlib
import re

import nbformat
import pytest
from nbclient import NotebookClient

import epibook as eb
from notebooks import PAPERS, STEPS, code, headings, output_text, prose, read_cells, tagged
from refresh import BOOK

every_paper = pytest.mark.parametrize("paper", PAPERS)

# Each line takes its paper's R0 to the other side of one.
ACROSS_THE_THRESHOLD = {
    "isolation": "beta1=0.25, beta2=0.25",
    "comorbidity": "beta=20_000 * model.parameters['beta']",
    "treatment": "alpha=20 * model.parameters['alpha']",
    "environment": "mu=2 * model.parameters['mu']",
    "quarantine": "q1=0.6",
}
# The number of figures in each paper, and the numerals of its tables.
EXHIBITS = {
    "isolation": (4, ["1"]),
    "comorbidity": (5, ["1"]),
    "treatment": (14, ["1"]),
    "environment": (7, ["I", "II", "III", "IV", "V"]),
    "quarantine": (13, ["1", "2", "3", "4"]),
}
WANING_IMMUNITY = """
model = model.replace(
    compartments=[*model.compartments, "Z"],
    flows=[
        *model.flows,
        eb.Flow("R", "Z", "waning*R"),
        eb.Flow("Z", "S", "waning*Z"),
        eb.Flow("Z", None, "mu*Z"),
    ],
    where={k: f"{v} + Z" if k == "N" else v for k, v in model.where.items()},
    parameters={**model.parameters, "waning": 0.005},
)
"""


def lines(cells):
    return [len(cell.source.splitlines()) for cell in cells]


def run_with(paper, change):
    """The lesson's code cells, run with `change` made at the end of its declaration."""
    cells = read_cells(f"papers/{paper}")
    tagged(cells, "declaration")[-1].source += f"\n{change}"
    folder = {"metadata": {"path": BOOK / "papers"}}
    NotebookClient(nbformat.v4.new_notebook(cells=cells), resources=folder, timeout=300).execute()
    return code(cells)


@every_paper
def test_a_lesson_has_the_seven_steps_in_short_cells(paper):
    cells = read_cells(f"papers/{paper}")
    assert headings(cells) == [*STEPS, "Explore", "Summary", "Map of the paper", "Exercises"]
    assert prose(cells).count("```{exercise}") >= 5
    sizes, hidden = lines(code(cells)), sum(lines(tagged(cells, "hide-input")))
    assert max(sizes) <= 40 and hidden < sum(sizes) - hidden
    assert sum(size < 15 for size in sizes) >= 0.85 * len(sizes)


@every_paper
def test_a_lesson_begins_with_what_holds_and_invites_the_reader_to_find_what_does_not(paper):
    words = prose(read_cells(f"papers/{paper}"))
    assert "What holds in the paper" in words.partition("\n## ")[0]
    assert re.findall(r"^### (.*)", words.partition("## Summary")[2], re.M)[0] == "What holds"
    assert 3 <= words.count("{admonition} Find it yourself") <= 6


@every_paper
def test_the_map_places_every_figure_and_table_of_the_paper_or_says_why_not(paper):
    table = prose(read_cells(f"papers/{paper}")).partition("## Map of the paper")[2]
    rows = re.findall(r"^\| ((?:Figure|Table) [\dIV]+).*\| (.*) \|$", table, re.M)
    figures, tables = EXHIBITS[paper]
    expected = {*(f"Figure {k + 1}" for k in range(figures)), *(f"Table {k}" for k in tables)}
    assert {name for name, _ in rows} == expected
    assert all(re.search(r"\{(num)?ref\}|Not redrawn: \w", place) for _, place in rows)


@every_paper
def test_a_lesson_declares_the_librarys_model_in_view(paper):
    cells = tagged(read_cells(f"papers/{paper}"), "declaration")
    assert cells and not tagged(cells, "hide-input")
    names = {"eb": eb}
    exec("\n".join(cell.source for cell in cells), names)
    ours, theirs = names["model"], importlib.import_module(f"epibook.papers.{paper}").model
    for part in ("compartments", "infected", "controls", "parameters", "definitions", "meanings"):
        assert getattr(ours, part) == getattr(theirs, part), part
    assert (ours.units, ours.time_unit) == (theirs.units, theirs.time_unit)

    def flows(model):
        pairs = zip(model.flows, model.rates, strict=True)
        return {(type(flow), flow.source, flow.target, rate) for flow, rate in pairs}

    assert flows(ours) == flows(theirs)


@every_paper
def test_the_library_confirms_every_derivation_by_hand(paper):
    cells = code(read_cells(f"papers/{paper}"))
    checks = [output_text(cell) for cell in cells if "eb.confirm(" in cell.source]
    assert len(checks) >= 5
    assert all("**Confirmed**" in text and "Not confirmed" not in text for text in checks)


@every_paper
def test_a_lesson_analyses_its_own_declaration_and_asserts_nothing_of_it(paper):
    source = "\n".join(cell.source for cell in code(read_cells(f"papers/{paper}")))
    assert not re.findall(rf"\b(?:{paper}|paper)\.(?:model|mended|outbreak)\b|\bassert\b", source)


@every_paper
def test_a_lesson_reruns_with_a_new_compartment_and_says_what_no_longer_holds(paper):
    shown = "\n".join(map(output_text, run_with(paper, WANING_IMMUNITY)))
    assert r"\frac{dZ}{dt}" in shown and "Not confirmed" in shown


@every_paper
def test_a_lesson_reruns_on_the_other_side_of_the_threshold(paper):
    values = ACROSS_THE_THRESHOLD[paper]
    model = importlib.import_module(f"epibook.papers.{paper}").model
    before, after = (eb.r0(m).value for m in (model, eval(f"model.with_parameters({values})")))
    assert (before > 1) != (after > 1)
    shown = "\n".join(map(output_text, run_with(paper, f"model = model.with_parameters({values})")))
    assert f"= {after:#.4g}" in shown and "Not confirmed" not in shown
