"""`epibook release` and `epibook grade`.

The grader is imported only when a command runs, so that the help needs no extra.
"""

import argparse
import json
import sys
from collections import Counter
from datetime import datetime
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from epibook.errors import positive_number
from epibook.grading.limits import Limits

# nbgrader brings the rest of the extra with it.
_EXTRA = ("nbgrader", "ipykernel", "psutil")


def declare_release(parser: argparse.ArgumentParser, project: Path) -> None:
    released = project / "book" / "assignments"
    _declare_sources(parser, project)
    parser.add_argument("--out", type=Path, default=released, help="default: %(default)s")
    parser.set_defaults(run=_release)


def declare_grade(parser: argparse.ArgumentParser, project: Path) -> None:
    add = parser.add_argument
    add("assignment", help="the name of its source, such as isolation")
    add("submissions", type=Path, help="a folder or a zip file")
    _declare_sources(parser, project)
    add("--roster", type=Path, help="the class list, as CSV")
    add("--out", type=Path, help="default: grades/ASSIGNMENT")
    add("--due", help="for Blackboard's dated files, as in 2027-01-31T17:00")
    add("--seconds", type=float, default=Limits.seconds, help="for one cell; default: %(default)s")
    add("--semicolons", action="store_true", help="write CSV with semicolons and decimal commas")
    add("--again", action="store_true", help="run even the notebooks that have not changed")
    parser.set_defaults(run=_grade)


def _declare_sources(parser: argparse.ArgumentParser, project: Path) -> None:
    meaning = "the folder of notebooks with solutions; default: %(default)s"
    parser.add_argument("--sources", type=Path, default=project / "instructor", help=meaning)


def _release(arguments: argparse.Namespace) -> None:
    _require_extra()
    from epibook.grading.assignment import release

    for path in release(arguments.sources, arguments.out):
        _say(f"Wrote {path}")


def _grade(arguments: argparse.Namespace) -> None:
    _require_extra()
    from epibook.grading.assignment import load_assignment
    from epibook.grading.grade import Options, grade
    from epibook.grading.roster import read_roster

    assignment = load_assignment(arguments.assignment, arguments.sources)
    out = arguments.out or Path("grades", assignment.name)
    options = Options(
        roster=read_roster(arguments.roster) if arguments.roster else None,
        due=_due(arguments.due) if arguments.due else None,
        limits=Limits(seconds=positive_number(arguments.seconds, "--seconds")),
        separator=";" if arguments.semicolons else None,
        again=arguments.again,
    )
    book, strays = grade(assignment, arguments.submissions, out, options, _say)
    for student_id, row in sorted(book.rows.items()):
        if notes := " | ".join(filter(None, [row["recheck"], row["notes"]])):
            _say(f"Check {student_id}: {notes}")
    for name, reason in strays.items():
        _say(f"Not graded, {name}: {reason}")
    counts = Counter(row["status"] for row in book.rows.values())
    _say(", ".join(f"{count} {status}" for status, count in sorted(counts.items())))
    _say(f"The marks are in {book.path}, and the written answers in {out / 'marking.html'}.")


def _require_extra() -> None:
    if missing := [name for name in _EXTRA if not find_spec(name)]:
        raise RuntimeError(
            f"This command needs the extra `instructor` (missing: {', '.join(missing)}). "
            f"{_how_to_install()}"
        )


def _how_to_install() -> str:
    """No package index has epibook, so the command names the folder or wheel that it came from."""
    # Plain `python` may belong to another environment.
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    records = (found.read_text("direct_url.json") for found in distributions(name="epibook"))
    for origin in map(json.loads, filter(None, records)):
        address = urlsplit(origin["url"])
        if address.scheme == "file" and (path := Path(url2pathname(address.path))).exists():
            editable = "--editable " if origin.get("dir_info", {}).get("editable") else ""
            return f'Run:\n{python} -m pip install {editable}"{path}[instructor]"'
    return f'In the project\'s folder, run:\n{python} -m pip install ".[instructor]"'


def _due(text: str) -> datetime:
    try:
        return datetime.strptime(text.replace(" ", "T"), "%Y-%m-%dT%H:%M")
    except ValueError:
        raise ValueError(f"Give --due as in 2027-01-31T17:00, not {text!r}.") from None


def _say(line: str) -> None:
    """A student's text must neither steer the terminal nor upset its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    plain = "".join(letter if letter.isprintable() else " " for letter in line)
    print(plain.encode(encoding, "replace").decode(encoding), flush=True)
