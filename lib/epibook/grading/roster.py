"""The class list, which says whose file is whose."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from epibook.coursework import canonical_id
from epibook.grading.spreadsheet import read_sheet

# Ours first, and then the headings of Canvas, Moodle and Blackboard.
_ID = ("student_id", "sis user id", "id number", "student id")
_PLATFORM_ID = ("platform_id", "id", "identifier", "username")
_NAME = ("name", "student", "full name")


@dataclass(frozen=True)
class Student:
    id: str
    name: str = ""
    platform_id: str = ""


def read_roster(path: Path) -> list[Student]:
    sheet = read_sheet(path)
    if not {name.casefold() for name in sheet.columns} & set(_ID):
        raise ValueError(
            f"The roster {path} needs a column student_id. It has: {', '.join(sheet.columns)}."
        )
    students = []
    for original in sheet.rows:
        row = {name.casefold(): cell for name, cell in original.items()}
        student_id, platform_id, name = (
            next((row[column] for column in columns if column in row), "")
            for columns in (_ID, _PLATFORM_ID, _NAME)
        )
        name = name or f"{row.get('first name', '')} {row.get('last name', '')}".strip()
        if student_id:  # Canvas adds rows for the points possible and for its test student
            platform_id = platform_id.casefold().removeprefix("participant").strip()
            students.append(Student(canonical_id(student_id), name, platform_id))
    for field in ("id", "platform_id"):
        counts = Counter(filter(None, (getattr(student, field) for student in students)))
        if repeated := [value for value, count in counts.items() if count > 1]:
            raise ValueError(f"The roster {path} lists {repeated[0]!r} twice: keep one row.")
    if not students:
        raise ValueError(f"The roster {path} has no student IDs: fill in that column.")
    return students
