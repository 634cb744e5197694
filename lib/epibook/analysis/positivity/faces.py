"""A rate on the face where one compartment is empty, though it may be 0/0 or undefined there."""

from dataclasses import replace

import sympy as sp

from epibook.analysis.positivity.inequalities import Finding, decide_nonnegative
from epibook.model import Model


def on_face(model: Model, name: str, rate: sp.Expr) -> sp.Expr:
    """The rate as the compartment empties."""
    x, written = model.symbols[name], model.write_out(rate)
    empty = {x: sp.S.Zero}
    limit = written.xreplace(empty)
    if limit.has(sp.nan):
        limit = sp.limit(written, x, 0, "+")
    # Names in `where` are kept for reading, unless they hide a factor or a division.
    short = rate.xreplace(empty)
    return short if limit != 0 and model.write_out(short).xreplace(empty) == limit else limit


def never_falls(model: Model, name: str, slope: sp.Expr) -> Finding:
    """Is the slope non-negative all over the face?"""
    statement = f"{name} cannot fall when it is zero"
    written = model.write_out(slope).xreplace({model.symbols[name]: sp.S.Zero})
    if written.has(sp.zoo, sp.oo, -sp.oo, sp.nan):
        return Finding(statement, "open", f"a rate is undefined when {name} is zero")
    finding = decide_nonnegative(model, statement, written, empty=name)
    return replace(finding, quantity=f"d{name}/dt")
