"""A model's equations and parameters, typeset."""

from collections.abc import Collection, Iterable, Iterator

import sympy as sp

from epibook.display.document import Block, Equations, Math, Table, Words, describe, listed
from epibook.display.latex import Total, aligned, latex
from epibook.display.markdown import Typeset, typeset
from epibook.display.values import as_declared, symbol
from epibook.errors import distinct_names, require_known
from epibook.model import Infection, Model
from epibook.model.infections import copies, twice


def equations(model: Model, controls: bool = False, only: Iterable[str] | None = None) -> Typeset:
    """The differential equations, with the controls at zero unless `controls` is set.

    `only` picks some compartments of a large model, with the names in `where` that they use.
    """
    return typeset(differential_equations(model, controls, only))


def differential_equations(
    model: Model, controls: bool = True, only: Iterable[str] | None = None
) -> Equations:
    names = chosen(model.compartments, only, "compartment")

    def shown(expression: sp.Expr) -> sp.Expr:
        return expression if controls else model.uncontrolled(expression)

    rows = []
    for name in names:
        x = model.symbols[name]
        terms = sp.Add.make_args(shown(model.net_flow([name])))
        exits = [term for term in terms if _is_steady_exit(model, term, x)]
        others = sp.Add(*(term for term in terms if term not in exits))
        leaving = sp.Add(*(-term / x for term in exits))
        others, leaving = (  # p a + (1 - p) a is a
            min(total, sp.expand_mul(total), key=sp.count_ops) for total in (others, leaving)
        )
        rows.append((rf"\frac{{d{latex(x)}}}{{dt}}", others + sp.Mul(-1, x, leaving)))
    used = sp.Tuple(*(model.net_flow([name]) for name in names)).free_symbols
    for name, body in model.definitions.items():
        if only is not None and name not in used:
            continue
        is_total = body.is_Add and set(body.args) <= set(model.state)
        total = Total(x for x in model.state if body.has(x))
        rows.append((latex(name), total if is_total else shown(body)))
    return aligned(rows)


def chosen(known: Collection[str], only: Iterable[str] | None, kind: str) -> tuple[str, ...]:
    """The names in `only`, checked; or all the known ones."""
    if only is None:
        return tuple(known)
    if not (names := distinct_names(only, "only")):
        raise ValueError(f"Name at least one {kind} in only, or leave it out.")
    for name in names:
        require_known(name, known, kind, "only")
    return names


def _is_steady_exit(model: Model, term: sp.Expr, x: sp.Symbol) -> bool:
    """Outflows at a constant rate per head are gathered into one bracket."""
    return term.could_extract_minus_sign() and not model.write_out(term / x).has(*model.state)


def parameter_table(model: Model, only: Iterable[str] | None = None) -> Typeset:
    """Each parameter, or each in `only`, with its meaning, its value as declared, and its unit."""
    rows = [
        (symbol(n), model.meanings[n], as_declared(model.parameters[n]), model.units[n] or "–")
        for n in chosen(model.parameters, only, "parameter")
    ]
    return typeset(Table(["symbol", "meaning", "value", "unit"], rows, numeric=[2]))


def new_infections(model: Model) -> Iterator[Block]:
    """The terms that count as new infections, and any that creates people."""
    terms: list[Words] = [
        (Math(latex(rate)), ", into ", symbol(str(flow.target)))
        for flow, rate in zip(model.flows, model.rates, strict=True)
        if isinstance(flow, Infection)
    ]
    if model.infected:
        yield "New infections: ", listed(terms, "; ") if terms else "none", "."
    for term, transfer, extra in copies(model.flows, model.rates):
        yield "The term ", Math(latex(term)), f" {twice(transfer, extra)}"


describe.register(Model, lambda model: [differential_equations(model), *new_infections(model)])
