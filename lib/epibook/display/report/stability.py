"""The parts of a report on equilibria and their stability."""

from collections.abc import Iterator
from dataclasses import replace

from epibook.analysis import stability as steady
from epibook.analysis.positivity import conservation_laws
from epibook.analysis.reproduction import NumericalR0, ReproductionNumber, without_counters
from epibook.analysis.stability import VolterraProof, disease_free_stability, volterra_lyapunov
from epibook.display import results
from epibook.display.document import Block, Bold, Math
from epibook.display.latex import equalities
from epibook.display.report import strata
from epibook.display.report.study import DoesNotApplyError, OverLimitError, Study


def equilibria(study: Study) -> Iterator[Block]:
    model, start = study.constant, study.start
    study.require_steady_states()
    try:
        try:
            found = study.algebra(lambda: steady.equilibria(model, start))
            cause: object = "The equations are too hard to solve exactly."
        except OverLimitError as limit:
            found, cause = steady.equilibria(model, start, eliminate=False), limit
    except steady.ContinuumError:
        raise DoesNotApplyError(
            "The equilibria are not isolated, so where a run ends depends on its start."
        ) from None
    if conservation_laws(without_counters(model)).rows:
        yield "Totals that never change are held at their starting values."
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
        yield from results.equilibria(replace(found, found=totals))
    blocks = results.equilibria(found, "disease-free" if model.infected else "equilibrium")
    yield from strata.folded_if_large(model, "The equilibria in full", *blocks)
    if sum(e.stable for e in found) > 1:
        yield "More than one is stable, so ", Bold("the outcome depends on the start"), "."
    elif found and not any(e.stable for e in found):
        yield "None is shown to be stable, so solutions may cycle or grow without end."


def global_stability(study: Study) -> Iterator[Block]:
    study.require_steady_states()
    study.require_infection()
    threshold = study.needs("r0", "R₀")
    if sum(e.stable for e in study.results.get("equilibria", ())) > 1:
        study.headlines["global_stability"] = "none, since more than one equilibrium is stable"
        return
    if float(f"{threshold.value:.10g}") == 1:
        raise ValueError("R₀ is 1, and the library's proofs need it to be below or above 1.")
    try:
        yield from list(_proof(study, threshold))
    except ValueError as error:
        if threshold.value < 1 or not any(e.endemic for e in study.results.get("equilibria", ())):
            raise
        yield from _evidence(study, error)


def _evidence(study: Study, cause: ValueError) -> Iterator[Block]:
    stable = [e for e in study.results["equilibria"] if e.stable]
    if not stable:
        study.headlines["global_stability"] = "none shown, since no equilibrium is locally stable"
        return
    result = study.in_time(lambda: steady.attraction(study.constant, stable[0]), "The search")
    study.results["global_stability"] = result
    count = f"{result.arrived} of {result.tried}"
    study.headlines["global_stability"] = f"not proved; {count} runs reach the endemic state"
    yield study.fall_back("global_stability", cause, "Runs were followed instead.")
    yield results.in_words(result.finding)


def _proof(study: Study, threshold: ReproductionNumber | NumericalR0) -> Iterator[Block]:
    if isinstance(threshold, NumericalR0):
        raise ValueError("A proof needs the disease-free state as a formula.")
    result: steady.DiseaseFreeStability | VolterraProof
    if threshold.value < 1:
        given = study.disease_free
        result, blocks = study.derive(lambda: disease_free_stability(study.constant, given))
        subject, is_proved = "the disease-free state", result.proved
        yield "Does the disease die out from every start? Two conditions together would show it."
    else:
        proof, blocks = study.derive(lambda: _endemic_proof(threshold))
        result, subject, is_proved = proof, "the endemic state", proof.finding.proved
        if is_proved:
            ending = " By LaSalle's principle, the compartments in ", Math("L"), " tend to it."
            blocks = [*blocks[:-1], (results.in_words(proof.finding), ending)]
        yield "Does every outbreak tend to the endemic state, marked by stars? Take these weights."
        yield equalities({f"c_{name}": weight for name, weight in list(proof.weights.items())[1:]})
    study.results["global_stability"] = result
    study.headlines["global_stability"] = f"{'proved' if is_proved else 'not shown'} for {subject}"
    yield from blocks


def _endemic_proof(threshold: ReproductionNumber) -> VolterraProof:
    opening = "For an endemic state, the library knows only one proof."
    if conservation_laws(without_counters(threshold.model)).rows or threshold.hidden_parameters:
        raise ValueError(f"{opening} It needs a constant supply of susceptible people.")
    try:
        return volterra_lyapunov(threshold.model)
    except ValueError as error:
        raise ValueError(f"{opening} {error}") from None
