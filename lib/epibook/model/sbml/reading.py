"""Read an SBML file into a model and its start."""

import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import sympy as sp

from epibook.errors import distinct_names
from epibook.model.expressions import parse
from epibook.model.grammar import Unreadable, as_number
from epibook.model.infections import with_infections
from epibook.model.model import Model
from epibook.model.pairing import flows_of
from epibook.model.parts import Flow, Infection, Parameter
from epibook.model.sbml.mathml import SECONDS, library, number
from epibook.model.sbml.quantities import Quantities, Unsupported, label, reading

_COMMENT = re.compile(r"<(notes|annotation)>(?:[^<]++|<(?!/?\1\b))*+</\1>")


def read_sbml(
    path: str | os.PathLike[str],
    infected: Iterable[str] | None = None,
    *,
    infections: Iterable[str] | None = None,
) -> tuple[Model, dict[str, float]]:
    """The model in an SBML file, and its state at time zero. Species are amounts, named by id.

    New infections are found as in `Model.from_equations`, once you name the `infected`. A
    parameter `k` that events change keeps its first value, and the rates use `k_t`. What cannot
    be read raises a ValueError that names it, or a warning if no rate depends on it.
    """
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise ValueError(f"Cannot open {os.fspath(path)}: {error.strerror}.") from None
    try:
        document = _document(content)
        return _model(document.getModel(), b"symbols/time" in content, infected, infections)
    except (Unsupported, RecursionError) as fault:
        reason = fault if isinstance(fault, Unsupported) else "Its formulas are nested too deeply"
        raise ValueError(f"Cannot read {Path(path).name}. {reason}.") from None


def _document(content: bytes) -> Any:
    libsbml = library()
    if b"<!ENTITY" in content:
        raise Unsupported("It defines XML entities, which SBML does not allow")
    text = content.decode(
        "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
    )
    if text.lstrip().startswith("<?xml"):  # it is UTF-8 now, whatever it declared
        text = '<?xml version="1.0" encoding="UTF-8"?>' + text.partition("?>")[2]
    document = libsbml.readSBMLFromString(_without_comments(text))
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and "layout" not in error.getMessage():
            detail = " ".join(error.getMessage().split("\n")[-2].split()) or error.getShortMessage()
            raise Unsupported(
                f"It is not valid SBML at line {error.getLine()}: {detail.rstrip('.')}"
            )
    if (sbml := document.getModel()) is None:
        raise Unsupported("It holds no model")
    for plugin in map(document.getPlugin, range(document.getNumPlugins())):
        if (name := plugin.getPackageName()) not in (
            "layout",
            "render",
            "groups",
            "l3v2extendedmath",
        ):
            raise Unsupported(f"The SBML package {name} is not supported")
    refused = [
        *(("Algebraic rule", x) for x in sbml.getListOfRules() if x.isAlgebraic()),
        *(("Fast reaction", x) for x in sbml.getListOfReactions() if x.isSetFast() and x.getFast()),
        *(("Constraint", x) for x in sbml.getListOfConstraints()),
    ]
    for kind, element in refused:
        raise Unsupported(f"{kind} {label(element)} is not supported")
    return document


def _without_comments(text: str) -> str:
    """Notes and annotations carry no mathematics, but are most of a file and most of its faults."""

    def blank(comment: re.Match[str]) -> str:
        return comment[0] if "urn:epibook" in comment[0] else "\n" * comment[0].count("\n")

    return _COMMENT.sub(blank, text)


def _model(
    sbml: Any, uses_time: bool, infected: Iterable[str] | None, infections: Iterable[str] | None
) -> tuple[Model, dict[str, float]]:
    known = Quantities(sbml, uses_time, is_ours=_is_marked(sbml))
    ours = {name: known.symbol(name).name for name in known.compartments}
    if not ours:
        raise Unsupported("It has no species that can change, and no rate rule")
    for event in known.events:
        for name in {x.getVariable() for x in event.getListOfEventAssignments()} & ours.keys():
            raise Unsupported(
                f"Event {label(event)} is not supported: it makes {name} jump, and only rates "
                "may. Take it out, simulate up to it, and start again from the changed state"
            )
    start = {ours[name]: float(known.get(name, "start")) for name in ours}
    for name in (name for name, amount in start.items() if amount < 0):
        raise Unsupported(f"{name} starts below zero, which a compartment cannot")
    marked = [ours[name] for name in ours if _is_marked(known.elements[name])]
    infected = marked if infected is None else distinct_names(infected, "infected")
    flows = _merged([*_reactions(sbml, known), *_rate_rules(known, infected)])
    for name in known.elements:
        try:
            known.get(name)
        except Unsupported as fault:
            warnings.warn(f"{name} is left out; no rate needs it. {fault}.", stacklevel=3)

    def read(text: Any, place: str) -> sp.Expr:
        return parse(
            text, {x: sp.Symbol(x) for x in (*start, *known.parameters, *known.where)}, place
        )

    if infections is None and marked and set(marked) == set(infected):
        named = {name for name, reaction in known.reactions.items() if _is_marked(reaction)}
        flows = [Infection(**vars(flow)) if flow.name in named else flow for flow in flows]
    else:
        flows = with_infections(flows, start, infected, known.written_out, infections, read)
    meanings = {known.symbol(name).name: x.getName() for name, x in known.elements.items()}
    meanings = {name: words for name, words in meanings.items() if words != name}
    model = Model(
        {name: meanings.get(name, "") for name in start},
        flows,
        {n: Parameter(value, meanings.get(n, "")) for n, value in known.parameters.items()},
        infected=infected,
        where=known.where,
        time_unit=_time_unit(sbml),
    )
    return model, start


def _is_marked(element: Any) -> bool:
    return "urn:epibook" in element.getAnnotationString()


def _reactions(sbml: Any, known: Quantities) -> Iterator[Flow]:
    """What a reaction uses up is paired with what it makes: S + I → 2 I is the flow S → I."""
    for name, reaction in known.reactions.items():
        rate, changes = known.rate(name), dict[str, sp.Expr]()
        for sign, parties in (
            (-1, reaction.getListOfReactants()),
            (1, reaction.getListOfProducts()),
        ):
            for party in parties:
                with reading(f"Reaction {name}"):
                    if (species := party.getSpecies()) not in known.species:
                        raise Unreadable(f"it uses {species}, which is no species")
                    if species in known.compartments and species not in known.driven:
                        factor = (
                            known.species[species].getConversionFactor()
                            or sbml.getConversionFactor()
                        )
                        count = (
                            sign
                            * _stoichiometry(party, known)
                            * (known.get(factor) if factor else 1)
                        )
                        ours = known.symbol(species).name
                        changes[ours] = changes.get(ours, 0) + count
        for source in [x for x in changes if changes[x].could_extract_minus_sign()]:
            for target, gain in changes.items():
                loss = -changes[source]
                if gain == loss != 0 or (gain.is_positive and loss.is_positive):
                    moved = gain if gain == loss else min(gain, loss)
                    changes[source], changes[target] = moved - loss, gain - moved
                    yield Flow(source, target, moved * rate, name)
        for species, count in changes.items():
            if count.could_extract_minus_sign():
                yield Flow(species, None, -count * rate, name)
            elif count != 0:
                yield Flow(None, species, count * rate, name)


def _stoichiometry(party: Any, known: Quantities) -> sp.Expr:
    if party.isSetStoichiometryMath():
        return as_number(known.formula(party.getStoichiometryMath()))
    if party.getId() in known.elements:
        return known.get(party.getId())
    return number(party.getStoichiometry()) / party.getDenominator()


def _rate_rules(known: Quantities, infected: Iterable[str]) -> list[Flow]:
    slopes = {known.symbol(name).name: sp.S.Zero for name in known.compartments}
    for name, rule in known.driven.items():
        with reading(f"The rate rule for {name}"):
            if name not in known.elements:
                raise Unreadable("the file does not define it")
            if not known.now(volume := known.volume(name)).is_number:
                raise Unreadable("it is for a concentration in a changing volume")
            slope = as_number(known.formula(rule))
            slopes[known.symbol(name).name] = sp.Add(*(volume * x for x in sp.Add.make_args(slope)))
    return flows_of(slopes, known.written_out, known.values, list(infected)) if known.driven else []


def _merged(flows: list[Flow]) -> list[Flow]:
    """Two reactions may be alike, and a model's flows may not."""
    alike: dict[tuple[Any, ...], list[Flow]] = {}
    for flow in flows:
        alike.setdefault((flow.source, flow.target, flow.rate), []).append(flow)
    merged = [replace(x[0], rate=len(x) * x[0].rate) for x in alike.values()]
    return merged if len(merged) == len(flows) else _merged(merged)


def _time_unit(sbml: Any) -> str:
    name = sbml.getTimeUnits() or "time"
    definition, seconds = sbml.getUnitDefinition(name), float(name == "second")
    if definition and definition.getNumUnits() == 1 and (unit := definition.getUnit(0)).isSecond():
        seconds = unit.getMultiplier() * 10.0 ** unit.getScale()
    alike = (
        word for word, length in SECONDS.items() if math.isclose(seconds, length, rel_tol=0.02)
    )
    return next(alike, "time units")
