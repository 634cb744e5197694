"""The parts of a report on control: the optimal strategies, and what each buys."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from epibook.analysis import control
from epibook.analysis import cost as ranking
from epibook.analysis.control import ControlSolution, Objective, read_objective
from epibook.analysis.positivity import hosts
from epibook.analysis.simulation import simulate
from epibook.display import plot
from epibook.display.chart import time_label
from epibook.display.document import Block, Bold, Folded, Math, Picture, Table, Words, listed
from epibook.display.latex import aligned, latex
from epibook.display.outbreak_results import total_of
from epibook.display.report import defaults
from epibook.display.report.study import Study, reason
from epibook.display.values import cell, number, ranging, symbols, tabulate
from epibook.errors import ConvergenceError
from epibook.model import Infection
from epibook.numerics.integrate import NegativeStateError

NOTHING = "do nothing"
_MOST_DRAWN = 4
_J = Math("J")


def _objective(study: Study) -> Objective:
    given = study.given
    return read_objective(study.model, given["cost"], None, given["bounds"], given["weights"])


def problem(study: Study) -> Iterator[Block]:
    objective = _objective(study)
    if unbounded := [u for u in objective.bounds if u not in (study.given["bounds"] or {})]:
        words = "0 to 1 for ", symbols(unbounded)
        study.choose("bounds", dict.fromkeys(unbounded, (0, 1)), words)
    cost = _J, f", the integral of this running cost over {study.duration(study.horizon)}"
    limits = ", with ", listed(ranging(u, span) for u, span in objective.bounds.items())
    yield "Each strategy minimises ", cost, limits, ". Controls outside the strategy stay at zero."
    weights = ((latex(weight), value) for weight, value in objective.weights.items())
    yield aligned([(r"\mathrm{cost}", objective.cost), *weights])


def optimality_system(study: Study) -> Iterator[Block]:
    arguments = (study.given["cost"], None, study.given["bounds"], study.given["weights"])
    result, blocks = study.derive(lambda: control.optimality_system(study.model, *arguments))
    study.results["optimality_system"] = result
    yield Folded("The necessary conditions, with every control active", blocks)


def _solve(study: Study, active: Sequence[str]) -> ControlSolution:
    """By the sweep, or where that does not apply or converge, by the direct method."""
    given = study.given
    problem = (study.model, study.start, study.horizon, given["cost"], active, given["bounds"])
    solve = partial(control.optimal_control, *problem, weights=given["weights"])
    try:
        return solve(method="sweep")
    except NegativeStateError:
        raise
    except (ValueError, ConvergenceError):
        return solve(method="direct", intervals=250)


def strategies(study: Study) -> Iterator[Block]:
    model, wanted = study.model, study.given["strategies"]
    if wanted is None:
        wanted, rule = defaults.strategies(model.controls)
        study.choose("strategies", wanted, rule)
    solved: dict[str, ControlSolution] = {}
    for name, active in wanted.items():
        try:
            solved[name] = _solve(study, active)
        except Exception as error:
            study.missing[f"strategy {name}"] = reason(error)
            yield Bold(f"Not solved: strategy {name}."), " ", reason(error)
    if not solved:
        raise ValueError("No strategy could be solved.")
    study.results["strategies"] = solved
    objective = _objective(study)
    times = next(iter(solved.values())).states.index
    idle = simulate(model, study.start, times, accumulate={"the cost": objective.numeric_cost})
    baseline = idle["the cost"].iloc[-1]
    rows = [(n, symbols(wanted[n]), number(x.objective), x.method) for n, x in solved.items()]
    rows.insert(0, (NOTHING, "–", number(baseline), "–"))
    yield Table(["strategy", "controls", _J, "method"], rows, numeric=[2])
    yield "Each ", _J, " is a local minimum, found numerically. A lower one may exist."
    order = sorted(solved, key=lambda name: float(f"{solved[name].objective:.5g}"))
    failed = f"; {len(wanted) - len(solved)} not solved" if len(solved) < len(wanted) else ""
    helps = solved[order[0]].objective < baseline - 1e-5 * abs(baseline)
    study.headlines["strategies"] = "lowest ", _J, ": ", order[0] if helps else NOTHING, failed
    drawn = {name: best for name, best in solved.items() if name in order[:_MOST_DRAWN]}
    which = "each strategy" if len(drawn) == len(solved) else (f"the {len(drawn)} of lowest ", _J)
    yield Picture(
        "controls",
        plot.controls(drawn),
        ("The optimal controls, for ", which, "."),
        "A panel for each strategy, with the level of its controls against time.",
    )
    if names := hosts(model):
        runs = {NOTHING: idle} | {name: best.states for name, best in drawn.items()}
        curves = pd.concat({name: run[names].sum(axis=1) for name, run in runs.items()}, axis=1)
        curves = curves.sort_index().interpolate("index")  # the two methods have different grids
        total = total_of(hosts(model))
        yield Picture(
            "outcomes",
            plot.lines(curves, "number infected", xlabel=time_label(model)),
            ("The number infected, ", total, ", with no control and for ", which, "."),
            "The number infected against time, with a line for each strategy.",
        )


def cost_effectiveness(study: Study) -> Iterator[Block]:
    model, burden = study.model, study.given["burden"]
    solved = study.needs("strategies", "a solved strategy")
    effect: Words
    if burden is None and any(isinstance(flow, Infection) for flow in model.flows):
        why = "none, so the effect of a strategy is the infections it averts"
        study.choose("burden", None, why)
        burden, column = 0, "infections_averted"
        effect = "the number of new infections that it averts"
    else:
        if burden is None:
            burden = model.uncontrolled(model.write_out(_objective(study).numeric_cost))
            study.choose("burden", burden, (cell(burden), ", the cost with no control"))
        column = "burden_averted"
        effect = "the fall that it brings in the integral of ", cell(model.parse(burden))
    outcomes = ranking.strategy_outcomes(solved, burden)
    pairs = outcomes[["control_cost", column]].apply(_without_noise).T.to_dict("list")
    ranked = ranking.cost_effectiveness({NOTHING: (0, 0), **pairs})
    study.results["cost_effectiveness"] = ranked
    efficient = ranked.index[ranked["status"] == ranking.FRONTIER]
    study.headlines["cost_effectiveness"] = "efficient, cheapest first: ", listed(efficient, "; ")
    effort = "The cost of a strategy is here its effort alone: the part of ", _J
    ratios = (
        "The ACER is cost over effect. The ICER is the cost of each further unit of effect, "
        "against the next cheaper strategy on the frontier."
    )
    yield effort, " that vanishes when the controls are zero. Its effect is ", effect, ". ", ratios
    yield tabulate(ranked, digits=3)
    yield Picture(
        "costs",
        plot.cost_plane(ranked, xlabel=column.replace("_", " "), ylabel="cost of effort"),
        "Cost against effect. A strategy off the frontier is beaten by another, or by a mixture.",
        "The strategies as points of cost against effect. The table has the same numbers.",
    )


def _without_noise(values: pd.Series) -> list[float]:
    """Strategies that differ by less than the solver's error should tie, and not be ranked."""
    floor = 1e-9 * values.abs().max()
    return [float(f"{value:.5g}") if abs(value) > floor else 0.0 for value in values]
