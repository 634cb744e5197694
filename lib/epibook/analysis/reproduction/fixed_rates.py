"""A model whose rates change in time, with those rates held at their starting values."""

import sympy as sp

from epibook.analysis.reproduction.counters import merged
from epibook.model import TIME, Model, exact

JUST_AFTER = 1e-30  # so that t > 0 holds, as it does for all of a run


def at_start(model: Model, decide: bool = True) -> Model:
    """A model of constant rates. Each choice that the parameters decide is made at their values.

    Without `decide` the choices stay in the rates, for values that will change by much.
    """

    def is_choice(node: sp.Basic) -> bool:
        return node.is_Relational or (isinstance(node, sp.Min | sp.Max) and node.has(TIME))

    def in_numbers(node: sp.Basic) -> sp.Basic:
        return model.at_values(model.write_out(node)).xreplace({TIME: exact(JUST_AFTER)})

    def choose(node: sp.Basic) -> sp.Basic:
        if (value := in_numbers(node)).free_symbols:
            return node
        if node.is_Relational:
            return value
        return min(node.args, key=lambda option: abs(in_numbers(option) - value))

    def hold(formula: sp.Expr) -> sp.Expr:
        if not decide:
            return formula.xreplace({TIME: exact(JUST_AFTER)})
        return formula.replace(is_choice, choose).xreplace({TIME: sp.S.Zero})

    rates = tuple(map(hold, model.rates))
    where = {name: hold(body) for name, body in model.definitions.items()}
    if rates == model.rates and where == model.definitions:
        return model
    flows = merged(zip(model.flows, rates, strict=True))
    return model.replace(flows=flows, where={name.name: body for name, body in where.items()})
