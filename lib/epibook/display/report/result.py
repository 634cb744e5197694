"""A finished report: its results as objects, and its three forms."""

import io
import os
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib as mpl
import pandas as pd

from epibook.analysis.control import ControlSolution, OptimalitySystem
from epibook.analysis.positivity import Boundedness, Finding, Positivity
from epibook.analysis.reproduction import NumericalR0, ReproductionNumber
from epibook.analysis.sensitivity import Outbreak
from epibook.analysis.stability import (
    Attraction,
    Bifurcation,
    BifurcationDiagram,
    DiseaseFreeStability,
    Equilibria,
    VolterraProof,
)
from epibook.display.document import Block, describe, pictures
from epibook.display.report.latex_file import thesis
from epibook.display.report.saving import write_together
from epibook.display.report.section import Section, heading
from epibook.display.style import Figure
from epibook.displayable import Displayable
from epibook.errors import require_known
from epibook.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Report(Displayable):
    """The analysis of one model. It shows itself in a notebook, as does `report["stability"]`.

    A result is None if it was not asked for, if it could not be derived, or if it does not apply.
    Then `missing` or `inapplicable` has the reason under the same name.
    """

    title: str
    model: Model
    sections: Mapping[str, Section]
    #: The value taken for each argument that was left out and that mattered.
    defaults: Mapping[str, object]
    #: Why each result that could not be derived is absent.
    missing: Mapping[str, str]
    #: Why numbers stand in for algebra, by result.
    fallbacks: Mapping[str, str]
    #: The simulation from the start, with no control.
    run: pd.DataFrame | None = None
    #: A bare finding if only a search was made.
    positivity: Positivity | Finding | None = None
    boundedness: Boundedness | None = None
    r0: ReproductionNumber | NumericalR0 | None = None
    equilibria: Equilibria | None = None
    global_stability: DiseaseFreeStability | VolterraProof | Attraction | None = None
    bifurcation: Bifurcation | None = None
    bifurcation_diagram: BifurcationDiagram | None = None
    elasticities: pd.Series | None = None
    optimality_system: OptimalitySystem | None = None
    #: The solution for each strategy that was solved.
    strategies: Mapping[str, ControlSolution] | None = None
    cost_effectiveness: pd.DataFrame | None = None
    outbreak: Outbreak | None = None
    outbreak_elasticities: pd.DataFrame | None = None
    #: Why each question that has no meaning for this model is not answered.
    inapplicable: Mapping[str, str] = field(default_factory=dict)

    def __getitem__(self, section: str) -> Section:
        require_known(section, self.sections, "section")
        return self.sections[section]

    def __repr__(self) -> str:
        return f"<Report {self.title!r} with sections {', '.join(self.sections)}>"

    @property
    def figures(self) -> dict[str, Figure]:
        """Every figure, by name."""
        blocks = (block for section in self.sections.values() for block in section.blocks)
        return {picture.name: picture.figure for picture in pictures(blocks)}

    def save(self, path: str | os.PathLike[str], *, standalone: bool = False) -> Path:
        """Write the report as ".html" or ".tex", and return its path.

        The HTML is one file that needs no network. The LaTeX is a section to paste into a thesis,
        or with `standalone` a whole document; its figures are PDF files beside it. A save that
        fails changes no existing file.
        """
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"Give the path as text, such as 'report.html', not {path!r}.")
        given = Path(path).expanduser()
        target, kind = given.resolve(), given.suffix.lower()
        if kind in (".html", ".htm"):
            from epibook.display.report.html_file import webpage

            contents, source = {}, webpage(self.title, self.sections)
        elif kind == ".tex":
            files = {name: f"{_safe_stem(target.stem)}-{name}.pdf" for name in self.figures}
            contents = {files[name]: _pdf(figure) for name, figure in self.figures.items()}
            source = thesis(self.title, self.sections, files, standalone)
        else:
            raise ValueError(f"Cannot save a report as {given.name!r}: end it in .html or .tex.")
        write_together(target.parent, {**contents, target.name: source.encode(errors="replace")})
        return given


def _safe_stem(stem: str) -> str:
    """LaTeX trips over many characters in a file name. The checksum keeps stems distinct."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "-", stem)
    return stem if safe == stem else f"{safe}-{zlib.crc32(os.fsencode(stem)):08x}"


def _pdf(figure: Figure) -> bytes:
    file = io.BytesIO()
    # Thesis offices and journals often refuse Matplotlib's default Type 3 fonts.
    with mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    return file.getvalue()


@describe.register(Report)
def _report(report: Report) -> list[Block]:
    blocks = (block for section in report.sections.values() for block in describe(section))
    return [heading(report.title, 3), *blocks]
