"""What nbval cannot see: cleared outputs, the numbers in the prose, captions and verdicts."""

import ast
import re
from decimal import Decimal

import nbformat
import pytest

from notebooks import output_text, tagged
from refresh import BOOK, book_notebooks

NOTEBOOKS = {
    f"{path.parent.name}/{path.stem}": nbformat.read(path, as_version=4).cells
    for path in book_notebooks()
}
every_notebook = pytest.mark.parametrize("cells", NOTEBOOKS.values(), ids=list(NOTEBOOKS))

NUMBER = re.compile(
    r"(?<![\w.^{])(\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?)( × 10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+| million| billion|%)?"
)
LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
POWERS = {" million": 6, " billion": 9, "%": -2, "": 0}
NOT_RESULTS = re.compile(
    r"^>.*$|^\d+\. |\]\(.*?\)|COVID-19|(Tables?|Figures?|Theorem|[Ee]quations?) [\d, and]+", re.M
)
# These sections speak of the whole chapter.
GENERAL = ("# ", "## Summary", "## Map of the paper", "## Exercises")


def numbers(text):
    for digits, suffix in NUMBER.findall(text):
        power = POWERS[suffix] if suffix in POWERS else int(suffix[5:].translate(LOWERED))
        yield Decimal(digits.replace(",", "")).scaleb(power)


def is_claim_table(cell):
    return "claims" in cell.metadata.get("tags", [])


def claim_rows(cells):
    lines = [
        line
        for cell in cells
        if is_claim_table(cell)
        for line in output_text(cell).splitlines()[2:]
    ]
    return [[part.strip() for part in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def unsupported_numbers(cells, audit=()):
    sections, current = {}, []
    for cell in cells:
        if cell.cell_type == "code":
            current.append(cell)
            continue
        for part in re.split(r"^(?=##? )", cell.source, flags=re.M):
            heading = re.match(r"##? .*", part)
            current = sections.setdefault(heading[0], []) if heading else current
            current.append(nbformat.v4.new_markdown_cell(part))
    printed = [number for row in claim_rows([*cells, *audit]) for number in numbers(row[2])]
    source = " ".join(cell.source for cell in cells if cell.cell_type == "code")
    inputs = list(numbers(f"{source} {re.sub(r'(?<=[0-9])_(?=[0-9])', '', source)}"))
    for heading, own in sections.items():
        code = [c for c in (cells if heading.startswith(GENERAL) else own) if c.cell_type == "code"]
        shown = " ".join(output_text(c) for c in code if not is_claim_table(c))
        known = [*printed, *inputs, *numbers(shown)]
        for cell in own:
            prose = (
                cell.source
                if cell.cell_type == "markdown"
                else str(cell.metadata.get("mystnb", ""))
            )
            for number in numbers(NOT_RESULTS.sub("", prose)):
                half = Decimal("0.5").scaleb(number.as_tuple().exponent)
                is_count = number.as_tuple().exponent == 0 and number <= 10
                if not is_count and not any(abs(number - value) <= half for value in known):
                    yield heading, f"{number:f}"


@every_notebook
def test_outputs_are_stored_from_one_clean_run(cells):
    code = [cell for cell in cells if cell.cell_type == "code"]
    counts = [cell.execution_count for cell in code]
    assert counts == list(range(1, len(code) + 1)), "Run `make refresh`."
    for cell in code:
        is_folded = "hide-input" in cell.metadata.get("tags", [])
        shows_a_value = isinstance(ast.parse(cell.source).body[-1], ast.Expr)
        assert cell.outputs or is_folded or cell is code[0] or not shows_a_value, (
            "Run `make refresh`."
        )
        assert all(output.output_type == "execute_result" for output in cell.outputs)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_number_in_the_prose_is_one_that_the_notebook_shows(name):
    audit = NOTEBOOKS.get(name.replace("papers/", "audits/"), [])
    assert not list(unsupported_numbers(NOTEBOOKS[name], audit))


def test_a_wrong_number_in_the_prose_would_be_noticed():
    cells, audit = NOTEBOOKS["papers/quarantine"], NOTEBOOKS["audits/quarantine"]
    wrong = [
        nbformat.from_dict(c | {"source": c.source.replace("46.7 mil", "46.8 mil")}) for c in cells
    ]
    assert list(unsupported_numbers(wrong, audit)) == [("## Stability", "46800000")]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_figure_has_a_caption_and_alt_text(name):
    figures = [
        cell
        for cell in NOTEBOOKS[name]
        if any("image/png" in output.get("data", {}) for output in cell.get("outputs", []))
    ]
    assert figures or name.startswith("audits/")
    for cell in figures:
        assert cell.metadata.mystnb.figure.caption and cell.metadata.mystnb.image.alt


@pytest.mark.parametrize(
    "page", ["../README.md", "intro.md", "guide/library.md", "guide/models.md"]
)
def test_the_examples_in_the_manual_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```python\n(.*?)^```", (BOOK / page).read_text("utf-8"), re.M | re.S)
    assert blocks
    exec("\n".join(blocks), {})


@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if name.startswith("methods/")])
def test_a_methods_chapter_shows_its_central_function_on_one_screen(name):
    """nbval holds a listing equal to the source, so this also keeps the function short."""
    listings = [output_text(cell) for cell in tagged(NOTEBOOKS[name], "listing")]
    assert any("/method.py" in listing for listing in listings)
    assert all(len(listing.split("```")[1].splitlines()) <= 46 for listing in listings)
