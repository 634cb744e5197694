"""A page of feedback for each student, and one from which to mark the written parts."""

import re
from collections.abc import Mapping
from html import escape

from epibook.grading.assignment import Assignment, Part, Role
from epibook.grading.autograde import Outcome
from epibook.grading.gradebook import Row, mark_of
from epibook.grading.spreadsheet import read_number

_LONGEST_ANSWER = 20_000
_STYLE = """
:root { color-scheme: light dark }
body { font: 1rem/1.5 system-ui, sans-serif; max-width: 46rem; margin: 2rem auto; padding: 0 1rem;
  overflow-wrap: anywhere }
h2 { font-size: 1.15rem; margin-top: 2rem; border-top: 1px solid #8886; padding-top: 1rem }
h3 { font-size: 1rem; margin-bottom: 0 }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; padding: .25rem .5rem; border-bottom: 1px solid #8886 }
td:last-child, th:last-child { text-align: right; white-space: nowrap }
pre, blockquote { white-space: pre-wrap; background: #8882; padding: .75rem; margin: .75rem 0 }
.note { border-left: 4px solid #e69f00; padding-left: .75rem; white-space: pre-wrap }
"""


def feedback_page(assignment: Assignment, row: Row, outcome: Outcome, notices: list[str]) -> str:
    """It is built from the student's own work and the visible checks, never from the source."""
    marked = [part for part in assignment.parts if part.role in (Role.TEST, Role.WRITTEN)]
    lines = [(_heading(part), _score(mark_of(row, part), part.points)) for part in marked]
    if adjustment := read_number(row["adjustment"]):
        lines.append(("Adjustment by your instructor", f"{adjustment:+g}"))
    total = _score(read_number(row["total"]), assignment.points)
    body = [
        _tag("p", " · ".join(filter(None, ["Feedback", row["name"], row["student_id"]]))),
        *(_tag("p", f"Note: {notice}.", "note") for notice in notices),
        "<table>",
        *(f"<tr>{_tag('td', title)}{_tag('td', score)}</tr>" for title, score in lines),
        f"<tr><th>Total</th>{_tag('th', total)}</tr></table>",
    ]
    for part in (part for part in marked if part.name in outcome.answers):
        mark, answer = mark_of(row, part), outcome.answers[part.name]
        body.append(_tag("h2", f"{_heading(part)} ({_score(mark, part.points)})"))
        body.append(_answer(part, answer))
        if part.role is Role.WRITTEN:
            comment = row[f"comment:{part.name}"]
            remarks = [f"Your instructor: {comment}"] if comment else []
        elif mark == part.points or not answer:
            remarks = []
        else:
            remarks = outcome.remarks[part.name] or [
                "This passed the visible checks, but not the hidden tests."
            ]
        body += [_tag("p", remark, "note") for remark in remarks]
    return _page(assignment.title, body)


def marking_page(assignment: Assignment, outcomes: Mapping[str, Outcome]) -> str:
    """Question by question: the rubric, and then every answer, in the order of the gradebook."""
    body = [_tag("p", "For the instructor only: this page holds the rubrics.", "note")]
    for before, part in zip(assignment.parts, assignment.parts[1:], strict=False):
        if part.role is not Role.WRITTEN:
            continue
        body.append(_tag("h2", f"{part.title}: column mark:{part.name}"))
        if before.role is Role.TEXT:
            body.append(_tag("blockquote", before.source.rpartition(part.title)[2].strip()))
        body.append(_tag("p", part.scheme, "note"))
        for student_id, outcome in sorted(outcomes.items()):
            if part.name in outcome.answers:
                body += [_tag("h3", student_id), _answer(part, outcome.answers[part.name])]
            if key := outcome.keys.get(part.name):
                body.append(_tag("p", f"Right for this student: {key}"))
    return _page(f"{assignment.title} (marking)", body)


def _heading(part: Part) -> str:
    return re.sub(r" \([\d.]+ marks?\)$", "", part.title)


def _score(mark: float | None, points: float) -> str:
    return "not yet marked" if mark is None else f"{mark:g} of {points:g}"


def _answer(part: Part, text: str) -> str:
    if len(text) > _LONGEST_ANSWER:
        text = text[:_LONGEST_ANSWER] + "\n[The rest is in the notebook.]"
    return _tag("pre" if part.is_code else "blockquote", text) if text else "<p>No answer.</p>"


def _tag(name: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _page(title: str, body: list[str]) -> str:
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    head = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"{_tag('title', title)}<style>{_STYLE}</style>",
    ]
    return "\n".join([*head, _tag("h1", title), *body, "</html>\n"])
