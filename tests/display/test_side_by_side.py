import re

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import epibook as eb
from epibook.display.differences import mark_differences
from epibook.display.latex import Marked
from examples import SEIR

a, b, c, d, x = SYMBOLS = sp.symbols("a b c d x")
formulas = st.recursive(
    st.sampled_from([*SYMBOLS, sp.Integer(1), sp.Integer(2), sp.Rational(1, 3)]),
    lambda parts: st.builds(
        lambda join, p, q: join(p, q),
        st.sampled_from([sp.Add, sp.Mul, lambda p, q: p - q, lambda p, q: p / (q**2 + a)]),
        parts,
        parts,
    ),
    max_leaves=8,
)


def boxed(formula):
    return {mark.args[0] for mark in formula.atoms(Marked)}


@pytest.mark.parametrize(
    ("first", "second", "left", "right"),
    [
        (x / ((a + b) * (c + x)), x / ((a + d) * (c + x)), {b}, {d}),
        (a * b / c, a * b / c * (1 - 1 / x), set(), {1 - 1 / x}),
        (a - b * x + c, a + b * x + c, {b * x}, {b * x}),
        (2 * a * x, 3 * a * x, {2}, {3}),
        (a * x**2, a * x, {x**2}, {x}),
        (sp.S.Zero, -a * x, {0}, {a * x}),
        ((a + b) ** 2, a * a + 2 * a * b + b * b, set(), set()),
        (sp.Matrix([[a, b], [c, d]]), sp.Matrix([[a, b], [c, d + x]]), set(), {x}),
    ],
)
def test_only_the_part_that_differs_is_marked(first, second, left, right):
    assert tuple(map(boxed, mark_differences(first, second))) == (left, right)


@given(formulas, formulas, formulas)
def test_marks_change_no_value_and_appear_exactly_when_the_formulas_differ(shared, one, other):
    pair = shared * one + c, shared * other + c
    marked = mark_differences(*pair)
    assert all(eb.identical(m.doit(), plain) for m, plain in zip(marked, pair, strict=True))
    assert any(map(boxed, marked)) != eb.identical(*pair)


def test_a_marked_sum_keeps_its_brackets_and_a_marked_number_comes_first():
    shown = eb.side_by_side(S_star=(2 * a, 3 * a * (1 - x))).markdown
    assert r"$S^{*}$" in shown and r"\boxed{2} a" in shown
    assert r"\boxed{3} \boxed{(1 - x)} a" in shown


def test_long_formulas_stand_one_above_the_other():
    long = sum(sp.symbols("y0:20"))
    shown = eb.side_by_side({"the total": (long + a, long + b)}).markdown
    assert "|" not in shown and re.findall(r"boxed\{(.)\}", shown) == ["a", "b"]
    assert shown.index("the total, printed") < shown.index("the total, ours")


def test_texts_stay_text():
    shown = eb.side_by_side({"<b>": ("$x$ | y", 1.23456)}, ("*a*", "b")).markdown
    assert shown.splitlines()[::2] == [r"|  | \*a\* | b |", r"| \<b\> | \$x\$ \| y | 1.235 |"]


def test_a_derivation_is_confirmed_until_the_model_changes():
    def check(model):
        by_hand = eb.notation(model, {"k": "gamma + mu"})("sigma*E - k*I")
        return eb.confirm({"the third equation": (by_hand, model.rhs[2])}).markdown

    assert check(SEIR) == "**Confirmed** by algebra: the third equation."
    shown = check(SEIR.replace(flows=[*SEIR.flows, eb.Flow("R", "I", "mu*R")]))
    assert "**Not confirmed**" in shown and r"\boxed{\mu R}" in shown and "**Confirmed" not in shown


def test_matrices_of_two_sizes_are_not_confirmed():
    assert "Not confirmed" in eb.confirm(F=(sp.eye(2), sp.eye(3))).markdown


def test_a_formula_that_is_too_long_to_read_is_only_named():
    long = sp.expand((a + b + c + d) ** 6)
    assert eb.confirm(G=(long, long + x)).markdown == "**Not confirmed** for this model: $G$."


def test_abbreviations_can_stay_as_they_are_written():
    read = eb.notation(SEIR, {"k": "gamma + mu"})
    k, N = sp.symbols("k N")
    assert read.as_written([["k", "1/N"]]) == sp.Matrix([[k, 1 / N]])
    assert not read("k/N").has(k, N)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eb.confirm(), "a pair for each name"),
        (lambda: eb.confirm(F=a), "a pair for each name"),
        (lambda: eb.confirm(a, b=(a, b)), "a pair for each name"),
        (lambda: eb.confirm(F=("a", a)), "SymPy expressions"),
        (lambda: eb.side_by_side(F=(a, b), headings="ab"), "two headings"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
