"""The whole analysis of a model in one call, for a notebook, a web page or a thesis."""

from epibook.display.report.assembly import report
from epibook.display.report.document import Section
from epibook.display.report.result import Report

__all__ = ["Report", "Section", "report"]
