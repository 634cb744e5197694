"""The parts of a report on the bifurcation at R0 = 1, and the branches of equilibria."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from epibook.analysis import stability as branching
from epibook.analysis.positivity import hosts
from epibook.analysis.reproduction import NumericalR0
from epibook.display import plot
from epibook.display.document import Block, Bold, Math, Picture, Words, describe
from epibook.display.outbreak_results import total_of
from epibook.display.report import defaults
from epibook.display.report.study import DoesNotApplyError, OverLimitError, Study
from epibook.display.results import r0_is, threshold_place
from epibook.display.values import R0, number, ranging, symbol

_MOST_CANDIDATES = 8


def bifurcation(study: Study) -> Iterator[Block]:
    study.require_steady_states()
    study.require_infection()
    threshold = study.needs("r0", "R₀")
    if isinstance(threshold, NumericalR0):
        instead = "The threshold was found by search, and the coefficients from numbers."
        yield study.fall_back("bifurcation", "R₀ has no formula.", instead)

    def onset(parameter: str) -> branching.Bifurcation:
        if isinstance(threshold, NumericalR0):
            return branching.numerical_bifurcation(threshold, parameter)
        return branching.bifurcation(study.constant, parameter, study.disease_free)

    result = onset(study.given["parameter"]) if study.given["parameter"] else _first(study, onset)
    study.results["bifurcation"] = result
    place, direction = threshold_place(result), result.direction
    study.headlines["bifurcation"] = f"{direction}, at ", place
    at, above, below = (Math(f"{R0.latex} {relation} 1") for relation in "=><")
    meaning: dict[str, Words] = {
        "forward": ("Near this point, a small endemic state exists only for ", above, "."),
        "backward": ("Endemic states exist for ", below, ", so the disease may persist there."),
        "degenerate": "Terms of higher order decide its direction.",
    }
    verdict = at, " at ", place, ". The bifurcation there is ", Bold(direction), ". "
    evidence = (
        f" The two coefficients of Castillo-Chavez and Song are {number(result.a, 3)} and "
        f"{number(result.b, 3)}; the sign of the first is the direction."
    )
    yield verdict, meaning[direction], evidence


def _first(study: Study, onset: Any) -> branching.Bifurcation:
    """The bifurcation in the first likely parameter that can bring R0 to one."""
    model = study.constant
    candidates = defaults.bifurcation_candidates(model, study.results.get("elasticities"))
    is_tied = "elasticities" in study.inapplicable and study.results["r0"].value > 0
    for name in candidates[:_MOST_CANDIDATES]:
        with suppress(ValueError if is_tied else branching.NoThresholdError):
            result = onset(name)
            if result.critical <= defaults.shares(model).get(name, np.inf):
                rule = " to one, starting with those in the rates of infection that raise it most"
                words = symbol(name), ", the first that can bring ", R0, rule
                study.choose("parameter", name, words)
                return result
    if is_tied:
        raise DoesNotApplyError(
            "Two cycles of transmission tie, and no parameter tried takes just one across R₀ = 1."
        )
    tried = ", ".join(candidates[:_MOST_CANDIDATES]) or "none"
    raise ValueError(f"No parameter that was tried can bring R₀ to one by itself. Tried: {tried}.")


def bifurcation_diagram(study: Study) -> Iterator[Block]:
    study.require_steady_states()
    study.require_infection()
    model, span = study.constant, study.given["span"]
    if "bifurcation" not in study.results and (span is None or "r0" not in study.results):
        notes = study.missing if "bifurcation" in study.missing else study.inapplicable
        notes["bifurcation_diagram"] = notes["bifurcation"]
        return
    if isinstance(study.results["r0"], NumericalR0):
        raise ValueError("Following the branches needs the disease-free state as a formula.")
    parameter = study.given["parameter"] or study.defaults["parameter"]
    if span is None:
        span = defaults.span(model, parameter, study.results["bifurcation"].critical)
        words = ranging(parameter, span), ", around both its value and its threshold"
        study.choose("span", span, words)
    arguments = (model, parameter, span, study.disease_free)
    try:
        diagram = study.algebra(lambda: branching.bifurcation_diagram(*arguments))
    except OverLimitError as limit:
        diagram = branching.bifurcation_diagram(*arguments, eliminate=False)
        yield study.fall_back("bifurcation_diagram", limit, "The branches were searched for.")
    study.results["bifurcation_diagram"] = diagram
    subject = "The number infected at equilibrium, ", total_of(hosts(diagram.model))
    warning = "The branches are followed numerically, and an isolated one could be missed."
    yield Picture(
        "bifurcation",
        _branches(diagram),
        (subject, ", as ", symbol(parameter), " varies. ", warning),
        "Branches of equilibria, solid where stable and dashed where unstable.",
    )
    if diagram.special_points:
        yield from describe(diagram)
    lowest = min((fold.r0 for fold in diagram.folds), default=1.0)
    if lowest < 1 and "bifurcation" in study.headlines:
        reach = "; endemic states exist down to ", r0_is(lowest)
        study.headlines["bifurcation"] = study.headlines["bifurcation"], reach


def _branches(diagram: branching.BifurcationDiagram) -> Any:
    """The diagram, with the number infected drawn in the place of its first compartment."""
    names = hosts(diagram.model)
    branches = tuple(frame[names].sum(axis=1).to_frame(names[0]) for frame in diagram.branches)
    points = tuple(
        replace(point, state={names[0]: sum(point.state[name] for name in names)})
        for point in diagram.special_points
    )
    figure = plot.bifurcation(replace(diagram, branches=branches, special_points=points), names[0])
    figure.axes[0].set_ylabel("number infected at equilibrium")
    return figure
