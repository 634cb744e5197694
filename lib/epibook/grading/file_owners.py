"""Whom a file was handed in under, from the name that a course platform gave it."""

import re
from dataclasses import dataclass
from datetime import datetime

from epibook.coursework import canonical_id
from epibook.grading.roster import Student

_PLATFORMS = {
    "Moodle": re.compile(r"(?P<name>.*?)_(?P<key>\d+)_assignsubmission_"),
    "Blackboard": re.compile(r"(?P<prefix>.+?)_attempt_(?P<time>\d{4}(-\d\d){5})"),
    "Canvas": re.compile(
        r"(?P<name>[^\d]+?)(?P<late>_late)?_(?P<key>\d+)_(?P<serial>\d{3,})_.", re.IGNORECASE
    ),
}


@dataclass(frozen=True)
class Label:
    """What the name of a file, or of its outermost folder, says."""

    platform: str
    key: str
    name: str = ""
    late: bool = False
    time: datetime | None = None
    #: Canvas numbers its uploads in order.
    serial: int = 0
    #: Blackboard puts the assignment's title before the username, and either may hold a "_".
    prefix: str = ""


def platform_label(name: str) -> Label | None:
    for platform, pattern in _PLATFORMS.items():
        if not (match := pattern.match(name)):
            continue
        found = match.groupdict()
        if platform == "Blackboard":
            try:
                time = datetime.strptime(found["time"], "%Y-%m-%d-%H-%M-%S")
            except ValueError:
                continue
            key = found["prefix"].rpartition("_")[2]
            return Label(platform, key, time=time, prefix=found["prefix"])
        late, serial = bool(found.get("late")), int(found.get("serial", 0))
        return Label(platform, found["key"], found["name"], late, serial=serial)
    return None


def read_label(parts: tuple[str, ...], assignment: str) -> Label:
    """The outermost name decides: what lies inside a student's folder is theirs to name."""
    if label := platform_label(parts[0]):
        return label
    if len(parts) > 1 and not parts[0].lower().endswith(".zip"):
        return Label("", parts[0].strip())
    stem = re.sub(r"(?i)( ?\(\d+\)|-Copy\d+)?(\.ipynb)?(\.\w+)?$", "", parts[0], count=1)
    title = re.escape(assignment)
    return Label("", re.sub(rf"(?i)^{title}([-_ ]+|$)|[-_ ]+{title}$", "", stem).strip())


def identify(label: Label, roster: list[Student] | None) -> Student:
    """Raises ValueError, with the mend, if the label belongs to no one for certain."""
    if not label.key.strip():
        raise ValueError("its name holds no ID: put a copy in a folder named with the ID")
    key, is_numbered = canonical_id(label.key), label.platform in ("Canvas", "Moodle")
    if roster is None:
        if is_numbered:
            raise ValueError(f"{label.platform} names files by its own numbers: give a roster")
        return Student(key)

    def fits(known: str) -> bool:
        return known == key or (bool(known) and label.prefix.casefold().endswith(f"_{known}"))

    by_platform = [student for student in roster if fits(student.platform_id)]
    by_id = [student for student in roster if fits(student.id)]
    by_name = [s for s in roster if label.name and _letters(s.name) == _letters(label.name)]
    if is_numbered:
        # Moodle numbers its participants afresh for each assignment.
        matches = by_platform or [s for s in by_name if label.platform == "Moodle"]
    else:
        matches = by_platform or by_id if label.platform else by_id or by_platform
    if len(matches) != 1:
        column = "platform_id" if label.platform else "student_id"
        raise ValueError(f"no single student in the roster has the {column} {label.key!r}")
    return matches[0]


def _letters(name: str) -> list[str]:
    """A name's words in any order, so that "Family, Given" matches "Given Family"."""
    return sorted(re.findall(r"[^\W_]+", name.casefold()))
