"""The part of a report on invasion: the disease-free state and R0."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from epibook.analysis import reproduction
from epibook.analysis.positivity import hosts
from epibook.analysis.reproduction import NumericalR0, ReproductionNumber, StartingR0
from epibook.display.document import Block, Bold, Code, Equations, Math, describe
from epibook.display.latex import equalities
from epibook.display.markdown import markdown
from epibook.display.report.study import OverLimitError, Study
from epibook.display.results import NEXT_GENERATION, r0_as_radius, r0_is
from epibook.display.values import R0, number, symbols
from epibook.errors import ConvergenceError
from epibook.model import Model

Threshold = ReproductionNumber | NumericalR0

_LARGEST_MATRIX_SHOWN = 6
_LONGEST_FORMULA = 3000  # characters of LaTeX
_RADIUS = " the spectral radius of ", NEXT_GENERATION, "."
_CONVENTIONS = (
    "The infected belong to more than one population. Each declared infection counts as a "
    "generation, so other conventions give another "
)


def r0(study: Study) -> Iterator[Block]:
    model = study.model
    if not study.has_infection:
        raise ValueError(
            "The model does not say what infection is. List the infected compartments, as in "
            "infected=['E', 'I'], and in a model of flows declare each new infection as an "
            "Infection. That adds R₀ and its elasticities; for an outbreak also the effective "
            "reproduction number, the peak, the final size and the herd-immunity threshold; and "
            "for an endemic disease its global stability and its bifurcation."
        )
    threshold: Threshold | None = None
    caveat = ""
    if study.is_periodic:
        with suppress(reproduction.MovingPopulationError, ConvergenceError):
            threshold = _numerical_r0(study, model)
            yield from _periodic_r0(study, threshold)
    if threshold is None:
        if study.is_forced:
            yield (
                "The rates change with time. ",
                R0,
                " takes them ",
                Bold("as they are at the start"),
                ".",
            )
        threshold, blocks = _constant_r0(study)
        caveat = " at the start" * (study.is_forced or isinstance(threshold, StartingR0))
        yield from blocks
    study.results["r0"] = threshold
    value = float(f"{threshold.value:.10g}")
    outcome = "grows" if value > 1 else "fades" if value < 1 else "is on the threshold"
    caveat += " in proportions" * threshold.in_proportions
    subject = "a small share infected" if threshold.in_proportions else "a small outbreak"
    study.headlines["r0"] = f"{number(value)}{caveat}, so {subject} {outcome}"
    if len(hosts(model)) < len(model.infected):
        yield _CONVENTIONS, R0, " with the same threshold."


def _constant_r0(study: Study) -> tuple[Threshold, Sequence[Block]]:
    """R0 at the disease-free state, or at the start for an outbreak that never comes near one."""
    is_single = study.is_forced or reproduction.is_closed(study.model)
    if not is_single or study.given["disease_free"] is not None:
        return _at_rest(study)
    try:
        start = reproduction.starting_r0(study.constant, study.start)
    except ValueError:
        return _at_rest(study)
    with suppress(ValueError, ConvergenceError):
        threshold, blocks = _at_rest(study)
        agrees = threshold.value and (threshold.value > 1) == (start.value > 1)
        if agrees or not start.value or not reproduction.burns_out(study.model):
            return threshold, blocks
    for notes in (study.defaults, study.choices):
        notes.pop("disease_free", None)
    cause = "The population has no disease-free state of rest that is like its start."
    instead = "R₀ is that of the starting population, with its infected put back as uninfected."
    return start, [study.fall_back("r0", cause, instead), *describe(start)]


def _at_rest(study: Study) -> tuple[Threshold, Sequence[Block]]:
    model, given = study.constant, study.disease_free
    try:
        threshold = study.algebra(lambda: reproduction.r0(model, given), any_size=True)
        _require_occupied(threshold)
    except ValueError as error:
        is_over = isinstance(error, OverLimitError)
        if given is not None and not is_over:
            raise
        try:
            found = _numerical_r0(study, model)
        except (ValueError, ConvergenceError) as second:
            raise second if is_over else error from None
        cause = error if is_over else "No single formula for the disease-free state was found."
        note = study.fall_back("r0", cause, "That state, F and V were computed as numbers.")
        return found, [note, *describe(found), (R0, " is", _RADIUS)]
    return threshold, list(_r0_formulas(study, threshold))


def _require_occupied(threshold: Threshold) -> None:
    if not any(threshold.state.values()):
        raise ValueError(
            "The only disease-free state is the empty one: with no one infected, the population "
            "grows without end or dies out. R₀ needs births and deaths that can balance."
        )


def check_disease_free(study: Study) -> None:
    """Refuse a given state that is no equilibrium, if that can be told within the limits."""
    if (given := study.given["disease_free"]) is not None and not study.is_periodic:
        model = study.constant
        check = reproduction.r0 if reproduction.growing(model) else reproduction.disease_free_state
        with suppress(OverLimitError):
            study.algebra(lambda: check(model, given), True)


def _numerical_r0(study: Study, whole: Model) -> NumericalR0:
    model = reproduction.without_counters(whole)
    given = reproduction.less_counters(whole, study.given["disease_free"], "disease_free")
    if given is None:
        start = reproduction.less_counters(whole, study.start, "start")
        found = reproduction.numerical_r0(model, reproduction.before_infection(model, start))
        _require_occupied(found)
        study.choose_state(found.state)
        return found
    near = {
        name: float(model.at_values(model.uncontrolled(model.write_out(model.parse(size)))))
        for name, size in given.items()
    }
    found = reproduction.numerical_r0(model, near)
    sizes = [found.state[name] for name in near]
    if not found.in_proportions and not np.allclose(sizes, list(near.values()), rtol=1e-5):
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
        kind = ", as shares of the population" if threshold.in_proportions else ""
        yield f"In the disease-free state, only these compartments are occupied{kind}."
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
