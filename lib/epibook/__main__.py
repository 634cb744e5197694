"""The command `epibook`, which is also `python -m epibook`."""

import argparse
import sys
from pathlib import Path

from epibook.cases.__main__ import declare_cases
from epibook.grading.commands import declare_grade, declare_release


def main(words: list[str] | None = None, name: str = "epibook", project: Path = Path()) -> int:
    """Run a command, and return its exit status. Sources are looked for under `project`."""
    parser = argparse.ArgumentParser(prog=name, description="Run a course with epibook.")
    add = parser.add_subparsers(title="commands", required=True).add_parser
    declare_release(add("release", help="make the student versions of the assignments"), project)
    declare_grade(add("grade", help="mark submissions; this runs students' code"), project)
    declare_cases(add("cases", help="fetch the book's case series, and print its path"))
    arguments = parser.parse_args(words)
    try:
        arguments.run(arguments)
    except (ValueError, RuntimeError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
