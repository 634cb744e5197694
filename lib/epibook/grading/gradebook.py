"""marks.csv: the grader's columns, and the instructor's, which every rerun keeps."""

import re
from pathlib import Path

from epibook.grading.assignment import Assignment, Part, Role
from epibook.grading.saving import write_whole
from epibook.grading.spreadsheet import Sheet, read_number, read_sheet, sheet_text

GRADEBOOK_FORMAT = 1
#: Stands for the mark of a written part that was left unanswered.
BLANK = "blank"
Row = dict[str, str]


class Gradebook:
    """Rows are known by `key`, as in id:00123, which a spreadsheet cannot take for a number."""

    def __init__(self, path: Path, assignment: Assignment, separator: str | None = None) -> None:
        self.path, self.assignment = path, assignment
        sheet = read_sheet(path) if path.exists() else Sheet(self._own_columns(), [], ",")
        self.separator = separator or sheet.separator
        self.columns = list(dict.fromkeys([*self._own_columns(), *sheet.columns]))
        self.rows: dict[str, Row] = {}
        self._check_format(sheet)
        for number, row in enumerate(sheet.rows, 2):
            student_id = row["key"].removeprefix("id:")
            if not row["key"].startswith("id:") or student_id in self.rows:
                raise ValueError(
                    f"Row {number} of {path} needs a key of its own, such as id:0123, "
                    f"not {row['key']!r}. Nothing was changed."
                )
            self.rows[student_id] = dict.fromkeys(self.columns, "") | row
            self._check_entries(student_id)
            self._check_automatic(student_id, sheet.columns)

    def row(self, student_id: str) -> Row:
        return self.rows.setdefault(student_id, dict.fromkeys(self.columns, ""))

    def accepts_typed_id(self, student_id: str) -> bool:
        return self.rows.get(student_id, {}).get("accept_typed_id", "").casefold() == "yes"

    def has_entries(self, row: Row) -> bool:
        """Whether the instructor has marked anything in this row."""
        written = self.assignment.having(Role.WRITTEN)
        columns = [f"{kind}:{part.name}" for part in written for kind in ("mark", "comment")]
        return any(row[column] not in ("", BLANK) for column in [*columns, "adjustment"])

    def format_number(self, value: float) -> str:
        text = f"{round(value, 4):g}"
        return text.replace(".", ",") if self.separator == ";" else text

    def add_up(self, row: Row) -> None:
        """There is no total until every part has a mark, so none is published by mistake."""
        automatic = [mark_of(row, part) for part in self.assignment.having(Role.TEST)]
        written = [mark_of(row, part) for part in self.assignment.having(Role.WRITTEN)]
        adjustment = read_number(row["adjustment"]) or 0.0
        for column, marks in [
            ("automatic", automatic),
            ("total", [*automatic, *written, adjustment]),
        ]:
            row[column] = "" if None in marks else self.format_number(sum(filter(None, marks)))

    def save(self) -> None:
        for student_id, row in self.rows.items():
            row["student_id"], row["key"] = student_id, f"id:{student_id}"
            row["assignment"], row["format"] = self.assignment.name, f"epibook-{GRADEBOOK_FORMAT}"
            row["out_of"] = self.format_number(self.assignment.points)
        rows = [self.rows[student_id] for student_id in sorted(self.rows)]
        content = sheet_text(Sheet(self.columns, rows, self.separator)).encode("utf-8", "replace")
        if self.path.exists() and (before := self.path.read_bytes()) != content:
            write_whole(self.path.with_suffix(".previous.csv"), before, like=self.path)
        write_whole(self.path, content)

    def _own_columns(self) -> list[str]:
        written = self.assignment.having(Role.WRITTEN)
        return [
            *("student_id", "name", "status", "total", "out_of", "automatic"),
            *(f"{kind}:{part.name}" for part in written for kind in ("mark", "comment")),
            *("adjustment", "accept_typed_id", "recheck", "late", "notes"),
            *(f"auto:{part.name}" for part in self.assignment.having(Role.TEST)),
            *("typed_id", "file", "fingerprint", "key", "assignment", "format"),
        ]

    def _check_format(self, sheet: Sheet) -> None:
        for row in sheet.rows:
            version = re.fullmatch(r"epibook-(\d+)", row.get("format", ""))
            if version and int(version[1]) > GRADEBOOK_FORMAT:
                raise ValueError(
                    f"{self.path} has format {version[1]}, and this release reads up to "
                    f"{GRADEBOOK_FORMAT}. Use a newer release of epibook. Nothing was changed."
                )
            if row.get("assignment", "") not in ("", self.assignment.name):
                raise ValueError(
                    f"{self.path} holds the marks of {row['assignment']!r}: name another folder."
                )
        if lost := [name for name in ("key", "format", "assignment") if name not in sheet.columns]:
            raise ValueError(
                f"{self.path} has no column {lost[0]!r}. Restore it, or save the sheet again as "
                "CSV with all its columns. Nothing was changed."
            )

    def _check_entries(self, student_id: str) -> None:
        row = self.rows[student_id]

        def refuse(column: str, wanted: str) -> ValueError:
            return ValueError(
                f"In {self.path}, {column} of {student_id} is {row[column]!r}. "
                f"Enter {wanted}, or leave it empty. Nothing was changed."
            )

        for part in self.assignment.having(Role.WRITTEN):
            mark = mark_of(row, part)
            if row[f"mark:{part.name}"] and (mark is None or not 0 <= mark <= part.points):
                raise refuse(f"mark:{part.name}", f"a number from 0 to {part.points:g}")
        if row["adjustment"] and read_number(row["adjustment"]) is None:
            raise refuse("adjustment", "a number")
        if row["accept_typed_id"].casefold() not in ("", "yes", "no"):
            raise refuse("accept_typed_id", "yes")

    def _check_automatic(self, student_id: str, columns: list[str]) -> None:
        """A mark typed over one of the grader's would otherwise vanish without a word."""
        row, tests = self.rows[student_id], self.assignment.having(Role.TEST)
        own = {"automatic", *(f"auto:{part.name}" for part in tests)}
        if own != {name for name in columns if name.startswith(("auto:", "automatic"))}:
            return  # tests have been added or removed since the last run
        total = sum(mark_of(row, part) or 0.0 for part in tests)
        if abs(total - (read_number(row["automatic"]) or 0.0)) > 0.001:
            raise ValueError(
                f"In {self.path}, the automatic marks of {student_id} have been edited, and no "
                "longer add up. The grader rewrites them: put them back or empty them all, and "
                "enter the difference under adjustment. Nothing was changed."
            )


def mark_of(row: Row, part: Part) -> float | None:
    text = row[f"{'auto' if part.role is Role.TEST else 'mark'}:{part.name}"]
    return 0.0 if text == BLANK else read_number(text)
