"""A report as LaTeX, to paste into a longer document or to compile alone."""

import re
from collections.abc import Iterable, Iterator, Mapping

from epibook.display.report.document import Block, Folded, Picture, Section
from epibook.display.report.markup import Bullets, Equations, Paragraph, Table, elements, spans
from epibook.display.report.tex_characters import math, words

PREAMBLE = (r"\usepackage[T1]{fontenc}", r"\usepackage{amsmath,array,booktabs,graphicx,longtable}")
_SHRINK = (
    r"\providecommand{\epibookfit}[1]"
    r"{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}"
)
_MOST_LINES_UNBROKEN = 10
_MOST_ROWS_UNBROKEN = 14
#: A column with a cell of more characters than this is set as paragraphs.
_WIDEST_CELL = 24


def thesis(
    title: str, sections: Mapping[str, Section], files: Mapping[str, str], standalone: bool
) -> str:
    """`files` gives the file that holds each picture."""
    parts = [_SHRINK, rf"\section{{{words(title)}}}"]
    for section in sections.values():
        parts += [rf"\subsection{{{section.title}}}", *_blocks(section.blocks, files)]
    if standalone:
        page = [r"\documentclass[a4paper]{article}", r"\usepackage[margin=25mm]{geometry}"]
        parts = ["\n".join([*page, *PREAMBLE]), r"\begin{document}", *parts, r"\end{document}"]
    else:
        advice = ["Paste or \\input this, keep its figures beside it, and put in the preamble:"]
        parts.insert(0, "\n".join(f"% {line}" for line in [*advice, *PREAMBLE]))
    return "\n\n".join(parts) + "\n"


def _blocks(blocks: Iterable[Block], files: Mapping[str, str]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Picture):
            yield _figure(block, files[block.name])
        elif isinstance(block, Folded):
            if not isinstance(block.blocks[0], Picture):  # a figure would float away from it
                yield rf"\subsubsection*{{{block.title}}}"
            yield from _blocks(block.blocks, files)
        else:
            yield from map(_element, elements(block))


def _figure(picture: Picture, file: str) -> str:
    width = f"{0.75 * picture.figure.get_figwidth():.2f}in"
    size = rf"width={width},height=0.8\textheight,keepaspectratio"
    return _environment(
        "figure",
        "[!htbp]",
        r"\centering",
        rf"\epibookfit{{\includegraphics[{size}]{{{file}}}}}",
        rf"\caption{{{_inline(picture.caption)}}}",
        rf"\label{{fig:{file.removesuffix('.pdf')}}}",
    )


def _element(element: Paragraph | Bullets | Table | Equations) -> str:
    if isinstance(element, Paragraph):
        return _inline(element.text)
    if isinstance(element, Bullets):
        return _environment("itemize", "", *(rf"\item {_inline(item)}" for item in element.items))
    return _table(element) if isinstance(element, Table) else _equations(element)


def _equations(equations: Equations) -> str:
    """Several short displays, so that a page can break between them and each can shrink."""
    displays: list[list[str]] = [[]]
    for left, right in equations.lines:
        if len(displays[-1]) >= _MOST_LINES_UNBROKEN * (1 if left else 2):
            displays.append([])
        displays[-1].append(math(f"{left} &{right}"))
    bodies = (_environment("aligned", "", " \\\\\n".join(lines)) for lines in displays)
    return "\n".join(rf"\[\epibookfit{{$\displaystyle{body}$}}\]" for body in bodies)


def _table(table: Table) -> str:
    columns_of_cells = list(zip(table.header, *table.rows, strict=True))
    is_long = [any(map(_is_wide, column)) for column in columns_of_cells]
    share = (0.66 if len(is_long) == 2 else 0.5) / max(sum(is_long), 1)
    paragraph = rf">{{\raggedright\arraybackslash}}p{{{share:.2f}\linewidth}}"
    pairs = zip(is_long, table.is_numeric, strict=True)
    columns = "{" + "".join(paragraph if long else "r" if n else "l" for long, n in pairs) + "}"
    head, *rows = (" & ".join(map(_cell, row)) + r" \\" for row in [table.header, *table.rows])
    top = [r"\toprule", head, r"\midrule"]
    if len(rows) > _MOST_ROWS_UNBROKEN:
        return _environment("longtable", columns, *top, r"\endhead", *rows, r"\bottomrule")
    body = _environment("tabular", columns, *top, *rows, r"\bottomrule")
    return _environment("center", "", rf"\epibookfit{{{body}}}")


def _is_wide(cell: str) -> bool:
    return len(re.sub(r"\$.*?\$", "xx", cell)) > _WIDEST_CELL or _is_long_formula(cell)


def _is_long_formula(cell: str) -> bool:
    return len(cell) > 4 * _WIDEST_CELL and [kind for kind, _ in spans(cell)] == ["math"]


def _cell(cell: str) -> str:
    return rf"\epibookfit{{{_inline(cell)}}}" if _is_long_formula(cell) else _inline(cell)


def _environment(name: str, options: str, *lines: str) -> str:
    return "\n".join([rf"\begin{{{name}}}{options}", *lines, rf"\end{{{name}}}"])


def _inline(text: str) -> str:
    forms = {"text": "{}", "code": r"\texttt{{{}}}", "bold": r"\textbf{{", "end of bold": "}}"}
    return "".join(
        f"${math(content)}$" if kind == "math" else forms[kind].format(words(content))
        for kind, content in spans(text)
    )
