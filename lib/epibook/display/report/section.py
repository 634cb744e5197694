"""One titled part of a report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape

from epibook.display.document import Block, Markup, describe
from epibook.displayable import Displayable, set_apart


@dataclass(frozen=True)
class Section(Displayable):
    """One titled part of a report. It shows itself in a notebook."""

    title: str
    blocks: Sequence[Block] = field(repr=False)


def heading(words: str, level: int) -> Markup:
    """As HTML, which stays out of the contents of the notebook or book that shows it."""
    inside = "".join(set_apart(mark) if mark in "$\\" else escape(mark) for mark in words)
    return Markup(f"<h{level}>{inside}</h{level}>")


describe.register(Section, lambda section: [heading(section.title, 4), *section.blocks])
