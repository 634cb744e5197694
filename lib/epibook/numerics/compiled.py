"""Turn SymPy expressions into functions of numbers."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import cache, cached_property, partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.printing.numpy import SciPyPrinter

from epibook.model import TIME, Model, derived, differentiate
from epibook.model.piecewise import Piecewise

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
    has_branches, is_array = any(b.has(sp.Piecewise) for b in bodies), module in ("numpy", "scipy")
    settings = {"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True}
    printer = _ArrayPrinter(settings) if has_branches and is_array else None
    # A shared part would be worked out, and might fail, even where its branch is not taken.
    share = is_array or not has_branches
    return sp.lambdify(safe, bodies, module, printer, cse=share, docstring_limit=0)


class _ArrayPrinter(SciPyPrinter):
    """SymPy's own code for `and` and `or` fails if one side is an array and the other a number."""

    def _print_And(self, logic: sp.And | sp.Or) -> str:
        function = self._module_format(f"numpy.logical_{type(logic).__name__.lower()}")
        return reduce(lambda a, b: f"{function}({a}, {b})", map(self._print, logic.args))

    _print_Or = _print_And


def _without_impulses(expression: sp.Expr) -> sp.Expr:
    """Derivatives of min and max, as they are away from the corner."""
    if expression.has(sp.ITE):  # SymPy's own Piecewise leaves these
        expression = expression.replace(sp.ITE, lambda *parts: sp.ITE(*parts).to_nnf())
    return expression.replace(sp.DiracDelta, lambda *_: sp.S.Zero).replace(
        sp.Heaviside, lambda x, *_: Piecewise((1, x > 0), (0, x < 0), (sp.S.Half, True))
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
    time: Any = 0.0,
) -> Array:
    """A matrix at a state and the model's values, with the controls at zero.

    `changes` replaces parameter values. If they, the state or the time hold arrays, the result
    is a stack. An undefined entry comes back as NaN or infinity, for the caller to judge.
    """
    values = [np.asarray(v, float) for v in {**model.parameters, **(changes or {})}.values()]
    point = np.zeros(len(model.state)) if state is None else np.asarray(state, float)
    with np.errstate(all="ignore"):
        entries = model_function(model, matrix, "numpy")(
            [time], point, values, np.zeros(len(model.controls))
        )
    stack = np.broadcast_shapes(point.shape[1:], np.shape(time), *(value.shape for value in values))
    if not stack:
        return np.array(entries, float).reshape(matrix.shape)
    table = np.empty((*stack, len(entries)))
    for place, entry in enumerate(entries):
        table[..., place] = entry
    return table.reshape(*stack, *matrix.shape)


def casadi_translator(
    values: Mapping[sp.Symbol, Any], kind: Any, moving: Set[sp.Symbol] = frozenset()
) -> Callable[[sp.Basic], Any]:
    """Builds expressions from the CasADi `values`, each shared part once. `kind` is SX or MX.

    If only the symbols in `moving` will change, a*x + b*x is built as (a + b)*x, so that the
    coefficients can be worked out in advance.
    """
    import casadi

    def chain(operation: int) -> Callable[..., Any]:
        # This is several times faster than CasADi's operators, which try each type in turn.
        return lambda *items: reduce(partial(kind.binary, operation), items)

    def choose(*branches: tuple[Any, Any]) -> Any:
        (value, condition), *others = branches
        return casadi.if_else(condition, value, choose(*others)) if others else value

    functions: dict[str, Callable[..., Any]] = {
        "Add": chain(casadi.OP_ADD),
        "Mul": chain(casadi.OP_MUL),
        "Pow": casadi.power,
        "Min": chain(casadi.OP_FMIN),
        "Max": chain(casadi.OP_FMAX),
        "Abs": casadi.fabs,
        "Heaviside": lambda x, *_: (1 + casadi.sign(x)) / 2,  # the slope of a min or max
        "Piecewise": choose,
        "ExprCondPair": lambda *pair: pair,
        "BooleanTrue": lambda: 1,
        "BooleanFalse": lambda: 0,
        "And": lambda *sides: reduce(casadi.logic_and, sides),
        "Or": lambda *sides: reduce(casadi.logic_or, sides),
        "Not": casadi.logic_not,
        "ITE": casadi.if_else,
        "Equality": casadi.eq,
        "Unequality": casadi.ne,
        "ceiling": casadi.ceil,
        "StrictLessThan": casadi.lt,
        "StrictGreaterThan": casadi.gt,
        "LessThan": casadi.le,
        "GreaterThan": casadi.ge,
    }

    @cache
    def moves(node: sp.Basic) -> bool:
        return node in moving or any(map(moves, node.args))

    @cache
    def product(factors: tuple[sp.Basic, ...]) -> Any:
        return functions["Mul"](*map(build, factors)) if factors else kind(1)

    def collect(node: sp.Expr) -> Any:
        coefficients: dict[tuple[sp.Basic, ...], list[Any]] = {}
        for term in sp.Add.make_args(node):
            factors = sp.Mul.make_args(term)
            steady = product(tuple(factor for factor in factors if not moves(factor)))
            coefficients.setdefault(tuple(filter(moves, factors)), []).append(steady)
        add, times = functions["Add"], functions["Mul"]
        return add(*(times(add(*parts), product(rest)) for rest, parts in coefficients.items()))

    @cache
    def build(node: sp.Basic) -> Any:
        if node.is_Symbol:
            return kind(values[node])
        if node.is_number:
            return kind(float(node))
        if moving and (node.is_Add or node.is_Mul) and moves(node):
            return collect(node)
        name = node.func.__name__
        return (functions.get(name) or getattr(casadi, name))(*map(build, node.args))

    return build


class Compiled:
    """Calls a CasADi function on NumPy's own memory: converting costs more than evaluating."""

    def __init__(self, function: Any) -> None:
        self.function = function
        self.buffer, self.run = function.buffer()

    @cached_property
    def shapes(self) -> list[tuple[int, int]]:
        return [self.function.size_out(i) for i in range(self.function.n_out())]

    def __call__(self, *arguments: Array) -> list[Array]:
        inputs = [np.array(argument, float, order="F").ravel(order="F") for argument in arguments]
        outputs = [np.zeros(rows * columns) for rows, columns in self.shapes]
        self.bind(inputs, outputs)
        self.run()
        pairs = zip(outputs, self.shapes, strict=True)
        return [array.reshape(shape, order="F") for array, shape in pairs]

    def bind(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> None:
        """Make `run` read and write these flat arrays, which the caller must keep alive."""
        for attach, arrays in ((self.buffer.set_arg, inputs), (self.buffer.set_res, outputs)):
            for index, array in enumerate(arrays):
                if array.size:
                    attach(index, array.data)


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
