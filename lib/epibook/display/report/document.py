"""What a report is made of, and how a notebook shows it."""

import base64
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from html import escape
from typing import TypeAlias

from epibook.display.style import Figure
from epibook.displayable import Displayable, set_apart, to_markdown

#: Pictures are drawn at 130 dots to the inch, and shown at this many pixels to the inch.
_PIXELS_PER_INCH = 90
_DETAILS = '<details style="margin-bottom: 1em">'


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure. Its caption is Markdown, and its description is plain words for a screen reader."""

    name: str
    figure: Figure
    caption: str
    description: str
    png: bytes = field(init=False, repr=False)

    def __post_init__(self) -> None:
        # Drawn at once, so that a failure costs one part of the report and not its display.
        object.__setattr__(self, "png", self.figure._repr_png_())

    @property
    def image_tag(self) -> str:
        source = f"data:image/png;base64,{base64.b64encode(self.png).decode()}"
        width = round(self.figure.get_figwidth() * _PIXELS_PER_INCH)
        return f'<img alt="{self.description}" width="{width}" src="{source}">'


@dataclass(frozen=True)
class Folded:
    """Detail that stays closed until it is wanted. The title is the library's own plain words."""

    title: str
    blocks: tuple["Block", ...]


#: Text is Markdown as `epibook.display` writes it, with the user's words already escaped.
Block: TypeAlias = str | Picture | Folded


@dataclass(frozen=True)
class Section(Displayable):
    """One titled part of a report. It shows itself in a notebook."""

    title: str
    blocks: tuple[Block, ...] = field(repr=False)


def pictures(blocks: Iterable[Block]) -> Iterator[Picture]:
    for block in blocks:
        if isinstance(block, Picture):
            yield block
        elif isinstance(block, Folded):
            yield from pictures(block.blocks)


def _markdown(block: Block) -> str:
    if isinstance(block, Picture):
        return f"<p>{block.image_tag}</p>\n\n{block.caption}"
    if isinstance(block, Folded):
        inside = "\n\n".join(map(_markdown, block.blocks))
        label = f"<strong>Show</strong> {block.title[0].lower()}{block.title[1:]}"
        return f"{_DETAILS}\n<summary>{label}</summary>\n\n{inside}\n\n</details>"
    return block


def heading(words: str, level: int) -> str:
    """As HTML, which stays out of the contents of the notebook or book that shows it."""
    inside = "".join(set_apart(mark) if mark in "$\\" else escape(mark) for mark in words)
    return f"<h{level}>{inside}</h{level}>"


@to_markdown.register
def _section(section: Section) -> str:
    return "\n\n".join([heading(section.title, 4), *map(_markdown, section.blocks)])
