"""The six assignments. What these tests know of the answers is in instructor/checks.toml."""

import contextlib
import io
import json
import os
import re
from fractions import Fraction

import numpy as np
import pytest

from epibook.coursework import TOLERANCE, personal
from epibook.grading.answer_key import answer_key
from epibook.grading.assignment import ID_CELL, Role, released_text
from epibook.grading.grade import Options, grade
from epibook.grading.submission import read_submission
from grading.folders import RELEASED

NAMES = sorted(path.stem for path in RELEASED.glob("*.ipynb"))
CLASS_SIZE = int(os.environ.get("EPIBOOK_CLASS_SIZE", 30))
every_assignment = pytest.mark.parametrize("name", NAMES)


def solution(assignment):
    return {p.name: p.source for p in assignment.having(Role.ANSWER) if p.name != ID_CELL}


def with_mistakes(answers, mistakes):
    answers = dict(answers)
    for cell, right, wrong, _ in mistakes:
        assert answers[cell].count(right) == 1
        answers[cell] = answers[cell].replace(right, wrong)
    return answers


def work_through(assignment, student_id, answers=None, *, tests=None):
    """Runs the cells in this process. Returns their names, and the tests that fail."""
    names, failed = {}, []
    for part in (part for part in assignment.parts if part.is_code):
        if part.name == ID_CELL:
            names["STUDENT_ID"] = student_id
        elif part.role is not Role.TEST:
            with contextlib.suppress(Exception) if answers else contextlib.nullcontext():
                exec((answers or {}).get(part.name, part.source), names)
        elif tests:
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    exec(getattr(part, tests), dict(names))
            except Exception:
                failed.append(part.name)
    return names, failed


def test_the_student_versions_are_those_of_the_sources(source, checks):
    assert sorted(checks) == NAMES and len(NAMES) == 6
    for name in NAMES:
        released = (RELEASED / f"{name}.ipynb").read_text("utf-8")
        assert released == released_text(source(name)), "Run `make assignments`."


@every_assignment
def test_the_marks_add_up_as_the_text_says(source, name):
    assignment = source(name)
    assert f"**Marks:** {assignment.points:g}." in assignment.parts[0].source
    for part in [*assignment.having(Role.TEST), *assignment.having(Role.WRITTEN)]:
        assert part.title.endswith(f"({part.points:g} marks)")
    for part in assignment.having(Role.WRITTEN):
        assert sum(map(int, re.findall(r"(?m)^- (\d):", part.source))) == part.points


@every_assignment
def test_round_trip(source, checks, hand_in, tmp_path, name):
    assignment, folder = source(name), tmp_path / "class"
    right = solution(assignment)
    mistakes = [slip for slip in checks[name]["mistakes"] if len(slip[3]) == 1][::2]
    hand_in(folder / "0042.ipynb", assignment, "0042", right)
    hand_in(folder / "ab1234.ipynb", assignment, " AB1234", right)
    hand_in(folder / "blank.ipynb", assignment, "blank")
    hand_in(folder / "copier.ipynb", assignment, "0042", right)
    hand_in(folder / "wrong.ipynb", assignment, "wrong", with_mistakes(right, mistakes))
    book, strays = grade(assignment, folder, tmp_path / "out", Options())

    tests = {part.name: part.points for part in assignment.having(Role.TEST)}
    losses = {
        "0042": set(),
        "ab1234": set(),
        "blank": set(tests),
        "copier": set(checks[name]["personal"]),
        "wrong": {slip[3][0] for slip in mistakes},
    }
    assert not strays and set(book.rows) == set(losses)
    for student_id, lost in losses.items():
        marks = {test: float(book.rows[student_id][f"auto:{test}"]) for test in tests}
        assert marks == {test: 0 if test in lost else full for test, full in tests.items()}
    assert book.rows["blank"]["total"] == "0"
    assert "another ID" in book.rows["copier"]["notes"]
    assert "typed by copier" in book.rows["0042"]["notes"]


@every_assignment
def test_each_plausible_mistake_loses_its_own_marks(source, checks, name):
    assignment, mistakes = source(name), checks[name]["mistakes"]
    assert [slip[3][0] for slip in mistakes] == [p.name for p in assignment.having(Role.TEST)]
    for slip in mistakes:
        answers = with_mistakes(solution(assignment), [slip])
        assert work_through(assignment, "s1", answers, tests="hidden")[1] == slip[3], slip


@every_assignment
def test_right_answers_get_no_hint_and_agree_with_the_library(source, checks, name):
    names, failed = work_through(source(name), "s2", tests="source")
    assert not failed
    for part in source(name).having(Role.WRITTEN):
        exec(part.key_code, own := dict(names))
        names["key"] = own.get("key")
    exec(checks[name].get("library", ""), names)
    for cell, code in checks[name].get("variants", []):
        assert not work_through(source(name), "s2", {cell: code}, tests="source")[1]


@every_assignment
def test_four_significant_digits_earn_the_marks(source, checks, name):
    assignment, answers = source(name), solution(source(name))
    for task, numbers in checks[name]["personal"].items():
        for variable in re.findall(r"(?<=[\[ ])\w+(?=[,\]])", numbers):
            answers[f"{task}-answer"] += f"\n{variable} = float(f'{{{variable}:.4g}}')"
    for student_id in ("s4", "s5"):
        assert not work_through(assignment, student_id, answers, tests="source")[1]


@every_assignment
def test_the_marker_gets_each_students_own_numbers(source, name):
    written = source(name).having(Role.WRITTEN)
    one, other = (answer_key(source(name), student_id, written) for student_id in ("s1", "s2"))
    assert one and one != other and "failed" not in str(one)
    assert not any("```" in part.scheme for part in written)


@every_assignment
def test_a_blank_answer_gets_a_hint_and_no_traceback(source, name):
    names = {}
    for part in (part for part in source(name).parts if part.is_code):
        if part.role is Role.TEST:
            with pytest.raises(names["cw"].Hint):
                exec(part.released, names)
        else:
            exec('STUDENT_ID = "s3"' if part.name == ID_CELL else part.released, names)


@every_assignment
def test_every_id_has_a_sound_problem_and_its_own_answers(source, checks, name):
    answers = {task: [] for task in checks[name]["personal"]}
    for number in range(CLASS_SIZE):
        names, _ = work_through(source(name), f"{2700000 + number}")
        exec(checks[name]["posed"], names)
        for task, rows in answers.items():
            rows.append(eval(checks[name]["personal"][task], names))
    for task, rows in answers.items():
        table = np.array(rows, dtype=float)
        gaps = np.abs(table[:, None] / table[None] - 1).max(axis=2)
        gaps = gaps[np.triu_indices(CLASS_SIZE, 1)]
        # Among very many pairs, some must be near by chance.
        assert np.quantile(gaps, 0.002) > 2 * TOLERANCE, task
        assert np.median(gaps) > 60 * TOLERANCE, task


@every_assignment
def test_the_corners_of_the_ranges_are_sound_too(source, checks, monkeypatch, name):
    uniform = personal._uniform

    def extreme(student_id, assignment, key):
        share = uniform(student_id, assignment, key)
        return share if key == "(choice)" else Fraction(round(share))

    monkeypatch.setattr(personal, "_uniform", extreme)
    for number in range(CLASS_SIZE // 3):
        names, failed = work_through(source(name), f"corner{number}", tests="source")
        assert not failed
        exec(checks[name]["posed"], names)


def test_rewording_the_introduction_does_not_change_work_that_lost_its_labels(source):
    assignment = source("comorbidity")
    released = assignment.student_version.cells

    def handed_in(more):
        cells = [{"cell_type": c.cell_type, "source": c.source} for c in released]
        cells[0]["source"] += more
        return read_submission(json.dumps({"cells": cells}).encode(), assignment)

    assert handed_in(" An earlier wording.") == handed_in("")
