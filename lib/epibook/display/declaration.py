"""A model's equations and parameters, typeset."""

from decimal import Decimal

import sympy as sp

from epibook.display.latex import aligned, latex, plus
from epibook.display.markdown import Typeset, grid, number, symbol, text
from epibook.displayable import to_markdown
from epibook.model import Model


def equations(model: Model, controls: bool = False) -> Typeset:
    """The differential equations, with the controls at zero unless `controls` is set."""

    def shown(expression: sp.Expr) -> sp.Expr:
        return expression if controls else model.uncontrolled(expression)

    rows = []
    for name, x in zip(model.compartments, model.state, strict=True):
        terms = sp.Add.make_args(shown(model.net_flow([name])))
        exits = [term for term in terms if _is_steady_exit(model, term, x)]
        others = sp.Add(*(term for term in terms if term not in exits))
        leaving = sp.Add(*(-term / x for term in exits))
        leaving = min(leaving, sp.expand(leaving), key=sp.count_ops)  # p a + (1 - p) a is a
        rows.append((rf"\frac{{d{latex(x)}}}{{dt}}", others + sp.Mul(-1, x, leaving)))
    for name, body in model.definitions.items():
        is_total = body.is_Add and set(body.args) <= set(model.state)
        rows.append(
            (latex(name), plus(x for x in model.state if body.has(x)) if is_total else shown(body))
        )
    return Typeset(aligned(rows))


def _is_steady_exit(model: Model, term: sp.Expr, x: sp.Symbol) -> bool:
    """Outflows at a constant rate per head are gathered into one bracket."""
    return term.could_extract_minus_sign() and not model.write_out(term / x).has(*model.state)


def parameter_table(model: Model) -> Typeset:
    """Each parameter with its meaning, its value as declared, and its unit."""
    rows = [
        [
            symbol(name),
            text(model.meanings[name]),
            _as_declared(value),
            text(model.units[name]) or "–",
        ]
        for name, value in model.parameters.items()
    ]
    return Typeset(grid(["symbol", "meaning", "value", "unit"], rows, numeric=[2]))


def _as_declared(value: float) -> str:
    if value.is_integer() and abs(value) < 1e9:
        return number(int(value))
    digits = len(Decimal(repr(value)).normalize().as_tuple().digits)
    return number(value, digits if digits <= 12 else 5)  # a longer value was computed, not typed


to_markdown.register(Model, lambda model: equations(model, controls=True).markdown)
