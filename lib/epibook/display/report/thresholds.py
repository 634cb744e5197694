"""The part of a report on invasion: the disease-free state and R0."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from epibook.analysis import reproduction
from epibook.analysis.positivity import conservation_laws
from epibook.analysis.reproduction import (
    NumericalR0,
    ReproductionNumber,
    before_infection,
    disease_free_state,
    generation_radius,
    resting_state,
)
from epibook.display.horizon import hosts
from epibook.display.markdown import formulas, number, people, symbol
from epibook.display.report import strata
from epibook.display.report.document import Block
from epibook.display.report.study import OverLimitError, Study
from epibook.display.results import R0
from epibook.displayable import to_markdown
from epibook.errors import ConvergenceError
from epibook.model import TIME, Infection

_LARGEST_MATRIX_SHOWN = 6
_LONGEST_FORMULA = 3000  # characters of LaTeX


def r0(study: Study) -> Iterator[Block]:
    model = study.resting_model
    if not model.infected or not any(isinstance(flow, Infection) for flow in model.flows):
        raise ValueError(
            "The model does not say what infection is. List the infected compartments, as in "
            "infected=['E', 'I'], and declare each flow of new infections as an Infection."
        )
    threshold: ReproductionNumber | NumericalR0
    if model.rhs.has(TIME):
        threshold = _numerical_r0(study)
        yield from _periodic_r0(study, threshold)
    else:
        given = disease_free(study)
        try:
            threshold = study.algebra(lambda: reproduction.r0(model, given), any_size=True)
            _require_occupied(threshold)
        except ValueError as error:
            is_over = isinstance(error, OverLimitError)
            if given is not None and not is_over:
                raise
            try:
                threshold = _numerical_r0(study)
            except (ValueError, ConvergenceError) as second:
                raise second if is_over else error from None
            cause = error if is_over else "No single formula for the disease-free state was found."
            yield study.fall_back("r0", cause, "That state, F and V were computed as numbers.")
            yield f"{to_markdown(threshold)} It is the spectral radius of $FV^{{-1}}$."
        else:
            yield from _r0_formulas(study, threshold)
    study.results["r0"] = threshold
    value = float(f"{threshold.value:.10g}")
    outcome = "grows" if value > 1 else "fades" if value < 1 else "is on the threshold"
    study.headlines["r0"] = f"{number(value)}, so a small outbreak {outcome}"
    if len(hosts(model)) < len(model.infected):
        yield (
            "The infected belong to more than one population. Each declared infection counts as "
            f"a generation, so other conventions give another ${R0}$ with the same threshold."
        )


def _require_occupied(threshold: ReproductionNumber | NumericalR0) -> None:
    if not any(threshold.state.values()):
        raise ValueError(
            "The only disease-free state is the empty one: with no one infected, the population "
            "grows without end or dies out. R₀ needs births and deaths that can balance."
        )


def check_disease_free(study: Study) -> None:
    """Refuse a given state that is no equilibrium, if that can be told within the limits."""
    model = study.resting_model
    if study.given["disease_free"] is not None and not model.rhs.has(TIME):
        with suppress(OverLimitError):
            study.algebra(lambda: disease_free_state(model, disease_free(study)), any_size=True)


def disease_free(study: Study) -> Any:
    """The state to pass on: as given, or for a closed population that of the start."""
    model, given = study.resting_model, study.given["disease_free"]
    if given is not None:
        return {name: size for name, size in given.items() if name in model.compartments}
    if not conservation_laws(model).rows:
        return None
    state = resting_state(model, before_infection(model, study.resting_start))
    return _choose_state(study, {name: float(f"{size:.13g}") for name, size in state.items()})


def _choose_state(study: Study, state: dict[str, float]) -> dict[str, float]:
    sizes = strata.summed(state) if strata.groups(study.model) else state
    listed = ", ".join(f"{symbol(name)} = {people(size)}" for name, size in sizes.items() if size)
    words = "where the starting population settles if its infected are put back as uninfected"
    return study.choose("disease_free", state, f"{listed or 'empty'}, {words}")


def _numerical_r0(study: Study) -> NumericalR0:
    model, given = study.resting_model, study.given["disease_free"]
    if given is None:
        found = reproduction.numerical_r0(model, before_infection(model, study.resting_start))
        _require_occupied(found)
        _choose_state(study, dict(found.state))
        return found
    near = {
        name: float(model.at_values(model.uncontrolled(model.write_out(model.parse(size)))))
        for name, size in disease_free(study).items()
    }
    found = reproduction.numerical_r0(model, near)
    if not np.allclose([found.state[name] for name in near], list(near.values()), rtol=1e-5):
        raise ValueError(
            "The state given as disease_free is not at rest. Give every compartment that is not "
            "empty, or leave it out."
        )
    return found


def _periodic_r0(study: Study, threshold: NumericalR0) -> Iterator[Block]:
    cycle = study.duration(float(f"{threshold.period:.4g}"))
    average = generation_radius(threshold.model.infected, threshold.F.mean(0), threshold.V.mean(0))
    yield study.fall_back(
        "r0",
        "The rates are periodic.",
        "R₀ is found by following a small infection through one period.",
    )
    yield (
        f"${R0}$ = {number(threshold.value)}. Divided by this number, transmission would leave a "
        f"small infection the same size after each period of {cycle}. Rates fixed at their "
        f"averages would give {number(float(average))}, which in general is not a threshold."
    )


def _r0_formulas(study: Study, threshold: ReproductionNumber) -> Iterator[Block]:
    model = threshold.model
    value = f"${R0}$ = {number(threshold.value)}, the spectral radius of $FV^{{-1}}$."

    def typeset() -> list[str]:
        state = {name: size for name, size in threshold.disease_free.items() if size}
        matrices = formulas({"F": threshold.F, "V": threshold.V}).markdown
        return [formulas(state).markdown if state else "", matrices, to_markdown(threshold)]

    try:
        state, matrices, formula = study.algebra(typeset)
    except OverLimitError as limit:
        yield study.fall_back("r0", limit, "R₀ is given as a number, with no formula.")
        yield value
        return
    if state and len(state) <= _LONGEST_FORMULA:
        yield f"In the disease-free state, only these compartments are occupied.\n\n{state}"
    if len(model.infected) <= _LARGEST_MATRIX_SHOWN and len(matrices) <= _LONGEST_FORMULA:
        yield (
            f"There, $F$ holds the new infections and $V$ the other movements of the infected, in "
            f"the order {', '.join(map(symbol, model.infected))}. ${R0}$ is the spectral radius "
            f"of $FV^{{-1}}$.\n\n{matrices}"
        )
    if threshold.expression is None:
        study.fall_back("r0", "No closed form was found.", "R₀ is given as a number.")
    too_long = f"{value} Its formula is too long to print; it is `report.r0.expression`."
    yield formula if len(formula) <= _LONGEST_FORMULA else too_long
