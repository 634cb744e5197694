"""What a result says, apart from any format. Markdown, HTML and LaTeX are all written from this.

A `str` is always plain text, which each writer escapes, so a user's words never become markup.
"""

import base64
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Math:
    latex: str


@dataclass(frozen=True)
class Code:
    name: str


@dataclass(frozen=True)
class Bold:
    words: "Words"


@dataclass(frozen=True)
class Markup:
    """Finished Markdown, for what only notebooks show, such as links between them."""

    markdown: str


#: The parts of a tuple follow each other on one line.
Words: TypeAlias = str | Math | Code | Bold | Markup | tuple["Words", ...]


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Words]


@dataclass(frozen=True)
class Table:
    header: Sequence[Words]
    rows: Sequence[Sequence[Words]]
    #: The columns that align right.
    numeric: Collection[int] = ()


@dataclass(frozen=True)
class Equations:
    """Lines of LaTeX, split where they align. A continued line has None on its left."""

    lines: Sequence[tuple[str | None, str]]


@dataclass(frozen=True, eq=False)
class Picture:
    """A figure with its caption, and a description for a screen reader."""

    name: str
    figure: Any
    caption: Words
    description: str
    image_tag: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        # Drawn at once, so that a failure costs one part of a report and not its display.
        source = png_address(self.figure._repr_png_())
        pixels = round(90 * self.figure.get_figwidth())
        tag = f'<img alt="{self.description}" width="{pixels}" src="{source}">'
        object.__setattr__(self, "image_tag", tag)


@dataclass(frozen=True)
class Folded:
    """Detail that stays closed until it is wanted. The title is the library's own plain words."""

    title: str
    blocks: Sequence["Block"]


#: Words by themselves are a paragraph, and an empty one is left out.
Block: TypeAlias = Words | Bullets | Table | Equations | Picture | Folded


@singledispatch
def describe(result: Any) -> Sequence[Block]:
    """What a result says. Each kind of result registers its own description."""
    raise TypeError(f"No way to typeset a {type(result).__name__} is registered.")


def listed(items: Iterable[Words], separator: str = ", ") -> Words:
    return tuple(part for item in items for part in (separator, item))[1:]


def spans(words: Words) -> Iterator[str | Math | Code | Bold | Markup]:
    """The parts in order, with each stretch of white space in text as a single space."""
    if isinstance(words, tuple):
        for part in words:
            yield from spans(part)
    elif isinstance(words, Math | Code | Bold | Markup):
        yield words
    elif text := re.sub(r"[^\S\u00a0]+", " ", str(words)):
        yield text


def pictures(blocks: Iterable[Block]) -> Iterator[Picture]:
    for block in blocks:
        if isinstance(block, Picture):
            yield block
        elif isinstance(block, Folded):
            yield from pictures(block.blocks)


def png_address(image: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(image).decode()}"
