"""Turn SymPy expressions into functions of numbers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epibook.model import TIME, Model, derived, differentiate

Array = NDArray[np.float64]


def compile_function(
    expressions: Iterable[sp.Expr], groups: Sequence[Sequence[sp.Symbol]], module: str = "numpy"
) -> Callable[..., list[Any]]:
    """A function that takes one sequence for each group of symbols, and returns a list."""
    # The user's names never reach the generated code, where they might be keywords.
    safe = [[sp.Symbol(f"v{g}_{i}") for i in range(len(group))] for g, group in enumerate(groups)]
    renamed = {
        old: new
        for group, names in zip(groups, safe, strict=True)
        for old, new in zip(group, names, strict=True)
    }
    bodies = [_without_impulses(sp.S(body)).xreplace(renamed) for body in expressions]
    return sp.lambdify(safe, bodies, modules=module, cse=True, docstring_limit=0)


def _without_impulses(expression: sp.Expr) -> sp.Expr:
    """Derivatives of min and max, as they are away from the corner."""
    return expression.replace(sp.DiracDelta, lambda *_: sp.S.Zero).replace(
        sp.Heaviside, lambda x, *_: sp.Piecewise((1, x > 0), (0, x < 0), (sp.S.Half, True))
    )


@derived
def model_function(
    model: Model, expressions: sp.ImmutableMatrix, module: str
) -> Callable[..., list[Any]]:
    """The entries as a function of ([time], state, parameter values, controls)."""
    parameters = [model.symbols[name] for name in model.parameters]
    controls = [model.symbols[name] for name in model.controls]
    return compile_function(expressions, [[TIME], model.state, parameters, controls], module)


@derived
def derivative(model: Model, column: sp.ImmutableMatrix, *symbols: sp.Symbol) -> sp.ImmutableMatrix:
    return differentiate(column, symbols)


@derived
def flow_rates(model: Model) -> sp.ImmutableMatrix:
    return model.uncontrolled(model.write_out(sp.ImmutableMatrix(model.rates)))


def evaluate(
    model: Model,
    matrix: sp.ImmutableMatrix,
    state: Any = None,
    changes: Mapping[str, Any] | None = None,
) -> Array:
    """A matrix at a state and the model's values, with the controls at zero.

    `changes` replaces parameter values. If they or the state hold arrays, the result is a stack
    of matrices. An undefined entry comes back as NaN or infinity, for the caller to judge.
    """
    values = [np.asarray(v, float) for v in {**model.parameters, **(changes or {})}.values()]
    point = np.zeros(len(model.state)) if state is None else np.asarray(state, float)
    with np.errstate(all="ignore"):
        entries = model_function(model, matrix, "numpy")(
            [0.0], point, values, np.zeros(len(model.controls))
        )
    stack = np.broadcast_shapes(point.shape[1:], *(value.shape for value in values))
    if not stack:
        return np.array(entries, float).reshape(matrix.shape)
    columns = [np.broadcast_to(np.asarray(entry, float), stack) for entry in entries]
    return np.stack(columns, axis=-1).reshape(*stack, *matrix.shape)


def to_casadi(expression: sp.Expr, values: Mapping[sp.Symbol, Any]) -> Any:
    """The same expression, built from the CasADi symbols or numbers in `values`."""
    import casadi

    functions = {
        sp.Add: lambda *terms: sum(terms[1:], terms[0]),
        sp.Mul: lambda *factors: reduce(casadi.times, factors),
        sp.Pow: casadi.power,
        sp.Min: lambda *items: reduce(casadi.fmin, items),
        sp.Max: lambda *items: reduce(casadi.fmax, items),
    }

    def build(node: sp.Expr) -> Any:
        if node.is_Symbol:
            return casadi.SX(values[node])
        if node.is_number:
            return casadi.SX(float(node))
        function = functions.get(node.func) or getattr(casadi, node.func.__name__)
        return function(*map(build, node.args))

    return build(expression)


def to_javascript(expressions: Iterable[sp.Expr], arrays: Mapping[str, Sequence[sp.Symbol]]) -> str:
    """The body of a JavaScript function of the named arrays, which returns a list."""
    # As in `compile_function`, the user's names never reach the code.
    renamed = {
        symbol: sp.Symbol(f"{array}[{place}]")
        for array, symbols in arrays.items()
        for place, symbol in enumerate(symbols)
    }
    bodies = (_without_impulses(sp.S(body)).xreplace(renamed) for body in expressions)
    return f"return [{','.join(' '.join(sp.jscode(body).split()) for body in bodies)}];"
