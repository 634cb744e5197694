"""The declaration of a model. This floor imports no other."""

from epibook.model.expressions import TIME, differentiate, exact, parse
from epibook.model.memory import derived
from epibook.model.model import Model
from epibook.model.notation import notation
from epibook.model.parts import Flow, Infection, Parameter

__all__ = [
    "TIME",
    "Flow",
    "Infection",
    "Model",
    "Parameter",
    "derived",
    "differentiate",
    "exact",
    "notation",
    "parse",
]
