"""The book's notebooks as they are stored, and the form that the paper chapters share."""

import re

import nbformat

from refresh import BOOK

PAPERS = ["isolation", "comorbidity", "treatment", "environment", "quarantine"]
STEPS = [
    "Model formulation",
    "Positivity and boundedness",
    "Equilibria and R₀",
    "Stability",
    "Sensitivity",
    "Optimal control",
    "Cost evaluation",
]


def read_cells(page):
    return nbformat.read(BOOK / f"{page}.ipynb", as_version=4).cells


def code(cells):
    return [cell for cell in cells if cell.cell_type == "code"]


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


def prose(cells):
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def headings(cells):
    return re.findall(r"^## (.*)", prose(cells), re.M)


def output_text(cell):
    return "\n".join(output.get("data", {}).get("text/markdown", "") for output in cell.outputs)
