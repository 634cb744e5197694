import math
import sys

import libsbml
import numpy as np
import pytest

import epibook as eb
from epibook.__main__ import main
from epibook.papers import environment, quarantine
from sbml_files import READABLE, document, event, left, mathml, reaction, rule, species

SIR = document(
    [reaction("b*S*I/N", ["S", "I"], ["I", "I"]), reaction("k*I", ["I"], ["R"], "s")],
    [species(x, f'initialAmount="{n}"') for x, n in {"S": 999, "I": 1, "R": 0, "N": 1000}.items()],
    {"b": 0.3},
)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "model.xml").write_text(text, encoding)
        return path

    return save


def at_ten(model, start):
    return eb.simulate(model, start, [0, 10])["x"][10]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", READABLE)
def test_a_file_has_its_closed_form_also_once_written_again(name, saved, tmp_path):
    text, expected = READABLE[name]
    model, start = eb.read_sbml(saved(text))
    assert at_ten(model, start) == pytest.approx(expected, rel=1e-7)
    eb.write_sbml(model, start, tmp_path / "again.xml")
    assert at_ten(*eb.read_sbml(tmp_path / "again.xml")) == pytest.approx(expected, rel=1e-7)


def test_dates_and_switches_stay_parameters(saved):
    events = [event("time > a", k="0.2"), event("on == 1 && time > b", "f", k="0.5")]
    model, start = eb.read_sbml(
        saved(document(None, None, {"a": 4, "b": 8, "on": 0}, events=events))
    )
    for values, integral in [
        ({}, 1.6),
        ({"on": 1}, 2.2),
        ({"on": 1, "b": 2}, 2.4),
        ({"k": 0.3, "a": 9}, 2.9),
    ]:
        assert at_ten(model.with_parameters(**values), start) == pytest.approx(left(integral))
    slope = eb.forward_sensitivities(model, start, [0, 10], ["a"]).raw["x", "a"][10]
    assert slope == pytest.approx(0.1 * left(1.6), rel=1e-6)


def test_an_initial_assignment_follows_its_parameter(saved):
    model, start = eb.read_sbml(saved(document(parameters={"a": 5}, initial={"k": "1/a"})))
    assert at_ten(model.with_parameters(a=2), start) == pytest.approx(left(5))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reactions_become_flows_and_infections(saved, encoding):
    model, start = eb.read_sbml(saved(SIR, encoding), infected=["I"])
    assert [flow.arrow for flow in model.flows] == ["S → I", "I → R"]
    assert start == {"S": 999, "I": 1, "R": 0} and model.parameters["N"] == 1000
    assert eb.r0(model, disease_free={"S": 1000}).value == pytest.approx(3)


def test_a_file_of_level_two(saved):
    older = libsbml.readSBMLFromString(READABLE["local parameter"][0])
    assert older.setLevelAndVersion(2, 4, False)
    model, start = eb.read_sbml(saved(libsbml.writeSBMLToString(older)))
    assert at_ten(model, start) == pytest.approx(left(3))


CONSTRAINT = f'<constraint id="low">{mathml("x < 5")}</constraint>'
PACKAGE = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document(events=[event("x < 50", "half", k="0")]), "Event half.*depends on x"),
        (document(events=[event("time > 5", "seed", x="1")]), "Event seed.*makes x jump"),
        (document(events=[event("time > 5", "copy", k="x")]), "Event copy.*value depends on x"),
        (document(events=[event("sin(time) > 0", "wave", k="0")]), "Event wave.*not a fixed"),
        (document(events=[event("time > k", "next", k="k + 1")]), "Event next.*event changes"),
        (
            document(events=[event("time > 5", x, priority=n, k=n) for x, n in ("a1", "b2")]),
            "Event b.*priority",
        ),
        (document([reaction("k*delay(x, 2)")]), "Reaction r.*delay"),
        (document([reaction("factorial(x)")]), "Reaction r.*factorial"),
        (document([reaction("j*x")]), "Reaction r.*j, which the file does not define"),
        (document([reaction("k*x", ["y"])]), "no species"),
        (document([reaction("f(x)")], functions={"f": "lambda(a, f(a))"}), "calls f"),
        (document(parameters={"k": None}), "value of k.*no value"),
        (document(rules=[rule("assignment", "k", "2*k")]), "depends on k"),
        (document(rules=[f"<algebraicRule>{mathml('k - 1')}</algebraicRule>"]), "Algebraic rule"),
        (document(more=f"<listOfConstraints>{CONSTRAINT}</listOfConstraints>"), "Constraint low"),
        (document().replace('level="3"', f'{PACKAGE} level="3"'), "package comp"),
        (document(initial={"x": "-1"}), "x starts below zero"),
        (document()[:-30], "not valid SBML at line"),
        ("day,cases\n1,5", "not valid SBML"),
        ('<?xml version="1.0"?><html/>', "not valid SBML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_not_supported_is_refused_by_name(saved, text, message):
    with pytest.raises(ValueError, match=f"model.xml.*{message}"):
        eb.read_sbml(saved(text))


def test_a_record_that_no_rate_needs_is_left_out_aloud(saved):
    text = document(parameters={"when": 0}, events=[event("x < 50", "half", when="time")])
    with pytest.warns(UserWarning, match="when is left out.*Event half"):
        model, start = eb.read_sbml(saved(text))
    assert at_ten(model, start) == pytest.approx(left(1)) and "when" not in model.symbols


AWKWARD = eb.Model.from_equations(
    "S₁' = -β time S₁I(t <= 3)\nI' = β time S₁I(t <= 3) - min(γ, beta, 1)I",
    {"β": 0.3, "beta": 0.2, "γ": eb.Parameter(1 / 7, '<b>"&\x00'), "time": 1e-3},
    infected=["I"],
)


@pytest.mark.parametrize(
    ("model", "start"),
    [(x.model, x.start) for x in (quarantine, environment)] + [(AWKWARD, {"S₁": 999, "I": 1})],
)
def test_what_we_write_is_valid_and_comes_back(model, start, tmp_path):
    eb.write_sbml(model, start, path := tmp_path / "ours.xml")
    written = libsbml.readSBMLFromFile(str(path))
    written.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    written.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, False)
    assert written.checkConsistency() == 0, written.getErrorLog().toString()
    again, first = eb.read_sbml(path)
    runs = [eb.simulate(*pair, [0, 50]).to_numpy() for pair in ((model, start), (again, first))]
    assert np.allclose(*runs, rtol=1e-7)
    assert len(again.infections) == len(model.infections) and again.time_unit == "days"
    if model is not AWKWARD:
        assert math.isclose(eb.r0(again).value, eb.r0(model).value)


def test_a_failed_write_says_why(tmp_path):
    with pytest.raises(ValueError, match="Cannot write.*No such file"):
        eb.write_sbml(AWKWARD, {}, tmp_path / "absent" / "ours.xml")


def test_the_extra_is_named_if_it_is_missing(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(ImportError, match=r"epibook\[sbml\]"):
        eb.read_sbml(saved(SIR))


def test_the_command_writes_the_report(saved, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    named = SIR.replace('<species id="I"', '<species name="&lt;script&gt;x" id="I"')
    assert main(["report", str(saved(named)), "--infected", "I"]) == 0
    page = (tmp_path / capsys.readouterr().out.strip()).read_text("utf-8")
    assert "The reproduction number" in page and "&lt;script&gt;x" in page and "<script" not in page
    assert main(["report", "model.xml", "--infected", "X"]) == 1
    assert "Unknown compartment 'X'" in capsys.readouterr().err
    assert main(["report", "absent.xml"]) == 1
    assert "Cannot open absent.xml" in capsys.readouterr().err
