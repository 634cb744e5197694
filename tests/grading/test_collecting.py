"""Whose file is whose, and which copy counts. Nothing here runs a notebook."""

import json
import shutil
import zipfile
from datetime import datetime

import pytest

from epibook.grading import collect as collecting
from epibook.grading.collect import collect
from epibook.grading.roster import Student, read_roster
from epibook.grading.submission import read_submission

ROSTER = [Student("007", "One, Student", "5501"), Student("008", "Student Two", "s_two")]


@pytest.mark.parametrize(
    ("name", "roster", "owner"),
    [
        ("007.ipynb", None, "007"),
        ("AB_12 (1).ipynb", None, "ab_12"),
        ("practice-007.ipynb.txt", None, "007"),
        ("007_practice.json", None, "007"),
        ("first.last.ipynb", None, "first.last"),
        ("007/any name.ipynb", None, "007"),
        ("007/other_5501_99001_practice.ipynb", None, None),
        ("submitted/007/practice/practice.ipynb", None, "007"),
        ("onestudent_5501_99001_practice-1.ipynb", ROSTER, "007"),
        ("week 3/onestudent_LATE_5501_99001_008.ipynb", ROSTER, "007"),
        ("Participant_5501_assignsubmission_file_/008.ipynb", ROSTER, "007"),
        ("Student One_31_assignsubmission_file/practice.ipynb", ROSTER, "007"),
        ("Student Two_32_assignsubmission_file_practice.ipynb", ROSTER, "008"),
        ("Week_3_s_two_attempt_2027-01-30-15-30-10_practice.ipynb", ROSTER, "008"),
        ("Week 3_ab12_attempt_2027-01-30-15-30-10_practice.ipynb", None, "ab12"),
    ],
)
@pytest.mark.parametrize("zipped", [False, True])
def test_the_name_decides_the_owner(practice, hand_in, tmp_path, name, roster, owner, zipped):
    place = tmp_path / "class"
    hand_in(place / name, practice, "typed")
    if owner is None:  # among classmates, a folder is never taken for a wrapper
        hand_in(place / "009/practice.ipynb", practice, "typed")
    if zipped:
        place = tmp_path / shutil.make_archive(tmp_path / "export", "zip", place)
    deliveries, strays = collect(place, practice, roster)
    assert not strays
    assert [each.student.id for each in deliveries] == ([owner] if owner else ["007", "009"])
    assert (deliveries[0].file, deliveries[0].late) == (name, "LATE" in name)


@pytest.mark.parametrize(
    ("name", "roster", "reason"),
    [
        ("practice.ipynb", None, "holds no ID"),
        ("onestudent_5501_99001_practice.ipynb", None, "give a roster"),
        ("Student One_31_assignsubmission_file_/x.ipynb", None, "give a roster"),
        ("onestudent_007_99001_practice.ipynb", ROSTER, "platform_id '007'"),
        ("7.ipynb", ROSTER, "student_id '7'"),
        (
            "Student Two_32_assignsubmission_file_/x.ipynb",
            [*ROSTER, Student("009", "Two, Student")],
            "no single student",
        ),
    ],
)
def test_the_typed_id_never_settles_a_doubt(practice, hand_in, tmp_path, name, roster, reason):
    hand_in(tmp_path / name, practice, "007")
    deliveries, strays = collect(tmp_path, practice, roster)
    assert not deliveries and reason in strays[name]


@pytest.mark.parametrize(
    ("older", "newer"),
    [
        ("one_5501_999_practice.ipynb", "one_LATE_5501_1000_practice-1.ipynb"),
        ("W_007_attempt_2027-01-30-09-00-00_z.ipynb", "W_007_attempt_2027-02-01-09-00-00_a.ipynb"),
    ],
)
def test_the_latest_copy_counts(practice, hand_in, tmp_path, older, newer):
    hand_in(tmp_path / older, practice, "old", modified=1_800_000_000)
    hand_in(tmp_path / newer, practice, "new", modified=1_700_000_000)
    (delivery,), _ = collect(tmp_path, practice, ROSTER, due=datetime(2027, 1, 31))
    assert (delivery.submission.typed_id, delivery.late) == ("new", True)
    assert delivery.notes == [f"{older} was not graded: there is a later copy"]

    (tmp_path / newer).write_text('{"cells": [')
    (delivery,), _ = collect(tmp_path, practice, ROSTER, due=datetime(2027, 1, 31))
    assert (delivery.submission.typed_id, delivery.late) == ("old", False)
    assert "damaged" in delivery.notes[0]


def test_zips_clutter_and_other_files(practice, hand_in, tmp_path, monkeypatch):
    monkeypatch.setattr(collecting, "LARGEST_FILE", 20_000)
    notebook, place = hand_in(tmp_path / "n.ipynb", practice, "a"), tmp_path / "class"
    hand_in(place / "b/.ipynb_checkpoints/practice-checkpoint.ipynb", practice, "b")
    with zipfile.ZipFile(place / "a.zip", "w") as archive:
        archive.write(notebook, "work/practice.ipynb")
        archive.writestr("__MACOSX/work/._practice.ipynb", "?")
    (place / "b/practice.pdf").write_bytes(b"%PDF")
    (place / "c.zip").write_bytes(b"PK cut short")
    (place / "d.ipynb").write_bytes(notebook.read_bytes() + b" " * 20_000)
    (place / "roster.csv").write_text("student_id")
    (a, b, c, d), strays = collect(place, practice, None)
    assert (a.file, a.notes) == ("a.zip/work/practice.ipynb", [])
    assert "no notebook" in b.notes[0] and "damaged" in c.notes[0] and "larger" in d.notes[0]
    assert strays == {"roster.csv": "it is not a notebook"}


@pytest.mark.parametrize(
    "text",
    [
        "student_id;name;platform_id\n007;Zoë One;55\n;;\n",
        "Student,ID,SIS User ID,SIS Login ID\n  Points Possible,,,\nZoë One,55,007,z\n",
        'Identifier,"Full name","ID number"\n"Participant 55","Zoë One",007\n',
        '"Last Name"\t"First Name"\t"Username"\t"Student ID"\nOne\tZoë\t55\t007\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_rosters(tmp_path, text, encoding):
    (tmp_path / "roster.csv").write_text(text, encoding)
    assert read_roster(tmp_path / "roster.csv") == [Student("007", "Zoë One", "55")]


@pytest.mark.parametrize(
    ("text", "message"),
    [("name\nx", "needs a column"), ("student_id\nA1\na1", "twice"), ("", "empty")],
)
def test_bad_rosters(tmp_path, text, message):
    (tmp_path / "roster.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_roster(tmp_path / "roster.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "damaged"),
        (b"\xff\xd8\xff", "damaged"),
        (b"[1]", "damaged"),
        (b"[" * 100_000, "damaged"),
        (b'{"cells": [{"source": 3}]}', "damaged"),
        (b'{"cells": []}', "none of this assignment's"),
        (b'{"metadata": {"epibook": {"assignment": "other"}}, "cells": []}', "'other'"),
        (b'{"metadata": {"epibook": {"format": 2}}}', "format 2.*newer release"),
    ],
    ids=range(8),
)
def test_what_is_not_a_submission(practice, content, message):
    with pytest.raises(ValueError, match=message):
        read_submission(content, practice)


@pytest.mark.parametrize(
    "saved",
    [
        lambda cell: {"id": cell["id"]},
        lambda cell: {"metadata": cell["metadata"]},
        lambda cell: {"metadata": {"id": cell["id"]}},
        lambda cell: {"id": "x7Fq", "metadata": {}},
    ],
    ids=["id", "nbgrader", "colab", "nothing"],
)
def test_an_editor_may_drop_the_labels_of_cells(practice, hand_in, tmp_path, saved):
    answers = {"double-answer": "twice = 2", "why": "Signs."}
    content = hand_in(tmp_path / "n.ipynb", practice, "a", answers).read_bytes()
    cells = [
        {"cell_type": cell["cell_type"], "source": cell["source"], **saved(cell)}
        for cell in json.loads(content)["cells"]
    ]
    stripped = json.dumps({"cells": cells}).encode("utf-8-sig")
    assert read_submission(stripped, practice) == read_submission(content, practice)


@pytest.mark.parametrize("where", ["above", "below", "instead", "in the question"])
def test_words_beside_the_answer_cell_are_the_answer(practice, hand_in, tmp_path, where):
    notebook = json.loads(hand_in(tmp_path / "n.ipynb", practice, "a").read_bytes())
    *earlier, question, blank = notebook["cells"]
    own = {"cell_type": "markdown", "source": "Signs."}
    notebook["cells"] = (
        earlier
        + {
            "above": [question, own, blank],
            "below": [question, blank, own],
            "instead": [question, own],
            "in the question": [question | {"source": [*question["source"], "\n\nSigns."]}, blank],
        }[where]
    )
    submission = read_submission(json.dumps(notebook).encode(), practice)
    assert submission.text_of(practice.parts[-1]) == "Signs." and not submission.missing
