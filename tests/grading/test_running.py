"""Notebooks that loop, crash, flood or have been rearranged."""

import json
from dataclasses import replace

import pytest

from epibook.grading import autograde as autograding
from epibook.grading.answer_key import answer_key
from epibook.grading.autograde import autograde
from epibook.grading.limits import Limits
from epibook.grading.submission import read_submission

RIGHT = {"double-answer": "twice = size + size", "square-answer": "def square(x): return x**2"}
LIMITS = Limits(seconds=30, memory_megabytes=400, disk_megabytes=5)


@pytest.fixture
def run(practice, hand_in, tmp_path):
    def run(answers, limits=LIMITS, added=None, filed="a"):
        path = hand_in(tmp_path / "n.ipynb", practice, "a", RIGHT | answers)
        notebook = json.loads(path.read_bytes())
        for below, (kind, text) in (added or {}).items():
            place = [cell.get("id") for cell in notebook["cells"]].index(below)
            notebook["cells"].insert(place + 1, {"cell_type": kind, "source": text})
        submission = read_submission(json.dumps(notebook).encode(), practice)
        return autograde(practice, submission, filed, limits)

    return run


@pytest.mark.parametrize(
    ("code", "seconds", "problem"),
    [
        ("while True: pass", 3, "ran for over 3 s"),
        ("while True: print('x' * 10_000)", 3, " over "),
        ("while True:\n  try:\n    while True: abs(1)\n  except BaseException: pass", 3, "ran for"),
        ("import os; os._exit(1)", 30, "crashed"),
        ("exit()", 30, "kernel"),
        ("kept = b'x' * 450 * 2**20", 30, "memory"),
        ("open('big', 'wb').write(bytes(6 * 2**20))", 30, "files"),
    ],
    ids=["loop", "flood", "stubborn", "crash", "exit", "memory", "disk"],
)
def test_a_bad_cell_costs_only_its_own_marks(run, code, seconds, problem):
    # The later answer needs a cell that ran before the bad one.
    answers = {"double-answer": code, "square-answer": "def square(x): return x**power"}
    outcome = run(answers, replace(LIMITS, seconds=seconds), {"setup": ("code", "power = 2")})
    assert outcome.marks == {"double": 0, "square": 3}
    assert len(outcome.problems) == 1 and problem in outcome.problems[0]


def test_a_function_may_crash_inside_a_hidden_test(run):
    outcome = run({"square-answer": "import os\ndef square(x): return x and os._exit(1)"})
    assert outcome.marks == {"double": 2, "square": 0}
    assert outcome.problems == ["stopped in square: it crashed the kernel"]


def test_a_notebook_has_a_limit_of_its_own(run, monkeypatch):
    monkeypatch.setattr(autograding, "_CELLS_OF_TIME", -1)
    outcome = run({})
    assert set(outcome.marks.values()) == {0} and "ran out of time" in outcome.problems[0]


def test_tests_and_given_cells_come_from_the_source(run):
    edits = {"double": "pass", "double-answer": "twice = 1", "square": None, "setup": None}
    assert run(edits).marks == {"double": 0, "square": 3}


def test_added_cells_count_and_deleted_ones_can_be_retyped(run):
    added = {"double-text": ("code", RIGHT["double-answer"]), "why": ("markdown", "Signs.")}
    outcome = run({"double-answer": None}, added=added)
    assert outcome.marks == {"double": 2, "square": 3}
    assert outcome.answers["why"] == "Signs."


def test_a_hidden_test_leaves_no_trace(run):
    code = "assert size == 97\ndef square(x):\n    assert x == 0, x\n    return 0"
    outcome = run({"square-answer": code}, filed="b")
    assert outcome.marks == {"double": 0, "square": 0}
    assert outcome.remarks == {"double": [], "square": []}


def test_a_student_may_reuse_the_names_that_a_test_needs(run):
    code = "twice = 2 * size\nmy_size = sum = STUDENT_ID = None"
    assert run({"double-answer": code}).marks == {"double": 2, "square": 3}


def test_a_student_may_use_a_name_from_a_visible_check(practice, hand_in, tmp_path):
    parts = [replace(p, released="power = 2") if p.name == "double" else p for p in practice.parts]
    path = hand_in(
        tmp_path / "n.ipynb", practice, "a", {"square-answer": "square = lambda x: x**power"}
    )
    submission = read_submission(path.read_bytes(), practice)
    assert autograde(replace(practice, parts=parts), submission, "a", LIMITS).marks["square"] == 3


def test_a_faulty_key_is_reported_and_stops_nothing(practice):
    *earlier, why = practice.parts
    why = replace(why, source="```python\nkey = 1 / 0\n```")
    keys = answer_key(replace(practice, parts=(*earlier, why)), "a", [why])
    assert "failed with ZeroDivisionError" in keys["why"]


def test_warnings_prompts_and_magics_cost_nothing(run, monkeypatch):
    monkeypatch.setenv("COURSE_PASSWORD", "made up")
    code = (
        "%time import os, warnings\nassert 'COURSE_PASSWORD' not in os.environ\n"
        "def square(x):\n    warnings.warn('hm')\n    return x * x\ninput()"
    )
    outcome = run({"square-answer": code})
    assert outcome.marks == {"double": 2, "square": 3} and not outcome.problems
