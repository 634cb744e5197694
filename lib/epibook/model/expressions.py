"""Read a formula into a SymPy expression, without evaluating any code."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sympy as sp

from epibook.errors import finite_number, require_known, shortened
from epibook.model.grammar import FUNCTIONS, Reader, as_number
from epibook.model.spelling import NAME, Unreadable, respelt, tokens

__all__ = ["FUNCTIONS", "NAME", "TIME", "differentiate", "exact", "parse"]

# Distinct from Symbol("t"), so that a model may use t as a name of its own.
TIME = sp.Symbol("t", real=True)

MOST_CHARACTERS, MOST_NESTED, MOST_PARTS = 20_000, 12, 100_000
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


def parse(
    text: Any, names: Mapping[str, sp.Expr], place: str, varying: Collection[str] = ()
) -> sp.Expr:
    """The expression that `text` spells, in the given names. `place` goes into any error.

    `varying` lists the names that stand for functions of the time.
    """
    place = shortened(place, 100)
    if isinstance(text, sp.Expr):
        strange = [symbol for symbol in text.free_symbols if names.get(symbol.name) != symbol]
        for symbol in strange:
            require_known(symbol.name, names, "name", place)
        return text.xreplace({symbol: names[symbol.name] for symbol in strange})
    if not isinstance(text, str):
        return exact(finite_number(text, place))
    try:
        if len(text) > MOST_CHARACTERS:
            raise Unreadable(f"it is longer than {MOST_CHARACTERS:,} characters")
        # Papers also use π for a parameter, so it is the number only inside a sine or a cosine.
        has_circle = re.search("sin|cos", text) and "pi" not in map(respelt, names)
        known = {**names, "pi": sp.pi} if has_circle else names
        expression = Reader(tokens(text, known, FUNCTIONS), known, varying, place).whole()
        waves = {wave: sp.Dummy() for wave in expression.atoms(sp.sin, sp.cos)}
        if has_circle and expression.xreplace(waves).has(sp.pi):
            require_known("pi", names, "name", place)
        if expression.has(sp.zoo, sp.nan, sp.oo, sp.I):
            raise Unreadable("its value is not a finite real number")
    except Unreadable as reason:
        why = shortened(str(reason), 240)
        raise ValueError(f"Cannot read {shortened(text, 60)!r} in {place}: {why}.") from None
    except TypeError:  # SymPy cannot order what is not real
        raise ValueError(f"A value in {place} is not a finite real number.") from None
    return require_modest(expression, place)


def require_modest(expression: sp.Expr, place: str) -> sp.Expr:
    """Refuse an expression on which algebra would never end."""
    measured: dict[sp.Basic, tuple[int, int]] = {}

    def measure(part: sp.Basic) -> tuple[int, int]:
        """How deeply its functions and powers are nested, and how many parts it has."""
        if part not in measured:
            depths, sizes = zip((0, 1), *map(measure, part.args), strict=True)
            is_power = part.is_Pow and not all(x.is_Atom for x in part.args)
            is_function = isinstance(part, sp.Function) and not isinstance(part, sp.Piecewise)
            measured[part] = max(depths) + (is_function or is_power), sum(sizes)
        return measured[part]

    depth, size = measure(expression)
    if depth > MOST_NESTED or size > MOST_PARTS:
        fault = f"nests functions, powers or fractions more than {MOST_NESTED} deep"
        fault = fault if depth > MOST_NESTED else f"has over {MOST_PARTS:,} parts"
        raise ValueError(f"Cannot use {shortened(place, 100)}: written out, it {fault}.")
    return expression


def excess(condition: sp.Expr, place: str) -> sp.Expr:
    """What is at most zero where a parsed inequality holds: H - 500 for H <= 500."""
    if isinstance(condition, sp.Piecewise) and condition == as_number(condition.args[0].cond):
        sides = sp.And.make_args(condition.args[0].cond)
        if all(isinstance(side, sp.Lt | sp.Le | sp.Gt | sp.Ge) for side in sides):
            return sp.Max(*(side.lts - side.gts for side in sides), evaluate=False)
    raise ValueError(f"Write {place} as an inequality in the model's names, such as 'H <= 500'.")
