"""What each kind of result says, in a notebook and in a report."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import sympy as sp

from epibook.analysis import control, positivity, reproduction, sensitivity, stability
from epibook.display.document import (
    Block,
    Bold,
    Bullets,
    Math,
    Table,
    Words,
    describe,
    listed,
)
from epibook.display.latex import Total, aligned, latex, name_latex, plus
from epibook.display.values import R0, as_declared, cell, number, people, symbol, symbols, tabulate
from epibook.model import Flow
from epibook.numerics.signs import Cap

NEXT_GENERATION = Math("FV^{-1}")


def r0_is(value: float) -> Words:
    return R0, f" = {number(value)}"


def r0_as_radius(value: float) -> Words:
    return r0_is(value), ", the spectral radius of ", NEXT_GENERATION, "."


def threshold_place(onset: stability.Bifurcation) -> Words:
    return symbol(onset.parameter), f" = {number(onset.critical)}"


def _flows(heading: str, flows: Sequence[Flow]) -> Words:
    return (Bold(f"{heading}:"), f" {'; '.join(map(str, flows))}.") if flows else ""


def _left_out(names: Sequence[str]) -> Words:
    reason = "it only counts" if len(names) == 1 else "they only count"
    return (f"Left out, because {reason} arrivals: ", symbols(names), ".") if names else ""


def _region(caps: Iterable[Cap]) -> Words:
    relation = {True: "=", False: r"\le"}
    limits = [Math(f"{plus(c.symbols)} {relation[c.is_exact]} {latex(c.bound)}") for c in caps]
    return "the region of non-negative states", " with " * bool(limits), listed(limits, " and ")


def _conditions(region: Iterable[Cap], *findings: positivity.Finding) -> list[Block]:
    return [("On ", _region(region), ":"), Bullets(list(map(in_words, findings)))]


def in_words(finding: positivity.Finding) -> Words:
    separator = ";" if finding.status == "open" else ""
    words = f"“{finding.statement}”: ", Bold(finding.status), f"{separator} {finding.reason}."
    if finding.counterexample is None:
        return words
    value = "undefined" if finding.value is None else number(finding.value, 3)
    state = (f"{name}\u00a0=\u00a0{people(x)}" for name, x in finding.counterexample.items())
    return words, f" {finding.quantity} is {value} at {'; '.join(state)}."


describe.register(positivity.Finding, lambda finding: [in_words(finding)])


@describe.register
def _positivity(result: positivity.Positivity) -> list[Block]:
    rows: list[list[Words]] = []
    for name, face in result.faces.items():
        x = name_latex(name)
        slope = Math(rf"\displaystyle {x}' = {latex(face.slope)}")
        rows.append([Math(f"{x} = 0"), slope, face.finding.status])
    faces = Table(["face", "rate of change there", "never negative"], rows)
    return [faces, in_words(result.finding), _flows("Offending flows", result.offending)]


@describe.register
def _boundedness(result: positivity.Boundedness) -> list[Block]:
    blocks: list[Block] = []
    for population in result.populations:
        total = latex(population.total)
        size = sp.Add(*map(sp.Symbol, population.compartments))
        rows = [] if population.total == size else [(total, Total(population.compartments))]
        bound: Words = " It never exceeds its starting value." if population.finding.proved else ""
        if population.bound_value is not None:
            limit = cell(population.bound), f" = {people(population.bound_value)}."
            opening = "While the other totals keep their bounds, it" if population.is_fed else "It"
            bound = f" {opening} never exceeds the larger of its starting value and ", limit
        blocks.append(aligned([*rows, (rf"\frac{{d{total}}}{{dt}}", population.slope)]))
        blocks.append((in_words(population.finding), bound))
    if result.region:
        blocks.append(("Solutions cannot leave ", _region(result.region), "."))
    return [*blocks, _flows("Flows that create people", result.creating)]


@describe.register
def _reproduction_number(result: reproduction.ReproductionNumber) -> list[Block]:
    if result.expression is None:
        return [(r0_as_radius(result.value), " No closed form was found.")]
    heading = {"sum": "caused from", "maximum": "cycle", "matrix": "route"}[result.combination]
    rows: list[list[Words]] = [
        [symbol(name), number(part)] for name, part in result.route_values.items()
    ]
    routes = Table([heading, "new infections"], rows, numeric=[1]) if len(rows) > 1 else ""
    words: Words = "At the model's values, ", r0_is(result.value), "."
    if any(power.base == 0 for power in result.expression.atoms(sp.Pow)):
        words = words, " A power of 0 is 1 if its exponent is zero, and 0 if that is positive."
    if hidden := symbols(result.hidden_parameters):
        warning = " The formula holds the disease-free state still, though it moves with "
        words = words, warning, hidden, "."
    return [aligned([(R0.latex, result.expression)]), words, routes]


def _equilibrium_table(found: Sequence[stability.Equilibrium], uninfected: str) -> Table:
    def leading(e: stability.Equilibrium) -> str:
        if not len(e.eigenvalues):
            return "–"
        return "0" if e.stability == "marginal" else number(e.eigenvalues[0], 3)

    rows: list[list[Words]]
    rows = [[symbol(name), *(people(e.state[name]) for e in found)] for name in found[0].state]
    rows.append(["leading eigenvalue", *map(leading, found)])
    rows.append(["stability", *(e.stability for e in found)])
    header = ["", *("endemic" if e.endemic else uninfected for e in found)]
    return Table(header, rows, numeric=range(1, len(header)))


@describe.register
def _equilibrium(result: stability.Equilibrium) -> list[Block]:
    return [_equilibrium_table([result], "disease-free"), _left_out(result.left_out)]


@describe.register(stability.Equilibria)
def equilibria(found: stability.Equilibria, uninfected: str = "disease-free") -> list[Block]:
    """`uninfected` heads the column of an equilibrium that is not endemic."""
    nothing = "No non-negative equilibrium was found."
    exact = "Solving the equations exactly shows that there is no other non-negative equilibrium."
    searched = "These come from a numerical search, which may have missed others."
    table = _equilibrium_table(found, uninfected) if found else nothing
    return [table, exact if found.complete else searched, _left_out(found.left_out)]


@describe.register
def _routh_hurwitz(result: stability.RouthHurwitz) -> list[Block]:
    pairs = enumerate(zip(result.coefficients, result.conditions, strict=True), start=1)
    rows = [[str(n), *(cell(float(x) if x.is_number else x) for x in pair)] for n, pair in pairs]
    conclusion = {
        True: "Every determinant is positive, so every root has negative real part.",
        False: "A determinant is not positive, so some root has real part zero or more.",
        None: "Every root has negative real part exactly when every determinant is positive.",
    }[result.stable]
    header: list[Words] = [Math("n"), ("coefficient ", Math("k_n")), "Hurwitz determinant"]
    return [Table(header, rows, numeric=[1, 2]), conclusion]


@describe.register
def _disease_free_stability(result: stability.DiseaseFreeStability) -> list[Block]:
    verdict = "globally stable there" if result.proved else "not shown to be globally stable"
    return [
        *_conditions(result.region, result.attracts, result.dominated),
        ("With ", r0_is(result.r0), f", the disease-free state is {verdict}."),
        _left_out(result.left_out),
    ]


@describe.register
def _lyapunov(result: stability.LyapunovCheck) -> list[Block]:
    conditions = _conditions(result.region, result.positive, result.decreasing)
    return [aligned([("L", result.function)]), *conditions, _left_out(result.left_out)]


@describe.register
def _volterra(result: stability.VolterraProof) -> list[Block]:
    g, names = sp.Function("g"), list(result.weights)
    c = {name: sp.Symbol(f"c_{name}") for name in names[1:]}
    stars = {name: sp.Symbol(f"{name}_star") for name in names}
    function = sum(c.get(n, 1) * stars[n] * g(sp.Symbol(n) / stars[n]) for n in names)
    fall = sum(coefficient * g(ratio) for ratio, coefficient in result.terms.items())
    proof = aligned([("L", function), (r"-\frac{dL}{dt}", fall)])
    return [("With ", Math(r"g(z) = z - 1 - \log z"), ":"), proof, in_words(result.finding)]


@describe.register
def _bifurcation(result: stability.Bifurcation) -> list[Block]:
    place = Math(f"{R0.latex} = 1"), " at ", threshold_place(result)
    a, b = (Math("a"), f" = {number(result.a, 3)}"), (Math("b"), f" = {number(result.b, 3)}")
    words = place, ", where ", a, " and ", b, ". The bifurcation is ", Bold(result.direction), "."
    return [words, _left_out(result.left_out)]


@describe.register
def _bifurcation_diagram(result: stability.BifurcationDiagram) -> list[Block]:
    rows = [("threshold", number(value), "1") for value in result.thresholds]
    rows += [(p.kind, number(p.value), number(p.r0)) for p in result.special_points]
    rows = list(dict.fromkeys(rows))  # a crossing lies on two branches
    table = Table(["point", symbol(result.parameter), R0], rows, numeric=[1, 2])
    nothing = "No branch turns or changes its stability in this range."
    return [table if rows else nothing, _left_out(result.left_out)]


# An exact zero may be computed as rounding error.
describe.register(sensitivity.Indices, lambda indices: [tabulate(indices.round(12))])


@describe.register(sensitivity.ElasticityFormulas)
def _elasticity_formulas(result: sensitivity.ElasticityFormulas) -> list[Block]:
    return [aligned((rf"\varepsilon_{{{name_latex(name)}}}", x) for name, x in result.items())]


@describe.register
def _forward_sensitivities(result: sensitivity.ForwardSensitivities) -> list[Block]:
    last = result.normalised.iloc[-1].round(6)
    frame = pd.DataFrame({name: last[name] for name in result.states})
    heading = "Normalised sensitivities at ", Math("t"), f" = {result.states.index[-1]:g}:"
    return [heading, tabulate(frame.rename_axis(columns="compartment"), digits=3)]


@describe.register
def _optimality_system(result: control.OptimalitySystem) -> list[Block]:
    slopes = [(f"{latex(result.costates[name])}'", s) for name, s in result.costate_slopes.items()]
    conditions = [
        (f"{name_latex(name)}^*", result.laws[name])
        if name in result.laws
        else (rf"\frac{{\partial \mathcal{{H}}}}{{\partial {name_latex(name)}}}", gradient)
        for name, gradient in result.gradients.items()
    ]
    blocks: list[Block] = [Bold("Hamiltonian"), aligned([(r"\mathcal{H}", result.hamiltonian)])]
    ends = [(latex(result.costates[n]), x) for n, x in result.transversality.items()]
    is_free = all(end == 0 for _, end in ends)
    blocks += [(Bold("Costates"), ", each zero at the horizon" * is_free), aligned(slopes)]
    if not is_free:
        blocks += [(Bold("Transversality"), ", which holds at the horizon"), aligned(ends)]
    if conditions:
        blocks += [(Bold("Controls"), ", which minimise the Hamiltonian"), aligned(conditions)]
    return blocks


@describe.register
def _control_solution(result: control.ControlSolution) -> list[Block]:
    times = result.controls.index  # they are uneven where a rate has a kink
    means = np.trapezoid(result.controls, times, axis=0) / times[-1]
    rows = [
        (symbol(name), number(round(mean, 6), 3), number(result.at_maximum_until(name), 3))
        for name, mean in zip(result.controls, means, strict=True)
    ]
    table = Table(["control", "mean level", "at its maximum until"], rows, numeric=[1, 2])
    words = f"The {result.method} method converged to a cost of {number(result.objective, 5)}."
    if result.problem.terminal != 0:
        words += f" That includes a terminal cost of {number(result.terminal_cost, 5)}."
    if rate := result.problem.discount:
        words += f" Costs are discounted to time 0, at the rate {rate:g}"
        words += "; what a budget counts is not." if result.spent else "."
    return [words, table if rows else "", *_limits(result)]


def _limits(result: control.ControlSolution) -> list[Block]:
    prices = {name: number(price, 3) for name, price in result.shadow_prices.items()}
    budgets = [
        (
            name,
            as_declared(most),
            number(result.spent[name] if result.slack[name] else most),
            prices[name],
        )
        for name, (_, most) in result.problem.budgets.items()
    ]
    rooms = [(n, number(result.slack[n], 3), prices[n]) for n in result.problem.constraints]
    return (
        [
            Table(["budget for", "limit", "spent", "shadow price"], budgets, [1, 2, 3])
            if budgets
            else "",
            Table(["constraint", "least slack", "shadow price"], rooms, [1, 2]) if rooms else "",
        ]
        if prices
        else []
    )


@describe.register
def _sweep_history(history: control.SweepHistory) -> list[Block]:
    words = (
        f"A plain sweep with relaxation {history.relaxation:g}, stopped after round "
        f"{history.rounds.index[-1]} with no test of convergence. It is "
    )
    return [(words, Bold("not a solution"), ".")]
