import pytest

import epibook as eb
from epibook import Flow
from epibook.papers import comorbidity, environment, isolation, quarantine, treatment
from examples import CLOSED_SIR, SEIR, START, sir_with


def sliders(explorer):
    return {s.name: (s.low, s.high, s.log) for s in explorer.scene.sliders}


def test_default_sliders_follow_r0_and_have_sensible_ranges():
    found = sliders(eb.explore(quarantine.model, quarantine.start))
    assert list(found) == ["mu", "beta2", "q1", "alpha", "r2", "d2", "E", "I"]
    assert found["q1"] == (0.017, 1.7, True)
    chosen = eb.explore(quarantine.model, quarantine.start, parameters=["xi", "u1"], starts=["S"])
    assert sliders(chosen) == {
        "xi": (0, 1, False),
        "u1": (0, 1, False),
        "S": (0, 270_911_990, False),
    }


def test_a_preset_widens_a_range_or_adds_a_slider():
    found = sliders(
        eb.explore(SEIR, START, parameters=["beta"], presets={"a": {"beta": 0, "R": 5}})
    )
    assert (found["beta"], found["R"]) == ((0, 5, False), (0, 1000, False))


def test_the_panel_follows_its_widgets_and_resets():
    panel = eb.explore(SEIR, START, presets={"Mild": {"beta": 0.05}}).panel
    first = (panel.image.value, panel.message.value)
    assert "R₀ = 4.33" in panel.message.value
    panel.presets["Mild"].click()
    assert "R₀ = 0.433" in panel.message.value and "died out" in panel.message.value
    for widget, value in [(panel.sliders["I"], 500), (panel.log, True), (panel.shown["S"], True)]:
        before = panel.image.value
        widget.value = value
        assert panel.image.value != before
    panel.reset.click()
    assert (panel.image.value, panel.message.value) == first


def test_nothing_to_draw_is_no_error():
    panel = eb.explore(SEIR, {"S": 5}, log=True).panel
    panel.shown["E"].value = panel.shown["I"].value = False
    assert "No one is infected" in panel.message.value


def test_an_error_is_shown_in_the_panel_until_it_is_mended():
    panel = eb.explore(
        sir_with(extra=[Flow("S", None, "k")], k=0), START, parameters={"k": (0, 99)}
    ).panel
    panel.sliders["k"].value = 99
    assert "S becomes negative" in panel.message.value and panel.image.layout.visibility == "hidden"
    panel.sliders["k"].value = 0
    assert "R₀" in panel.message.value and panel.image.layout.visibility == "visible"


def test_r0_is_qualified_or_explained_where_it_is_not_plain():
    assert (
        "3.00 in a susceptible population of 1,000"
        in eb.explore(CLOSED_SIR, START).panel.message.value
    )
    seasonal = sir_with("beta*S*I*(1 + cos(t))")
    assert "depend on the time" in eb.explore(seasonal, START).panel.message.value


def test_one_output_holds_the_widget_and_the_page_and_words_stay_text():
    model = SEIR.replace(parameters={**SEIR.parameters, "mu": eb.Parameter(0.01, "<b>x</b>")})
    explorer = eb.explore(model, START)
    bundle = explorer._repr_mimebundle_()
    assert set(bundle) == {"application/vnd.jupyter.widget-view+json", "text/html", "text/plain"}
    captions = [box.children[0].value for box in explorer.panel.grid.children]
    assert "<b>" not in bundle["text/html"] and "&lt;b&gt;x&lt;/b&gt;" in captions


def test_the_control_panel_solves_again():
    panel = eb.explore_control(
        quarantine.mended, quarantine.start, **quarantine.control_problem
    ).panel

    def status(strategy):
        (row,) = (
            row for row in panel.message.value.split("<tr>") if row.startswith(f"<td>{strategy}<")
        )
        return "dominated" if "dominated" in row else "frontier"

    first = panel.image.value
    assert (status("u1"), status("u2")) == ("frontier", "dominated")
    panel.sliders["A1"].value = 10
    assert (status("u1"), status("u2")) == ("dominated", "frontier") and panel.image.value != first
    panel.active["u1"].value = False
    assert "<td>277</td>" in panel.message.value and "u1" not in panel.message.value
    panel.sliders["the horizon"].value = 25
    assert "<td>277</td>" not in panel.message.value
    panel.active["u2"].value = False
    assert "at least one control" in panel.message.value
    panel.reset.click()
    assert panel.image.value == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": ["bta"]}, "Did you mean 'beta'"),
        ({"parameters": {"beta": (1, 0)}}, "low < high"),
        ({"starts": {"I": (-1, 5)}}, "below zero"),
        ({"presets": {"a": {"X": 1}}}, "'X' in the preset 'a'"),
        ({"presets": {"a": {"I": -1}}}, "cannot be negative"),
        ({"presets": {"beta": 1}}, "by title"),
        ({"compartments": ["X"]}, "Unknown compartment"),
        ({"horizon": 0}, "positive"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        eb.explore(SEIR, START, **options)


def test_the_answers_to_the_chapters_questions():
    def run(paper, horizon, start=None, **values):
        held = {name: values.pop(name) for name in paper.model.controls if name in values}
        model = paper.model.with_controls(**held).with_parameters(**values)
        return eb.simulate(model, start or paper.start, range(horizon)), eb.r0(model).value

    (usual, r0), (deadly, same) = run(isolation, 800), run(isolation, 800, d4=3)
    assert r0 == same and deadly["C"].iloc[-1] > usual["C"].iloc[-1]
    crowded, r0 = run(comorbidity, 200, beta=0.8)
    assert r0 < 0.01 and crowded["I_c"].max() > 100 * crowded["I_c"].iloc[0]
    assert run(comorbidity, 200, nu=0)[0]["I_c"].iloc[-1] < 1
    gap = run(treatment, 60)[0] - run(treatment, 60, tau=1)[0]
    assert gap[["E", "A", "I"]].abs().max().max() < 0.01 < gap["L"].max()
    (wave, r0), (none, _) = run(environment, 365, u1=0.5), run(environment, 365, u1=0.8)
    assert run(environment, 2, u1=1 / 3)[1] < 1 and wave["A"].max() > 1e5 and none["A"].max() < 100
    large = {"S": 12e6, "Q": 82e6, "R": 180e6, "C": 1e8}
    assert run(quarantine, 3000, large, q1=0.3, rho2=0.05)[0]["C"].iloc[-1] < 1e3


def test_the_immune_stay_immune_as_they_do_in_the_report():
    start = {"S": 790, "I": 10, "R": 200}
    assert (
        "2.40 in a susceptible population of 800"
        in eb.explore(CLOSED_SIR, start).panel.message.value
    )
    assert eb.report(CLOSED_SIR, start, sections=["reproduction"]).r0.value == pytest.approx(2.4)
