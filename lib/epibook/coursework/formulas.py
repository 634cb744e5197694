"""Compare a student's formula with another by algebra. The text is parsed, never executed."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from epibook.coursework.hints import Hint, answered, expect
from epibook.model import Model
from epibook.model.expressions import exact, parse
from epibook.numerics.identity import UndecidedError, is_zero


def read_formula(answer: Any, names: str, where: Mapping[str, str] | None = None) -> sp.Expr:
    """The formula as a SymPy expression, or a hint that says why it cannot be read.

    `names` lists the symbols allowed, with spaces between. `where` adds abbreviations, which are
    written out, so that it does not matter whether the student uses them. It is read as a
    model's rates are.
    """
    answered(answer)
    known = {name: sp.Symbol(name) for name in names.split()}
    for name, text in (where or {}).items():
        known[name] = parse(text, known, f"the abbreviation {name}")
    try:
        return parse(answer, known, "your formula")
    except ValueError as error:
        raise Hint(str(error)) from None


def evaluate(formula: sp.Expr, /, **values: float) -> float:
    """The formula's value, or NaN where it is not a finite real number."""
    result = formula.xreplace({sp.Symbol(name): exact(value) for name, value in values.items()})
    if missing := sorted(map(str, sp.sympify(result).free_symbols)):
        raise ValueError(f"Give a value for {', '.join(missing)}.")
    return float(result) if result.is_real else float("nan")


def same_formula(
    answer: Any, expected: Any, names: str, where: Mapping[str, str] | None = None
) -> bool:
    """Whether two formulas are equal for all positive values of the names.

    A rational function is decided exactly. If one with roots or logarithms defeats SymPy, it is
    accepted when it agrees to 40 decimal places at 40 seeded points.
    """
    return _vanishes(read_formula(answer, names, where) - read_formula(expected, names, where))


def same_equations(answer: Any, expected: Mapping[str, str], where: Mapping[str, str]) -> bool:
    """Whether a model has the expected right-hand sides, however its flows are split or ordered."""
    answered(answer)
    expect(isinstance(answer, Model), "The answer must be a model, made by eb.Model or .replace.")
    if set(answer.compartments) != set(expected):
        return False
    names = " ".join([*answer.compartments, *answer.parameters])
    try:
        targets = [read_formula(expected[name], names, where) for name in answer.compartments]
    except Hint:  # the model lacks a parameter
        return False
    return all(_vanishes(own - target) for own, target in zip(answer.rhs, targets, strict=True))


def _vanishes(difference: sp.Expr) -> bool:
    try:
        return is_zero(difference)
    except UndecidedError:
        return True
