"""Where the book's assignments and the grader's test data are."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SOURCES = ROOT / "instructor"
RELEASED = ROOT / "book" / "assignments"
PRACTICE = ROOT / "tests" / "grading" / "practice"
FROZEN = ROOT / "tests" / "course" / "format_1"
