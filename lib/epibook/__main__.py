"""The command `epibook`, which is also `python -m epibook`."""

import argparse
import sys
from pathlib import Path

from epibook.cases.__main__ import declare_cases
from epibook.display.report_command import declare_report
from epibook.grading.commands import declare_grade, declare_release


def main(words: list[str] | None = None, name: str = "epibook", project: Path = Path()) -> int:
    """Run a command, and return its exit status. Sources are looked for under `project`."""
    parser = argparse.ArgumentParser(prog=name, description="Check a model, or run a course.")
    add = parser.add_subparsers(title="commands", required=True).add_parser
    declare_report(add("report", help="write the report on a model in an SBML file"))
    declare_release(add("release", help="make the student versions of the assignments"), project)
    declare_grade(add("grade", help="mark submissions; this runs students' code"), project)
    declare_cases(add("cases", help="fetch the book's case series, and print its path"))
    arguments = parser.parse_args(words)
    try:
        arguments.run(arguments)
    except (ValueError, RuntimeError, OSError, ImportError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
