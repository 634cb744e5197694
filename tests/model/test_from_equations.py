import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import epibook as eb
from epibook.papers import comorbidity, environment, isolation, quarantine, treatment

VALUES = {"Λ": 10, "β": 0.3, "γ": 0.1, "μ": 0.01, "σ": 0.2, "p": 0.4, "k": 3, "K": 1000}

# Each paper's system, in a different one of the ways that people type or paste them.
PRINTED = {
    isolation: """
        dS/dt   = π − β₁SI/N − β₂SC/N − μS,
        dE/dt   = α(β₁SI + β₂SC)/N − δ₁E − μE,
        dE_C/dt = (1 − α)(β₁SI + β₂SC)/N − δ₂E_C − μE_C,
        dI/dt   = δ₁E − h₁I − r₁I − d₁I − μI,
        dC/dt   = δ₂E_C − h₂C − r₂C − d₂C − μC,                 (2.1)
        dH/dt   = θh₁I + δh₂C − r₃H − d₃H − μH,
        dJ/dt   = (1 − θ)h₁I + (1 − δ)h₂C − r₄J − d₄J − μJ,
        dR/dt   = r₁I + r₂C + r₃H + r₄J − μR.""",
    comorbidity: r"""$$\begin{cases}
        \frac{dS}{dt} = \Lambda - \frac{\beta S(I_h + I_c)}{N} - (p_1 \nu + \mu)S \\
        \frac{dI_h}{dt} = \frac{p\beta S(I_h + I_c)}{N} - (\alpha + \mu)I_h \\
        \frac{dI_c}{dt} = \frac{(1 - p)\beta S(I_h + I_c)}{N} - (d_1 + \delta + \mu)I_c \\
        \frac{dQ_{h}}{dt} &= \alpha I_h - (\gamma + \mu)Q_h \\ \dot{Q_H} = \delta I_c
            - (d_2 + \eta + \mu)Q_H \\
        \frac{dR}{dt} = p_1 \nu S + \gamma Q_h + \eta Q_H - \mu R \end{cases} \tag{1}$$""",
    treatment: {
        "S": "Lambda - alpha*S*(A+I)/N - (nu + mu)*S",
        "E": "alpha*S*(A+I)/N - (beta + sigma + mu)*E",
        "A'": "beta*E - (gamma + delta + mu)*A",
        "I": "sigma*E - (d + mu + eta)*I",
        "dL/dt": "delta*A - (tau + mu)*L",
        "R": "nu*S + gamma*A + tau*L + eta*I - mu*R",
    },
    environment: """
        S' = Λ - [β(η1 A + I + η2 H) + β1 B]S - μS
        E′ = [β(η1 A + I + η2 H) + β1 B]S - (κ + μ)E
        Ȧ = (1 - p)κE - (γ1 + μ)A
        I'(t) = pκE(t) - (γ2 + α1 + μ)I(t)
        d/dt Q = γ1 A - (θ + δ1 + μ)Q
        dH(t)/dt = γ2 I + θQ - (δ2 + α2 + μ)H   # in hospital
        R' = δ1 Q + δ2 H - μR
        B' = m1 A + m2 I - σB""",
    quarantine: """
        dS/dt = π − (1 − u₁)(β₁SI + β₂SC)/N − q₁S − μS
        dE/dt = (1 − u₁)(β₁SI + β₂SC)/N − αE − μE
        dI/dt = ξαE − (h₁ + u₂)I − r₁I − d₁I − μI
        dC/dt = (1 − ξ)αE − (h₂ + u₂)C − r₂C − d₂C − μC
        dQ/dt = q₁S − ρ₁β₁QI/N − ρ₂β₂QC/N − r₃Q − μQ
        dH/dt = (θh₁ + u₂)I + pρ₁β₁QI/N
                + qρ₂β₂QC/N + (δh₂ + u₂)C − r₄H − d₃H − μH
        dJ/dt = ((1 − θ)h₁ + u₂)I + ((1 − δ)h₂ + u₂)C + (1 − p)ρ₁β₁QI/N +
                (1 − q)ρ₂β₂QC/N − r₅J − d₄J − μJ
        dR/dt = r₁I + r₂C + r₃Q + r₄H + r₅J − μR""",
}


def typed(paper):
    declared = paper.model
    return eb.Model.from_equations(
        PRINTED[paper],
        declared.parameters,
        infected=declared.infected,
        where=declared.where,
        controls=declared.controls,
    )


def shown(model):
    return model._repr_mimebundle_()["text/markdown"]


def arrows(flows):
    return {flow.arrow for flow in flows}


def small(equations, infected="I", **options):
    return eb.Model.from_equations(equations, VALUES, infected=list(infected), **options)


@pytest.mark.filterwarnings("ignore:The term")
@pytest.mark.parametrize("paper", PRINTED, ids=lambda paper: paper.__name__)
def test_a_printed_system_is_its_declaration(paper):
    model, declared = typed(paper), paper.model
    assert model.compartments == declared.compartments
    assert (model.rhs - declared.rhs).expand().is_zero_matrix
    assert arrows(model.flows) == arrows(declared.flows)
    assert arrows(model.infections) == arrows(declared.infections)
    assert eb.r0(model).value == pytest.approx(eb.r0(declared).value, rel=1e-12)
    assert eb.positivity(model).holds


def test_the_quarantine_control_system_creates_people():
    with pytest.warns(UserWarning, match="once, but arrives in both H and J") as told:
        model = typed(quarantine)
    assert len(told) == 2
    assert (model.controlled_rhs - quarantine.model.controlled_rhs).expand().is_zero_matrix
    assert {str(flow.rate) for flow in eb.boundedness(model).creating} == {"I*u2", "C*u2"}
    assert "creates people" in shown(model)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("equations", "infected", "flows", "r0"),
    [
        ("S' = Λ - S(βI/K + μ)\nI' = I(βS/K - γ - μ)", "I", "oS SI So Io", 0.3 / 0.11),
        ("I' = βI(1 - I/K) - γI", "I", "oI Io", 3),
        ("I' = β(K - I)I/K - γI", "I", "oI Io", 3),
        ("I' = βI - γI", "I", "oI Io", 3),
        ("x' = kβy(1 - x) - γx\ny' = βx(1 - y) - σy", "xy", "ox oy xo yo", 13.5**0.5),
        ("S' = μ(K - S) - λS\nI' = βSI/K - γI\nλ = βI/K", "I", "oS SI So Io", 3),
        ("S' = Λ - μS - βSI/K\nI' = pβSI/K - γI", "I", "oS SI So Io", 1.2),
        (
            "S' = Λ - μS - βSI/K\nE' = βSI/K - σE\nI' = pσE - γI\nR' = σE - pσE + γI - μR",
            "EI",
            "oS SE So EI ER IR Ro",
            1.2,
        ),
        ("S' = Λ - μS - βSW/K\nI' = βSW/K - γI\nW' = kI - σW", "IW", "oS SI So oW Io Wo", 45),
        (
            "S' = Λ - μS - βSI/K\nI' = βSI/K - γI + σR\nR' = γI - (σ + k)R",
            "IR",
            "oS SI So IR RI Ro",
            3.2,
        ),
    ],
)
def test_flows_and_infections_are_recovered(equations, infected, flows, r0):
    model = small(equations, infected)
    assert {f"{f.source or 'o'}{f.target or 'o'}" for f in model.flows} == set(flows.split())
    assert eb.r0(model).value == pytest.approx(r0)


@pytest.mark.parametrize(
    "rate",
    [
        "β - γ",
        "γ + (β - γ)e^(-σt)",
        "β - (β - γ)(t > 20)",
        "β + (γ - β)(t > 20)",
        "β - γ cos(2πt/365)",
        "β - γR",
    ],
)
@pytest.mark.parametrize("arrival", ["({})S(I + pE)", "({0})SI + p({0})SE"])
def test_a_minus_inside_a_rate_makes_no_flow_of_its_own(rate, arrival):
    incidence = f"({rate})S(I + pE)"
    model = small(
        f"S' = -{incidence}\nE' = {arrival.format(rate)} - σE\nI' = σE - γI\nR' = γI", "EI"
    )
    assert arrows(model.flows) == {"S → E", "E → I", "I → R"}
    assert sp.expand(model.infections_into("E") - model.parse(incidence)) == 0


@pytest.mark.parametrize(
    ("equations", "infected", "incidence"),
    [
        ("I' = β(K - I - R)I/K - γI\nR' = γI", "I", "β(K - I - R)I/K"),
        ("I' = βI - βI²/K - βIR/K - γI\nR' = γI", "I", "β(K - I - R)I/K"),
        ("E' = β(1 - E - I - R)I - σE\nI' = σE - γI\nR' = γI", "EI", "β(1 - E - I - R)I"),
        ("I' = I(β(1 - I - R) - γ - μ)\nR' = pμ + γI - μR", "I", "β(1 - I - R)I"),
        ("I' = β(N - I)I/N - γI\nN' = Λ - μN", "I", "β(N - I)I/N"),
        (
            "I' = β(K - I - (1 - σ)V)I/K - γI\nV' = p(K - I - V) - σβVI/K - μV",
            "I",
            "β(K - I - (1 - σ)V)I/K",
        ),
        ("x' = βx(1 - x - y) - γx\ny' = σy(1 - x - y) - γy", "xy", "(βx + σy)(1 - x - y)"),
        ("x' = 0.1y(1 - x) - 0.1x\ny' = 0.05x(1 - y) - 0.1y", "xy", "0.1y(1 - x) + 0.05x(1 - y)"),
        ("x' = ky(1 - x) - x\ny' = px(1 - y) - y", "xy", "ky(1 - x) + px(1 - y)"),
        ("S' = -(β - γ)SI\nI' = p(β - γ)SI - σI", "I", "p(β - γ)SI"),
        ("S' = Λ - μS\nI' = (β - γ)SI - σI", "I", "(β - γ)SI"),
        ("I' = γpI(1 - I) - γI", "I", "γpI(1 - I)"),
        ("S' = -kSI\nI' = (kS - 1)I", "I", "kSI"),
        ("S' = -βSI + γSI\nI' = βSI - γSI - σI", "I", "(β - γ)SI"),
        ("s' = μ - βsi - μs + σsi\ni' = βsi - (γ + σ + μ)i + σi²", "i", "βsi"),
        ("\\dot S_h = -βS_hI \\nonumber\n\\frac{\\mathrm{d}I}{\\mathrm{d}t} = βS_hI", "I", "βS_hI"),
    ],
)
def test_the_whole_incidence_and_nothing_else_is_new(equations, infected, incidence):
    model = small(equations, infected)
    assert sp.expand(model.infections_into(infected) - model.parse(incidence)) == 0


def test_some_terms_of_one_arrow_may_be_chosen():
    both = "S' = -βSI - σSW\nI' = βSI + σSW - γI\nW' = kI - σW"
    for chosen in (["βSI"], ["βSI", "σSW"]):
        model = small(both, "IW", infections=chosen)
        assert (model.infections_into("IW") - model.parse("+".join(chosen))).expand() == 0
        assert (model.rhs - small(both, "IW").rhs).expand().is_zero_matrix


def test_the_user_overrules_what_is_new():
    cholera = "S' = Λ - μS - βSW/K\nI' = βSW/K - γI\nW' = kI - σW"
    taken = shown(small(cholera, "IW")).partition("New infections")[2]
    assert r"\beta" in taken and "k I" not in taken
    for chosen in (["S -> I", "-> W"], ["βSW/K", "k I"]):
        assert eb.r0(small(cholera, "IW", infections=chosen)).value == pytest.approx(45**0.5)
    with pytest.raises(ValueError, match="'I -> W' in infections.*outside → W at rate"):
        small(cholera, "IW", infections=["I -> W"])


def test_a_counter_does_not_take_the_infections():
    with pytest.warns(UserWarning, match="unless C only keeps a count"):
        model = small("S' = -βSI\nC' = βSI\nI' = βSI - γI")
    assert arrows(model.infections) == {"S → I"}


def test_a_switch_may_stand_in_an_equation():
    model = small("S' = -β(1 - p(t >= 30))SI/K\nI' = β(1 - p(t >= 30))SI/K - γI")
    assert arrows(model.flows) == {"S → I", "I → outside"}
    assert r"\mathbf{1}[t \geq 30]" in shown(model)
    assert np.isfinite(eb.simulate(model, {"S": 999, "I": 1}, [0, 60])).all(axis=None)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("S' = -βSI\n\nI' = βSI - gama I", "'gama' in line 3"),
        ("S' = -βSI\nI' = βSI - (γI", "line 2.*brackets"),
        ("S' = -βSI\nI' = βSI\nN = S + Z", "'Z' in line 3"),
        ("S' = -βSI\nI' = βSI\nS' = 0", "S is given a second time in line 3"),
        ("S' = -βSI\nI is infected", "line 2, 'I is infected'"),
        ("S' = -βSI, I' = βSI", "line 1.*one equation to a line"),
        ("S'' = -βSI", "line 1"),
        ("dS/da = -βS", "line 1"),
        ("S' = -βSI\nI' = βS(t - 5)I", "line 2.*value of S at t - 5"),
        ("S' = -βS", "Unknown compartment 'I' in infected"),
        ("", "no equation"),
        ({"I": "γ/"}, "the equation for I"),
        (5, "as text"),
    ],
)
def test_an_error_names_its_line(equations, message):
    with pytest.raises(ValueError, match=message):
        small(equations)


FACTORS = [
    "S",
    "I",
    "N",
    "β",
    "p",
    "(1-p)",
    "(γ+μ)",
    "(S+pI)",
    "(1-I/K)",
    "2",
    "0.3",
    "(t>3)",
    "(I/N)",
    "(k-σ)",
    "(p-1)",
]
TERMS = st.lists(st.sampled_from(FACTORS), min_size=1, max_size=3).map("*".join)


@pytest.mark.filterwarnings("ignore:The term")
@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(TERMS, min_size=1, max_size=4), st.randoms(use_true_random=False))
def test_whatever_the_pairing_the_equations_are_kept(terms, random):
    signs = ["+", "-", "+p*", "-(1-p)*", "+0*"]
    rights = {x: "".join(random.choice(signs) + term for term in terms) for x in "SIR"}
    model = small(rights, where={"N": "S + I + R"})
    point = {x: sp.Rational(k + 7, 3) for k, x in enumerate(model.symbols.values())}
    point[model.symbols["t"]] = sp.Integer(random.choice([2, 4]))
    point[model.symbols["p"]] *= random.choice([0, 1])
    for slope, text in zip(model.rhs, rights.values(), strict=True):
        assert (slope - model.write_out(model.parse(text))).xreplace(point) == 0
