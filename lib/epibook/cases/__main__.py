"""`epibook cases`, or `python -m epibook.cases`, fetches the pinned series and prints its path."""

import argparse
import sys

from epibook.cases.download import URL, SeriesUnavailableError, fetch_series


def declare_cases(parser: argparse.ArgumentParser) -> None:
    parser.description = "Fetch the book's pinned case series."
    parser.add_argument("--url", default=URL, help="a mirror of the pinned file")
    parser.set_defaults(run=_fetch)


def _fetch(arguments: argparse.Namespace) -> None:
    print(fetch_series(arguments.url))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m epibook.cases")
    declare_cases(parser)
    try:
        _fetch(parser.parse_args(arguments))
    except SeriesUnavailableError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
