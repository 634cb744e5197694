"""Translate between libsbml's trees of mathematics and SymPy's."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any

import sympy as sp

from epibook.model.expressions import TIME, exact
from epibook.model.grammar import Unreadable, as_number, power
from epibook.model.piecewise import Piecewise

#: The seconds in each unit of time.
SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
SECONDS |= {"months": 2_629_800, "years": 31_557_600}
#: Marks a model that we wrote, and in it the infected species and the new infections.
MARK = '<marked xmlns="urn:epibook"/>'

# The keys are libsbml's names for the types of node, without their AST_.
_CONSTANTS = {"CONSTANT_E": sp.E, "CONSTANT_PI": sp.pi, "NAME_TIME": TIME}
_CONSTANTS |= {"CONSTANT_TRUE": sp.true, "CONSTANT_FALSE": sp.false}
_COMPARISONS = {
    "RELATIONAL_EQ": sp.Eq,
    "RELATIONAL_NEQ": sp.Ne,
    "RELATIONAL_LT": sp.Lt,
    "RELATIONAL_LEQ": sp.Le,
    "RELATIONAL_GT": sp.Gt,
    "RELATIONAL_GEQ": sp.Ge,
}
_LOGIC = {"LOGICAL_AND": sp.And, "LOGICAL_OR": sp.Or, "LOGICAL_NOT": sp.Not}
_SAME_NAME = ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "ceiling")
_FUNCTIONS = {f"FUNCTION_{name.upper()}": getattr(sp, name) for name in _SAME_NAME} | {
    "PLUS": sp.Add,
    "TIMES": sp.Mul,
    "FUNCTION_LN": sp.log,
    "FUNCTION_MIN": sp.Min,
    "FUNCTION_MAX": sp.Max,
    "FUNCTION_ARCSIN": sp.asin,
    "FUNCTION_ARCCOS": sp.acos,
    "FUNCTION_ARCTAN": sp.atan,
}
_WRITTEN = {function: kind for kind, function in (_COMPARISONS | _LOGIC | _FUNCTIONS).items()}
_WRITTEN |= {sp.Pow: "FUNCTION_POWER", sp.Abs: "FUNCTION_ABS"}
_READ: dict[str, Callable[..., sp.Expr]] = _FUNCTIONS | {
    "MINUS": lambda a, b=None: -a if b is None else a - b,
    "DIVIDE": lambda a, b: a / b,
    "POWER": power,
    "FUNCTION_POWER": power,
    "FUNCTION_ROOT": lambda *x: power(x[-1], 1 / x[0] if x[1:] else sp.S.Half),
    "FUNCTION_LOG": lambda *x: sp.log(x[-1]) / sp.log(x[0] if x[1:] else 10),
    "FUNCTION_ABS": lambda x: sp.Max(x, -x),
    "FUNCTION_QUOTIENT": lambda a, b: _towards_zero(a / b),
    "FUNCTION_REM": lambda a, b: a - b * _towards_zero(a / b),
}


def library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise ImportError('SBML needs one more package: pip install "epibook[sbml]"') from None
    return libsbml


@cache
def _kinds() -> dict[int, str]:
    names = (name for name in vars(library()) if name.startswith("AST_"))
    return {getattr(library(), name): name.removeprefix("AST_") for name in names}


def read_math(node: Any, value_of: Callable[[str], Any], functions: Mapping[str, Any]) -> Any:
    """An expression or a condition. `value_of` gives a name's, and `functions` holds lambdas."""
    if node is None:
        raise Unreadable("it has no formula")
    kind = _kinds()[node.getType()]
    if kind == "NAME":
        return value_of(node.getName())
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if kind == "RATIONAL":
        return sp.Rational(node.getNumerator(), node.getDenominator())
    if node.isNumber() or kind == "NAME_AVOGADRO":
        return number(node.getValue())
    parts = [read_math(node.getChild(k), value_of, functions) for k in range(node.getNumChildren())]
    if kind in _READ:
        return _READ[kind](*map(as_number, parts))
    if kind in _COMPARISONS:
        return sp.And(*(_COMPARISONS[kind](*pair) for pair in pairwise(map(as_number, parts))))
    if kind in _LOGIC:
        return _LOGIC[kind](*map(as_condition, parts))
    if kind in ("LOGICAL_XOR", "LOGICAL_IMPLIES"):
        return (sp.Xor if kind == "LOGICAL_XOR" else sp.Implies)(*map(as_condition, parts)).to_nnf()
    if kind == "FUNCTION_PIECEWISE":
        conditions = [*map(as_condition, parts[1::2]), sp.true]
        return Piecewise(*zip(map(as_number, parts[::2]), conditions, strict=False))
    if kind == "FUNCTION_DELAY" and parts[1:] == [0]:
        return parts[0]
    if kind != "FUNCTION" or (definition := functions.get(node.getName())) is None:
        raise Unreadable(f"it uses {kind.removeprefix('FUNCTION_').lower()} ({node.getName()})")
    names = [definition.getArgument(k).getName() for k in range(definition.getNumArguments())]
    given = dict(zip(names, parts, strict=True))
    others = {name: other for name, other in functions.items() if other is not definition}
    try:
        return read_math(
            definition.getBody(), lambda x: given[x] if x in given else value_of(x), others
        )
    except Unreadable as reason:
        raise Unreadable(f"it calls {node.getName()}, and {reason}") from None


def number(value: float) -> sp.Rational:
    if not math.isfinite(value):
        raise Unreadable("it has no finite value")
    return sp.Integer(int(value)) if abs(value) < 1e15 and value == int(value) else exact(value)


def as_condition(item: sp.Basic) -> Any:
    return sp.Ne(item, 0) if isinstance(item, sp.Expr) else item


def _towards_zero(x: sp.Expr) -> sp.Expr:
    return Piecewise((sp.ceiling(x), x < 0), (sp.floor(x), True))


def write_math(part: sp.Basic, ids: Mapping[sp.Symbol, str]) -> Any:
    def tree(kind: str, *children: sp.Basic) -> Any:
        node = library().ASTNode(getattr(library(), f"AST_{kind}"))
        for child in children:
            node.addChild(write_math(child, ids))
        return node

    constants = {constant: kind for kind, constant in _CONSTANTS.items()}
    if part in constants or part.is_Symbol:
        node = tree(constants.get(part, "NAME"))
        if part.is_Symbol:
            node.setName(ids.get(part, "time"))
        return node
    if part.is_Number:
        (node := tree("REAL")).setValue(float(part))
        return node
    if part.is_Mul or part.is_Pow:
        below = [x for x in sp.Mul.make_args(part) if x.is_Pow and x.exp.is_negative]
        if below:
            above = sp.Mul(*(x for x in sp.Mul.make_args(part) if x not in below))
            return tree("DIVIDE", above, sp.Mul(*(1 / x for x in below)))
    if isinstance(part, sp.Piecewise):
        return tree(
            "FUNCTION_PIECEWISE", *(x for pair in part.args for x in pair if x is not sp.true)
        )
    if isinstance(part, sp.ITE):
        return write_math(part.to_nnf(), ids)
    if part.func not in _WRITTEN:
        raise ValueError(f"SBML has no {part.func.__name__}, which is used in {part}.")
    return tree(_WRITTEN[part.func], *part.args)
