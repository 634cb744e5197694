"""The parts of a report on equilibria and their stability."""

from collections.abc import Iterator
from dataclasses import replace

from epibook.analysis import stability as steady
from epibook.analysis.positivity import conservation_laws
from epibook.analysis.reproduction import NumericalR0, ReproductionNumber
from epibook.analysis.stability import VolterraProof, disease_free_stability, volterra_lyapunov
from epibook.display.markdown import formulas, symbol
from epibook.display.report import strata
from epibook.display.report.document import Block, Folded
from epibook.display.report.formulation import shown
from epibook.display.report.study import OverLimitError, Study
from epibook.display.report.thresholds import disease_free
from epibook.displayable import to_markdown


def equilibria(study: Study) -> Iterator[Block]:
    model, start = study.resting_model, study.resting_start
    study.require_constant_rates()
    if idle := [name for name in study.model.compartments if name not in start]:
        yield f"Left out, because they only count arrivals: {', '.join(map(symbol, idle))}."
    if conservation_laws(model).rows:
        yield "Totals that never change are held at their starting values."
    try:
        found = study.algebra(lambda: steady.equilibria(model, start))
        cause: object = "The equations are too hard to solve exactly."
    except OverLimitError as limit:
        found, cause = steady.equilibria(model, start, eliminate=False), limit
    study.results["equilibria"] = found
    if not found.complete:
        yield study.fall_back("equilibria", cause, "The equilibria were searched for.")
    kinds = [
        f"{e.stability} {'endemic' if e.endemic else 'disease-free' if model.infected else 'state'}"
        for e in found
    ]
    certainty = "there is no other" if found.complete else "a search may have missed others"
    nothing = "none exists" if found.complete else "none was found by a search"
    study.headlines["equilibria"] = f"{', '.join(kinds)}; {certainty}" if kinds else nothing
    if strata.groups(model) and found:
        totals = tuple(replace(e, state=strata.summed(e.state)) for e in found)
        yield "Each kind of compartment is added over the groups."
        yield to_markdown(replace(found, found=totals))
    words = to_markdown(found)
    words = words if model.infected else words.replace("disease-free", "equilibrium")
    yield Folded("The equilibria in full", (words,)) if strata.is_large(model) else words
    if sum(e.stable for e in found) > 1:
        yield "More than one is stable, so **the outcome depends on the start**."
    elif found and not any(e.stable for e in found):
        yield "None is shown to be stable, so solutions may cycle or grow without end."


def global_stability(study: Study) -> Iterator[Block]:
    model = study.resting_model
    study.require_constant_rates()
    threshold = study.needs("r0", "R₀")
    if sum(e.stable for e in study.results.get("equilibria", ())) > 1:
        study.headlines["global_stability"] = "none, since more than one equilibrium is stable"
        return
    if isinstance(threshold, NumericalR0):
        raise ValueError("A proof needs the disease-free state as a formula.")
    if float(f"{threshold.value:.10g}") == 1:
        raise ValueError("R₀ is 1, and the library's proofs need it to be below or above 1.")
    if threshold.value < 1:
        given = disease_free(study)
        result, words = study.algebra(lambda: shown(disease_free_stability(model, given)))
        subject, is_proved = "the disease-free state", result.proved
        yield "Does the disease die out from every start? Two conditions together would show it."
    else:
        result, words = study.algebra(lambda: shown(_endemic_proof(threshold)))
        subject, is_proved = "the endemic state", result.finding.proved
        words += " By LaSalle's principle, the compartments in $L$ tend to it." * is_proved
        weights = {f"c_{name}": weight for name, weight in list(result.weights.items())[1:]}
        yield "Does every outbreak tend to the endemic state, marked by stars? Take these weights."
        yield formulas(weights).markdown
    study.results["global_stability"] = result
    study.headlines["global_stability"] = f"{'proved' if is_proved else 'not shown'} for {subject}"
    yield words


def _endemic_proof(threshold: ReproductionNumber) -> VolterraProof:
    model = threshold.model
    opening = "For an endemic state, the library knows only one proof."
    if conservation_laws(model).rows or threshold.hidden_parameters:
        raise ValueError(f"{opening} It needs a constant supply of susceptible people.")
    try:
        return volterra_lyapunov(model)
    except ValueError as error:
        raise ValueError(f"{opening} {error}") from None
