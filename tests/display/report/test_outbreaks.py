"""Reports on populations that are closed, that grow, or whose rates change in time."""

import re
import time

import pytest

import epibook as eb
from epibook import Flow, Infection
from epibook.analysis import sensitivity
from epibook.displayable import to_markdown
from examples import CLOSED_SIR, OPEN_SIR, START, deaths, sir_with

STEADY = {"equilibria", "global_stability", "bifurcation", "bifurcation_diagram"}


def sir(incidence="beta*S*I/N", *more, names="SIR", **values):
    flows = [Infection("S", "I", incidence), Flow("I", "R", "gamma*I"), *more]
    values = {"beta": 0.3, "gamma": 0.1, **values}
    return eb.Model([*names], flows, values, infected=["I"], where={"N": "S + I + R"})


LOCKDOWN = sir("piecewise(1, t < day, 0.2, t < 90, 0.8)*(1 - 0.1*(t >= 40))*beta*S*I/N", day=15)
VITAL = Flow(None, "S", "0.03*N"), *deaths("SIR", "0.01")
OUTBREAKS = {
    "lockdown": (LOCKDOWN, 3),
    "campaign": (sir("beta*S*I/N", Flow("S", "R", "S/200")), 3),
    "imports": (sir("beta*S*I/N", Flow(None, "I", 0.01)), 3),
    "a running count": (sir("beta*S*I/N", Flow(None, "C", "beta*S*I/N"), names="SIRC"), 3),
    "deaths alone": (sir("beta*S*I/1000", *deaths("SIR", "0.001")), 0.3 / 0.101),
    "growth": (sir("beta*S*I/N", *VITAL), 0.3 / 0.13),
    "growth and a switch": (sir("beta*(1 - (t > 30)/2)*S*I/N", *VITAL), 0.3 / 0.13),
}


@pytest.mark.parametrize(("model", "value"), OUTBREAKS.values(), ids=OUTBREAKS)
def test_the_questions_of_an_outbreak_replace_those_of_an_equilibrium(model, value):
    report = eb.report(model, START)
    assert not report.missing and set(report.inapplicable) == STEADY
    assert (report.r0.value, report.outbreak.r0) == pytest.approx((value, value))
    assert report.outbreak.herd_immunity == pytest.approx(1 - 1 / value)
    assert report.outbreak.peak == pytest.approx(report.run["I"].max(), rel=0.02)
    assert report.elasticities["beta"] == pytest.approx(1)
    assert report.outbreak_elasticities.loc["beta", "r0"] == pytest.approx(1)
    assert ("in proportions" in to_markdown(report["summary"])) == (VITAL[0] in model.flows)
    assert "rt" in report.figures and to_markdown(report["stability"]).count("Does not") == 1


def test_switches_are_typeset_in_both_files(tmp_path):
    report = eb.report(LOCKDOWN, START, sections=["model", "outbreak"])
    page, source = (report.save(tmp_path / f"a.{x}").read_text("utf-8") for x in ("html", "tex"))
    assert "otherwise" in page and not re.search(r"\\[a-z]|<mo><</mo>", page)
    assert "otherwise" in source and r"\subsection{The outbreak}" in source


def test_an_open_population_has_the_section_only_if_it_is_asked_for():
    assert "outbreak" not in eb.report(OPEN_SIR, START, sections=["sensitivity"]).sections
    assert not eb.report(OPEN_SIR, START, sections=["outbreak"]).outbreak.is_over


def test_mass_action_in_a_growing_population_has_no_r0_but_has_its_rt():
    report = eb.report(sir("beta*S*I/1000", *VITAL), START, 50)
    assert list(report.missing) == ["r0"] and "mass action" in report.missing["r0"]
    assert report.outbreak.rt.iloc[0] == pytest.approx(0.297 / 0.11)


def test_with_no_one_named_infected_the_report_says_what_naming_them_adds():
    report = eb.report(CLOSED_SIR.replace(infected=[]), START)
    assert list(report.missing) == ["r0"] and "final size" in to_markdown(report["reproduction"])


def test_a_variant_that_a_flag_picks_has_a_plain_formula():
    model = sir_with("piecewise(beta, variant == 1, beta/2)*S*I", variant=1)
    report = eb.report(model, START, sections=["stability"])
    assert report.r0.expression == eb.r0(OPEN_SIR).expression and report.equilibria.complete


def test_an_endemic_state_with_no_proof_gets_evidence_that_is_called_so():
    report = eb.report(sir("beta*S*I/N", Flow("R", "S", "R/100")), START, sections=["stability"])
    assert not report.global_stability.finding.proved and "global_stability" in report.fallbacks
    assert "not proved; 12 of 12" in to_markdown(report["summary"])


def test_an_outbreak_that_takes_too_long_costs_only_its_own_part(monkeypatch):
    def stall(*_):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr(sensitivity, "outbreak", stall)
    report = eb.report(CLOSED_SIR, START, sections=["simulation", "outbreak"], time_limit=0.1)
    assert "time limit" in report.missing["outbreak"] and report.run is not None
