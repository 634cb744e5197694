"""Run a student's cells between the source's own, and see which tests pass."""

import time
from dataclasses import dataclass, field
from pathlib import Path

from epibook.coursework.personal import FILED_ID_VARIABLE
from epibook.grading.answer_key import answer_key
from epibook.grading.assignment import ID_CELL, Assignment, Part, Role
from epibook.grading.kernel import Failure, Kernel
from epibook.grading.limits import Limits
from epibook.grading.submission import Submission

# The whole notebook may take this many times as long as one cell.
_CELLS_OF_TIME = 15


@dataclass
class Outcome:
    """All that the gradebook and the pages need to know of one student's work."""

    marks: dict[str, float] = field(default_factory=dict)
    #: By test: errors in the student's cells above it, and the hint of its visible checks.
    remarks: dict[str, list[str]] = field(default_factory=dict)
    #: By test or written part: the student's own code or words.
    answers: dict[str, str] = field(default_factory=dict)
    #: What the instructor should look at.
    problems: list[str] = field(default_factory=list)
    #: By written part: the numbers that the answer should quote. Not for the student.
    keys: dict[str, str] = field(default_factory=dict)


def autograde(
    assignment: Assignment, submission: Submission, filed_id: str, limits: Limits
) -> Outcome:
    """The student's code runs with the ID that they typed, and is marked for `filed_id`."""
    outcome = Outcome()
    deadline = time.monotonic() + _CELLS_OF_TIME * limits.seconds
    shown: list[str] = []
    remarks: list[str] = []

    with Kernel(limits, {FILED_ID_VARIABLE: filed_id}) as kernel:

        def run(code: str, place: str, *, remember: bool = True) -> Failure | None:
            if time.monotonic() <= deadline:
                failure = kernel.run(code, remember=remember)
            else:
                failure = Failure("Stopped", "the notebook as a whole ran out of time", True)
                place = "the rest"
            if failure and failure.stopped:
                outcome.problems.append(f"stopped in {place}: {failure.message}")
            return failure

        def run_own_cells(place: str) -> None:
            for cell in submission.cells[place]:
                if cell.is_code and (failure := run(cell.source, place or "the first cell")):
                    remarks.append(f"One of your cells failed. {failure.kind}: {failure.message}")

        def mark(test: Part) -> float:
            # The student ran these checks too, and may have used the names that they define.
            failure = run(test.released, test.name)
            if failure:
                remarks.append(f"{failure.kind}: {failure.message}")
            if not (failure and failure.stopped):
                # Even the message of a hidden test could give it away, so none is kept.
                failure = run(_in_kernel("run_hidden", test.hidden), test.name, remember=False)
            return 0.0 if failure else test.points

        run_own_cells("")
        for part in assignment.parts:
            if part.role is Role.GIVEN:
                if failure := run(part.source, part.name):
                    outcome.problems.append(f"the given cell {part.name} failed ({failure.kind})")
                run(_in_kernel("keep_given", part.source), part.name)
            if part.role is Role.TEST:
                outcome.marks[part.name] = mark(part)
                outcome.remarks[part.name] = remarks[:10]
                outcome.answers[part.name] = "\n\n".join(filter(None, shown))
                remarks.clear()
                shown.clear()
            run_own_cells(part.name)
            if part.name == ID_CELL:
                setting = f"STUDENT_ID = {submission.typed_id or filed_id!r}"
                run(f"{setting}\n{_in_kernel('keep_given', setting)}", ID_CELL)
            elif part.role is Role.WRITTEN:
                outcome.answers[part.name] = submission.text_of(part)
            else:
                shown.append(submission.text_of(part))
    outcome.problems = list(dict.fromkeys(outcome.problems))
    answered = [part for part in assignment.having(Role.WRITTEN) if outcome.answers[part.name]]
    outcome.keys = answer_key(assignment, filed_id, answered)
    return outcome


def _in_kernel(function: str, code: str) -> str:
    """A cell that calls a function of inside_kernel.py, without adding a name to the student's."""
    load = f"__import__('runpy').run_path({str(Path(__file__).with_name('inside_kernel.py'))!r})"
    return f"{load}[{function!r}]({code!r})"
