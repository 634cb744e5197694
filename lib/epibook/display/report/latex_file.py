"""A report as LaTeX, to paste into a longer document or to compile alone."""

from collections.abc import Iterable, Iterator, Mapping

from epibook.display import document as doc
from epibook.display.report.section import Section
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


def _blocks(blocks: Iterable[doc.Block], files: Mapping[str, str]) -> Iterator[str]:
    for block in filter(None, blocks):
        match block:
            case doc.Bullets(items):
                yield _environment("itemize", "", *(rf"\item {_inline(item)}" for item in items))
            case doc.Table():
                yield _table(block)
            case doc.Equations():
                yield _equations(block)
            case doc.Picture(name):
                yield _figure(block, files[name])
            case doc.Folded(title, inside):
                if not isinstance(inside[0], doc.Picture):  # a figure would float away from it
                    yield rf"\subsubsection*{{{title}}}"
                yield from _blocks(inside, files)
            case _:
                yield _inline(block)


def _figure(picture: doc.Picture, file: str) -> str:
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


def _equations(equations: doc.Equations) -> str:
    """Several short displays, so that a page can break between them and each can shrink."""
    displays: list[list[str]] = [[]]
    for left, right in equations.lines:
        if len(displays[-1]) >= _MOST_LINES_UNBROKEN * (1 if left else 2):
            displays.append([])
        displays[-1].append(math(f"{left or ''} &{right}"))
    bodies = (_environment("aligned", "", " \\\\\n".join(lines)) for lines in displays)
    return "\n".join(rf"\[\epibookfit{{$\displaystyle{body}$}}\]" for body in bodies)


def _table(table: doc.Table) -> str:
    is_long = [any(map(_is_wide, cells)) for cells in zip(table.header, *table.rows, strict=True)]
    share = (0.66 if len(is_long) == 2 else 0.5) / max(sum(is_long), 1)
    paragraph = rf">{{\raggedright\arraybackslash}}p{{{share:.2f}\linewidth}}"
    kinds = (paragraph if x else "r" if k in table.numeric else "l" for k, x in enumerate(is_long))
    columns = "{" + "".join(kinds) + "}"
    head, *rows = (" & ".join(map(_cell, row)) + r" \\" for row in [table.header, *table.rows])
    top = [r"\toprule", head, r"\midrule"]
    if len(rows) > _MOST_ROWS_UNBROKEN:
        return _environment("longtable", columns, *top, r"\endhead", *rows, r"\bottomrule")
    body = _environment("tabular", columns, *top, *rows, r"\bottomrule")
    return _environment("center", "", rf"\epibookfit{{{body}}}")


def _is_wide(cell: doc.Words) -> bool:
    length = sum(len(span) if isinstance(span, str) else 2 for span in doc.spans(cell))
    return length > _WIDEST_CELL or _is_long_formula(cell)


def _is_long_formula(cell: doc.Words) -> bool:
    return isinstance(cell, doc.Math) and len(cell.latex) >= 4 * _WIDEST_CELL - 1


def _cell(cell: doc.Words) -> str:
    return rf"\epibookfit{{{_inline(cell)}}}" if _is_long_formula(cell) else _inline(cell)


def _environment(name: str, options: str, *lines: str) -> str:
    return "\n".join([rf"\begin{{{name}}}{options}", *lines, rf"\end{{{name}}}"])


def _inline(line: doc.Words) -> str:
    def written(span: doc.Words) -> str:
        match span:
            case doc.Math(latex):
                return f"${math(latex)}$"
            case doc.Code(name):
                return rf"\texttt{{{words(name)}}}"
            case doc.Bold(inside):
                return rf"\textbf{{{_inline(inside)}}}"
        return words(str(span))

    return "".join(map(written, doc.spans(line))).strip()
