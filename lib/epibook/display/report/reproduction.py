"""The part of a report on invasion: the disease-free state and R0."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from epibook.analysis import reproduction
from epibook.analysis.positivity import hosts
from epibook.analysis.reproduction import NumericalR0, ReproductionNumber
from epibook.display.document import Block, Code, Equations, Math, describe
from epibook.display.latex import equalities
from epibook.display.markdown import markdown
from epibook.display.report.study import OverLimitError, Study
from epibook.display.results import NEXT_GENERATION, r0_as_radius, r0_is
from epibook.display.values import R0, number, symbols
from epibook.errors import ConvergenceError
from epibook.model import Infection

_LARGEST_MATRIX_SHOWN = 6
_LONGEST_FORMULA = 3000  # characters of LaTeX
_RADIUS = " the spectral radius of ", NEXT_GENERATION, "."
_CONVENTIONS = (
    "The infected belong to more than one population. Each declared infection counts as a "
    "generation, so other conventions give another "
)


def r0(study: Study) -> Iterator[Block]:
    model = study.model
    if not model.infected or not any(isinstance(flow, Infection) for flow in model.flows):
        raise ValueError(
            "The model does not say what infection is. List the infected compartments, as in "
            "infected=['E', 'I'], and declare each flow of new infections as an Infection."
        )
    threshold: ReproductionNumber | NumericalR0
    if study.is_forced:
        threshold = _numerical_r0(study)
        yield from _periodic_r0(study, threshold)
    else:
        given = study.disease_free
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
            yield r0_is(threshold.value), ", numerically. It is", _RADIUS
        else:
            yield from _r0_formulas(study, threshold)
    study.results["r0"] = threshold
    value = float(f"{threshold.value:.10g}")
    outcome = "grows" if value > 1 else "fades" if value < 1 else "is on the threshold"
    study.headlines["r0"] = f"{number(value)}, so a small outbreak {outcome}"
    if len(hosts(model)) < len(model.infected):
        yield _CONVENTIONS, R0, " with the same threshold."


def _require_occupied(threshold: ReproductionNumber | NumericalR0) -> None:
    if not any(threshold.state.values()):
        raise ValueError(
            "The only disease-free state is the empty one: with no one infected, the population "
            "grows without end or dies out. R₀ needs births and deaths that can balance."
        )


def check_disease_free(study: Study) -> None:
    """Refuse a given state that is no equilibrium, if that can be told within the limits."""
    if (given := study.given["disease_free"]) is not None and not study.is_forced:
        with suppress(OverLimitError):
            study.algebra(lambda: reproduction.disease_free_state(study.model, given), True)


def _numerical_r0(study: Study) -> NumericalR0:
    model = reproduction.without_counters(study.model)
    given = reproduction.less_counters(study.model, study.given["disease_free"], "disease_free")
    if given is None:
        start = reproduction.less_counters(study.model, study.start, "start")
        found = reproduction.numerical_r0(model, reproduction.before_infection(model, start))
        _require_occupied(found)
        study.choose_state(found.state)
        return found
    near = {
        name: float(model.at_values(model.uncontrolled(model.write_out(model.parse(size)))))
        for name, size in given.items()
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
    means = threshold.F.mean(0), threshold.V.mean(0)
    average = reproduction.spectral_radius(threshold.model.infected, *means)
    method = "R₀ is found by following a small infection through one period."
    yield study.fall_back("r0", "The rates are periodic.", method)
    meaning = (
        ". Divided by this number, transmission would leave a small infection the same size after "
        f"each period of {cycle}. Rates fixed at their averages would give "
        f"{number(float(average))}, which in general is not a threshold."
    )
    yield r0_is(threshold.value), meaning


def _r0_formulas(study: Study, threshold: ReproductionNumber) -> Iterator[Block]:
    infected, value = threshold.model.infected, r0_as_radius(threshold.value)

    def typeset() -> tuple[Equations, Equations, Sequence[Block]]:
        state = equalities({name: size for name, size in threshold.disease_free.items() if size})
        return state, equalities({"F": threshold.F, "V": threshold.V}), describe(threshold)

    try:
        state, matrices, formula = study.algebra(typeset)
    except OverLimitError as limit:
        yield study.fall_back("r0", limit, "R₀ is given as a number, with no formula.")
        yield value
        return
    if state.lines and _fits(state):
        yield "In the disease-free state, only these compartments are occupied."
        yield state
    if len(infected) <= _LARGEST_MATRIX_SHOWN and _fits(matrices):
        new = Math("F"), " holds the new infections"
        others = Math("V"), " the other movements of the infected, in the order ", symbols(infected)
        yield "There, ", new, " and ", others, ". ", R0, " is", _RADIUS
        yield matrices
    if threshold.expression is None:
        study.fall_back("r0", "No closed form was found.", "R₀ is given as a number.")
    if _fits(*formula):
        yield from formula
    else:
        yield value, " Its formula is too long to print; it is ", Code("report.r0.expression"), "."


def _fits(*blocks: Block) -> bool:
    return len(markdown(blocks)) <= _LONGEST_FORMULA
