"""A report as one HTML file: mathematics as MathML, pictures inside, and no script."""

import re
from collections.abc import Iterable, Mapping
from html import escape

from latex2mathml.converter import convert

from epibook.display.report.document import Block, Folded, Picture, Section
from epibook.display.report.markup import Bullets, Equations, Paragraph, Table, elements, spans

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


def _blocks(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Picture):
            caption = f"<figcaption>{_inline(block.caption)}</figcaption>"
            parts.append(f"<figure>{block.image_tag}{caption}</figure>")
        elif isinstance(block, Folded):
            inside = _blocks(block.blocks)
            parts.append(f"<details><summary>{block.title}</summary>\n{inside}\n</details>")
        else:
            parts += map(_element, elements(block))
    return "\n".join(parts)


def _element(element: Paragraph | Bullets | Table | Equations) -> str:
    if isinstance(element, Paragraph):
        return f"<p>{_inline(element.text)}</p>"
    if isinstance(element, Bullets):
        return f"<ul>{''.join(f'<li>{_inline(item)}</li>' for item in element.items)}</ul>"
    if isinstance(element, Equations):
        sides = (side for line in element.lines for side in line)
        cells = "".join(f"<div>{side and _math(side, full_size=True)}</div>" for side in sides)
        return f'<div class="wide"><div class="equations">{cells}</div></div>'
    head = _row("th", element.header, element.is_numeric)
    rows = "\n".join(_row("td", row, element.is_numeric) for row in element.rows)
    return f'<div class="wide"><table><thead>{head}</thead><tbody>{rows}</tbody></table></div>'


def _row(tag: str, cells: list[str], is_numeric: list[bool]) -> str:
    opening = {True: f'<{tag} class="number">', False: f"<{tag}>"}
    pairs = zip(cells, is_numeric, strict=True)
    return (
        f"<tr>{''.join(f'{opening[right]}{_inline(cell)}</{tag}>' for cell, right in pairs)}</tr>"
    )


def _inline(text: str) -> str:
    forms = {"text": "{}", "code": "<code>{}</code>", "bold": "<b>", "end of bold": "</b>"}
    html = "".join(
        _math(content) if kind == "math" else forms[kind].format(escape(content))
        for kind, content in spans(text)
    )
    # Browsers would break a line between a formula and its full stop.
    return re.sub(r"<math (?:(?!</math>).)*</math>[.,;:]", r'<span class="tie">\g<0></span>', html)


def _math(latex: str, full_size: bool = False) -> str:
    # A page of HTML knows the namespace, so the file need hold no address at all.
    body = convert(latex).partition(">")[2]
    return f'<math displaystyle="{str(full_size).lower()}">{body}'
