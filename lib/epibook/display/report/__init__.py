"""The whole analysis of a model in one call, for a notebook, a web page or a thesis."""

from epibook.display.report.assembly import report
from epibook.display.report.result import Report
from epibook.display.report.section import Section

__all__ = ["Report", "Section", "report"]
