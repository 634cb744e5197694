import pytest
import sympy as sp

import epibook as eb

CHANGED = "reproduced with a stated change"
x, y = sp.symbols("x y")


@pytest.fixture
def claims():
    return eb.Claims("paper")


@pytest.mark.parametrize(
    ("printed", "computed", "shown", "verdict"),
    [
        ("1.47", 1.4749, "1.47", "reproduced"),
        ("1.470", 1.4749, "1.475", "differs"),
        ("1.47", 1.4751, "1.48", "differs"),
        ("−0.0782", 0.0782, "0.0782", "differs"),
        ("0.125", 0.1255, "0.125", "reproduced"),
        ("100", 140, "140", "differs"),
        ("6,031,017", 6031016.7, "6,031,017", "reproduced"),
        ("3.92e-7", 3.92e-4, "3.920e-4", "differs"),
        ("5.38e10", 5.384e10, "5.38e+10", "reproduced"),
        ("0", -1e-9, "0", "reproduced"),
        ("0", 2223627361.2, "2,224,000,000", "differs"),
    ],
)
def test_numbers_are_compared_to_the_digits_printed(claims, printed, computed, shown, verdict):
    claim = claims.number("", "", printed, computed)
    assert (claim.computed, claim.verdict) == (shown, verdict)


def test_padding_zeros_count_unless_told(claims):
    assert claims.number("", "", "2,991,000", 2990861).verdict == "differs"
    assert claims.number("", "", "2,991,000", 2990861, significant=4).verdict == "reproduced"


def test_a_change_is_used_only_if_needed_and_is_stated(claims):
    changes = {"first": 3.0, "second": 2.0}
    assert claims.number("", "", "2.0", 2.0, changes=changes).verdict == "reproduced"
    claim = claims.number("", "", "2.0", 1.0, changes=changes)
    assert (claim.verdict, claim.note) == (CHANGED, "second; otherwise 1.0")
    assert claims.number("", "", "5.0", 1.0, changes=changes).verdict == "differs"


def test_a_missing_input(claims):
    assert claims.number("", "", "2.0", None).verdict == "cannot be checked"
    assert claims.number("", "", "2.0", None, changes={"guess": 2}).verdict == CHANGED
    claim = claims.number("", "", "2.0", None, changes={"far": 9, "near": 2.06})
    assert (claim.verdict, claim.computed, claim.note) == ("differs", "2.1", "near; by 3%")


def test_formulas_and_matrices(claims):
    assert claims.formula("", "", (x + y) ** 2, x * x + 2 * x * y + y * y).verdict == "reproduced"
    assert claims.formula("", "", x, y, changes={"y for x": (y, y)}).verdict == CHANGED
    claim = claims.formula("", "", sp.Matrix([[x, x]]), sp.Matrix([[x, y]]))
    assert (claim.computed, claim.verdict) == ("differs at (1, 2)", "differs")


def test_theorems_and_statements(claims):
    assert claims.theorem("", "", proved=True).verdict == "reproduced"
    assert claims.theorem("", "", refuted=True).verdict == "differs"
    assert claims.theorem("", "").verdict == "cannot be checked"
    assert claims.statement("", "", "A", "B").verdict == "differs"


def test_the_table_counts_a_rerun_claim_once(claims):
    claims.section = "R0"
    for value in (1, 2):
        claims.number("Table 1", "R0", "2", value)
    claims.theorem("Theorem 1", "stable", refuted=True)
    assert list(claims.frame().columns[:6]) == [
        "paper",
        "where",
        "claim",
        "printed",
        "computed",
        "verdict",
    ]
    assert list(claims.tally().loc["R0"]) == [1, 0, 1, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.number("", "", 1.47, 1.47), "as text"),
        (lambda c: c.number("", "", "0,05", 0.05), "as text"),
        (lambda c: c.number("", "R0", "1", float("nan")), "R0 must be finite"),
        (lambda c: c.theorem("", "", proved="yes"), "True or False"),
        (lambda c: c.theorem("", "", proved=True, refuted=True), "both"),
        (lambda c: c.formula("", "", "x", x), "SymPy expressions"),
    ],
)
def test_bad_input(claims, call, message):
    with pytest.raises(ValueError, match=message):
        call(claims)
