"""From a case file to one country's cumulative counts."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import pandas as pd

from epibook.cases.cells import Row
from epibook.cases.header import HEAD_ROWS, Table, find_table, take_head
from epibook.cases.layout import find_layout
from epibook.cases.options import Options
from epibook.cases.provinces import without_double_counting, without_repeats
from epibook.cases.records import read_records
from epibook.cases.series import cumulative_series
from epibook.cases.sheets import checked_path, open_sheets
from epibook.errors import require_known


class CaseDataWarning(UserWarning):
    """A case file has gaps or revisions, or was read under an assumption."""


def read_cases(
    path: str | os.PathLike[str],
    country: str | None = None,
    *,
    column: str | int | None = None,
    date_column: str | int | None = None,
    counts: Literal["cumulative", "daily"] | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: Literal[".", ","] | None = None,
    national_row: Literal["total", "part"] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """One country's cumulative counts by date, from a CSV file or an .xlsx workbook of up to 1 GB.

    The file may have a row per country and day, a column per day, or just dates and counts.
    `country` is a name or a code, and may be left out if the file has only one. Provinces are
    summed. The result is indexed by "date" and has the column "confirmed", with "recovered" and
    "deaths" if the file has them.

    Nothing is filled in or smoothed. Missing days, downward revisions and assumptions are given
    in one `CaseDataWarning`, and in the result's `attrs`: "missing_days", "revisions", "notes",
    and the "country", "columns" and "counts" that were read.

    The other arguments are needed only when a message asks for them:

    - `column`, `date_column`: where the cases and the dates are, by heading or by number from 1.
    - `counts`: whether the cases are running totals, or new since the row before.
    - `dayfirst`: whether 01/02/2020 is in February.
    - `date_format`: a pattern for `datetime.strptime`, for a spelling that is not recognised.
    - `decimal`: the decimal mark, which settles what 1.234 means.
    - `national_row`: whether a row that names no province is the country's total, or a part.
    - `sheet`: the name of a workbook's sheet.
    - `encoding`: a text file's encoding.
    """
    options = Options(
        country, column, date_column, counts, dayfirst, date_format, decimal, national_row
    )
    try:
        file = checked_path(path)
        frame = _read(file, sheet, encoding, options)
    except OSError as error:
        raise ValueError(
            f"Cannot read {path}: {error.strerror}. If another program has it open, close it."
        ) from error
    if notes := frame.attrs["notes"]:
        warnings.warn(f"{file.name}: {' '.join(notes)}", CaseDataWarning, stacklevel=2)
    return frame


def _read(file: Path, sheet: str | None, encoding: str | None, options: Options) -> pd.DataFrame:
    notes: list[str] = []
    with open_sheets(file, encoding, options.country) as (sheets, delimiter):
        if delimiter and sheet is not None:
            raise ValueError("The file is text, and has no sheets. Leave out sheet=.")
        table = _only_table(sheets, sheet, options)
        layout = find_layout(table, options, notes)
        records, country = read_records(table, layout, delimiter, options, notes)
    if table.days and (other := re.search("deaths|recovered", file.stem.lower())):
        notes.append(f"The file's name says {other[0]!r}, but its counts are under 'confirmed'.")
    records = without_repeats(records, notes)
    records = without_double_counting(records, layout, country, options.national_row)
    frame = cumulative_series(records, layout.counts, options.counts, notes)
    frame.attrs |= {"country": country, "notes": notes}
    return frame


def _only_table(sheets: dict[str, Iterator[Row]], sheet: str | None, options: Options) -> Table:
    if sheet is not None:
        require_known(sheet, sheets, "sheet")
        sheets = {sheet: sheets[sheet]}
    heads = {name: take_head(rows) for name, rows in sheets.items()}
    tables = {n: t for n, head in heads.items() if (t := find_table(head, sheets[n], options))}
    if len(tables) > 1:
        # A cover sheet may hold a date, but seldom a series.
        tables = {n: t for n, t in tables.items() if t.days or len(t.sample) > 1} or tables
    if len(tables) > 1:
        listed = ", ".join(map(repr, tables))
        raise ValueError(f"Several sheets have dated rows. Give sheet= as one of {listed}.")
    if not tables:
        short = {0: ", since there are no rows", 1: ", since there is only one row"}
        where = short.get(
            max(map(len, heads.values()), default=0), f" in the first {HEAD_ROWS} rows"
        )
        raise ValueError(
            f"Found no table of dates and counts{where}. It needs a column "
            "of dates such as 2020-11-01, or a date at the head of each column. Give date_format= "
            "for another spelling, or date_column= for a spreadsheet's serial numbers."
        )
    return next(iter(tables.values()))
