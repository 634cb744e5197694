import pytest
import sympy as sp

from epibook.model import parse

x, y = sp.symbols("x y")


def read(text):
    return parse(text, {"x": x, "y": y}, "a rate")


@pytest.mark.parametrize(
    "name",
    [
        "S",
        "I",
        "E",
        "N",
        "Q",
        "pi",
        "beta",
        "gamma",
        "lambda",
        "β",
        "µ",
        "if",
        "None",
        "exp",
        "e5",
        "w0",
    ],
)
def test_any_identifier_is_the_users_own(name):
    symbol = sp.Symbol(name)
    assert parse(f"2e5*{name} + exp({name})", {name: symbol}, "") == 200000 * symbol + sp.exp(
        symbol
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x**2", -(x**2)),
        ("x/y/2", x / (2 * y)),
        ("0.1*x", x / 10),
        ("1e-3 * x +\n y", x / 1000 + y),
        ("max(x, min(y, 1))", sp.Max(x, sp.Min(y, 1))),
        (2.5, sp.Rational(5, 2)),
    ],
)
def test_arithmetic(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(x", "brackets"),
        ("", "brackets"),
        ("exq(x)", "Did you mean 'exp'"),
        ("exp(x, y)", "takes 1"),
        ("x.y", "only arithmetic"),
        ("x // y", "out of place"),
        ("print('a')", "not allowed"),
        ("x/0", "finite"),
        ("1e999*x", "finite"),
        ("sqrt(-1)", "finite real"),
        ("9**9**9", "exponent"),
        (None, "missing"),
        ("x 2", r"write \* before"),
        ("1 000", r"write \* before"),
        ("(x + y) (3)", r"write \* before"),
        ("x2", "Unknown name 'x2'"),
        ("[x + y)", "brackets"),
        ("exp x", "with brackets"),
        ("x = y", "not allowed"),
        ("x and y", "join comparisons"),
        ("piecewise(x < 1, 2, 3)", "value, its condition"),
        ("piecewise(1, x < 1, 2, x < 2)", "value, its condition"),
        ("min(sqrt(-1), x)", "finite real"),
        ("sqrt(-1) < x", "finite real"),
    ],
)
def test_bad_text_is_explained(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
