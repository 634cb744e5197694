"""Run each analysis in turn, and gather what succeeds."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from epibook.analysis.control import Bounds
from epibook.display.document import Block, Bold, Bullets, Code, Table, Words, listed
from epibook.display.report import (
    bifurcation,
    control,
    formulation,
    outbreak,
    reproduction,
    sensitivity,
    stability,
)
from epibook.display.report.arguments import checked
from epibook.display.report.result import Report
from epibook.display.report.section import Section
from epibook.display.report.study import DoesNotApplyError, Study, reason
from epibook.display.values import R0
from epibook.errors import distinct_names, positive_number, require_known, whole_number
from epibook.model import Model
from epibook.numerics.progress import progress

_TITLES = {
    "model": "The model",
    "simulation": "Simulation",
    "positivity": "Positivity and boundedness",
    "reproduction": "The reproduction number",
    "outbreak": "The outbreak",
    "stability": "Equilibria and stability",
    "sensitivity": "Sensitivity",
    "bifurcation": "Bifurcation",
    "control": "Optimal control",
    "costs": "Cost-effectiveness",
}
#: Each step, with its section and what it is called. Its result is kept under its function's name.
_STEPS: list[tuple[str, Callable[[Study], Iterator[Block]], Words]] = [
    ("model", formulation.diagram, "flow diagram"),
    ("model", formulation.equations, "equations"),
    ("model", formulation.tables, "tables of values"),
    ("simulation", formulation.run, "simulation"),
    ("positivity", formulation.positivity, "positivity"),
    ("positivity", formulation.boundedness, "boundedness"),
    ("reproduction", reproduction.r0, R0),
    ("outbreak", outbreak.outbreak, "outbreak"),
    ("stability", stability.equilibria, "equilibria"),
    ("stability", stability.global_stability, "global stability"),
    ("sensitivity", sensitivity.elasticities, "elasticities"),
    ("sensitivity", outbreak.outbreak_elasticities, "elasticities of the outbreak"),
    ("bifurcation", bifurcation.bifurcation, "bifurcation"),
    ("bifurcation", bifurcation.bifurcation_diagram, "bifurcation diagram"),
    ("control", control.problem, "control problem"),
    ("control", control.optimality_system, "necessary conditions"),
    ("control", control.strategies, "optimal control"),
    ("costs", control.cost_effectiveness, "cost-effectiveness"),
]
_BUILDS_ON = {
    "stability": ["reproduction"],
    "sensitivity": ["reproduction", "outbreak"],
    "bifurcation": ["reproduction", "sensitivity"],
    "costs": ["control"],
}


def report(
    model: Model,
    start: Mapping[str, float],
    horizon: float | None = None,
    cost: Any = None,
    *,
    weights: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    strategies: Mapping[str, Sequence[str]] | None = None,
    burden: Any = None,
    parameter: str | None = None,
    span: tuple[float, float] | None = None,
    disease_free: Mapping[str, Any] | None = None,
    sections: Iterable[str] | None = None,
    title: str = "Analysis of a model",
    size_limit: int | None = 20,
    time_limit: float | None = 30,
) -> Report:
    """Everything that a chapter computes, for any model. Show it in a notebook, or `.save` it.

    `horizon` is the length of the simulation and of the control problem. `parameter` and `span`
    set the bifurcation diagram, and `disease_free` is as in `r0`. The report chooses any of these
    that is left out, and says what it chose.

    A `cost`, with `weights` and `bounds` as in `optimal_control`, adds the optimal strategies and
    their cost-effectiveness. `strategies` maps a name to its controls; by default they are all
    combinations of up to four controls, or with more, each alone and all together. Their effect
    is the fall in the integral of `burden`, or else the infections averted.

    `sections` picks among "model", "simulation", "positivity", "reproduction", "outbreak",
    "stability", "sensitivity", "bifurcation", "control" and "costs". Those that they build on come
    too. Unless it is named, "outbreak" appears only for a population that is closed, grows or
    shrinks, or whose rates change in time.

    A model of more than `size_limit` compartments gets numbers in place of formulas and exact
    equilibria. Each piece of algebra is stopped after `time_limit` seconds. None lifts a limit.
    A part that cannot be derived, or does not apply, says why, and the rest appears. A wrong
    argument raises at once.
    """
    if not isinstance(model, Model):
        raise ValueError(f"The first argument must be an eb.Model, not a {type(model).__name__}.")
    if not isinstance(title, str) or not title.strip():
        raise ValueError(f"Give the title as words, not {title!r}.")
    state = dict(zip(model.compartments, model.state_vector(start), strict=True))
    if not start:
        raise ValueError(f"Give a starting state, as in start={{'{model.compartments[0]}': 1000}}.")
    given = checked(
        model,
        horizon=horizon,
        cost=cost,
        weights=weights,
        bounds=bounds,
        strategies=strategies,
        burden=burden,
        parameter=parameter,
        span=span,
        disease_free=disease_free,
    )
    study = Study(
        model,
        state,
        given,
        None if size_limit is None else whole_number(size_limit, "size_limit", 0),
        None if time_limit is None else positive_number(time_limit, "time_limit"),
    )
    wanted = _wanted(sections, study)
    reproduction.check_disease_free(study)
    written = {key: _write(study, key, wanted) for key in progress(wanted, "Reporting", "sections")}
    everything = {"summary": _summary(study), **written}
    notes = (study.defaults, study.missing, study.fallbacks)
    results: dict[str, Any] = study.results | {"inapplicable": study.inapplicable}
    return Report(" ".join(title.split()), model, everything, *notes, **results)


def _wanted(sections: Iterable[str] | None, study: Study) -> list[str]:
    has_cost = study.given["cost"] is not None
    possible = [key for key in _TITLES if has_cost or key not in ("control", "costs")]
    usual = [x for x in possible if x != "outbreak" or (study.has_infection and study.is_outbreak)]
    if sections is None:
        return usual
    if not (names := distinct_names(sections, "sections")):
        raise ValueError("Name at least one section, or leave sections out.")
    for name in names:
        require_known(name, _TITLES, "section")
        if name not in possible:
            raise ValueError(f"The section {name!r} needs a cost, as in cost='I + 5*u**2'.")
    needed = {earlier for name in names for earlier in _BUILDS_ON.get(name, [])} & {*usual}
    return [key for key in possible if key in needed or key in names]


def _write(study: Study, key: str, wanted: Sequence[str]) -> Section:
    steps = {step: label for section, step, label in _STEPS if section == key}
    if "outbreak" not in wanted:
        steps.pop(outbreak.outbreak_elasticities, None)
    blocks: list[Block] = []
    for step, label in steps.items():
        try:
            for block in step(study):
                blocks.append(block)
        except DoesNotApplyError as error:
            if str(error) not in (study.inapplicable.get(other.__name__) for other in steps):
                blocks.append((Bold(("Does not apply: ", label, ".")), f" {error}"))
            study.inapplicable[step.__name__] = str(error)
        except Exception as error:  # whatever stops one part, the others must still appear
            why = reason(error)
            is_repeat = why in (study.missing.get(other.__name__) for other in steps)
            if step.__name__ in study.results:
                blocks.append((Bold(("Not shown in full: ", label, ".")), " ", why))
                study.missing[f"display of {step.__name__}"] = why
            else:
                blocks += [] if is_repeat else [(Bold(("Not derived: ", label, ".")), " ", why)]
                study.missing[step.__name__] = why
    return Section(_TITLES[key], tuple(blocks))


def _summary(study: Study) -> Section:
    rows: list[list[Words]] = []
    for _, step, label in _STEPS:
        name = step.__name__
        if name in study.missing:
            rows.append([label, "not derived"])
        elif name in study.headlines:
            caveat = " (numerical)" if name in study.fallbacks else ""
            rows.append([label, (study.headlines[name], caveat)])
    blocks: list[Block] = [Table(["part", "finding"], rows)] if rows else []
    if idle := [label for _, step, label in _STEPS if step.__name__ in study.inapplicable]:
        scope = "to this model" if study.has_infection else "while no compartment is named infected"
        blocks.append((f"These do not apply {scope}: ", listed(idle), "."))
    if choices := [(Code(name), ": ", why, ".") for name, why in study.choices.items()]:
        blocks += ["These arguments were not given, so the report chose them.", Bullets(choices)]
    if study.model.controls and study.given["cost"] is None:
        blocks.append(("No ", Code("cost"), " was given, so the controls are not optimised."))
    size = "any size" if study.size_limit is None else f"up to {study.size_limit} compartments"
    time = "any time" if study.time_limit is None else f"up to {study.time_limit:g} s a step"
    limits = f"{size} (", Code("size_limit"), f") and {time} (", Code("time_limit"), ")"
    warning = "A result marked numerical is evidence, and not a proof."
    return Section("Summary", (*blocks, ("Algebra was allowed for ", limits, ". ", warning)))
