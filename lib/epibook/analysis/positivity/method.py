"""Do solutions stay non-negative, and do they stay bounded?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from epibook.analysis.positivity.conservation import conservation_laws
from epibook.analysis.positivity.inequalities import (
    IN_GENERAL,
    Finding,
    all_of,
    decide_nonnegative,
    prove_nonnegative,
)
from epibook.displayable import Displayable
from epibook.model import TIME, Flow, Model
from epibook.numerics.signs import Cap


@dataclass(frozen=True)
class Face:
    """The boundary on which one compartment is empty, and its rate of change there."""

    slope: sp.Expr
    finding: Finding
    offending: tuple[Flow, ...]


@dataclass(frozen=True)
class Positivity(Displayable):
    """Whether solutions stay non-negative. `faces` has the check of each empty compartment."""

    faces: Mapping[str, Face]

    @property
    def finding(self) -> Finding:
        """The weakest finding among the faces."""
        return all_of("No compartment becomes negative", (f.finding for f in self.faces.values()))

    @property
    def holds(self) -> bool:
        """True only when proved."""
        return self.finding.proved

    @property
    def offending(self) -> tuple[Flow, ...]:
        """The flows that may drain a compartment while it is empty."""
        return tuple(dict.fromkeys(flow for face in self.faces.values() for flow in face.offending))


@dataclass(frozen=True)
class Population:
    """Compartments joined by flows, whose total N obeys N' <= inflow - removal * N if proved."""

    compartments: tuple[str, ...]
    total: sp.Symbol
    slope: sp.Expr
    inflow: sp.Expr
    removal: sp.Expr
    finding: Finding
    #: The level that N cannot rise above. None if there is none, or if it is N(0).
    bound: sp.Expr | None
    bound_value: float | None
    #: Whether other populations feed it, so that its bound holds only while theirs do.
    is_fed: bool
    #: Inflows that depend on the state and that no outflow pays for.
    creating: tuple[Flow, ...]


@dataclass(frozen=True)
class Boundedness(Displayable):
    """The bound on each population's total, and the `region` that solutions cannot leave."""

    populations: tuple[Population, ...]
    region: tuple[Cap, ...]

    @property
    def holds(self) -> bool:
        """True only when proved. The proof takes the positivity of solutions as given."""
        return all(population.finding.proved for population in self.populations)

    @property
    def creating(self) -> tuple[Flow, ...]:
        """Inflows from outside that copy a transfer, or that grow with the population."""
        return tuple(flow for population in self.populations for flow in population.creating)


def positivity(model: Model) -> Positivity:
    """Check that no compartment falls while it is empty, for controls anywhere in [0, 1]."""
    return Positivity({name: _face(model, name) for name in model.compartments})


def _face(model: Model, name: str) -> Face:
    symbol = model.symbols[name]
    statement = f"{name} cannot fall when it is zero"

    def when_empty(expression: sp.Expr) -> sp.Expr:
        # Names in `where` are kept for reading, unless they hide a factor or a division.
        written = _limit_at_zero(model.write_out(expression), symbol)
        short = expression.xreplace({symbol: sp.S.Zero})
        is_same = model.write_out(short).xreplace({symbol: sp.S.Zero}) == written
        return short if is_same and written != 0 else written

    def decide(expression: sp.Expr) -> Finding:
        written = model.write_out(expression).xreplace({symbol: sp.S.Zero})
        if written.has(sp.zoo, sp.oo, -sp.oo, sp.nan):
            return Finding(statement, "open", f"a rate is undefined when {name} is zero")
        finding = decide_nonnegative(model, statement, written, empty=name)
        return replace(finding, quantity=f"d{name}/dt")

    terms = {
        flow: when_empty(rate if flow.target == name else -rate)
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if name in (flow.source, flow.target)
    }
    slope = sp.Add(*terms.values())
    by_flow = {flow: decide(term) for flow, term in terms.items()}
    offending = tuple(flow for flow, finding in by_flow.items() if not finding.proved)
    finding = all_of(statement, by_flow.values()) if terms and not offending else decide(slope)
    return Face(slope, finding, () if finding.proved else offending)


def _limit_at_zero(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    value = expression.xreplace({symbol: sp.S.Zero})
    return sp.limit(expression, symbol, 0, "+") if value.has(sp.nan) else value


def boundedness(model: Model) -> Boundedness:
    """The equation for each population's total, and the region that solutions cannot leave.

    Compartments that exchange no one (hosts and vectors, people and virus) are separate
    populations. Controls may take any value in [0, 1].
    """
    groups = populations(model)
    found: dict[tuple[str, ...], Population] = {}
    region: list[Cap] = []
    for _ in groups:  # the bound on one population can be the key to the next
        for group in groups:
            if group not in found or not found[group].finding.proved:
                found[group] = population = _population(model, group, region)
                if population.bound is not None:
                    region.append(Cap(tuple(model.symbols[c] for c in group), population.bound))
    return Boundedness(tuple(found.values()), tuple(region))


def invariant_region(model: Model, through: Sequence[sp.Expr]) -> tuple[Cap, ...]:
    """The bounds on the totals, with any tighter one on a single compartment such as S.

    A total that never changes is held at its value in the state `through`.
    """
    model = model.without_controls()
    region = list(boundedness(model).region)
    for law in conservation_laws(model).tolist():
        if set(law) <= {0, 1}:
            members = tuple(x for x, weight in zip(model.state, law, strict=True) if weight)
            region.append(Cap(members, sp.Matrix(law).dot(through), is_exact=True))
    for name in model.compartments:
        symbol = model.symbols[name]
        has_supply = any(flow.source is None and flow.target == name for flow in model.flows)
        if has_supply and all(cap.symbols != (symbol,) for cap in region):
            bound = _population(model, (name,), ()).bound
            if bound is not None and all(
                cap.bound != bound for cap in region if symbol in cap.symbols
            ):
                region.append(Cap((symbol,), bound))
    return tuple(region)


def populations(model: Model) -> list[tuple[str, ...]]:
    """The groups of compartments that flows join, such as hosts and vectors."""
    from scipy.sparse.csgraph import connected_components

    names = model.compartments
    joined = np.zeros((len(names), len(names)))
    for flow in model.flows:
        if flow.source and flow.target:
            joined[names.index(flow.source), names.index(flow.target)] = 1
    count, labels = connected_components(joined, directed=False)
    return [
        tuple(n for n, label in zip(names, labels, strict=True) if label == k) for k in range(count)
    ]


def _population(model: Model, group: tuple[str, ...], known: Sequence[Cap]) -> Population:
    members = [model.symbols[name] for name in group]
    size = sp.Add(*members)
    written = model.write_out(model.net_flow(group))
    slope = sp.expand(written) if written.is_polynomial(*model.state) else written
    terms = sp.Add.make_args(sp.expand(slope))
    inflow = _greatest_inflow(model, terms, members, known)
    losses = [
        {
            -term / x
            for term in terms
            if _is_constant(model, term / x) and (-term).as_coeff_Mul()[0] > 0
        }
        for x in members
    ]
    shared = sp.Add(*set.intersection(*losses))
    removal = (
        shared
        if shared != 0
        else sp.Min(*(sp.Add(*loss) for loss in losses))
        if all(losses)
        else shared
    )
    total = _total_symbol(model, size)
    statement = f"{'The total' if '_' in total.name else total} is bounded"
    scope, is_closed = None, model.at_values(inflow) == 0
    for rate in (removal, sp.S.Zero):
        # Min is beyond the prover, but needs no proof: each member's own rate is at least as large.
        drain = sp.Add(*(sp.Add(*loss) * x for loss, x in zip(losses, members, strict=True)))
        slack = inflow - (drain if isinstance(rate, sp.Min) else rate * size) - slope
        is_enough = is_closed or model.at_values(rate) > 0
        if is_enough and (scope := prove_nonnegative(model, sp.expand(slack), known)):
            removal = rate
            break
    if scope:
        finding = Finding(statement, "proved", scope)
    else:
        finding = Finding(statement, "open", "no bound of the form inflow/removal was found")
    bound = sp.factor(inflow / removal) if scope and not is_closed else None
    if not isinstance(removal, sp.Min) and slope.is_polynomial(*model.state):
        slope = sp.expand(slope + shared * size) - shared * total
    is_general = scope == IN_GENERAL
    return Population(
        group,
        total,
        slope,
        inflow,
        removal,
        finding,
        bound,
        None if bound is None else float(model.at_values(bound)),
        slope.has(*(x for x in model.state if x not in members)),
        _creating(model, group, is_general),
    )


def _is_constant(model: Model, expression: sp.Expr) -> bool:
    return not expression.has(*model.state, TIME, *(model.symbols[u] for u in model.controls))


def _greatest_inflow(
    model: Model, terms: Sequence[sp.Expr], members: Sequence[sp.Symbol], known: Sequence[Cap]
) -> sp.Expr:
    """A candidate for the most that can arrive from outside. The caller proves it."""
    greatest = {symbol: cap.bound for cap in known for symbol in cap.symbols}
    greatest |= {model.symbols[name]: sp.S.One for name in model.controls}
    candidates = []
    for term in terms:
        if not term.has(*members) and term.as_coeff_Mul()[0] > 0:
            peak = term.replace(lambda f: isinstance(f, sp.sin | sp.cos), lambda _: sp.S.One)
            candidates.append(peak.xreplace(greatest))
    return sp.Add(*(peak for peak in candidates if _is_constant(model, peak)))


def _total_symbol(model: Model, size: sp.Expr) -> sp.Symbol:
    """The model's own name for a total if it has one, else N."""
    named = [
        name
        for name in (size, *model.definitions)
        if name.is_Symbol and model.write_out(name) == size
    ]
    if named:
        return named[0]
    return sp.Symbol("N_total" if "N" in model.symbols else "N")


def _creating(model: Model, group: tuple[str, ...], bounded_in_general: bool) -> tuple[Flow, ...]:
    """Inflows that copy a transfer, or that grow with the population and spoil its bound."""
    members = [model.symbols[name] for name in group]
    pairs = list(zip(model.flows, map(model.write_out, model.rates), strict=True))
    transfers = {rate for flow, rate in pairs if flow.source and flow.target}
    exits = {rate for flow, rate in pairs if flow.target is None}

    def grows(rate: sp.Expr) -> bool:
        return not all(prove_nonnegative(model, -rate.diff(x)) for x in members)

    return tuple(
        flow
        for flow, rate in pairs
        if flow.source is None
        and flow.target in group
        and rate not in exits
        and (rate in transfers or (not bounded_in_general and grows(rate)))
    )
