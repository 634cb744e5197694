"""What students receive, and what they must not."""

import html
import json
import re

import nbformat
import pytest

from epibook.__main__ import main
from epibook.grading.assignment import ID_CELL, Role, assignment_names, load_assignment
from grading.folders import FROZEN, PRACTICE, RELEASED, ROOT, SOURCES

MARKERS = re.compile("(BEGIN|END)(SOLUTION|HIDDENTESTS|MARKSCHEME)")


def squeezed(text):
    return "".join(text.split())


def strings(value):
    if isinstance(value, dict):
        value = list(value.values())
    return "".join(map(strings, value)) if isinstance(value, list) else str(value)


def readable(path):
    """A file's words, without the markup or escapes that could disguise them."""
    text = path.read_text("utf-8", "replace")
    if path.suffix == ".ipynb":
        text = strings(json.loads(text))
    elif path.suffix == ".html":
        text = html.unescape(re.sub(r"<[^<>]*>", "", text))
    return squeezed(text)


def secrets(assignment):
    """For each cell with something to hide, the long lines that the student does not get."""
    public = squeezed("".join(part.released for part in assignment.parts))
    for part in assignment.parts:
        lines = {line for line in map(squeezed, part.source.splitlines()) if len(line) > 11}
        hidden = {line for line in lines if line not in public and not MARKERS.search(line)}
        if hidden and part.name != ID_CELL:
            yield part.name, hidden


def leaks(hidden, text):
    """Most of a cell's secret lines. One alone, such as an import, may be a chapter's by right."""
    return [name for name, lines in hidden if 2 * sum(x in text for x in lines) > len(lines)]


@pytest.fixture(scope="module")
def hidden(source):
    return [cell for name in assignment_names(SOURCES) for cell in secrets(source(name))]


def test_the_search_for_leaks_finds_every_cell_of_a_source(source):
    for name in assignment_names(SOURCES):
        assignment = source(name)
        marked = {p.name for p in assignment.parts if p.role not in (Role.TEXT, Role.GIVEN)}
        found = leaks(secrets(assignment), readable(SOURCES / f"{name}.ipynb"))
        assert set(found) == marked - {ID_CELL}


def test_no_answer_is_in_the_library_the_tests_or_the_student_versions(hidden):
    folders = [FROZEN, ROOT / "lib/epibook/coursework", ROOT / "lib/epibook/grading"]
    folders += [ROOT / "tools/course", ROOT / "tests/coursework", ROOT / "tests/grading"]
    paths = [p for folder in [*folders, RELEASED] for p in folder.rglob("*.*")]
    text = "".join(readable(path) for path in paths if path.suffix in (".py", ".ipynb", ".md"))
    assert not leaks(hidden, text)


def test_no_answer_is_in_any_file_that_is_installed(hidden):
    for path in (ROOT / "lib/epibook").rglob("*.py"):
        assert not leaks(hidden, readable(path)), path


def test_no_solution_or_hidden_test_reaches_the_site(hidden, site):
    files = [path for path in site.rglob("*") if path.is_file()]
    assert not [path for path in files if "instructor" in path.relative_to(site).parts]
    for path in files:
        if path.suffix not in (".html", ".ipynb", ".md", ".txt", ".js", ".json", ".csv", ".toml"):
            continue
        text = readable(path)
        # The guide names the markers, to explain how an assignment is written.
        assert path.stem == "grading" or not MARKERS.search(text), path
        assert not leaks(hidden, text), path

    index = json.loads((site / "searchindex.js").read_text("utf-8").partition("(")[2][:-1])
    assert [
        name for name in index["docnames"] if "assignments" in name or "instructor" in name
    ] == ["book/assignments/index"]


def test_the_site_offers_each_student_version(site):
    offered = {path.name: path.read_bytes() for path in (site / "_downloads").rglob("*.ipynb")}
    assert offered.items() >= {p.name: p.read_bytes() for p in RELEASED.glob("*.ipynb")}.items()


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_student_version_is_valid_blank_and_stamped(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert notebook.metadata.epibook == {"assignment": path.stem, "format": 1}
    assert not MARKERS.search(readable(path))
    assert not any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("### END SOLUTION", "", "missing"),
        ("### BEGIN HIDDEN TESTS", "### BEGIN HIDEN TESTS", "misspelt"),
        (" HIDDEN TESTS", " hidden tests", "left behind"),
        ('"grade_id": "square"', '"grade_id": "double"', "not a valid"),
        ('"grade_id": "square"', '"grade_id": "a square"', "not a valid"),
        ("student-id", "who", "needs an answer cell"),
    ],
)
def test_a_faulty_source_is_not_released(tmp_path, capsys, old, new, message):
    text = (PRACTICE / "practice.ipynb").read_text("utf-8")
    (tmp_path / "practice.ipynb").write_text(text.replace(old, new), "utf-8")
    assert main(["release", "--sources", str(tmp_path), "--out", str(tmp_path / "out")]) == 1
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_releasing_drops_outputs_and_spares_the_sources(tmp_path):
    notebook = nbformat.read(PRACTICE / "practice.ipynb", as_version=4)
    notebook.cells[4].outputs = [nbformat.v4.new_output("stream", text="secret")]
    notebook.metadata["widgets"] = {"state": "secret"}
    notebook.cells.append(nbformat.v4.new_markdown_cell("A cell with no nbgrader metadata."))
    nbformat.write(notebook, tmp_path / "practice.ipynb")
    release = ["release", "--sources", str(tmp_path), "--out"]
    assert main([*release, str(tmp_path)]) == 1 and main([*release, str(tmp_path / "out")]) == 0
    assert "secret" not in (tmp_path / "out/practice.ipynb").read_text("utf-8")
    assert load_assignment("practice", tmp_path).points == 10
