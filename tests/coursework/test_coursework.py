import hashlib

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import epibook as eb
import epibook.coursework as cw

RANGES = {"beta": (0.45, 0.7), "Lambda": (80, 120), "mu": (3.5e-5, 4.5e-5)}


@pytest.mark.parametrize(
    ("student_id", "assignment", "expected", "choice"),
    [
        ("0012345", "isolation", [0.5871, 93.26, 3.845e-05], 166),
        ("0012345", "capstone", [0.6013, 111.8, 4.387e-05], 624),
        ("Zoë-7", "isolation", [0.5574, 96.83, 4.113e-05], 173),
    ],
)
def test_personal_values_never_change(student_id, assignment, expected, choice):
    assert list(cw.personal_values(student_id, assignment, **RANGES).values()) == expected
    assert cw.personal_choice(student_id, assignment, range(1000)) == choice


def test_a_value_is_the_hash_of_assignment_id_and_name():
    share = int(hashlib.sha256(b'["a", "007", "x"]').hexdigest()[:16], 16) / 2**64
    assert cw.personal_values("007", "a", y=(0, 1), x=(1, 2))["x"] == round(1 + share, 3)


def test_case_spaces_and_width_do_not_matter_but_zeros_do():
    assert cw.canonical_id(" AB 12\u00a0") == cw.canonical_id("ａｂ１２") == "ab12"
    assert cw.personal_values("012", "a", **RANGES) != cw.personal_values("12", "a", **RANGES)


def test_neighbouring_ids_get_uniform_and_unrelated_values():
    draws = [cw.personal_values(str(n), "a", x=(1, 2), y=(1, 2)) for n in range(2000)]
    x, y = np.array([[draw["x"], draw["y"]] for draw in draws]).T
    assert stats.kstest(x - 1, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.07 and abs(np.corrcoef(x[1:], x[:-1])[0, 1]) < 0.07


@pytest.mark.parametrize(
    ("student_id", "ends", "message"),
    [(" ", (0, 1), "empty"), (12, (0, 1), "quotes"), ("a", (1, 0), "range of x")],
)
def test_bad_ids_and_ranges_are_refused(student_id, ends, message):
    with pytest.raises(ValueError, match=message):
        cw.personal_values(student_id, "a", x=ends)


def test_the_filed_id_comes_from_the_grader(monkeypatch):
    assert cw.filed_id("typed") == "typed"
    monkeypatch.setenv("EPIBOOK_FILED_ID", "filed")
    assert cw.filed_id("typed") == "filed"


@pytest.mark.parametrize(
    ("answer", "expected", "same"),
    [
        ("(a**2 - b**2)/(a + b)", "a - b", True),
        ("0.5*lambda/k", "lambda/(2*a + 2*b)", True),
        ("exp(a)*exp(-b)", "1/exp(b - a)", True),
        ("(sqrt(a) + sqrt(b))**2", "k + 2*sqrt(a*b)", True),
        (sp.Symbol("a", positive=True) * 2, "a + a", True),
        ("a^2/b^-1", "a*a*b", True),
        ("a/b + 1e-15", "a/b", False),
        ("0.333*a", "a/3", False),
        ("sqrt((a - b)**2)", "a - b", False),
    ],
)
def test_formulas_are_compared_by_algebra(answer, expected, same):
    assert cw.same_formula(answer, expected, "a b lambda", {"k": "a + b"}) is same


@pytest.mark.parametrize(
    ("answer", "hint"),
    [
        (None, "still None"),
        ("a/2gamma", "could be"),
        ("gama", "Did you mean 'gamma'"),
        ("open('made', 'w')", "not allowed"),
        ("9**9**9", "exponent"),
    ],
)
def test_a_formula_that_cannot_be_read_gets_a_hint(answer, hint):
    with pytest.raises(cw.Hint, match=hint):
        cw.read_formula(answer, "a gamma")


def test_evaluating_a_formula():
    formula = cw.read_formula("sqrt(a)/b", "a b")
    assert cw.evaluate(formula, a=9, b=2) == 1.5
    assert np.isnan([cw.evaluate(formula, a=-1, b=2), cw.evaluate(formula, a=1, b=0)]).all()
    with pytest.raises(ValueError, match="value for b"):
        cw.evaluate(formula, a=1)


def test_models_are_compared_by_their_equations():
    parts = [eb.Flow("I", "R", "g*I/4"), eb.Flow("I", "R", "0.75*I*g")]
    model = eb.Model(["R", "I"], parts, {"g": 1})
    assert cw.same_equations(model, {"I": "-y", "R": "y"}, {"y": "g*I"})
    for other in ({"I": "-g*I", "R": "0"}, {"I": "-g*I"}, {"I": "-k*I", "R": "k*I"}):
        assert not cw.same_equations(model, other, {})


def test_close():
    assert cw.close([1.00009, 1e-13], [1, 0]) and cw.close(sp.Rational(1, 3), 1 / 3)
    assert cw.close(1.000, 1.000499) and cw.close([np.array([2.0]), 3], [2, 3])
    assert cw.number(np.array([2.0]), "x") == 2
    assert not any(cw.close(answer, [1, 2]) for answer in ([1], [1, 2, 3], 1, None, [[1, 2]]))
    for answer in (1.0006e-9, None, "one", np.nan, [1e-9, 1e-9], {}, sp.Symbol("x")):
        assert not cw.close(answer, 1e-9)


def test_a_real_eigenvalue_of_complex_type_is_a_number_and_a_complex_one_is_not():
    assert cw.number(np.complex128(0.25), "growth") == 0.25 and cw.close(
        np.array([0.25 + 0j]), 0.25
    )
    assert not cw.close(np.complex128(0.25 + 1j), 0.25)
    with pytest.raises(cw.Hint, match="must be a number"):
        cw.number(np.complex128(0.25 + 1j), "growth")
