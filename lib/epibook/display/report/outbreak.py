"""The parts of a report on a single outbreak: Rt, the peak, the final size and herd immunity."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis import sensitivity
from epibook.analysis.sensitivity import Outbreak, OutbreakElasticities
from epibook.display import chart
from epibook.display.document import Block, Folded, Math, Picture, describe, listed
from epibook.display.outbreak_results import percent, when
from epibook.display.palette import PALETTE
from epibook.display.report.study import Study
from epibook.display.style import GREY, styled
from epibook.display.values import R0, RT, as_declared, number, people, symbol

_MOST_ROWS = 12


def outbreak(study: Study) -> Iterator[Block]:
    study.require_infection()
    given = study.model, study.start, study.horizon
    result = study.in_time(lambda: sensitivity.outbreak(*given), "Following the outbreak")
    study.results["outbreak"] = result
    size = "final size" if result.is_over else "cases by the horizon"
    finding = f"peak {people(result.peak)}, {when(result)}; {size} {people(result.final_size)}"
    if set(result.counted) != set(study.model.infected):
        finding = f"in {' + '.join(result.counted)}: {finding}"
    if result.herd_immunity > 0:
        finding += f"; herd-immunity threshold {percent(result.herd_immunity)}"
    study.headlines["outbreak"] = finding
    yield from describe(result)
    if "r0" in study.results and abs(study.results["r0"].value - result.r0) > 5e-4 * result.r0:
        settled = "a whole period" if study.is_periodic else "the disease-free state"
        yield "Here ", R0, f" is that of the start. The one above belongs to {settled}."
    if result.rt is not None:
        meaning = " is the number of cases that one case would cause if the rates and the state "
        yield (
            RT,
            meaning,
            "stayed as they are at the time ",
            Math("t"),
            ". ",
            _crossings(study, result.rt),
        )
        yield Picture(
            "rt",
            _figure(result),
            (
                "The effective reproduction number ",
                RT,
                " along the simulation. The dotted line is 1.",
            ),
            "The effective reproduction number against time.",
        )


def _crossings(study: Study, rt: pd.Series) -> str:
    above = rt.round(6).to_numpy() > 1
    places = np.flatnonzero(above[1:] != above[:-1])
    if not places.size:
        return f"It {'stays above' if above[0] else 'never exceeds'} 1 up to the horizon."
    before, after = (float(f"{time:.4g}") for time in rt.index[places[0] :][:2])
    time = f"{as_declared(before)} and {study.duration(after)}"
    later = ", and crosses it again later" if len(places) > 1 else ""
    return f"It {'falls to' if above[0] else 'rises above'} 1 between {time}{later}."


@styled
def _figure(result: Outbreak) -> Any:
    axes = chart.new_axes(3.0)
    axes.plot(result.rt, color=PALETTE[0])
    axes.axhline(1, color=GREY, lw=1, ls=":")
    axes.set_ylim(bottom=0)
    chart.finish(axes, chart.time_label(result.model), f"${RT.latex}$")
    return axes.figure


def outbreak_elasticities(study: Study) -> Iterator[Block]:
    study.require_infection()
    result = study.needs("outbreak", "the outbreak")
    table = study.in_time(lambda: result.elasticities, "Running it again for each parameter")
    study.results["outbreak_elasticities"] = table
    sizes = table.abs().round(4)
    order = sizes.sort_values(["final_size", "peak"], ascending=False, kind="stable").index
    active = table.loc[[name for name in order if sizes.loc[name].max() > 0]]
    if active.empty:
        yield "No parameter has an effect on the outbreak."
        return
    leading = active["final_size"][:3].round(4).dropna().items()
    if words := listed((symbol(name), f" ({number(x, 3)})") for name, x in leading):
        size = "the final size" if result.is_over else "the cases by the horizon"
        study.headlines["outbreak_elasticities"] = f"for {size}, ", words
    yield (
        "These are the percentage changes in the numbers of the outbreak for a rise of 1% in one "
        "parameter, by finite differences, with the start held. A dash marks a number that is zero "
        "or has no derivative."
        + ("" if result.is_over else " The final size here is the count at the horizon.")
        + (" Parameters with no effect are left out." if len(active) < len(table) else "")
    )
    yield from describe(OutbreakElasticities(active[:_MOST_ROWS]))
    if len(active) > _MOST_ROWS:
        yield Folded("The other parameters", describe(OutbreakElasticities(active[_MOST_ROWS:])))
