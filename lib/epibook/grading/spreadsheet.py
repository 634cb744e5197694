"""CSV files as spreadsheets save them, and as they can safely open them."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

# A spreadsheet set to another separator would start a new cell after any of these.
_CELL_START = r"(^|[,;\t\r\n])"
_FORMULA = r"""(?=[ "']*[=+\-@])"""


@dataclass(frozen=True)
class Sheet:
    columns: list[str]
    rows: list[dict[str, str]]
    separator: str


def read_sheet(path: Path) -> Sheet:
    """Accepts commas, semicolons or tabs, in UTF-8, UTF-16 or Windows-1252."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    try:
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True))
    except csv.Error as error:
        raise ValueError(f"{path} is not a CSV file ({error}). Save it again as CSV.") from None
    lines = [[_unguard(cell.strip()) for cell in line] for line in lines if "".join(line).strip()]
    if not lines:
        raise ValueError(f"{path} is empty. Restore it, or remove it.")
    header, rows = lines[0], []
    columns = list(filter(None, header))
    if repeated := [name for name in columns if columns.count(name) > 1]:
        raise ValueError(f"{path} has two columns named {repeated[0]!r}: rename one.")
    for number, line in enumerate(lines[1:], 2):
        if any(cell and not "".join(header[k : k + 1]) for k, cell in enumerate(line)):
            raise ValueError(f"Row {number} of {path} has a cell with no heading: add one.")
        cells = dict(zip(header, line, strict=False))
        rows.append({name: cells.get(name, "") for name in columns})
    return Sheet(columns, rows, separator)


def sheet_text(sheet: Sheet) -> str:
    """With a byte-order mark, which Excel needs in order to read UTF-8."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=sheet.separator)
    writer.writerow(map(_guard, sheet.columns))
    writer.writerows([_guard(row.get(name, "")) for name in sheet.columns] for row in sheet.rows)
    return "\ufeff" + buffer.getvalue()


def read_number(text: str) -> float | None:
    """A plain decimal, with a point or a comma; None if it is anything else."""
    is_number = re.fullmatch(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)", text)
    return float(text.replace(",", ".")) if is_number else None


def _guard(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading text as a formula."""
    return text if read_number(text) is not None else re.sub(_CELL_START + _FORMULA, r"\1'", text)


def _unguard(text: str) -> str:
    return re.sub(f"{_CELL_START}'{_FORMULA}", r"\1", text)
