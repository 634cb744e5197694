"""The tightest region known to be invariant, for the proofs of stability."""

from collections.abc import Sequence

import sympy as sp

from epibook.analysis.positivity.conservation import conservation_laws
from epibook.analysis.positivity.method import bound_total, boundedness
from epibook.model import Model
from epibook.numerics.signs import Cap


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
            bound = bound_total(model, (name,)).bound
            if bound is not None and all(
                cap.bound != bound for cap in region if symbol in cap.symbols
            ):
                region.append(Cap((symbol,), bound))
    return tuple(region)
