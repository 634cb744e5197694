import pandas as pd
import pytest
import sympy as sp
from bs4 import BeautifulSoup
from IPython.core.formatters import DisplayFormatter
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

import epibook as eb
from epibook.display.latex import latex, name_latex
from epibook.display.values import number
from epibook.papers import environment, quarantine
from examples import CLOSED_SIR, HOST_VECTOR, SEIR, START, TWO_STRAINS, age_groups

MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"]).use(dollarmath_plugin)


def shown(result):
    return DisplayFormatter().format(result)[0]["text/markdown"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("beta1", r"\beta_{1}"),
        ("lambda_S", r"\lambda_{S}"),
        ("u1_star", "u_{1}^{*}"),
        ("lambda_I_c", r"\lambda_{I_{c}}"),
        ("S_near_an_airport", r"S_{\mathrm{near\ an\ airport}}"),
        ("labs", r"\mathrm{labs}"),
        ("β", r"\beta"),
        ("β₁", r"\beta_{1}"),
        ("Sₕ", "S_{h}"),
        ("_x_", r"\mathrm{\_x\_}"),
    ],
)
def test_names(name, expected):
    assert name_latex(name) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I*S*beta/N", r"\frac{\beta I S}{N}"),
        ("-(u - 1)*beta", r"(1 - u) \beta"),
        ("(u - 1)*beta", r"- (1 - u) \beta"),
        ("(u - 1)**2*beta", r"\left(1 - u\right)^{2} \beta"),
        ("(R - 1)*beta", r"(R - 1) \beta"),
        ("-beta*(1 - 1/R)/mu", r"- \frac{\beta}{\mu} \left(1 - \frac{1}{R}\right)"),
        ("mu*(-S - I)", r"- \mu (I + S)"),
        ("-mu*(S - I)", r"\mu (I - S)"),
        ("0.35*I - u**2/2", r"0.35 I - \frac{u^{2}}{2}"),
        ("I/14 + 0.2", r"0.2 + \frac{I}{14}"),
        ("2e-7*I", r"2 \times 10^{-7} I"),
    ],
)
def test_reordering_a_formula_keeps_its_signs(text, expected):
    assert latex(SEIR.parse(text)) == expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (1.47127, "1.471"),
        (-0.0, "0"),
        (999.96, "1,000"),
        (46651288.6, "46,650,000"),
        (46651289, "46,651,289"),
        (-2.196e-7, "−2.196 × 10⁻⁷"),
        (1 - 2j, "1.000 − 2.000i"),
        (float("nan"), "–"),
    ],
)
def test_numbers(value, expected):
    assert number(value) == expected


@pytest.mark.parametrize(
    ("result", "fragment"),
    [
        (lambda: SEIR, r"\frac{dI}{dt} &= \sigma E - (\gamma + \mu) I"),
        (lambda: eb.equations(quarantine.model), r"- (\alpha + \mu) E"),
        (
            lambda: eb.parameter_table(quarantine.model),
            "| recruitment | 3,783,175.865 | people per",
        ),
        (lambda: eb.positivity(SEIR), "**proved**"),
        (lambda: eb.boundedness(SEIR), "1,000"),
        (lambda: eb.boundedness(CLOSED_SIR), "never exceeds its starting value"),
        (lambda: eb.boundedness(quarantine.model), "outside → J"),
        (lambda: eb.boundedness(environment.model), "While the other totals keep their bounds"),
        (lambda: eb.r0(SEIR), "4.329"),
        (lambda: eb.r0(HOST_VECTOR), r"\sqrt"),
        (lambda: eb.r0(TWO_STRAINS), r"\max"),
        (lambda: eb.r0(age_groups([[1, 2, 3]] * 3)), "No closed form"),
        (lambda: eb.equilibria(SEIR), "| stability | unstable | stable |"),
        (lambda: eb.equilibria(SEIR)[1], "231.0"),
        (lambda: eb.routh_hurwitz([1, *sp.symbols("a b")]), "exactly when"),
        (lambda: eb.disease_free_stability(SEIR), "not shown"),
        (lambda: eb.check_lyapunov(SEIR, "E + I"), "dL/dt is"),
        (lambda: eb.bifurcation(SEIR, "beta"), "**forward**"),
        (lambda: eb.bifurcation_diagram(SEIR, "beta", (0.05, 0.5)), "0.1155"),
        (lambda: eb.elasticities(SEIR), r"| $\gamma$ | −0.9091 |"),
        (lambda: eb.elasticity_formulas(SEIR), r"\frac{\mu}{\mu + \sigma}"),
        (lambda: eb.forward_sensitivities(SEIR, START, [0, 5]), "at $t$ = 5"),
        (lambda: eb.optimality_system(SEIR, "I + u**2"), r"(\lambda_{E} - \lambda_{S})"),
        (lambda: eb.optimality_system(SEIR, "I + u"), r"\partial u"),
        (lambda: eb.optimal_control(SEIR, START, 10, "I + u**2"), "converged"),
    ],
)
def test_every_result_typesets_itself(result, fragment):
    assert fragment in shown(result())


@pytest.mark.parametrize(
    "words",
    ["<b>x</b>", "a | b", "$5 or $6", "*a* _b_ `c` ~~d~~", "[x](y) &amp;", r"a\b", "{ref}`x`"],
)
def test_a_users_words_stay_words(words):
    claims = eb.Claims("paper")
    claims.unchecked(words, words, words, "")
    model = SEIR.replace(parameters={**SEIR.parameters, "mu": eb.Parameter(1, words, words)})
    frame = pd.DataFrame({words: [words]}, index=[words])
    for result, count in [(claims, 3), (eb.parameter_table(model), 2), (eb.table(frame), 3)]:
        page = BeautifulSoup(MARKDOWN.render(shown(result)), "html.parser")
        cells = [cell for cell in page(["td", "th"]) if cell.text == words]
        assert len(cells) == count
        assert all(tag.name == "span" and not tag.attrs for cell in cells for tag in cell())


@pytest.mark.parametrize("name", ["dS/dt", "R0^2", "E + I", "R0 > 1", "5% of $x$"])
def test_a_label_that_is_no_symbol_keeps_its_signs(name):
    by_compartment = pd.Series({name: 1.0}).rename_axis("compartment")
    for result in (eb.formulas({"a": 1, name: 2, "b": 3}), eb.table(by_compartment)):
        assert name in BeautifulSoup(MARKDOWN.render(shown(result)), "html.parser").text
    (key,) = eb.plot.trajectories(pd.DataFrame({name: [1, 2]})).legends[0].texts
    assert key.get_text().replace("\\$", "$") == name


def test_a_prime_stays_on_its_symbol():
    assert "{S_{1}}' &= 2" in shown(eb.formulas({"S1'": 2}))


def test_no_result_leaves_a_dollar_or_backslash_for_jupyterlab_to_typeset():
    words = r"$5 to $6, \(x\) and \\[y\\]"
    model = eb.Model(["S"], [], {"c": eb.Parameter(1, words)})
    claims = eb.Claims("paper")
    claims.unchecked("p. 1", words, "1", "no input")
    for result in (eb.table({words: 1}), eb.parameter_table(model), claims):
        page = BeautifulSoup(MARKDOWN.render(shown(result)), "html.parser")
        (cell,) = (cell for cell in page("td") if cell.text == words)
        assert all(len(run) == 1 or not set(run) & set("$\\") for run in cell.strings)
    assert "\\\\" in shown(eb.formulas({"A": sp.eye(2)}))  # the rows of a matrix are left alone


@pytest.mark.parametrize("words", ["- a", "+ a", "1. a", "2) a", "---", "    a", "a\n\n# b"])
def test_a_paragraph_of_the_users_stays_one_paragraph(words):
    cause = eb.Cause("x", "misprint", effect=words)
    page = BeautifulSoup(MARKDOWN.render(shown(cause)), "html.parser")
    assert [tag.name for tag in page()] == ["p", "strong", "p"]
    assert page("p")[1].text.split() == words.split()


def test_an_absolute_value_does_not_end_the_cell_of_a_table():
    page = BeautifulSoup(
        MARKDOWN.render(shown(eb.table({"a": abs(sp.Symbol("x"))}))), "html.parser"
    )
    assert page("td")[1].text == r"\left\vert {x}\right\vert"
