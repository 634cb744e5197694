"""A report as one HTML file: mathematics as MathML, pictures inside, and no script."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from html import escape

from latex2mathml.converter import convert

from epibook.display import document as doc
from epibook.display.report.section import Section

_STYLE = """
:root { color-scheme: light dark; --rule: #8886; }
body { font: 1rem/1.55 system-ui, sans-serif; margin: 0 auto; max-width: 46rem; padding: 1rem;
  overflow-wrap: break-word; }
h1 { line-height: 1.2; }
h2 { border-top: 1px solid var(--rule); margin-top: 2rem; padding-top: 1rem; }
nav { display: flex; flex-wrap: wrap; gap: 0.2rem 1rem; }
math { font-family: "Latin Modern Math", "Cambria Math", "STIX Two Math", math; font-size: 1.1em; }
.wide, p, li { overflow-x: auto; overflow-y: hidden; }
li { overflow: visible; }
.wide { margin: 1rem 0; }
table { border-collapse: collapse; font-size: 0.92em; font-variant-numeric: tabular-nums; }
th, td { border-bottom: 1px solid var(--rule); padding: 0.3em 0.6em; text-align: left; }
.tie { white-space: nowrap; }
.number { text-align: right; }
@media (max-width: 30rem) { table { font-size: 0.82em; } th, td { padding: 0.3em 0.4em; } }
.equations { align-items: baseline; display: grid; gap: 0.7em 0.15em; padding: 0.4em 0;
  grid-template-columns: max-content max-content; justify-content: safe center; }
.equations > :nth-child(odd) { text-align: right; }
figure { margin: 1rem 0; text-align: center; }
figcaption { font-size: 0.92em; text-align: left; }
img { height: auto; max-width: 100%; }
details { margin: 0.7rem 0; }
summary { cursor: pointer; font-weight: 600; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def webpage(title: str, sections: Mapping[str, Section]) -> str:
    links = "".join(f'<a href="#{key}">{part.title}</a>' for key, part in sections.items())
    body = "\n".join(
        f'<h2 id="{key}">{part.title}</h2>\n{_blocks(part.blocks)}'
        for key, part in sections.items()
    )
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
        f"<h1>{escape(title)}</h1>\n<nav>{links}</nav>\n<main>\n{body}\n</main>\n</body>\n</html>\n"
    )


def _blocks(blocks: Iterable[doc.Block]) -> str:
    return "\n".join(map(_block, filter(None, blocks)))


def _block(block: doc.Block) -> str:
    match block:
        case doc.Bullets(items):
            return f"<ul>{''.join(f'<li>{_inline(item)}</li>' for item in items)}</ul>"
        case doc.Table(header, rows, numeric):
            head = _row("th", header, numeric)
            body = "\n".join(_row("td", row, numeric) for row in rows)
            table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
            return f'<div class="wide">{table}</div>'
        case doc.Equations(lines):
            sides = (_math(side, full_size=True) if side else "" for x in lines for side in x)
            cells = "".join(f"<div>{side}</div>" for side in sides)
            return f'<div class="wide"><div class="equations">{cells}</div></div>'
        case doc.Picture():
            caption = f"<figcaption>{_inline(block.caption)}</figcaption>"
            return f"<figure>{block.image_tag}{caption}</figure>"
        case doc.Folded(title, inside):
            return f"<details><summary>{title}</summary>\n{_blocks(inside)}\n</details>"
    return f"<p>{_inline(block)}</p>"


def _row(tag: str, cells: Sequence[doc.Words], numeric: Collection[int]) -> str:
    opening = {True: f'<{tag} class="number">', False: f"<{tag}>"}
    written = (f"{opening[k in numeric]}{_inline(cell)}</{tag}>" for k, cell in enumerate(cells))
    return f"<tr>{''.join(written)}</tr>"


def _inline(words: doc.Words) -> str:
    parts = [""]
    for before, span in itertools.pairwise(["", *doc.spans(words)]):
        match before, span:
            case _, doc.Math(latex):
                parts.append(_math(latex))
            case _, doc.Code(name):
                parts.append(f"<code>{name}</code>")
            case _, doc.Bold(inside):
                parts.append(f"<b>{_inline(inside)}</b>")
            case doc.Math(), str(text) if text[0] in ".,;:":
                # Browsers would break a line between a formula and its full stop.
                parts[-1] = f'<span class="tie">{parts[-1]}{text[0]}</span>{escape(text[1:])}'
            case _:
                parts.append(escape(str(span)))
    return "".join(parts).strip()


def _math(latex: str, full_size: bool = False) -> str:
    # A page of HTML knows the namespace, so the file need hold no address at all.
    body = convert(latex).partition(">")[2]
    return f'<math displaystyle="{str(full_size).lower()}">{body}'
