"""How each kind of result is written in a notebook."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd
import sympy as sp

from epibook.analysis.control import ControlSolution, OptimalitySystem, SweepHistory
from epibook.analysis.positivity import Boundedness, Finding, Positivity
from epibook.analysis.reproduction import NumericalR0, ReproductionNumber
from epibook.analysis.sensitivity import ElasticityFormulas, ForwardSensitivities, Indices
from epibook.analysis.stability import (
    Bifurcation,
    BifurcationDiagram,
    DiseaseFreeStability,
    Equilibria,
    Equilibrium,
    LyapunovCheck,
    RouthHurwitz,
    VolterraProof,
)
from epibook.display.latex import aligned, latex, name_latex, plus
from epibook.display.markdown import cell, grid, number, people, symbol, table, text
from epibook.displayable import to_markdown
from epibook.model import Flow
from epibook.numerics.signs import Cap

R0 = r"\mathcal{R}_0"


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _state(state: Mapping[str, float]) -> str:
    return "; ".join(f"{text(name)}\u00a0=\u00a0{people(value)}" for name, value in state.items())


def _flows(heading: str, flows: Sequence[Flow]) -> str:
    return f"**{heading}:** {'; '.join(map(text, flows))}." if flows else ""


def _left_out(names: Sequence[str]) -> str:
    reason = "it only counts" if len(names) == 1 else "they only count"
    return f"Left out, because {reason} arrivals: {', '.join(map(symbol, names))}." if names else ""


def _region(caps: Iterable[Cap]) -> str:
    relation = {True: "=", False: r"\le"}
    limits = [f"${plus(c.symbols)} {relation[c.is_exact]} {latex(c.bound)}$" for c in caps]
    return "non-negative states" + (f" with {' and '.join(limits)}" if limits else "")


@to_markdown.register
def _finding(finding: Finding) -> str:
    separator = ";" if finding.status == "open" else ""
    words = f"“{text(finding.statement)}”: **{finding.status}**{separator} {text(finding.reason)}."
    if finding.counterexample is None:
        return words
    value = "undefined" if finding.value is None else number(finding.value, 3)
    return f"{words} {text(finding.quantity)} is {value} at {_state(finding.counterexample)}."


@to_markdown.register
def _positivity(result: Positivity) -> str:
    rows = [
        [
            f"${name_latex(name)} = 0$",
            rf"$\displaystyle {name_latex(name)}' = {latex(face.slope)}$",
            face.finding.status,
        ]
        for name, face in result.faces.items()
    ]
    return _paragraphs(
        grid(["face", "rate of change there", "never negative"], rows),
        _finding(result.finding),
        _flows("Offending flows", result.offending),
    )


@to_markdown.register
def _boundedness(result: Boundedness) -> str:
    parts = []
    for population in result.populations:
        total = latex(population.total)
        size = sp.Add(*map(sp.Symbol, population.compartments))
        rows = [] if population.total == size else [(total, plus(population.compartments))]
        parts += [
            aligned([*rows, (rf"\frac{{d{total}}}{{dt}}", population.slope)]),
            _finding(population.finding),
        ]
        if population.bound_value is not None:
            limit = f"${latex(population.bound)}$ = {people(population.bound_value)}"
            opening = "While the other totals keep their bounds, it" if population.is_fed else "It"
            parts[-1] += f" {opening} never exceeds the larger of its starting value and {limit}."
        elif population.finding.proved:
            parts[-1] += " It never exceeds its starting value."
    region = (
        f"Solutions cannot leave the region of {_region(result.region)}." if result.region else ""
    )
    return _paragraphs(*parts, region, _flows("Flows that create people", result.creating))


@to_markdown.register
def _reproduction_number(result: ReproductionNumber) -> str:
    value = f"${R0}$ = {number(result.value)}"
    if result.expression is None:
        return f"{value}, the spectral radius of $FV^{{-1}}$. No closed form was found."
    heading = {"sum": "caused from", "maximum": "cycle", "matrix": "route"}[result.combination]
    rows = [
        [symbol(name) if name.isidentifier() else text(name), number(part)]
        for name, part in result.route_values.items()
    ]
    routes = grid([heading, "new infections"], rows, numeric=[1]) if len(rows) > 1 else ""
    words = f"At the model's values, {value}."
    if any(power.base == 0 for power in result.expression.atoms(sp.Pow)):
        words += " A power of 0 is 1 if its exponent is zero, and 0 if that is positive."
    if hidden := ", ".join(map(symbol, result.hidden_parameters)):
        words += f" The formula holds the disease-free state still, though it moves with {hidden}."
    return _paragraphs(aligned([(R0, result.expression)]), words, routes)


@to_markdown.register
def _numerical_r0(result: NumericalR0) -> str:
    return f"${R0}$ = {number(result.value)}, numerically."


def _equilibrium_table(found: Sequence[Equilibrium]) -> str:
    header = ["", *("endemic" if e.endemic else "disease-free" for e in found)]
    rows = [[symbol(name), *(people(e.state[name]) for e in found)] for name in found[0].state]
    leading = (
        "–"
        if not len(e.eigenvalues)
        else "0"
        if e.stability == "marginal"
        else number(e.eigenvalues[0], 3)
        for e in found
    )
    rows += [["leading eigenvalue", *leading], ["stability", *(e.stability for e in found)]]
    return grid(header, rows, numeric=range(1, len(header)))


@to_markdown.register
def _equilibrium(result: Equilibrium) -> str:
    return _paragraphs(_equilibrium_table([result]), _left_out(result.left_out))


@to_markdown.register(Equilibria)
def _equilibria(result: Equilibria) -> str:
    return _paragraphs(
        _equilibrium_table(result) if result else "No non-negative equilibrium was found.",
        "Solving the equations exactly shows that there is no other non-negative equilibrium."
        if result.complete
        else "These come from a numerical search, which may have missed others.",
        _left_out(result.left_out),
    )


@to_markdown.register
def _routh_hurwitz(result: RouthHurwitz) -> str:
    def shown(value: sp.Expr) -> str:
        return cell(float(value) if value.is_number else value)

    pairs = zip(result.coefficients, result.conditions, strict=True)
    rows = [[str(n), shown(k), shown(minor)] for n, (k, minor) in enumerate(pairs, start=1)]
    conclusion = {
        True: "Every determinant is positive, so every root has negative real part.",
        False: "A determinant is not positive, so some root has real part zero or more.",
        None: "Every root has negative real part exactly when every determinant is positive.",
    }[result.stable]
    return _paragraphs(
        grid(["$n$", "coefficient $k_n$", "Hurwitz determinant"], rows, [1, 2]), conclusion
    )


@to_markdown.register
def _disease_free_stability(result: DiseaseFreeStability) -> str:
    conclusion = (
        "is globally stable there" if result.proved else "is not shown to be globally stable"
    )
    return _paragraphs(
        f"On the region of {_region(result.region)}:",
        f"- {_finding(result.attracts)}\n- {_finding(result.dominated)}",
        f"With ${R0}$ = {number(result.r0)}, the disease-free state {conclusion}.",
        _left_out(result.left_out),
    )


@to_markdown.register
def _lyapunov(result: LyapunovCheck) -> str:
    return _paragraphs(
        aligned([("L", result.function)]),
        f"On the region of {_region(result.region)}:",
        f"- {_finding(result.positive)}\n- {_finding(result.decreasing)}",
        _left_out(result.left_out),
    )


@to_markdown.register
def _volterra(result: VolterraProof) -> str:
    g, names = sp.Function("g"), list(result.weights)
    c = {name: sp.Symbol(f"c_{name}") for name in names[1:]}
    stars = {name: sp.Symbol(f"{name}_star") for name in names}
    function = sum(c.get(n, 1) * stars[n] * g(sp.Symbol(n) / stars[n]) for n in names)
    fall = sum(coefficient * g(ratio) for ratio, coefficient in result.terms.items())
    return _paragraphs(
        r"With $g(z) = z - 1 - \log z$:",
        aligned([("L", function), (r"-\frac{dL}{dt}", fall)]),
        _finding(result.finding),
    )


@to_markdown.register
def _bifurcation(result: Bifurcation) -> str:
    return _paragraphs(
        f"${R0} = 1$ at {symbol(result.parameter)} = {number(result.critical)}, where $a$ = "
        f"{number(result.a, 3)} and $b$ = {number(result.b, 3)}. "
        f"The bifurcation is **{result.direction}**.",
        _left_out(result.left_out),
    )


@to_markdown.register
def _bifurcation_diagram(result: BifurcationDiagram) -> str:
    rows = [["threshold", number(value), "1"] for value in result.thresholds]
    rows += [[p.kind, number(p.value), number(p.r0)] for p in result.special_points]
    rows = list(map(list, dict.fromkeys(map(tuple, rows))))  # a crossing lies on two branches
    return _paragraphs(
        grid(["point", symbol(result.parameter), f"${R0}$"], rows, numeric=[1, 2])
        if rows
        else "No branch turns or changes its stability in this range.",
        _left_out(result.left_out),
    )


@to_markdown.register
def _indices(result: Indices) -> str:
    return table(result.round(12)).markdown  # an exact zero may be computed as rounding error


@to_markdown.register(ElasticityFormulas)
def _elasticity_formulas(result: ElasticityFormulas) -> str:
    return aligned(
        (rf"\varepsilon_{{{name_latex(name)}}}", value) for name, value in result.items()
    )


@to_markdown.register
def _forward_sensitivities(result: ForwardSensitivities) -> str:
    last = result.normalised.iloc[-1].round(6)
    frame = pd.DataFrame({name: last[name] for name in result.states}).rename_axis(
        columns="compartment"
    )
    heading = f"Normalised sensitivities at $t$ = {result.states.index[-1]:g}:"
    return _paragraphs(heading, table(frame, digits=3).markdown)


@to_markdown.register
def _optimality_system(result: OptimalitySystem) -> str:
    slopes = [(f"{latex(result.costates[name])}'", s) for name, s in result.costate_slopes.items()]
    conditions = [
        (f"{name_latex(name)}^*", result.laws[name])
        if name in result.laws
        else (rf"\frac{{\partial \mathcal{{H}}}}{{\partial {name_latex(name)}}}", gradient)
        for name, gradient in result.gradients.items()
    ]
    return _paragraphs(
        "**Hamiltonian**",
        aligned([(r"\mathcal{H}", result.hamiltonian)]),
        "**Costates**, each zero at the horizon",
        aligned(slopes),
        *(
            ["**Controls**, which minimise the Hamiltonian", aligned(conditions)]
            if conditions
            else []
        ),
    )


@to_markdown.register
def _control_solution(result: ControlSolution) -> str:
    rows = [
        [symbol(name), number(round(levels.mean(), 6), 3), number(result.at_maximum_until(name), 3)]
        for name, levels in result.controls.items()
    ]
    return _paragraphs(
        f"The {result.method} method converged to a cost of {number(result.objective, 5)}.",
        grid(["control", "mean level", "at its maximum until"], rows, numeric=[1, 2])
        if rows
        else "",
    )


@to_markdown.register
def _sweep_history(history: SweepHistory) -> str:
    return (
        f"A plain sweep with relaxation {history.relaxation:g}, stopped after round "
        f"{history.rounds.index[-1]} with no test of convergence. It is **not a solution**."
    )
