"""`epibook report MODEL.xml` writes the report on a model in an SBML file."""

import argparse
import sys
import warnings
from pathlib import Path

from epibook.model.sbml import read_sbml


def declare_report(parser: argparse.ArgumentParser) -> None:
    parser.description = "Analyse the model in an SBML file, and print the path of its report."
    add = parser.add_argument
    add("model", type=Path, help="an SBML file")
    add("--infected", nargs="+", metavar="ID", help="the infected species, which R0 needs")
    add("--infections", nargs="+", metavar="'S->E'", help="the flows that are new infections")
    add("--horizon", type=float, help="how long to simulate, in the model's unit of time")
    add("-o", "--output", type=Path, help="an .html or .tex file (default: MODEL.html, here)")
    parser.set_defaults(run=_write)


def _write(arguments: argparse.Namespace) -> None:
    from epibook.display.report import report  # the other commands need no Matplotlib

    output = arguments.output or Path(f"{arguments.model.stem}.html")
    if output.suffix.lower() not in (".html", ".tex") or not output.parent.is_dir():
        raise ValueError(f"Cannot write {output}: give .html or .tex, in an existing folder.")
    infected = arguments.infected and " ".join(arguments.infected).replace(",", " ").split()
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        model, start = read_sbml(arguments.model, infected, infections=arguments.infections)
    for note in notes:
        print(note.message, file=sys.stderr)
    if not model.infected:
        species = " ".join(model.compartments)
        print(f"For R0, add --infected and some of these: {species}", file=sys.stderr)
    report(model, start, arguments.horizon, title=arguments.model.stem).save(output)
    print(output)
