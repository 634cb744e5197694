"""Exchange models with other programs in SBML, the Systems Biology Markup Language."""

from epibook.model.sbml.reading import read_sbml
from epibook.model.sbml.writing import write_sbml

__all__ = ["read_sbml", "write_sbml"]
