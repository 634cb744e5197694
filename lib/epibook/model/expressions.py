"""Read a rate written as text into a SymPy expression, without evaluating any code."""

import ast
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from epibook.errors import finite_number, require_known

# Distinct from Symbol("t"), so that a model may use t as a name of its own.
TIME = sp.Symbol("t", real=True)

FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int]] = {
    "exp": (sp.exp, 1),
    "log": (sp.log, 1),
    "sqrt": (sp.sqrt, 1),
    "sin": (sp.sin, 1),
    "cos": (sp.cos, 1),
    "tanh": (sp.tanh, 1),
    "abs": (lambda x: sp.Max(x, -x), 1),  # sp.Abs would differentiate as a complex function
    "min": (sp.Min, 2),
    "max": (sp.Max, 2),
}
_OPERATORS: dict[type, Callable[..., sp.Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
NAME = re.compile(r"[^\W\d]\w*")
_WORD = re.compile(rf"(?P<number>(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?)|{NAME.pattern}")
_LARGEST_EXPONENT = 100
_ROUGH = (sp.Abs, sp.sign, sp.floor, sp.ceiling)


def exact(number: float) -> sp.Rational:
    """The decimal that a float prints as: 0.1 becomes 1/10."""
    return sp.Rational(repr(float(number)))


def differentiate(column: sp.MatrixBase, symbols: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    """The Jacobian of a real function, in which steps such as `floor` count as flat."""
    if column.has(*_ROUGH):
        real = column.replace(sp.Abs, FUNCTIONS["abs"][0])
        steps = {step: sp.Dummy() for step in real.atoms(*_ROUGH)}
        return differentiate(real.xreplace(steps), symbols).xreplace({steps[s]: s for s in steps})
    jacobian = sp.ImmutableMatrix(column.jacobian(symbols))
    # SymPy writes the slope of I**p as p*I**p/I, which is undefined at zero.
    if all(power.exp.is_number for power in column.atoms(sp.Pow)):
        return jacobian
    return jacobian.applyfunc(lambda entry: sp.powsimp(entry, deep=True, combine="exp"))


def parse(text: Any, names: Mapping[str, sp.Expr], place: str) -> sp.Expr:
    """The expression that `text` spells, in the given names. `place` goes into any error."""
    if isinstance(text, sp.Expr):
        for symbol in text.free_symbols:
            require_known(symbol.name, names, "name", place)
        return text.xreplace({symbol: names[symbol.name] for symbol in text.free_symbols})
    if not isinstance(text, str):
        return exact(finite_number(text, place))

    def refuse(reason: str) -> ValueError:
        return ValueError(f"Cannot read {text!r} in {place}: {reason}.")

    if "^" in text:
        raise refuse("write a power as x**2")
    if stray := re.search(r"[^\w\s+\-*/().,]", text):
        raise refuse(f"{stray.group()!r} is not allowed; use numbers, names and + - * / **")

    # Placeholders let a keyword such as lambda be an ordinary name.
    words: dict[str, str] = {}

    def stand_in(word: re.Match[str]) -> str:
        if word["number"]:
            return word.group()
        placeholder = f"w{len(words)}"
        words[placeholder] = word.group()
        return f" {placeholder}"

    def build(node: ast.expr) -> sp.Expr:
        match node:
            case ast.Constant(value=int() | float() as number):
                finite_number(number, f"a number in {place}")
                return sp.Integer(number) if isinstance(number, int) else exact(number)
            case ast.Name(id=word):
                require_known(words[word], names, "name", place)
                return names[words[word]]
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](build(operand))
            case ast.BinOp(left=left, op=action, right=right) if type(action) in _OPERATORS:
                first, second = build(left), build(right)
                is_power = isinstance(action, ast.Pow) and second.is_Rational
                if is_power and abs(second) > _LARGEST_EXPONENT:
                    raise refuse(f"an exponent may not exceed {_LARGEST_EXPONENT}")
                result = _OPERATORS[type(action)](first, second)
                if result.is_Rational:
                    finite_number(result, f"a number in {place}")
                return result
            case ast.Call(func=ast.Name(id=word), args=arguments, keywords=[]):
                name = words[word]
                if name in names and name not in FUNCTIONS:
                    raise refuse(f"write {name}*(...) to multiply")
                require_known(name, FUNCTIONS, "function", place)
                function, count = FUNCTIONS[name]
                if len(arguments) != count:
                    raise refuse(f"{name} takes {count} argument(s)")
                return function(*map(build, arguments))
        raise refuse(f"only arithmetic and the functions {', '.join(FUNCTIONS)} are allowed")

    try:
        source = " ".join(_WORD.sub(stand_in, text).split())
        expression = build(ast.parse(source, mode="eval").body)
    except SyntaxError:
        raise refuse("check the brackets, and write every product with *") from None
    except RecursionError:
        raise refuse("it is too long; name its parts in `where`") from None
    if expression.has(sp.zoo, sp.nan, sp.oo, sp.I):
        raise refuse("its value is not a finite real number")
    return expression
