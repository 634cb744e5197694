"""Read a student's notebook, and lay its cells out along the assignment's own."""

import ast
import hashlib
import itertools
import json
from dataclasses import dataclass
from typing import Any

from epibook.grading.assignment import ID_CELL, SUBMISSION_FORMAT, TEXT_STUB, Assignment, Part, Role


@dataclass(frozen=True)
class Cell:
    is_code: bool
    source: str


@dataclass(frozen=True)
class Submission:
    typed_id: str
    #: By part: the student's own cells, from that part to the next. An answer also has those just
    #: above it. Cells above the first part are under "".
    cells: dict[str, list[Cell]]
    #: Answer cells that were deleted, with nothing put in their place.
    missing: tuple[str, ...]
    #: Given cells whose code is not the source's. The student's version is never run.
    altered: tuple[str, ...]

    @property
    def fingerprint(self) -> str:
        """Changes with the student's work, but not with outputs or metadata."""
        return _digest(self.cells, self.typed_id)

    @property
    def work_fingerprint(self) -> str:
        """The same for two notebooks that differ only in the ID."""
        return _digest(self.cells | {ID_CELL: []})

    def text_of(self, part: Part) -> str:
        """What the student wrote for a part, without the placeholder."""
        sources = (cell.source.strip() for cell in self.cells[part.name])
        own = (text.replace(TEXT_STUB, "").strip() for text in sources if text != part.released)
        return "\n\n".join(filter(None, own))


def read_submission(content: bytes, assignment: Assignment) -> Submission:
    """Raises ValueError, with a reason fit for the student, if this is not that assignment."""
    try:
        notebook = json.loads(content)
        stamp = notebook.get("metadata", {}).get("epibook", {})
        version, name = stamp.get("format", 1), stamp.get("assignment", assignment.name)
        is_newer = version > SUBMISSION_FORMAT
        found = [] if is_newer else [_read_cell(cell) for cell in notebook["cells"]]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise ValueError("it is damaged, or is not a Jupyter notebook") from None
    if is_newer:
        raise ValueError(
            f"it has format {version}, and this release reads up to {SUBMISSION_FORMAT}: "
            "grade it with a newer release of epibook"
        )
    if name != assignment.name:
        raise ValueError(f"it is the assignment {str(name)[:40]!r}, not {assignment.name!r}")

    return _lay_out(_recognise(found, assignment), assignment)


def _read_cell(cell: dict[str, Any]) -> tuple[list[str], Cell]:
    metadata = cell.get("metadata", {})
    # Colab keeps a cell's ID among its metadata.
    labels = [(metadata.get("nbgrader") or {}).get("grade_id"), cell.get("id"), metadata.get("id")]
    source = "".join(cell["source"]).encode("utf-8", "replace").decode()
    return [str(label) for label in labels], Cell(cell["cell_type"] == "code", source)


def _recognise(
    found: list[tuple[list[str], Cell]], assignment: Assignment
) -> list[tuple[Part | None, Cell]]:
    """Each cell with the part that it is: by its label or, where that was lost, by its text."""
    labelled = {label for labels, _ in found for label in labels}
    unseen = {part.name: part for part in assignment.parts}
    unlabelled = [p for p in assignment.parts if p.name not in labelled and not p.is_answer]
    recognised = []
    for labels, cell in found:
        alike = [
            p.name for p in unlabelled if _signature(p.released, p) == _signature(cell.source, p)
        ]
        # A copy of a cell inherits its label, and counts as a cell that the student added.
        name = next((name for name in [*labels, *alike] if name in unseen), "")
        recognised.append((unseen.pop(name, None), cell))
    return recognised


def _signature(source: str, part: Part) -> list[str]:
    """A title or a task is known by its heading, so its wording may be mended while work is out."""
    has_heading = not part.is_code and source.startswith(("# ", "## "))
    return (source.partition("\n")[0] if has_heading else source).split()


def _lay_out(recognised: list[tuple[Part | None, Cell]], assignment: Assignment) -> Submission:
    # Whatever lies between a question and the next of our cells is the answer to it.
    answer_to = {
        question.name: answer
        for question, answer in itertools.pairwise(assignment.parts)
        if answer.is_answer and question.role in (Role.TEXT, Role.GIVEN)
    }
    cells: dict[str, list[Cell]] = {"": [], **{part.name: [] for part in assignment.parts}}
    place, altered = "", []
    for part, cell in recognised:
        if part:
            place = answer_to.get(part.name, part).name
        if not part or part.is_answer:
            cells[place].append(cell)
        elif part.role is Role.GIVEN and cell.source.split() != part.released.split():
            altered.append(part.name)
        # Some editors ignore the lock, and let a student write on below the question.
        elif part.name in answer_to and (more := cell.source.partition(part.released)[2].strip()):
            cells[place].append(Cell(False, more))
    answers = [part.name for part in assignment.parts if part.is_answer and part.name != ID_CELL]
    if not any(cells[name] for name in answers):
        raise ValueError("it has none of this assignment's answer cells")
    missing = tuple(name for name in answers if not cells[name])
    return Submission(_typed_id([cell for _, cell in recognised]), cells, missing, tuple(altered))


def _typed_id(cells: list[Cell]) -> str:
    """The first constant that is given to STUDENT_ID, found without running anything."""
    for line in (line for cell in cells if cell.is_code for line in cell.source.splitlines()):
        name, _, value = line.partition("=")
        if name.strip() == "STUDENT_ID":
            try:
                typed = ast.literal_eval(value.strip()[:500])
            except (ValueError, SyntaxError, TypeError):
                continue
            if isinstance(typed, str | int) and str(typed).strip():
                return "".join(filter(str.isprintable, str(typed))).strip()
    return ""


def _digest(cells: dict[str, list[Cell]], typed_id: str = "") -> str:
    """Gradebooks store this, so it must stay the same in later releases."""
    work = {name: [cell.source for cell in own] for name, own in cells.items() if own}
    return hashlib.sha256(json.dumps([typed_id, work], sort_keys=True).encode()).hexdigest()[:16]
