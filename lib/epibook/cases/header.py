"""Where a table starts, below any title."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from epibook.cases import headings
from epibook.cases.cells import Cell, Row, cell_at, text_of
from epibook.cases.dates import is_date, is_serial
from epibook.cases.numbers import is_number
from epibook.cases.options import Options

HEAD_ROWS = 200


@dataclass(frozen=True)
class Table:
    header: Row
    # The first rows under the header, then the others, which can be read only once.
    sample: list[Row]
    rest: Iterator[Row]
    # The columns that are headed by a date, if there is a column per day.
    days: list[int]


def take_head(rows: Iterator[Row]) -> list[Row]:
    """The first rows that are not empty."""
    return list(itertools.islice((row for row in rows if any(map(text_of, row[1]))), HEAD_ROWS))


def find_table(head: list[Row], rows: Iterator[Row], options: Options) -> Table | None:
    """The table in a sheet, if it has one with dates. `rows` are those after the head."""
    for at, ((_, cells), (_, below)) in enumerate(itertools.pairwise(head)):
        days = _day_columns(cells, below, options)
        if days or _names_dates_and_counts(cells):
            return Table(head[at], head[at + 1 :], rows, days)
    start = _first_dated_row(head, options)
    if start is None:
        return None
    width = max(len(cells) for _, cells in head[start : start + 2])
    if start and sum(bool(text_of(cell)) for cell in head[start - 1][1]) >= min(width, 2):
        above = head[start - 1]
        if not any(is_number(cell) or is_date(cell) for cell in above[1]):
            return Table(above, head[start:], rows, [])
    return Table((0, [""] * width), head[start:], rows, [])


def _names_dates_and_counts(cells: list[Cell]) -> bool:
    counts = {at for at, cell in enumerate(cells) if headings.describe(at, cell).measure}
    dated = any(headings.names_dates(cell) for at, cell in enumerate(cells) if at not in counts)
    return bool(counts) and dated and not any(is_number(cell) or is_date(cell) for cell in cells)


def _day_columns(cells: list[Cell], below: list[Cell], options: Options) -> list[int]:
    by_country = bool(headings.positions(cells, headings.COUNTRIES))
    days = [
        at
        for at, cell in enumerate(cells)
        if is_date(cell, options.date_format) or (by_country and is_serial(cell))
    ]
    beneath = [cell_at(below, at) for at in days]
    if len(days) < 2 - by_country or any(is_date(c) and not is_number(c) for c in beneath):
        return []
    if not any(map(is_number, beneath)) and not (by_country and len(days) > 2):
        return []
    if any(is_number(cell) for at, cell in enumerate(cells) if at < days[0] or len(days) < 3):
        return []
    # A misspelt date stays among the days, to be refused later.
    return [at for at in range(len(cells)) if at in days or text_of(cells[at])[:1].isdigit()]


def _first_dated_row(head: list[Row], options: Options) -> int | None:
    def dated(at: int, position: int) -> bool:
        cell = cell_at(head[at][1], position)
        if is_date(cell, options.date_format):
            return True
        above = (cell_at(cells, position) for _, cells in head[:at])
        named = options.date_column is not None
        return is_serial(cell) and (named or any(map(headings.names_dates, above)))

    def begins_like_data(at: int, position: int) -> bool:
        cells = head[at][1]
        like_date = text_of(cell_at(cells, position))[:1].isdigit() or dated(at, position)
        return like_date and any(map(is_number, cells[:position] + cells[position + 1 :]))

    for at, (_, cells) in enumerate(head):
        for position in range(len(cells)):
            # A title may hold a date too, but then the next row does not.
            last = at + 1 == len(head)
            if dated(at, position) and (
                begins_like_data(at, position) if last else dated(at + 1, position)
            ):
                while at and begins_like_data(at - 1, position):
                    at -= 1
                return at
    return None
