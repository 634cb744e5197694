"""The elasticities of R0 in closed form."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from epibook.analysis.reproduction import r0
from epibook.displayable import Displayable
from epibook.model import Model


class ElasticityFormulas(Displayable, dict[str, sp.Expr]):
    """A dictionary by parameter, which is typeset in a notebook."""


def elasticity_formulas(
    model: Model, disease_free: Mapping[str, Any] | None = None
) -> dict[str, sp.Expr]:
    """(p/R0) dR0/dp in closed form, for each parameter that R0 depends on."""
    threshold = r0(model, disease_free)
    formula = threshold.expression
    if formula is None or threshold.hidden_parameters:
        raise ValueError("R0 has no closed form here: eb.elasticities gives the numbers.")
    if threshold.combination == "maximum":
        formula = max(threshold.routes.values(), key=model.at_values)
    formula = sp.factor_terms(sp.together(formula))
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(formula)]

    def elasticity(p: sp.Symbol) -> sp.Expr:
        # The elasticity of a product is the sum of those of its factors.
        if any(power.has(p) for _, power in powers):
            return p * formula.diff(p) / formula
        return sp.factor_terms(
            sp.together(sp.Add(*(power * p * base.diff(p) / base for base, power in powers)))
        )

    symbols = (model.symbols[name] for name in model.parameters)
    return ElasticityFormulas({p.name: elasticity(p) for p in symbols if formula.has(p)})
