"""Write the infected equations as y' = (F - V) y at any state, not only near a disease-free one.

F and V then hold rates per infected person. They are not Jacobians: differentiating beta*S*I/N
would count the I within N, and setting I to zero there would count the population short.
"""

from collections.abc import Mapping, Sequence

import sympy as sp

from epibook.analysis.reproduction.healthy import without_infection
from epibook.model import Infection, Model, derived, differentiate

Shares = Mapping[sp.Symbol, sp.Expr]


@derived
def per_case(model: Model) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """F and V as formulas in the state, the time and the controls."""
    y = [model.symbols[name] for name in model.infected]
    place = {name: k for k, name in enumerate(model.infected)}
    F, V = sp.zeros(len(y)), sp.zeros(len(y))
    for flow, rate in zip(model.flows, map(model.write_out, model.rates), strict=True):
        own = [x for x in y if x.name == flow.source]
        leaving = _split(model, rate, own) or _split(model, rate, y) if own else {}
        for cause, share in leaving.items():
            V[y.index(own[0]), place[cause.name]] += share
        if flow.target in place and isinstance(flow, Infection):
            others = _split(model, rate, [x for x in y if x not in own])
            for cause, share in (others or leaving).items():
                F[place[flow.target], place[cause.name]] += share
        elif flow.target in place:
            for cause, share in (leaving or _split(model, rate, y)).items():
                V[place[flow.target], place[cause.name]] -= share
    return sp.ImmutableMatrix(F), sp.ImmutableMatrix(V)


def _split(model: Model, rate: sp.Expr, y: Sequence[sp.Symbol]) -> Shares:
    """The coefficients c in rate = c · y. What goes on with no one in y is left out."""
    if not rate.has(*y):
        return {}
    if rate.is_Symbol:
        return {rate: sp.S.One}
    if rate.is_Mul:
        # The factor that stops the flow names its causes. The others, such as 1/N, are held.
        sums = [factor for factor in rate.args if factor.is_Add]
        for factor in [x for x in rate.args if _vanishes(x, y)] or sums:
            if shares := _split(model, factor, y):
                rest = sp.Mul(*(other for other in rate.args if other != factor))
                return {x: share * rest for x, share in shares.items()}
        return {}
    if rate.is_Pow and _vanishes(rate, y):
        return {x: c * rate.base ** (rate.exp - 1) for x, c in _split(model, rate.base, y).items()}
    if isinstance(rate, sp.Piecewise):
        branches = [(_split(model, value, y), condition) for value, condition in rate.args]
        causes = [x for x in y if any(x in shares for shares, _ in branches)]
        return {x: sp.Piecewise(*((c.get(x, 0), when) for c, when in branches)) for x in causes}
    if rate.is_Add:
        parts = [_split(model, term, y) for term in rate.args]
        rest = sp.Add(*(term for term, part in zip(rate.args, parts, strict=True) if not part))
        parts.append(_in_proportion(model, rest, y))
        return {x: c for x in y if (c := sp.Add(*(part.get(x, 0) for part in parts))) != 0}
    return _in_proportion(model, rate, y)


def _in_proportion(model: Model, rate: sp.Expr, y: Sequence[sp.Symbol]) -> Shares:
    """Share a rate such as 1 - exp(-a*I - b*A) in the proportions that hold while cases are few."""
    if not rate.has(*y) or not _vanishes(rate, y):
        return {}
    y = [x for x in y if rate.has(x)]
    slopes = without_infection(model, differentiate(sp.Matrix([rate]), y))
    weights = dict(zip(y, slopes, strict=True))
    linear = sp.Add(*(x * weight for x, weight in weights.items()))
    # A difference such as 1 - exp(-I) is lost to rounding where I is tiny.
    noise = 1e-8 * sp.Abs(without_infection(model, rate.args[0])) if rate.is_Add else 0
    scale = sp.Piecewise((rate / linear, sp.Abs(linear) > noise), (1, True)) if linear != 0 else 0
    return {x: weight * scale for x, weight in weights.items()}


def _vanishes(rate: sp.Expr, y: Sequence[sp.Symbol]) -> bool:
    point = {x: sp.S.Zero if x in y else sp.Dummy(positive=True) for x in rate.free_symbols}
    return rate.has(*y) and rate.xreplace(point) == 0
