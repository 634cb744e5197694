"""The command, the gradebook through reruns and spreadsheets, and the frozen formats."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from epibook.__main__ import main
from epibook.grading import grade as grading
from epibook.grading.gradebook import Gradebook
from epibook.grading.saving import file_stem, write_whole
from epibook.grading.spreadsheet import Sheet, read_number, read_sheet, sheet_text
from grading.folders import FROZEN, PRACTICE, RELEASED

SCRIPT = "<script>alert(1)</script>"


def command(folder, *options):
    places = ["--sources", PRACTICE, "--out", folder / "out", *options]
    return main(["grade", "practice", str(folder / "class"), *map(str, places)])


def rows(folder):
    return {row["key"][3:]: row for row in read_sheet(folder / "out/marks.csv").rows}


def edit(folder, student_id, changes, separator=",", encoding="utf-8-sig"):
    """As a spreadsheet would: the rows are reordered, and IDs become numbers."""
    table = rows(folder)
    table[student_id] |= changes
    with (folder / "out/marks.csv").open("w", newline="", encoding=encoding) as file:
        writer = csv.DictWriter(file, list(table[student_id]), delimiter=separator)
        writer.writeheader()
        for row in reversed(table.values()):
            writer.writerow(row | {"student_id": row["student_id"].lstrip("0")})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def first_run(practice, hand_in, tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    work = {"double-answer": "twice = 2 * size", "why": f"Signs cancel. {SCRIPT}"}
    hand_in(folder / "class/007.ipynb", practice, "007", work)
    hand_in(folder / "class/7.ipynb", practice, "007", work)
    edits = {"setup": "size = 1", "double-answer": f"int({SCRIPT!r})", "why": None}
    hand_in(folder / "class/8.ipynb", practice, "=1+1", edits)
    (folder / "class/9.ipynb").write_text("{")
    hand_in(folder / "class/@stranger.ipynb", practice, "x")
    (folder / "roster.csv").write_text("student_id,name\n007,=2+2\n7,<b>\n8,\n9,\n10,\n")
    before = contents(folder / "class")
    assert command(folder, "--roster", folder / "roster.csv") == 0
    assert contents(folder / "class") == before
    (folder / "class/@stranger.ipynb").unlink()
    return folder


@pytest.fixture
def graded(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "course")


def test_every_student_and_file_is_accounted_for(graded):
    found = {key: (r["status"], r["automatic"], r["total"]) for key, r in rows(graded).items()}
    assert found == {
        "007": ("to mark", "2", ""),
        "7": ("to mark", "0", ""),
        "8": ("done", "0", "0"),
        "9": ("unreadable", "", ""),
        "10": ("not submitted", "", ""),
    }
    assert "leading zeros" in rows(graded)["7"]["notes"]
    assert (
        "as in the assignment: setup | answer cells were deleted: why" in rows(graded)["8"]["notes"]
    )
    assert "typed by 007 | every answer is identical to that of 007" in rows(graded)["7"]["notes"]
    assert "'@stranger.ipynb" in (graded / "out/unmatched.csv").read_text("utf-8")
    text = (graded / "out/marks.csv").read_text("utf-8")
    assert ",'=2+2," in text and ",'=1+1," in text


def test_feedback_escapes_the_student_and_gives_nothing_away(graded):
    pages = {p.stem: p.read_text("utf-8") for p in (graded / "out/feedback").iterdir()}
    assert set(pages) == {"007", "7", "8", "9"}
    assert "&lt;script&gt;" in pages["007"] and "ValueError" in pages["8"]
    assert "Fill it in" not in pages["007"] and "not the hidden tests" in pages["7"]
    assert "damaged" in pages["9"] and "007" not in pages["7"]
    marking = (graded / "out/marking.html").read_text("utf-8")
    assert "The secret rubric" in marking and "Signs cancel" in marking
    assert "Right for this student: square = 22800" in marking  # 151 squared, to four digits
    assert "<script" not in marking and "```" not in marking
    for page in pages.values():
        assert not [
            word for word in ("secret", "987654", "22800", "<script", "<b>") if word in page
        ]


@pytest.mark.parametrize(
    ("separator", "encoding", "mark", "total"),
    [(",", "utf-8", "3.5", "4.5"), (";", "cp1252", "3,5", "4,5"), ("\t", "utf-16", "3,5", "4.5")],
)
def test_marks_survive_a_spreadsheet(graded, monkeypatch, separator, encoding, mark, total):
    monkeypatch.delattr(grading, "autograde")  # nothing has changed, so nothing may run
    entries = {"mark:why": mark, "comment:why": "- Très bien;\nbut", "adjustment": "-1", "own": "x"}
    edit(graded, "007", entries, separator, encoding)
    for _ in range(2):
        assert command(graded) == 0
        row = rows(graded)["007"]
        assert row.items() >= {**entries, "student_id": "007", "total": total}.items()
        assert row["status"] == "done" and rows(graded)["7"]["mark:why"] == ""
    page = (graded / "out/feedback/007.html").read_text("utf-8")
    assert "4.5 of 10" in page and "- Très bien;\nbut" in page


def test_marks_outlive_a_changed_damaged_or_vanished_submission(graded, practice, hand_in):
    edit(graded, "007", {"mark:why": "4"})
    path = hand_in(graded / "class/007.ipynb", practice, "007", {"why": "Another answer."})
    for _ in range(2):
        assert command(graded) == 0
        assert [rows(graded)["007"][x] for x in ("status", "total")] == ["recheck", "4"]
    edit(graded, "007", {"recheck": ""})
    assert command(graded) == 0 and rows(graded)["007"]["status"] == "done"
    path.unlink()
    assert command(graded) == 0
    assert [rows(graded)["007"][x] for x in ("status", "total")] == ["submission gone", "4"]
    path.write_text("?")
    assert command(graded) == 0
    assert [rows(graded)["007"][x] for x in ("status", "mark:why")] == ["unreadable", "4"]


def test_an_honest_slip_in_the_id_can_be_accepted(graded):
    edit(graded, "7", {"accept_typed_id": "Yes"})
    assert command(graded) == 0 and rows(graded)["7"]["automatic"] == "2"


def test_marks_entered_during_a_run_are_kept(graded, practice):
    def meanwhile(line):
        edit(graded, "007", {"mark:why": "5"})

    grading.grade(practice, graded / "class", graded / "out", grading.Options(), meanwhile)
    assert rows(graded)["007"]["total"] == "7"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mark:why": "6"}, "from 0 to 5"),
        ({"mark:why": "02. Mai"}, "mark:why of 007"),
        ({"mark:why": "nan"}, "from 0 to 5"),
        ({"adjustment": "10%"}, "adjustment"),
        ({"accept_typed_id": "perhaps"}, "accept_typed_id"),
        ({"auto:square": "1.5"}, "difference under adjustment"),
        ({"key": "id:7"}, "key of its own"),
        ({"assignment": "other"}, "marks of 'other'"),
        ({"format": "epibook-2"}, "newer release"),
    ],
)
def test_a_bad_gradebook_is_refused_and_left_alone(graded, capsys, changes, message):
    edit(graded, "007", changes)
    before = contents(graded)
    assert command(graded) == 1
    assert message in capsys.readouterr().err and contents(graded) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--out", "class/marks"], "among the submissions"),
        (["--due", "Friday"], "--due"),
        (["--seconds", "0"], "positive"),
        (["--roster", "nowhere.csv"], "Cannot read"),
        (["--sources", "class/none"], "no assignment sources"),
    ],
)
def test_bad_options(graded, monkeypatch, capsys, options, message):
    monkeypatch.chdir(graded)
    assert command(graded, *options) == 1 and message in capsys.readouterr().err


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError

    write_whole(tmp_path / "marks.csv", "old")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(ValueError, match="close it"):
        write_whole(tmp_path / "marks.csv", "new")
    assert contents(tmp_path) == {tmp_path / "marks.csv": b"old"}


def test_new_files_follow_the_umask_and_old_ones_keep_their_mode(graded, umask):
    out = graded / "out"
    (out / "marking.html").unlink()
    edit(graded, "007", {"adjustment": "1"})
    (out / "marks.csv").chmod(0o600)
    umask(0o002)
    assert command(graded) == 0
    modes = {path.name: path.stat().st_mode & 0o777 for path in out.iterdir()}
    assert modes["marking.html"] == 0o664
    assert modes["marks.csv"] == modes["marks.previous.csv"] == 0o600


@given(st.text("=+-@'\",;\t\n a1").map(str.strip))
@example("a;=1+1")
@example("'=a")
def test_no_text_becomes_a_formula_and_all_of_it_comes_back(tmp_path_factory, name):
    text = sheet_text(Sheet(["key", "name"], [{"key": "a", "name": name}], ","))
    for separator in ",;\t":
        for line in csv.reader(io.StringIO(text), delimiter=separator):
            risky = [cell for cell in line if cell.lstrip(" ").startswith(tuple("=+-@"))]
            assert all(read_number(cell) is not None for cell in risky)
    path = tmp_path_factory.mktemp("sheet") / "sheet.csv"
    write_whole(path, text)
    assert read_sheet(path).rows[0]["name"] == name


def test_any_id_gives_a_safe_and_distinct_file_name():
    stems = [file_stem(x) for x in ("a/b", "a_b", "a.b", "..", "con", "é", "è", "x" * 300)]
    assert len(set(stems)) == 8 and "con" not in stems
    assert all(len(stem) < 70 and not set(stem) & set("./\\") for stem in stems)


# The files in format_1 stand for work already handed in and marked. Never regenerate them.
def test_a_gradebook_of_format_1_opens_whole(practice, tmp_path):
    shutil.copytree(FROZEN, tmp_path, dirs_exist_ok=True)
    before = rows(tmp_path)
    assert Gradebook(tmp_path / "out/marks.csv", practice).rows == before
    assert before["007"]["total"] == "4,5" and before["008"]["status"] == "submission gone"
    assert command(tmp_path) == 0
    assert rows(tmp_path) == before


def test_a_real_submission_of_format_1_opens_whole(source, tmp_path):
    book, _ = grading.grade(source("isolation"), FROZEN / "isolation", tmp_path, grading.Options())
    row = book.rows["0012345"]
    assert (row["status"], row["automatic"]) == ("to mark", "0") and "deleted" not in row["notes"]
    page = (tmp_path / "feedback/0012345.html").read_text("utf-8")
    assert "how many cases have died" in page and "Faster admission helps." in page


def test_no_cell_of_format_1_has_been_renamed():
    for name, cells in json.loads((FROZEN / "cells.json").read_bytes()).items():
        notebook = json.loads((RELEASED / f"{name}.ipynb").read_bytes())
        assert set(cells.split()) <= {cell["id"] for cell in notebook["cells"]}
