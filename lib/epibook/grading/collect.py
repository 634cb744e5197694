"""Gather what each student handed in, from a folder or a zip. Nothing is unpacked or altered."""

import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO

from epibook.grading.assignment import Assignment
from epibook.grading.file_owners import Label, identify, platform_label, read_label
from epibook.grading.roster import Student
from epibook.grading.submission import Submission, read_submission

LARGEST_FILE = 100 * 2**20
# RuntimeError is how zipfile refuses a file that has a password.
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class File:
    parts: tuple[str, ...]
    modified: tuple[int, ...]
    open: Callable[[], IO[bytes]]

    def read(self) -> bytes:
        try:
            with self.open() as stream:
                content = stream.read(LARGEST_FILE + 1)
        except _UNREADABLE:
            raise ValueError("it cannot be opened") from None
        if len(content) > LARGEST_FILE:
            raise ValueError(f"it is larger than {LARGEST_FILE // 2**20} MB")
        return content


@dataclass
class Delivery:
    """One student's files. `submission` is the latest that can be read, if any can."""

    student: Student
    file: str = ""
    submission: Submission | None = None
    late: bool = False
    notes: list[str] = field(default_factory=list)


def collect(
    place: Path, assignment: Assignment, roster: list[Student] | None, due: datetime | None = None
) -> tuple[list[Delivery], dict[str, str]]:
    """The deliveries, and for each file that belongs to no one, the reason."""
    if place.is_dir():
        return _sort(list(_folder(place)), place, assignment, roster, due)
    try:
        with zipfile.ZipFile(place) as archive:
            return _sort(list(_members(archive)), place, assignment, roster, due)
    except (OSError, zipfile.BadZipFile):
        raise ValueError(f"{place} is neither a folder nor a zip file that can be read.") from None


def _sort(
    files: list[File],
    place: Path,
    assignment: Assignment,
    roster: list[Student] | None,
    due: datetime | None,
) -> tuple[list[Delivery], dict[str, str]]:
    if not files:
        raise ValueError(f"There are no files in {place}.")
    depth = _wrapping(files, {place.stem.casefold(), assignment.name, "submissions", "submitted"})
    owned: dict[str, list[tuple[Student, Label, File]]] = defaultdict(list)
    strays = {}
    for file in files:
        label = read_label(file.parts[depth:], assignment.name)
        is_loose = len(file.parts) == depth + 1 and not label.platform
        try:
            if is_loose and not (roster or _is_zip(file) or _is_notebook(file)):
                raise ValueError("it is not a notebook")
            student = identify(label, roster)
            owned[student.id].append((student, label, file))
        except ValueError as error:
            strays["/".join(file.parts)] = str(error)
    return [_choose(owned[key], assignment, due) for key in sorted(owned)], strays


def _choose(
    copies: list[tuple[Student, Label, File]], assignment: Assignment, due: datetime | None
) -> Delivery:
    def recency(copy: tuple[Student, Label, File]) -> tuple[object, ...]:
        _, label, file = copy
        return label.time or datetime.min, label.serial, file.modified, Path(file.parts[-1]).stem

    copies = sorted(copies, key=recency, reverse=True)
    student, newest, _ = copies[0]
    delivery = Delivery(Student(student.id, student.name or newest.name))
    for _, label, outer in copies:
        for file in _notebooks(outer):
            name = "/".join(file.parts)
            try:
                submission = read_submission(file.read(), assignment)
            except ValueError as error:
                delivery.notes.append(f"{name} was not graded: {error}")
                continue
            if delivery.submission:
                delivery.notes.append(f"{name} was not graded: there is a later copy")
                continue
            delivery.file, delivery.submission = name, submission
            delivery.late = label.late or bool(due and label.time and label.time > due)
    if not delivery.submission and not delivery.notes:
        names = ", ".join(file.parts[-1] for *_, file in copies[:5])
        delivery.notes.append(f"no notebook could be found in {names}")
    return delivery


def _notebooks(file: File) -> list[File]:
    """The file, or the notebooks that a student has zipped, latest first."""
    if not _is_zip(file):
        return [file] if _is_notebook(file) else []
    try:
        inside = _members(zipfile.ZipFile(io.BytesIO(file.read())), file.parts)
        return sorted(filter(_is_notebook, inside), key=lambda each: each.modified, reverse=True)
    except (ValueError, *_UNREADABLE):
        return [file]


def _is_zip(file: File) -> bool:
    return file.parts[-1].lower().endswith(".zip")


def _is_notebook(file: File) -> bool:
    """By its name or, since browsers and students change names, by how it begins."""
    if ".ipynb" in file.parts[-1].lower():
        return True
    try:
        with file.open() as stream:
            start = stream.read(200).lstrip(b"\xef\xbb\xbf \r\n\t")
    except _UNREADABLE:
        return False
    return start.startswith(b"{") and (b'"cells"' in start or b'"nbformat' in start)


def _wrapping(files: list[File], usual_names: set[str]) -> int:
    """How many folders merely enclose the whole class."""
    depth = 0
    while len({file.parts[depth] for file in files}) == 1:
        outer = files[0].parts[depth]
        if platform_label(outer) or any(len(file.parts) == depth + 1 for file in files):
            break
        is_export = any(platform_label(file.parts[depth + 1]) for file in files)
        if not is_export and outer.casefold() not in usual_names:
            break
        depth += 1
    return depth


def _is_clutter(parts: tuple[str, ...]) -> bool:
    return not parts or any(part.startswith(".") or part == "__MACOSX" for part in parts)


def _folder(folder: Path) -> Iterator[File]:
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if path.is_file() and not path.is_symlink() and not _is_clutter(parts):
            modified = datetime.fromtimestamp(path.stat().st_mtime).timetuple()[:6]
            yield File(parts, modified, partial(_open, path))


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _members(archive: zipfile.ZipFile, above: tuple[str, ...] = ()) -> Iterator[File]:
    for member in archive.infolist():
        names = member.filename.replace("\\", "/").split("/")
        parts = tuple(name for name in names if name not in ("", "."))
        if not member.is_dir() and not _is_clutter(parts):
            yield File(above + parts, member.date_time, partial(archive.open, member))
