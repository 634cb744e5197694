"""From a folder of submissions to a gradebook and feedback."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from epibook.coursework import canonical_id
from epibook.grading.assignment import Assignment, Role
from epibook.grading.autograde import Outcome, autograde
from epibook.grading.collect import Delivery, collect
from epibook.grading.gradebook import BLANK, Gradebook, Row
from epibook.grading.html_pages import feedback_page, marking_page
from epibook.grading.limits import Limits
from epibook.grading.outcome_cache import OutcomeCache
from epibook.grading.roster import Student
from epibook.grading.saving import file_stem, write_whole
from epibook.grading.spreadsheet import Sheet, sheet_text


@dataclass(frozen=True)
class Options:
    roster: list[Student] | None = None
    due: datetime | None = None
    limits: Limits = Limits()
    separator: str | None = None
    #: Run even the notebooks that have not changed.
    again: bool = False


def grade(
    assignment: Assignment,
    submissions: Path,
    out: Path,
    options: Options,
    progress: Callable[[str], None] = lambda line: None,
) -> tuple[Gradebook, dict[str, str]]:
    """Write everything into `out`. Returns the gradebook, and the files that belong to no one."""
    if out.resolve().is_relative_to(submissions.resolve()):
        raise ValueError(f"The marks would be written among the submissions, in {out}: use --out.")
    earlier = Gradebook(out / "marks.csv", assignment)
    deliveries, strays = collect(submissions, assignment, options.roster, options.due)
    if not deliveries:
        name, reason = next(iter(strays.items()))
        raise ValueError(f"No file could be matched to a student. For example, {name}: {reason}.")
    cache, outcomes = OutcomeCache(out / "records"), {}
    for count, delivery in enumerate(deliveries, 1):
        student_id = delivery.student.id
        progress(f"{count} of {len(deliveries)}: {student_id}")
        accept = earlier.accepts_typed_id(student_id)
        outcomes[student_id] = _outcome(assignment, delivery, accept, cache, options)

    # Read again, in case marks were entered while the notebooks ran.
    book = Gradebook(out / "marks.csv", assignment, options.separator)
    for student in options.roster or []:
        book.row(student.id)["name"] = student.name or book.row(student.id)["name"]
    notices = {}
    for delivery in deliveries:
        student_id = delivery.student.id
        notices[student_id] = _notices(delivery, earlier.accepts_typed_id(student_id))
        notes = [*notices[student_id], *outcomes[student_id].problems]
        notes += _likenesses(assignment, delivery, deliveries)
        _enter(book, delivery, outcomes[student_id], notes)
    for student_id, row in book.rows.items():
        book.add_up(row)
        if student_id not in outcomes:
            row["status"] = "submission gone" if row["fingerprint"] else "not submitted"
            if row["fingerprint"] and (outcome := cache.recall(student_id)):
                outcomes[student_id] = outcome
        elif not row["status"]:
            row["status"] = "recheck" if row["recheck"] else "done" if row["total"] else "to mark"
    book.save()

    for student_id, outcome in outcomes.items():
        page = feedback_page(assignment, book.row(student_id), outcome, notices.get(student_id, []))
        write_whole(out / "feedback" / f"{file_stem(student_id)}.html", page)
    write_whole(out / "marking.html", marking_page(assignment, outcomes))
    unmatched = [{"file": name, "reason": reason} for name, reason in strays.items()]
    text = sheet_text(Sheet(["file", "reason"], unmatched, book.separator))
    write_whole(out / "unmatched.csv", text)
    return book, strays


def _typed(delivery: Delivery) -> str:
    typed = delivery.submission.typed_id if delivery.submission else ""
    return typed and canonical_id(typed)


def _outcome(
    assignment: Assignment, delivery: Delivery, accept: bool, cache: OutcomeCache, options: Options
) -> Outcome:
    student_id, submission = delivery.student.id, delivery.submission
    if not submission:
        return Outcome()
    marked_for = _typed(delivery) if accept and _typed(delivery) else student_id
    inputs = [assignment.fingerprint, submission.fingerprint, marked_for, options.limits]
    stamp = repr([*inputs, version("epibook")])
    if options.again or not (outcome := cache.recall(student_id, stamp)):
        outcome = autograde(assignment, submission, marked_for, options.limits)
        cache.keep(student_id, stamp, outcome)
    return outcome


def _notices(delivery: Delivery, accept: bool) -> list[str]:
    """What the student is told as well as the instructor. It names no one else."""
    notices = list(delivery.notes)
    if not delivery.submission:
        return notices
    if not _typed(delivery):
        notices.append("no ID was typed in the notebook")
    elif _typed(delivery) != delivery.student.id:
        marked_for = "the one typed" if accept else "the one it was handed in under"
        notices.append(f"the notebook holds another ID, and was marked for {marked_for}")
        if _typed(delivery).lstrip("0") == delivery.student.id.lstrip("0"):
            notices.append("the two IDs differ only in their leading zeros")
    if altered := delivery.submission.altered:
        notices.append(f"given cells were put back as in the assignment: {', '.join(altered)}")
    if missing := delivery.submission.missing:
        notices.append(f"answer cells were deleted: {', '.join(missing)}")
    return notices


def _likenesses(assignment: Assignment, own: Delivery, everyone: list[Delivery]) -> list[str]:
    if not own.submission:
        return []
    others = [other for other in everyone if other is not own]
    notes = []
    if same := [x.student.id for x in others if _typed(own) and _typed(x) == _typed(own)]:
        notes.append(f"the same ID was typed by {', '.join(same)}")
    answers = [part for part in assignment.parts if part.is_answer]
    # The ID is one answer, and a single short one may match by chance.
    if sum(bool(own.submission.text_of(part)) for part in answers) > 2:
        work = own.submission.work_fingerprint
        twins = (x for x in others if x.submission and x.submission.work_fingerprint == work)
        if same := [x.student.id for x in twins]:
            notes.append(f"every answer is identical to that of {', '.join(same)}")
    return notes


def _enter(book: Gradebook, delivery: Delivery, outcome: Outcome, notes: list[str]) -> None:
    row: Row = book.row(delivery.student.id)
    submission = delivery.submission
    fingerprint = f"sha:{submission.fingerprint}" if submission else "unreadable"
    if row["fingerprint"] not in ("", fingerprint) and book.has_entries(row):
        row["recheck"] = "changed since you marked it: check, and then clear this cell"
    row["name"] = row["name"] or delivery.student.name
    row["status"] = "" if submission else "unreadable"
    row["typed_id"] = submission.typed_id if submission else ""
    row["file"], row["fingerprint"] = delivery.file, fingerprint
    row["late"], row["notes"] = "yes" if delivery.late else "", " | ".join(notes)[:2000]
    for part in book.assignment.having(Role.TEST):
        mark = outcome.marks.get(part.name)
        row[f"auto:{part.name}"] = "" if mark is None else book.format_number(mark)
    for part in book.assignment.having(Role.WRITTEN):
        if row[f"mark:{part.name}"] in ("", BLANK):
            row[f"mark:{part.name}"] = BLANK if outcome.answers.get(part.name) == "" else ""
