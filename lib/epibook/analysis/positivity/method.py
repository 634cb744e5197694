"""Do solutions stay non-negative, and do they stay bounded?

A compartment can turn negative only by passing through zero. So it is enough to check
that it is not falling on its face, the set of states in which it is empty.

Once nothing is negative, the equations added together give N' <= a - bN for the total N.
By the comparison lemma, N then never exceeds the larger of N(0) and a/b.

Neither check solves an equation, and both hold for controls anywhere in [0, 1].
"""

from collections.abc import Sequence

import sympy as sp

from epibook.analysis.positivity.faces import never_falls, on_face
from epibook.analysis.positivity.inequalities import all_of, prove_nonnegative
from epibook.analysis.positivity.results import Boundedness, Face, Population, Positivity
from epibook.analysis.positivity.totals import Total, populations
from epibook.model import Model
from epibook.numerics.signs import Cap


def positivity(model: Model) -> Positivity:
    """Check that no compartment falls while it is empty, for controls anywhere in [0, 1]."""
    return Positivity({name: face_test(model, name) for name in model.compartments})


def face_test(model: Model, name: str) -> Face:
    """Is the slope of this compartment non-negative whenever the compartment is empty?"""
    # Empty the compartment in each term of its own equation.
    terms = {
        flow: on_face(model, name, rate if flow.target == name else -rate)
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if name in (flow.source, flow.target)
    }
    slope = sp.Add(*terms.values())

    # Usually the outflows have vanished, and each inflow is non-negative by itself.
    findings = {flow: never_falls(model, name, term) for flow, term in terms.items()}
    suspects = tuple(flow for flow in terms if not findings[flow].proved)
    if terms and not suspects:
        statement = f"{name} cannot fall when it is zero"
        return Face(slope, all_of(statement, findings.values()), offending=())

    # Otherwise the inflows may still cover the suspects, so test the whole slope.
    finding = never_falls(model, name, slope)
    return Face(slope, finding, offending=() if finding.proved else suspects)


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
                found[group] = population = bound_total(model, group, region)
                if population.bound is not None:
                    region.append(Cap(tuple(model.symbols[c] for c in group), population.bound))
    return Boundedness(tuple(found.values()), tuple(region))


def bound_total(model: Model, group: tuple[str, ...], known: Sequence[Cap] = ()) -> Population:
    """The ceiling on the total N of a group, given the `known` ceilings on others."""
    # Add up the equations. Each flow within the group cancels.
    N = Total(model, group, slope=model.write_out(model.net_flow(group)))

    # Guess the most that can arrive, a, and the least rate at which people leave, b.
    a, b = N.greatest_inflow(known), N.least_removal()

    def prove(b: sp.Expr) -> str | None:
        """For which parameters N' <= a - bN is proved, if for any."""
        return prove_nonnegative(model, sp.expand(a - N.removed_at(b) - N.slope), known)

    if model.at_values(a) == 0:
        # Nothing arrives, so N stays below N(0), even if no one leaves.
        for rate in (b, sp.S.Zero):
            if scope := prove(rate):
                return N.result(a, rate, scope)
    elif model.at_values(b) > 0 and (scope := prove(b)):
        # The comparison lemma gives the ceiling.
        return N.result(a, b, scope, bound=sp.factor(a / b))

    # The guess has failed, which leaves the question open.
    return N.result(a, b)
