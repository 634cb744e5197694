"""Read the equation for a population's total N, to guess a and b in N' <= a - bN."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from epibook.analysis.positivity.inequalities import IN_GENERAL, Finding, prove_nonnegative
from epibook.analysis.positivity.results import Population
from epibook.model import TIME, Flow, Model, derived
from epibook.numerics.signs import Cap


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


def hosts(model: Model) -> list[str]:
    """The infected compartments that can be added up: those of the first infected population.

    If it infects itself, so that it needs no vector, then all that do are taken as its strata.
    """
    groups = populations(model)
    first = [group for group in groups if set(group) & set(model.infected[:1])]
    strata = [group for group in groups if _infects_itself(model, group)]
    counted = strata if first and first[0] in strata else first
    return [name for name in model.infected if any(name in group for group in counted)]


@derived
def _infects_itself(model: Model, group: tuple[str, ...]) -> bool:
    others = {model.symbols[name]: sp.S.Zero for name in model.infected if name not in group}
    return model.write_out(model.infections_into(group)).xreplace(others) != 0


class Total:
    """The sum of a group of compartments, whose rate of change is `slope`."""

    def __init__(self, model: Model, group: tuple[str, ...], slope: sp.Expr) -> None:
        self.model, self.group = model, group
        self.members = [model.symbols[name] for name in group]
        self.size = sp.Add(*self.members)
        expanded = sp.expand(slope)
        self.slope = expanded if slope.is_polynomial(*model.state) else slope
        self.terms = sp.Add.make_args(expanded)
        leaving = [-term for term in self.terms if (-term).as_coeff_Mul()[0] > 0]
        #: For each member, the constant rates per head at which it leaves.
        self.losses = [
            {term / x for term in leaving if self._is_constant(term / x)} for x in self.members
        ]
        self.shared_loss = sp.Add(*set.intersection(*self.losses))

    def greatest_inflow(self, known: Sequence[Cap]) -> sp.Expr:
        """A guess at the most that can arrive from outside, given the bounds on other totals."""
        greatest = {symbol: cap.bound for cap in known for symbol in cap.symbols}
        greatest |= {self.model.symbols[name]: sp.S.One for name in self.model.controls}
        peaks = (
            term.replace(lambda f: isinstance(f, sp.sin | sp.cos), lambda _: sp.S.One)
            for term in self.terms
            if not term.has(*self.members) and term.as_coeff_Mul()[0] > 0
        )
        return sp.Add(*filter(self._is_constant, (peak.xreplace(greatest) for peak in peaks)))

    def least_removal(self) -> sp.Expr:
        """The rate of loss that all members share, or else the least of their own."""
        if self.shared_loss != 0 or not all(self.losses):
            return self.shared_loss
        return sp.Min(*(sp.Add(*loss) for loss in self.losses))

    def removed_at(self, b: sp.Expr) -> sp.Expr:
        """At least bN. Min is beyond the prover, so each member's own rate stands in for it."""
        if not isinstance(b, sp.Min):
            return b * self.size
        return sp.Add(*(sp.Add(*own) * x for own, x in zip(self.losses, self.members, strict=True)))

    def result(
        self, a: sp.Expr, b: sp.Expr, scope: str | None = None, bound: sp.Expr | None = None
    ) -> Population:
        """`scope` says how far N' <= a - bN is proved, and is None if it is not."""
        model, N, slope = self.model, self._symbol(), self.slope
        statement = f"{'The total' if '_' in N.name else N} is bounded"
        reason = scope or "no bound of the form inflow/removal was found"
        if not isinstance(b, sp.Min) and slope.is_polynomial(*model.state):
            slope = sp.expand(slope + self.shared_loss * self.size) - self.shared_loss * N
        return Population(
            self.group,
            N,
            slope,
            a,
            b,
            Finding(statement, "proved" if scope else "open", reason),
            bound,
            None if bound is None else float(model.at_values(bound)),
            slope.has(*(x for x in model.state if x not in self.members)),
            self._creating(scope == IN_GENERAL),
        )

    def _is_constant(self, expression: sp.Expr) -> bool:
        model = self.model
        return not expression.has(*model.state, TIME, *(model.symbols[u] for u in model.controls))

    def _symbol(self) -> sp.Symbol:
        """The model's own name for the total if it has one, else N."""
        for name in (self.size, *self.model.definitions):
            if name.is_Symbol and self.model.write_out(name) == self.size:
                return name
        return sp.Symbol("N_total" if "N" in self.model.symbols else "N")

    def _creating(self, is_bounded_in_general: bool) -> tuple[Flow, ...]:
        """Inflows that copy a transfer, or that grow with the population and spoil its bound."""
        model = self.model
        pairs = list(zip(model.flows, map(model.write_out, model.rates), strict=True))
        transfers = {rate for flow, rate in pairs if flow.source and flow.target}
        exits = {rate for flow, rate in pairs if flow.target is None}

        def grows(rate: sp.Expr) -> bool:
            return not all(prove_nonnegative(model, -rate.diff(x)) for x in self.members)

        return tuple(
            flow
            for flow, rate in pairs
            if flow.source is None
            and flow.target in self.group
            and rate not in exits
            and (rate in transfers or (not is_bounded_in_general and grows(rate)))
        )
