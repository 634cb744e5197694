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
    claim = claims.number("", "", "2.0", None, changes={"first": 3, "second": 2})
    assert (claim.verdict, claim.note) == (CHANGED, "second; otherwise 3.0")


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


def test_an_allowance_is_a_stated_change_and_is_used_only_if_needed(claims):
    step = (0.1, "one step of the grid")
    assert claims.number("", "", "65.4", 65.4, within=step).verdict == "reproduced"
    claim = claims.number("", "", "65.4", 65.5, within=step)
    assert (claim.computed, claim.verdict) == ("65.5", CHANGED)
    assert claim.note == "to within 0.1, one step of the grid"
    assert claims.number("", "", "65.4", 65.6, within=step).verdict == "differs"
    claim = claims.number("", "", "65.4", 28.8, changes={"with A = 1": 65.3}, within=step)
    assert claim.note == "with A = 1; to within 0.1, one step of the grid"


def test_a_theorem_may_hold_after_a_change(claims):
    claim = claims.theorem("", "", refuted=True, changes={"no use": False, "with x > 0": True})
    assert (claim.verdict, claim.note) == (CHANGED, "with x > 0; otherwise false")
    assert claims.theorem("", "", refuted=True, changes={"no use": False}).verdict == "differs"
    assert claims.theorem("", "", changes={"no use": False}).verdict == "cannot be checked"


def test_every_kind_of_claim_names_its_cause_unless_it_is_plainly_reproduced(claims):
    slip = eb.Cause("a lost sign", "misprint")
    claims.number("", "right", "1", 1, cause=slip)
    claims.number("", "number", "1", -1, cause=slip)
    claims.formula("", "formula", x, y, changes={"y for x": (y, y)}, cause=slip)
    claims.statement("", "statement", "A", "B", cause="a lost sign")
    claims.theorem("", "theorem", refuted=True, cause=slip)
    claims.unchecked("", "unchecked", "1", "no start", cause="not weighed")
    assert claims.frame()[["cause", "weight"]].to_numpy().tolist() == [
        ["", ""],
        *[["a lost sign", "misprint"]] * 4,
        ["not weighed", ""],
    ]


def test_causes_are_counted_once_weightiest_first(claims):
    for claim, name, weight in [
        ("a", "slip", "changes numbers"),
        ("b", "gap", "missing input"),
        ("c", "slip", "misprint"),
        ("d", "false step", "changes a conclusion"),
    ]:
        claims.section = claim
        claims.theorem("", claim, refuted=True, cause=eb.Cause(name, weight))
    assert eb.tally_causes(claims.frame()).to_numpy().tolist() == [
        ["paper", "false step", "changes a conclusion", "d", 1],
        ["paper", "slip", "misprint", "a", 2],
        ["paper", "gap", "missing input", "b", 1],
    ]
    assert eb.tally_causes(eb.Claims("none").frame()).empty


def test_the_latest_claims_are_those_of_the_cell_even_when_it_is_rerun(claims):
    for cell in ("ab", "c", "ab"):
        for claim in cell:
            claims.number("", claim, "1", 1)
        assert [row.claim for row in claims.latest()] == list(cell)
    assert len(claims) == 3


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
        (lambda c: c.number("", "", "1", 2, within=0.1), "allowance and its reason"),
        (lambda c: c.number("", "", "1", 2, within=(-1, "why")), "positive allowance"),
        (lambda c: c.theorem("", "", changes={"with x": "yes"}), "True or False"),
        (lambda c: c.theorem("", "", cause=3), "as a Cause or as text"),
        (lambda c: eb.Cause("slip", "serious"), "Unknown weight 'serious'"),
        (lambda c: eb.Cause(" ", "misprint"), "Name the cause"),
    ],
)
def test_bad_input(claims, call, message):
    with pytest.raises(ValueError, match=message):
        call(claims)
