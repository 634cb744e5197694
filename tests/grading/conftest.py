import os
import tomllib
from functools import cache

import nbformat
import pytest

from epibook.grading.assignment import load_assignment
from grading.folders import PRACTICE, SOURCES


@pytest.fixture(scope="session")
def source(cannot_run):
    """Loads one of the book's assignments."""
    if not list(SOURCES.glob("*.ipynb")):
        cannot_run("The sources of the assignments are not here: instructor/ has been removed.")
    return cache(lambda name: load_assignment(name, SOURCES))


@pytest.fixture(scope="session")
def checks(source):
    return tomllib.loads((SOURCES / "checks.toml").read_text("utf-8"))


@pytest.fixture(scope="session")
def practice():
    """A tiny assignment, on which the grader is tested."""
    return load_assignment("practice", PRACTICE)


@pytest.fixture(scope="session")
def hand_in():
    """Writes a student version with some cells replaced, or deleted where the text is None."""

    def write(path, assignment, student_id, answers=None, modified=None):
        notebook = nbformat.from_dict(assignment.student_version)
        texts = {"student-id": f'STUDENT_ID = "{student_id}"', **(answers or {})}
        assert set(texts) <= {cell.id for cell in notebook.cells}
        for cell in notebook.cells:
            cell.source = texts.get(cell.id, cell.source)
        notebook.cells = [cell for cell in notebook.cells if cell.source is not None]
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, path)
        if modified:
            os.utime(path, (modified, modified))
        return path

    return write
