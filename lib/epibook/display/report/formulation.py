"""The opening parts of a report: the model, a simulation, positivity and boundedness."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis import positivity as invariance
from epibook.analysis.positivity import all_of, decide_nonnegative, hosts
from epibook.analysis.reproduction.course import peak
from epibook.analysis.simulation import simulate
from epibook.display import plot
from epibook.display.chart import time_label
from epibook.display.declaration import differential_equations
from epibook.display.document import Block, Bold, Folded, Picture, Table, Words, describe
from epibook.display.latex import split_name
from epibook.display.outbreak_results import total_of
from epibook.display.report import strata
from epibook.display.report.study import OverLimitError, Study
from epibook.display.values import as_declared, cell, number, people, symbol
from epibook.model import Model

_ARROWS = "An arrow out of a box carries its per capita rate. Thick orange ones are new infections."
_MOST_PARAMETERS_SHOWN = 40


def _typical_group(model: Model) -> tuple[str, list[str] | None]:
    """The second group stands for the rest, since the first often has the births."""
    groups = strata.groups(model)
    if not groups:
        return "", None
    label, names = list(groups.items())[1]
    return f"Group {label}, one of {len(groups)}", names


def diagram(study: Study) -> Iterator[Block]:
    model = study.model
    yield (
        f"The model has {_count(model.compartments, 'compartment')}, "
        f"{_count(model.flows, 'flow')} and {_count(model.parameters, 'parameter')}. "
        f"Time is in {model.time_unit}."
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
    yield from strata.folded_if_large(model, "The whole diagram", whole)


def _count(items: Any, noun: str) -> str:
    return f"{len(items)} {noun}{'s' * (len(items) != 1)}"


def equations(study: Study) -> Iterator[Block]:
    model = study.model
    words, group = _typical_group(model)
    if group:
        yield f"{words}, obeys these equations."
        yield differential_equations(model, only=group)
    yield from strata.folded_if_large(model, "All the equations", differential_equations(model))


def tables(study: Study) -> Iterator[Block]:
    model = study.model
    rows = [
        (symbol(n), model.meanings.get(n, ""), cell(n in model.infected), as_declared(size))
        for n, size in study.start.items()
    ]
    table = _without_blanks(["compartment", "meaning", "infected", "start"], rows, "start")
    yield from strata.folded_if_large(model, "The compartments and the start", table)
    if meant := [(symbol(u), model.meanings[u]) for u in model.controls if model.meanings.get(u)]:
        yield Table(["control", "meaning"], meant)
    names = list(model.parameters)
    family = Counter(split_name(name)[0] for name in names)
    is_many = len(names) > _MOST_PARAMETERS_SHOWN
    numerous = [name for name in names if is_many and family[split_name(name)[0]] > 8]
    if others := [name for name in names if name not in numerous]:
        yield _parameters(model, others)
    if numerous:
        yield Folded(f"The other {len(numerous)} parameters", [_parameters(model, numerous)])


def _parameters(model: Model, names: list[str]) -> Table:
    values = {name: as_declared(model.parameters[name]) for name in names}
    rows = [(symbol(n), model.meanings[n], values[n], model.units[n]) for n in names]
    table = _without_blanks(["parameter", "meaning", "value", "unit"], rows, "value")
    is_long_list = len(names) > _MOST_PARAMETERS_SHOWN and len(table.header) == 2
    return in_four_columns(table) if is_long_list else table


def in_four_columns(table: Table) -> Table:
    """A long list of numbers by name, four to a row."""
    cells = [entry for row in table.rows for entry in row]
    cells += [""] * (-len(cells) % 8)
    rows = [cells[first : first + 8] for first in range(0, len(cells), 8)]
    return Table(["", table.header[1]] * 4, rows, numeric=[1, 3, 5, 7])


def _without_blanks(header: list[str], rows: Sequence[Sequence[Words]], numeric: str) -> Table:
    kept = [k for k in range(len(header)) if any(row[k] for row in rows)]
    header = [header[k] for k in kept]
    return Table(header, [[row[k] for k in kept] for row in rows], [header.index(numeric)])


def run(study: Study) -> Iterator[Block]:
    model, horizon = study.model, study.horizon
    path = study.results["run"] = simulate(model, study.start, np.linspace(0, horizon, 1001))
    if names := hosts(model):
        course = _course(study, path, names)
        study.headlines["run"] = f"the number infected {course}"
        yield "The number infected, ", total_of(names), f", {course}."
    drawn, caption = path, "Each compartment from the start, with no control."
    if strata.groups(model):
        drawn = pd.DataFrame(strata.summed(path))
        caption = "Each kind of compartment, added over the groups, with no control."
    elif strata.is_large(model):
        drawn = path.iloc[:, : strata.MOST_SHOWN]
        caption = f"The first {strata.MOST_SHOWN} compartments, with no control."
    figure = plot.panels({"": drawn}, xlabel=time_label(model), ylabel="number")
    figure.legends.clear()
    yield Picture("run", figure, caption, "A panel for each compartment, against time.")


def _course(study: Study, path: pd.DataFrame, names: Sequence[str]) -> str:
    infected = path[names].sum(axis=1)
    first, highest, last = infected.iloc[0], infected.max(), infected.iloc[-1]
    if highest == 0:
        return "stays at 0, since no one is infected at the start"
    # Below this the solver's error shows, and would differ between machines.
    ending = "almost 0" if 0 < last < 1e-6 * highest else number(last, 3)
    ending += f" after {study.duration(study.horizon)}"
    if highest <= (1 + 1e-4) * max(first, last):
        return f"goes from {number(first, 3)} to {ending}"
    highest, time = peak(study.model, path, names)
    after = study.duration(float(f"{time:.3g}"))
    return f"peaks at {number(highest, 3)} after {after}, and is {ending}"


def positivity(study: Study) -> Iterator[Block]:
    model = study.model
    yield "A compartment can turn negative only by falling while it is empty." + (
        " Here each control may take any value from 0 to 1." if model.controls else ""
    )
    try:
        result, blocks = study.derive(lambda: invariance.positivity(model), any_size=True)
    except OverLimitError as limit:
        yield study.fall_back("positivity", limit, "A search can refute this, but not prove it.")
        faces = (
            replace(decide_nonnegative(model, x, slope, empty=x, prove=False), quantity=f"d{x}/dt")
            for x, slope in zip(model.compartments, model.controlled_rhs, strict=True)
        )
        finding = study.results["positivity"] = all_of("No compartment becomes negative", faces)
        yield from describe(finding)
    else:
        finding, study.results["positivity"] = result.finding, result
        yield from strata.folded_if_large(model, "The rate of change on each face", blocks[0])
        yield from blocks[1:]
    study.headlines["positivity"] = finding.status


def boundedness(study: Study) -> Iterator[Block]:
    model = study.model
    try:
        result, blocks = study.derive(lambda: invariance.boundedness(model), any_size=True)
    except OverLimitError:
        if "run" in study.results:
            largest = study.results["run"].sum(axis=1).max()
            yield (
                f"In the simulation the sum of all compartments is at most {people(largest)}. "
                "That is evidence about one start, and not a bound."
            )
        raise
    verdict = "proved" if result.holds else "open: no bound was found"
    if result.holds and study.headlines.get("positivity") != "proved":
        verdict = "proved only while no compartment is negative"
        yield Bold("What follows holds only while no compartment is negative.")
    elif not result.holds and result.creating:
        verdict += ", and some flows create people"
    study.results["boundedness"], study.headlines["boundedness"] = result, verdict
    yield "Adding up the equations of a population cancels every transfer within it."
    if strata.is_large(model):
        yield "Boundedness is ", Bold(verdict), "."
    yield from strata.folded_if_large(model, "The totals and their bounds", *blocks)
