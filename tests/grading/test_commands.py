"""The ways to start the grader, what they say when something is missing, and released imports."""

import json
import subprocess
import sys
from importlib.metadata import PathDistribution

import pytest

from epibook.__main__ import main
from epibook.grading import commands
from grading.folders import PRACTICE, RELEASED, ROOT

RELEASED_NAMES = {
    "answer_key": "answer_key",
    "assignment": "SUBMISSION_FORMAT ID_CELL TEXT_STUB Role Part Assignment assignment_names "
    "load_assignment released_text release",
    "autograde": "Outcome autograde",
    "collect": "LARGEST_FILE File Delivery collect",
    "files": "ROOT SOURCES RELEASED write_whole",
    "grade": "Options grade",
    "gradebook": "GRADEBOOK_FORMAT BLANK Row Gradebook mark_of",
    "kernel": "Limits Failure Kernel",
    "namespaces": "keep_given run_hidden",
    "naming": "Label platform_label read_label identify",
    "pages": "feedback_page marking_page",
    "records": "file_stem Records",
    "roster": "Student read_roster",
    "sheets": "Sheet read_sheet sheet_text read_number",
    "submission": "Cell Submission read_submission",
}


def python(*words, cwd=ROOT):
    done = subprocess.run([sys.executable, *words], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("module", ["epibook", "tools.course"])
def test_in_the_checkout_the_sources_need_no_naming(source, tmp_path, module):
    python("-m", module, "release", "--out", tmp_path)
    written = {path.name: path.read_text("utf-8") for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_text("utf-8") for path in RELEASED.glob("*.ipynb")}


def test_the_released_command_takes_every_released_argument(practice, hand_in, tmp_path):
    name = "Practice_7_attempt_2027-02-01-09-00-00_work.ipynb"
    hand_in(tmp_path / "class" / name, practice, "7", {"double-answer": "twice = 2 * size"})
    (tmp_path / "roster.csv").write_text("student_id\n7\n8\n")
    said = python(
        *("-m", "tools.course", "grade", "practice", tmp_path / "class", "--sources", PRACTICE),
        *("--roster", tmp_path / "roster.csv", "--out", tmp_path / "out", "--seconds", "50"),
        *("--due", "2027-01-31T17:00", "--semicolons", "--again"),
    )
    assert "1 done, 1 not submitted" in said
    row = (tmp_path / "out/marks.csv").read_text("utf-8").splitlines()[1]
    assert row.startswith("7;;done;2;10;2;") and ";yes;" in row


def test_released_imports_give_the_same_objects_and_the_checkouts_sources(source):
    lines = [
        f"from tools.course.{file} import {', '.join(names.split())}"
        for file, names in RELEASED_NAMES.items()
    ]
    lines += [
        "from tools.course.__main__ import main",
        "import epibook.grading.assignment as home",
        "print(Role is home.Role, len(assignment_names()), load_assignment('isolation').name)",
    ]
    assert python("-c", "\n".join(lines)).split() == ["True", "6", "isolation"]


@pytest.mark.parametrize("words", [["release"], ["grade", "isolation", "class"]])
def test_elsewhere_the_sources_must_be_named(tmp_path, monkeypatch, capsys, words):
    monkeypatch.chdir(tmp_path)
    assert main(words) == 1
    said = capsys.readouterr().err
    assert str(tmp_path / "instructor") in said and "--sources" in said
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("origin", "details", "target"),
    [
        ("my book", {"dir_info": {}}, '"{}[instructor]"'),
        ("my book", {"dir_info": {"editable": True}}, '--editable "{}[instructor]"'),
        ("deleted.whl", {"archive_info": {}}, '".[instructor]"'),
    ],
)
def test_a_missing_extra_is_to_be_installed_from_where_epibook_came(
    tmp_path, monkeypatch, capsys, origin, details, target
):
    (tmp_path / "my book").mkdir()
    record = {"url": (tmp_path / origin).as_uri(), **details}
    (tmp_path / "direct_url.json").write_text(json.dumps(record))
    monkeypatch.setattr(commands, "distributions", lambda name: [PathDistribution(tmp_path)])
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    assert main(["release", "--sources", str(PRACTICE), "--out", str(tmp_path / "out")]) == 1
    said = capsys.readouterr().err
    assert "missing: nbgrader" in said
    assert said.endswith(f" -m pip install {target.format(tmp_path / origin)}\n")
