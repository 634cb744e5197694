"""The parts of a report on the bifurcation at R0 = 1, and the branches of equilibria."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from epibook.analysis import stability as branching
from epibook.analysis.reproduction import NumericalR0
from epibook.display import plot
from epibook.display.declaration import as_declared
from epibook.display.horizon import hosts
from epibook.display.markdown import number, symbol
from epibook.display.report import defaults
from epibook.display.report.document import Block, Picture
from epibook.display.report.formulation import infected_total
from epibook.display.report.study import OverLimitError, Study
from epibook.display.report.thresholds import disease_free
from epibook.display.results import R0
from epibook.displayable import to_markdown

_MOST_CANDIDATES = 8


def bifurcation(study: Study) -> Iterator[Block]:
    model = study.resting_model
    study.require_constant_rates()
    threshold = study.needs("r0", "R₀")
    if isinstance(threshold, NumericalR0):
        instead = "The threshold was found by search, and the coefficients from numbers."
        yield study.fall_back("bifurcation", "R₀ has no formula.", instead)

    def onset(parameter: str) -> branching.Bifurcation:
        if isinstance(threshold, NumericalR0):
            return branching.numerical_bifurcation(threshold, parameter)
        return branching.bifurcation(model, parameter, disease_free(study))

    result = onset(study.given["parameter"]) if study.given["parameter"] else _first(study, onset)
    study.results["bifurcation"] = result
    place = f"{symbol(result.parameter)} = {number(result.critical)}"
    study.headlines["bifurcation"] = f"{result.direction}, at {place}"
    meaning = {
        "forward": f"Near this point, a small endemic state exists only for ${R0} > 1$.",
        "backward": f"Endemic states exist for ${R0} < 1$, so the disease may persist there.",
        "degenerate": "Terms of higher order decide its direction.",
    }
    yield (
        f"${R0} = 1$ at {place}. The bifurcation there is **{result.direction}**. "
        f"{meaning[result.direction]} The two coefficients of Castillo-Chavez and Song are "
        f"{number(result.a, 3)} and {number(result.b, 3)}; the sign of the first is the direction."
    )


def _first(study: Study, onset: Any) -> branching.Bifurcation:
    """The bifurcation in the first likely parameter that can bring R0 to one."""
    model = study.resting_model
    candidates = defaults.bifurcation_candidates(model, study.results.get("elasticities"))
    for name in candidates[:_MOST_CANDIDATES]:
        with suppress(branching.NoThresholdError):
            result = onset(name)
            if result.critical <= defaults.shares(model).get(name, np.inf):
                rule = (
                    f"the first that can bring ${R0}$ to one, starting with those in the rates of "
                    "infection that raise it most"
                )
                study.choose("parameter", name, f"{symbol(name)}, {rule}")
                return result
    tried = ", ".join(candidates[:_MOST_CANDIDATES]) or "none"
    raise ValueError(f"No parameter that was tried can bring R₀ to one by itself. Tried: {tried}.")


def bifurcation_diagram(study: Study) -> Iterator[Block]:
    model, span = study.resting_model, study.given["span"]
    if "bifurcation" not in study.results and (span is None or "r0" not in study.results):
        study.missing["bifurcation_diagram"] = study.missing["bifurcation"]
        return
    study.require_constant_rates()
    if isinstance(study.results["r0"], NumericalR0):
        raise ValueError("Following the branches needs the disease-free state as a formula.")
    parameter = study.given["parameter"] or study.defaults["parameter"]
    if span is None:
        span = defaults.span(model, parameter, study.results["bifurcation"].critical)
        words = f"{symbol(parameter)} from {as_declared(span[0])} to {as_declared(span[1])}"
        study.choose("span", span, f"{words}, around both its value and its threshold")
    arguments = (model, parameter, span, disease_free(study))
    try:
        diagram = study.algebra(lambda: branching.bifurcation_diagram(*arguments))
    except OverLimitError as limit:
        diagram = branching.bifurcation_diagram(*arguments, eliminate=False)
        yield study.fall_back("bifurcation_diagram", limit, "The branches were searched for.")
    study.results["bifurcation_diagram"] = diagram
    yield Picture(
        "bifurcation",
        _branches(diagram),
        f"The number infected at equilibrium, {infected_total(model)}, as {symbol(parameter)} "
        "varies. The branches are followed numerically, and an isolated one could be missed.",
        "Branches of equilibria, solid where stable and dashed where unstable.",
    )
    if diagram.special_points:
        yield to_markdown(diagram)
    lowest = min((fold.r0 for fold in diagram.folds), default=1.0)
    if lowest < 1 and "bifurcation" in study.headlines:
        study.headlines["bifurcation"] += (
            f"; endemic states exist down to ${R0}$ = {number(lowest)}"
        )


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
