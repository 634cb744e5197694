"""Formulas as people type and paste them."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import epibook as eb
from epibook import coursework as cw
from epibook.model import parse

MODEL = eb.Model(
    ["S", "E", "I", "S_h"],
    [],
    dict.fromkeys(["beta", "beta_1", "γ", "μ₂", "k", "u", "a", "lambda", "epsilon"], 0.5),
    where={"N": "S + E + I"},
)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("β S I/N", "beta*S*I/N"),
        ("βSI/N", "beta*S*I/N"),
        ("betaSI", "beta*S*I"),
        ("β₁·S×I − gamma I", "beta_1*S*I - γ*I"),
        ("beta1 + β_1 + β1 + mu_2 + µ2", "3*beta_1 + 2*μ₂"),
        ("𝛽𝑆𝐼 – ϵλ", "beta*S*I - epsilon*lambda"),
        ("βSₕI + S_hI", "beta*S_h*I + S_h*I"),
        ("[γ + k(1 - u)]I", "(γ + k*(1 - u))*I"),
        ("2I^2S", "2*I**2*S"),
        ("½ku² + I⁻¹ + Iᵏ", "k*u**2/2 + 1/I + I**k"),
        ("-I^2^k", "-(I**(2**k))"),
        ("βe^(-kt) + e^{-a t} + e⁻ᵏᵗ", "beta*exp(-k*t) + exp(-a*t) + exp(-k*t)"),
        ("βexp[-k(t - 30)]", "beta*exp(-k*(t - 30))"),
        ("β S(t) I(t)/N(t)", "beta*S*I/N"),
        (r"\frac{\beta_{1} S_{h} I}{N} \cdot \left(1-u\right)", "beta_1*S_h*I/N*(1-u)"),
        (r"cos(2πt/365) + \mathrm{e}^k + (min)(a, k)", "cos(2*pi*t/365) + exp(k) + min(a, k)"),
        ("log(1 + exp(1000))", "ln(e^1000 + 1)"),
        ("√(k) ln(I)", "sqrt(k)*log(I)"),
        ("2E + 3 + 2E+3 + 1_000 + 1.e1", "2*E + 3013"),
        ("min(S, E, I,)", "min(S, min(E, I))"),
        ("t ≥ 30", "piecewise(1, t >= 30, 0)"),
        ("30 <= t < 60", "piecewise(1, 30 <= t and t < 60, 0)"),
    ],
)
def test_spellings(typed, plain):
    assert MODEL.parse(typed) == MODEL.parse(plain)


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("β/N S", "beta/(N*S)", "(beta/N)*S"),
        ("1/2u", "1/(2*u)", "(1/2)*u"),
        ("β/(γ+k)(a+k)", "beta/((γ+k)*(a+k))", "(beta/(γ+k))*(a+k)"),
        ("I^kS", "I^(k*S)", "(I^k)*S"),
        ("e^-kt", "e^(-k*t)", "(e^-k)*t"),
        ("2E-3I", "2E-3*I", "2*E - 3*I"),
        ("I(t - 5)", "I*(t - 5)", "value of I at t - 5"),
        ("N(I)", "N*(I)", "value of N at I"),
        ("S(0)", "S*(0)", "value of S at 0"),
    ],
)
def test_two_readings_are_both_shown(text, first, second):
    with pytest.raises(ValueError) as error:
        MODEL.parse(text)
    assert first in str(error.value) and second in str(error.value)


def test_a_declared_name_is_itself_and_a_word_with_two_readings_is_refused():
    names = {name: sp.Symbol(name) for name in ("b", "S", "I", "SI", "β", "beta", "x²", "and")}
    for name, symbol in names.items():
        assert parse(f"2*{name}", names, "") == 2 * symbol
    with pytest.raises(ValueError, match=r"bSI could be b\*SI or b\*S\*I"):
        parse("bSI", names, "")


def test_the_name_of_a_letter_is_never_a_product():
    with pytest.raises(ValueError, match="Unknown name 'tau'"):
        MODEL.parse("tau*I")


def test_pi_is_a_number_only_in_a_wave():
    assert MODEL.parse("sin(π/2)") == 1
    with pytest.raises(ValueError, match="Unknown name 'pi'"):
        MODEL.parse("π - sin(t)S")


def test_answers_costs_and_rates_have_one_reader():
    assert cw.same_formula("β/[γ + μ]", "beta/(gamma + mu)", "beta gamma mu")
    assert MODEL.parse_inequality("I ≤ 500") == MODEL.parse("I - 500")
    assert MODEL.parse_inequality("1 < I < k") == MODEL.parse("max(1 - I, I - k)")
    with pytest.raises(ValueError, match="as an inequality"):
        MODEL.parse_inequality("I == 500")


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("exp(" * 90 + "I" + ")" * 90, "50 brackets deep"),
        ("exp(" * 13 + "I" + ")" * 13, "more than 12 deep"),
        ("1/(1 + " * 13 + "I" + ")" * 13, "more than 12 deep"),
        ("I^" * 60 + "I", "deep"),
        ("I + " * 6000 + "I", "20,000 characters"),
        ("S" * 5000, "Unknown name"),
        ("max(exp(exp(exp(exp(9)))), I)", "not a finite"),
        ("(((((9I)^99)^99)^99)^99)^99", "too many digits"),
    ],
    ids=range(8),
)
def test_a_formula_past_a_limit_is_refused_in_few_words(text, reason):
    with pytest.raises(ValueError, match=reason) as error:
        MODEL.replace(flows=[eb.Flow("S", "I", text)])
    assert len(str(error.value)) < 300


@pytest.mark.parametrize("step", ["exp(x{0})", "x{0}*(1 + x{0})"])
def test_the_limits_hold_for_what_where_builds_up(step):
    where = {"x0": "I"} | {f"x{k + 1}": step.format(k) for k in range(90)}
    with pytest.raises(ValueError, match="definition of x1"):
        eb.Model(["I"], [eb.Flow("I", None, "x90")], where=where)


FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "2", "0.5", "3e-1"]),
    lambda parts: (
        st.tuples(parts, st.sampled_from(["+", " - ", "*", "/", "*-", "/+"]), parts).map("".join)
        | parts.map("({})".format)
        | parts.map("-({})**2".format)
        | st.tuples(parts, parts).map("max({0[0]}, {0[1]})".format)
        | st.tuples(parts, parts).map("(x*{0[0]} < 1.234 + {0[1]})".format)
    ),
    max_leaves=7,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(FORMULAS)
def test_python_reads_plain_arithmetic_alike(text):
    values = {"x": sp.Rational("0.371"), "y": sp.Rational("1.913")}
    try:
        expected = eval(text, {name: float(value) for name, value in values.items()})
    except ZeroDivisionError:
        return
    assert float(parse(text, values, "")) == pytest.approx(float(expected), abs=1e-9)
