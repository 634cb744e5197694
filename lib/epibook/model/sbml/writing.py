"""Write a model and its start as SBML Level 3 Version 2."""

import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epibook.model.model import Model
from epibook.model.parts import Infection
from epibook.model.sbml.mathml import MARK, SECONDS, library, write_math
from epibook.model.spelling import GREEK


def write_sbml(model: Model, start: Mapping[str, float], path: str | os.PathLike[str]) -> None:
    """Save a model for other simulators: a reaction for each flow, and a rule for each `where`.

    An id must be ASCII, so β₁ becomes beta1. Controls become parameters, at zero.
    """
    amounts, libsbml = model.state_vector(start), library()
    document = libsbml.SBMLDocument(3, 2)
    sbml = document.createModel()
    names = [*model.compartments, *model.parameters, *model.controls, *model.where]
    taken = {name for name in names if name.isascii()} | {"time"}

    def fresh(name: str) -> str:
        letters = "".join(GREEK.get(x, x) for x in unicodedata.normalize("NFKD", name))
        spelt = re.sub(r"^(?=\d|$)", "x", re.sub(r"[^A-Za-z0-9_]", "", letters))
        while spelt in taken:
            spelt += "_"
        taken.add(spelt)
        return spelt

    ids = {name: name if name.isascii() and name != "time" else fresh(name) for name in names}
    by_symbol = {model.symbols[name]: spelt for name, spelt in ids.items()}

    def described(name: str) -> dict[str, str]:
        words = "".join(x if x.isprintable() else " " for x in model.meanings.get(name) or name)
        return {"Id": ids[name], "Name": words}

    if seconds := SECONDS.get(model.time_unit):
        unit = _set(sbml.createUnitDefinition(), Id="time_unit").createUnit()
        _set(unit, Kind=libsbml.UNIT_KIND_SECOND, Exponent=1, Scale=0, Multiplier=seconds)
        _set(sbml, TimeUnits="time_unit")
    _set(sbml, Id=fresh("model"), SubstanceUnits="item", ExtentUnits="item")
    sbml.setAnnotation(MARK)
    place = fresh("population")
    _set(sbml.createCompartment(), Id=place, Size=1, Constant=True, SpatialDimensions=3)
    for name, amount in zip(model.compartments, amounts, strict=True):
        species = _set(sbml.createSpecies(), **described(name), Compartment=place)
        _set(species, InitialAmount=amount, HasOnlySubstanceUnits=True)
        _set(species, BoundaryCondition=False, Constant=False)
        if name in model.infected:
            species.setAnnotation(MARK)
    for name, value in {**model.parameters, **dict.fromkeys(model.controls, 0.0)}.items():
        _set(sbml.createParameter(), **described(name), Value=value, Constant=True)
    for symbol, body in model.definitions.items():
        _set(sbml.createParameter(), **described(symbol.name), Constant=False)
        _set(
            sbml.createAssignmentRule(), Variable=ids[symbol.name], Math=write_math(body, by_symbol)
        )
    for flow, rate in zip(model.flows, model.rates, strict=True):
        title = flow.name or f"{flow.source or 'outside'}_to_{flow.target or 'outside'}"
        reaction = _set(sbml.createReaction(), Id=fresh(title), Reversible=False)
        for end, create in (
            (flow.source, reaction.createReactant),
            (flow.target, reaction.createProduct),
        ):
            if end:
                _set(create(), Species=ids[end], Stoichiometry=1, Constant=True)
        for name in model.compartments:
            if name not in (flow.source, flow.target) and rate.has(model.symbols[name]):
                _set(reaction.createModifier(), Species=ids[name])
        _set(reaction.createKineticLaw(), Math=write_math(rate, by_symbol))
        if isinstance(flow, Infection):
            reaction.setAnnotation(MARK)
    _save(libsbml.writeSBMLToString(document), Path(path))


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        if getattr(element, f"set{name}")(value):  # libsbml reports a failure by a code
            raise ValueError(f"SBML does not allow {value!r} for the {name} of {element}.")
    return element


def _save(text: str, path: Path) -> None:
    """A failure leaves an older file as it was."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, "utf-8")
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise ValueError(f"Cannot write {path}: {error.strerror}.") from None
