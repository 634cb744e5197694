"""Read back the small dialect of Markdown that `epibook.display` writes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

_INLINE = re.compile(
    r"\\(?P<escaped>.)|\$(?P<math>[^$]+)\$|`(?P<code>[^`]+)`|(?P<bold>\*\*)|(?P<text>[^\\$`*]+|.)"
)


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: list[str]


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    is_numeric: list[bool]


@dataclass(frozen=True)
class Equations:
    """Lines of LaTeX, split where they align. A continued line has nothing on its left."""

    lines: list[tuple[str, str]]


def elements(markdown: str) -> Iterator[Paragraph | Bullets | Table | Equations]:
    for part in filter(None, markdown.split("\n\n")):
        lines = part.split("\n")
        if lines[0] == "$$":
            sides = (line.removesuffix(r" \\[0.4em]").partition("&") for line in lines[2:-2])
            yield Equations([(left.strip(), right) for left, _, right in sides])
        elif part.startswith("| "):
            header, rule, *rows = (line[2:-2].split(" | ") for line in lines)
            yield Table(header, rows, [mark == "--:" for mark in rule])
        elif part.startswith("- "):
            yield Bullets([line[2:] for line in lines])
        else:
            yield Paragraph(part)


def spans(text: str) -> Iterator[tuple[str, str]]:
    """Pairs of a kind and its content: "text", "math", "code", "bold" or "end of bold"."""
    is_bold = False
    for match in _INLINE.finditer(text):
        kind = match.lastgroup or "text"
        if kind == "bold":
            is_bold = not is_bold
            yield "bold" if is_bold else "end of bold", ""
        else:
            yield "text" if kind == "escaped" else kind, match[kind]
