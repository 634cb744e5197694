"""The opening parts of a report: the model, a simulation, positivity and boundedness."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis import positivity as invariance
from epibook.analysis.positivity import all_of, decide_nonnegative
from epibook.analysis.simulation import simulate
from epibook.display import declaration, plot
from epibook.display.horizon import hosts
from epibook.display.latex import plus, split_name
from epibook.display.markdown import grid, number, people, symbol, text
from epibook.display.report import strata
from epibook.display.report.document import Block, Folded, Picture
from epibook.display.report.study import OverLimitError, Study
from epibook.displayable import to_markdown
from epibook.model import Model

_ARROWS = "An arrow out of a box carries its per capita rate. Thick orange ones are new infections."
_MOST_PARAMETERS_SHOWN = 40


def shown(result: Any) -> tuple[Any, str]:
    """A result with its text. Typesetting can call for algebra, so belongs inside the limits."""
    return result, to_markdown(result)


def infected_total(model: Model) -> str:
    """The sum that the report calls the number infected, as mathematics or in words."""
    names = hosts(model)
    return f"${plus(names)}$" if len(names) <= 6 else f"the sum of {len(names)} compartments"


def _typical_group(model: Model) -> tuple[str, list[str] | None]:
    """The second group stands for the rest, since the first often has the births."""
    groups = strata.groups(model)
    if not groups:
        return "", None
    label, names = list(groups.items())[1]
    return f"Group {text(label)}, one of {len(groups)}", names


def diagram(study: Study) -> Iterator[Block]:
    model = study.model
    yield (
        f"The model has {_count(model.compartments, 'compartment')}, "
        f"{_count(model.flows, 'flow')} and {_count(model.parameters, 'parameter')}. "
        f"Time is in {text(model.time_unit)}."
        + (" Controls are zero, except where they are said to vary." if model.controls else "")
    )
    whole = Picture(
        "flows",
        plot.flow_diagram(model, controls=True),
        f"The flows. {_ARROWS}",
        "Flow diagram of the model. The equations state the same flows.",
    )
    words, group = _typical_group(model)
    if group:
        yield Picture(
            "group",
            plot.flow_diagram(model, controls=True, only=group),
            f"{words}. Loose arrows join it to other groups or to the outside world. {_ARROWS}",
            "Flow diagram of one group of compartments.",
        )
    yield Folded("The whole diagram", (whole,)) if strata.is_large(model) else whole


def _count(items: Any, noun: str) -> str:
    return f"{len(items)} {noun}{'s' * (len(items) != 1)}"


def equations(study: Study) -> Iterator[Block]:
    model = study.model
    everything = declaration.equations(model, controls=True).markdown
    words, group = _typical_group(model)
    if group:
        yield f"{words}, obeys these equations."
        yield declaration.equations(model, controls=True, only=group).markdown
    yield Folded("All the equations", (everything,)) if strata.is_large(model) else everything


def tables(study: Study) -> Iterator[Block]:
    model = study.model
    rows = [
        [
            symbol(name),
            text(model.meanings.get(name, "")),
            "yes" if name in model.infected else "no",
            declaration.as_declared(size),
        ]
        for name, size in study.start.items()
    ]
    table = _without_blanks(["compartment", "meaning", "infected", "start"], rows, "start")
    yield Folded("The compartments and the start", (table,)) if strata.is_large(model) else table
    if described := [name for name in model.controls if model.meanings.get(name)]:
        yield grid(
            ["control", "meaning"], ([symbol(u), text(model.meanings[u])] for u in described)
        )
    names = list(model.parameters)
    family = Counter(split_name(name)[0] for name in names)
    is_many = len(names) > _MOST_PARAMETERS_SHOWN
    numerous = [name for name in names if is_many and family[split_name(name)[0]] > 8]
    if others := [name for name in names if name not in numerous]:
        yield _parameters(model, others)
    if numerous:
        yield Folded(f"The other {len(numerous)} parameters", (_parameters(model, numerous),))


def _parameters(model: Model, names: list[str]) -> str:
    values = {name: declaration.as_declared(model.parameters[name]) for name in names}
    if len(names) > _MOST_PARAMETERS_SHOWN and not any(
        model.meanings[n] + model.units[n] for n in names
    ):
        return side_by_side(values, "value")
    rows = [[symbol(n), text(model.meanings[n]), values[n], text(model.units[n])] for n in names]
    return _without_blanks(["parameter", "meaning", "value", "unit"], rows, "value")


def side_by_side(values: dict[str, str], heading: str) -> str:
    """A long list of numbers by name, four to a row."""
    cells = [cell for name, value in values.items() for cell in (symbol(name), value)]
    cells += [""] * (-len(cells) % 8)
    rows = (cells[first : first + 8] for first in range(0, len(cells), 8))
    return grid(["", heading] * 4, rows, numeric=[1, 3, 5, 7])


def _without_blanks(header: list[str], rows: list[list[str]], numeric: str) -> str:
    kept = [k for k in range(len(header)) if any(row[k] for row in rows)]
    header, *rows = ([row[k] for k in kept] for row in [header, *rows])
    return grid(header, rows, numeric=[header.index(numeric)])


def run(study: Study) -> Iterator[Block]:
    model, horizon = study.model, study.horizon
    path = study.results["run"] = simulate(model, study.start, np.linspace(0, horizon, 1001))
    if names := hosts(model):
        course = _course(study, path[names].sum(axis=1))
        study.headlines["run"] = f"the number infected {course}"
        yield f"The number infected, {infected_total(model)}, {course}."
    drawn, caption = path, "Each compartment from the start, with no control."
    if strata.groups(model):
        drawn = pd.DataFrame(strata.summed(path))
        caption = "Each kind of compartment, added over the groups, with no control."
    elif strata.is_large(model):
        drawn = path.iloc[:, : strata.MOST_SHOWN]
        caption = f"The first {strata.MOST_SHOWN} compartments, with no control."
    figure = plot.panels({"": drawn}, xlabel=study.time_label, ylabel="number")
    figure.legends.clear()
    yield Picture("run", figure, caption, "A panel for each compartment, against time.")


def _course(study: Study, infected: pd.Series) -> str:
    first, highest, last = infected.iloc[0], infected.max(), infected.iloc[-1]
    if highest == 0:
        return "stays at 0, since no one is infected at the start"
    # Below this the solver's error shows, and would differ between machines.
    ending = "almost 0" if 0 < last < 1e-6 * highest else number(last, 3)
    ending += f" after {study.duration(study.horizon)}"
    if highest <= (1 + 1e-4) * max(first, last):
        return f"goes from {number(first, 3)} to {ending}"
    peak = study.duration(float(f"{infected.idxmax():.3g}"))
    return f"peaks at {number(highest, 3)} after {peak}, and is {ending}"


def positivity(study: Study) -> Iterator[Block]:
    model = study.model
    yield "A compartment can turn negative only by falling while it is empty." + (
        " Here each control may take any value from 0 to 1." if model.controls else ""
    )
    try:
        result, words = study.algebra(lambda: shown(invariance.positivity(model)), any_size=True)
        finding = result.finding
    except OverLimitError as limit:
        yield study.fall_back("positivity", limit, "A search can refute this, but not prove it.")
        faces = (
            replace(decide_nonnegative(model, x, slope, empty=x, prove=False), quantity=f"d{x}/dt")
            for x, slope in zip(model.compartments, model.controlled_rhs, strict=True)
        )
        finding = all_of("No compartment becomes negative", faces)
        result, words = shown(finding)
    study.results["positivity"], study.headlines["positivity"] = result, finding.status
    if words.startswith("|") and strata.is_large(model):
        table, _, words = words.partition("\n\n")
        yield Folded("The rate of change on each face", (table,))
    yield words


def boundedness(study: Study) -> Iterator[Block]:
    model = study.model
    try:
        result, words = study.algebra(lambda: shown(invariance.boundedness(model)), any_size=True)
    except OverLimitError:
        if "run" in study.results:
            largest = study.results["run"].sum(axis=1).max()
            yield (
                f"In the simulation the sum of all compartments is at most {people(largest)}. "
                "That is evidence about one start, and not a bound."
            )
        raise
    study.results["boundedness"] = result
    study.headlines["boundedness"] = "proved" if result.holds else "open: no bound was found"
    if result.holds and study.headlines.get("positivity") != "proved":
        study.headlines["boundedness"] = "proved only while no compartment is negative"
        yield "**What follows holds only while no compartment is negative.**"
    elif not result.holds and result.creating:
        study.headlines["boundedness"] += ", and some flows create people"
    yield "Adding up the equations of a population cancels every transfer within it."
    if strata.is_large(model):
        yield f"Boundedness is **{study.headlines['boundedness']}**."
        yield Folded("The totals and their bounds", (words,))
    else:
        yield words
