"""An nbgrader source, and the student version that nbgrader's preprocessors make from it."""

import copy
import hashlib
import itertools
import re
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors, utils
from nbgrader.nbgraderformat import ValidationError

from epibook.errors import require_known
from epibook.grading.saving import write_whole

SUBMISSION_FORMAT = 1
ID_CELL = "student-id"
TEXT_STUB = "YOUR ANSWER HERE"
_MARKER = re.compile(r"(?im)^[#= ]*(BEGIN|END) +(SOLUTION|HIDDEN TEST|MARK SCHEME)")
_HIDDEN = re.compile(r"BEGIN HIDDEN TESTS.*?\n(.*?)^[^\n]*END HIDDEN TESTS", re.S | re.M)
_KEY_CODE = re.compile(r"^```python\n(.*?)^```", re.S | re.M)


class Role(Enum):
    TEXT = auto()
    GIVEN = auto()
    ANSWER = auto()
    TEST = auto()
    WRITTEN = auto()


@dataclass(frozen=True)
class Part:
    """One cell, as the instructor wrote it and as the student received it."""

    name: str
    role: Role
    is_code: bool
    source: str
    released: str
    points: float
    #: The last heading above the cell.
    title: str

    @property
    def is_answer(self) -> bool:
        """Whether the student fills it in, with code or with words."""
        return self.role in (Role.ANSWER, Role.WRITTEN)

    @property
    def hidden(self) -> str:
        """The code that decides a test's mark: all of it, if none is hidden."""
        return "\n".join(_HIDDEN.findall(self.source)) or self.source

    @property
    def scheme(self) -> str:
        """The words of a written part's marking scheme."""
        return re.sub(r".*(BEGIN|END) MARK SCHEME.*", "", _KEY_CODE.sub("", self.source)).strip()

    @property
    def key_code(self) -> str:
        """The code in a marking scheme, which finds the numbers that an answer should quote."""
        return "\n".join(_KEY_CODE.findall(self.source))


@dataclass(frozen=True)
class Assignment:
    name: str
    title: str
    parts: tuple[Part, ...]
    student_version: NotebookNode
    fingerprint: str

    def having(self, role: Role) -> list[Part]:
        return [part for part in self.parts if part.role is role]

    @property
    def points(self) -> float:
        return sum(part.points for part in self.parts)


def assignment_names(folder: Path) -> list[str]:
    if names := sorted(path.stem for path in folder.glob("*.ipynb")):
        return names
    raise ValueError(
        f"There are no assignment sources in {folder.resolve()}. They are the notebooks in the "
        "project's folder `instructor`, and are not installed. Name their folder in --sources."
    )


def load_assignment(name: str, folder: Path) -> Assignment:
    require_known(name, assignment_names(folder), "assignment")
    path = folder / f"{name}.ipynb"
    try:
        source = nbformat.read(path, as_version=4)
        for position, cell in enumerate(source.cells, 1):
            _lock_if_unmarked(cell, position)
        _require_paired_markers(source)
        student = _student_version(source, name)
    except (ValueError, RuntimeError, ValidationError) as error:
        raise ValueError(f"{path} is not a valid nbgrader source: {error}") from None
    parts, headings = [], []
    for cell, released in zip(source.cells, student.cells, strict=True):
        role, marks = _role(cell), cell.metadata.nbgrader
        if cell.cell_type == "markdown" and not utils.is_solution(cell):
            headings += re.findall(r"(?m)^#+ +(.*)", released.source)
        points = float(marks["points"]) if role in (Role.TEST, Role.WRITTEN) else 0.0
        is_code, title = cell.cell_type == "code", (headings or [name])[-1]
        parts.append(
            Part(marks["grade_id"], role, is_code, cell.source, released.source, points, title)
        )
    if ID_CELL not in {part.name for part in parts}:
        raise ValueError(f"{path} needs an answer cell with the nbgrader ID {ID_CELL!r}.")
    fingerprint = hashlib.sha256(repr(parts).encode()).hexdigest()
    return Assignment(name, (headings or [name])[0], tuple(parts), student, fingerprint)


def released_text(assignment: Assignment) -> str:
    return nbformat.writes(assignment.student_version) + "\n"


def release(sources: Path, target: Path) -> list[Path]:
    """Write every student version. Nothing is written unless every source is valid."""
    if sources.resolve() == target.resolve():
        raise ValueError("The student versions would overwrite the sources: name another folder.")
    assignments = [load_assignment(name, sources) for name in assignment_names(sources)]
    texts = {target / f"{each.name}.ipynb": released_text(each) for each in assignments}
    for path, text in texts.items():
        write_whole(path, text)
    return list(texts)


def _lock_if_unmarked(cell: NotebookNode, position: int) -> None:
    if not cell.metadata.get("nbgrader", {}).get("grade_id"):
        cell.metadata["nbgrader"] = {
            "grade": False,
            "grade_id": cell.get("id", f"cell-{position}"),
            "locked": True,
            "schema_version": 3,
            "solution": False,
            "task": False,
        }


def _require_paired_markers(source: NotebookNode) -> None:
    """nbgrader accepts an end with no beginning, and would release what lies above it."""
    for cell, kind in itertools.product(source.cells, ["SOLUTION", "HIDDEN TESTS", "MARK SCHEME"]):
        if cell.source.count(f"BEGIN {kind}") != cell.source.count(f"END {kind}"):
            name = cell.metadata.nbgrader["grade_id"]
            raise ValueError(f"in {name}, BEGIN {kind} or END {kind} is missing or misspelt")


def _role(cell: NotebookNode) -> Role:
    if utils.is_task(cell) or (utils.is_grade(cell) and utils.is_solution(cell)):
        return Role.WRITTEN
    if utils.is_grade(cell):
        return Role.TEST
    if utils.is_solution(cell):
        return Role.ANSWER
    return Role.GIVEN if cell.cell_type == "code" else Role.TEXT


def _student_version(source: NotebookNode, name: str) -> NotebookNode:
    notebook = copy.deepcopy(source)
    for step in (
        preprocessors.CheckCellMetadata(),
        preprocessors.LockCells(),
        preprocessors.ClearSolutions(code_stub={"python": "# YOUR CODE HERE"}, text_stub=TEXT_STUB),
        preprocessors.ClearOutput(),
        preprocessors.ClearHiddenTests(),
        preprocessors.ClearMarkScheme(),
    ):
        notebook, _ = step.preprocess(notebook, {})
    for cell in notebook.cells:
        cell.source = cell.source.rstrip()
        if marker := _MARKER.search(cell.source):
            raise ValueError(f"{marker[0]!r} was left behind, so it is misspelt")
        # A second way to know the cell, for editors that drop its metadata.
        cell["id"] = cell.metadata.nbgrader["grade_id"]
        if cell.id == ID_CELL:
            cell.source = 'STUDENT_ID = ""  # type your ID between the quotes'
    notebook, _ = preprocessors.ComputeChecksums().preprocess(notebook, {})
    notebook.nbformat_minor = 5
    # Other metadata, such as the state of widgets, could hold results of the solution.
    notebook.metadata = nbformat.from_dict(
        {
            "epibook": {"assignment": name, "format": SUBMISSION_FORMAT},
            "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
            "language_info": {"name": "python"},
        }
    )
    return notebook
