"""Global stability of the endemic state under bilinear incidence, by a Volterra-type function.

With g(z) = z - 1 - log z, which is positive except at z = 1, the function is a weighted sum of
x* g(x/x*). Its derivative can be written as minus a sum of such terms, and that is the proof.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from epibook.analysis.positivity import IN_GENERAL, Finding, prove_nonnegative
from epibook.analysis.reproduction import inverse, r0_at_rest
from epibook.displayable import Displayable
from epibook.model import Infection, Model
from epibook.numerics.identity import is_zero


@dataclass(frozen=True)
class VolterraProof(Displayable):
    """A Lyapunov function L for the endemic state, and the finding that it never increases.

    `S_star` stands for the endemic value of `S`, and `c_E` for the weight of `E`.
    """

    #: The weight of each compartment in L. That of the susceptible one is 1.
    weights: Mapping[str, sp.Expr]
    #: dL/dt is minus the sum of coefficient * g(ratio), for each ratio and its coefficient.
    terms: Mapping[sp.Expr, sp.Expr]
    #: L written out, ready for `check_lyapunov`.
    function: sp.Expr
    finding: Finding


def volterra_lyapunov(model: Model) -> VolterraProof:
    """Prove that if R0 > 1, L never increases where its compartments are positive.

    The model must have the form S' = supply - loss S - S b·x and x' = S (b·x) p - V x, where x
    holds the compartments that take part in transmission. L stops falling only where S = S* and
    x is a multiple of x*, and S can stay there only if x = x*. So by LaSalle's principle these
    compartments tend to the endemic state.
    """
    threshold = r0_at_rest(model)
    keep = threshold.transmitting
    names = [model.infected[i] for i in keep]
    sources = {f.source for f in model.flows if isinstance(f, Infection) and f.target in names}
    source = sources.pop() if len(sources) == 1 else None
    if source is None or source in model.infected:
        raise _unsuited("new infections must all come from one susceptible compartment")
    S, x = model.symbols[source], sp.Matrix([model.symbols[name] for name in names])
    slope = dict(zip(model.state, model.rhs, strict=True))
    new = model.uncontrolled(
        model.write_out(sp.Matrix([model.infections_into([n]) for n in names]))
    )
    incidence, V = sp.Add(*new), threshold.V.extract(keep, keep)
    b = sp.Matrix([sp.factor(incidence.diff(S, member)) for member in x])
    p = (new / incidence).applyfunc(sp.factor)
    if b.has(*model.state) or p.has(*model.state) or not is_zero(incidence - S * b.dot(x)):
        raise _unsuited(f"the incidence must be {S} times a fixed combination of the infected")
    loss = sp.expand(-(slope[S] + incidence).diff(S))
    supply = sp.expand(slope[S] + incidence + loss * S)
    if sp.Tuple(loss, supply).has(*model.state):
        raise _unsuited(f"{S} must have a constant supply, and no one may return to it")
    if not all(is_zero(slope[m] - gain + out) for m, gain, out in zip(x, new, V * x, strict=True)):
        raise _unsuited("the infected must move on at constant rates per head")

    star = {member: sp.Symbol(f"{member}_star") for member in (S, *x)}
    c = {S: sp.S.One} | {member: sp.Symbol(f"c_{member}") for member in x}
    if clashes := {*star.values(), *c.values()} & set(model.symbols.values()):
        raise ValueError(f"The proof needs the name {clashes.pop()} for itself: rename it.")
    z = {member: member / star[member] for member in star}
    terms = {z[S]: loss * star[S], 1 / z[S]: supply}
    for i, into in enumerate(x):
        for j, out_of in enumerate(x):
            infecting = (z[S] * z[out_of] / z[into], p[i] * b[j] * star[S])
            for ratio, rate in (infecting, (z[out_of] / z[into], -V[i, j] * int(i != j))):
                if rate != 0:
                    terms[ratio] = terms.get(ratio, 0) + c[into] * rate * star[out_of]
    stay = inverse(V)
    weights = {S: sp.S.One} | dict(zip(x, star[S] * b.T * stay, strict=True))

    # The endemic state in closed form, at which the identity must hold for all parameter values.
    level = 1 / (b.T * stay * p)[0]
    cases = (supply - loss * level) * stay * p
    endemic = {star[S]: level} | {star[m]: n for m, n in zip(x, cases, strict=True)}
    logs = {member: sp.Dummy() for member in star}

    def g(ratio: sp.Expr) -> sp.Expr:
        return ratio - 1 - sum(ratio.diff(m) * m / ratio * logs[m] for m in star)

    gap: sp.Expr = sum(c[m] * (1 - 1 / z[m]) * slope[m] for m in star) + sum(
        k * g(r) for r, k in terms.items()
    )
    holds = is_zero(gap.xreplace({c[m]: weights[m] for m in x}).xreplace(endemic))
    # V^-1 is non-negative when V has no positive entry off its diagonal and every stage empties.
    transfers = (-V[i, j] for i in range(V.rows) for j in range(V.cols) if i != j)
    scopes = {prove_nonnegative(model, rate) for rate in (supply, loss, *b, *p, *transfers)}
    statement = "L never increases along a solution when R0 > 1"
    if holds and None not in scopes:
        scope = IN_GENERAL if scopes == {IN_GENERAL} else "at these parameter values"
        finding = Finding(statement, "proved", scope)
    else:
        finding = Finding(statement, "open", "a coefficient may be negative")
    function = sum(w * (m - star[m] - star[m] * sp.log(z[m])) for m, w in weights.items())
    return VolterraProof({m.name: w for m, w in weights.items()}, terms, function, finding)


def _unsuited(requirement: str) -> ValueError:
    return ValueError(
        f"This proof does not fit the model: {requirement}. "
        "eb.check_lyapunov can test a function of your own."
    )
