"""One student's right numbers, so that their written answers can be checked at a glance."""

import contextlib
import io
from numbers import Real
from typing import Any

from epibook.grading.assignment import ID_CELL, Assignment, Part, Role


def answer_key(assignment: Assignment, student_id: str, parts: list[Part]) -> dict[str, str]:
    """For each of the parts whose marking scheme has code, the `key` that the code makes.

    Only the instructor's own solution is run, so it needs no kernel.
    """
    parts = [part for part in parts if part.key_code]
    if not parts:
        return {}
    names: dict[str, Any] = {"STUDENT_ID": student_id}
    keys = {}
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            for part in assignment.parts:
                if part.role in (Role.GIVEN, Role.ANSWER) and part.is_code and part.name != ID_CELL:
                    exec(part.source, names)
                elif part in parts:
                    own = dict(names)
                    exec(part.key_code, own)
                    keys[part.name] = "; ".join(_entry(*pair) for pair in own["key"].items())
    except Exception as error:  # the key is an aid, and must not hold up the marks
        failure = f"unknown, since the source failed with {type(error).__name__}: {error}"
        return {part.name: keys.get(part.name, failure) for part in parts}
    return keys


def _entry(label: str, value: object) -> str:
    return (
        f"{label} = {float(f'{value:.4g}'):g}" if isinstance(value, Real) else f"{label} = {value}"
    )
