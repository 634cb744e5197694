"""The explorer that runs in a page, against Python."""

import importlib
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import epibook as eb
from epibook import Flow, Infection
from examples import (
    CLOSED_SIR,
    HOST_VECTOR,
    PULSES,
    SEIR,
    START,
    TWO_STRAINS,
    age_groups,
    one_compartment,
    sir_with,
)

PAPERS = ["isolation", "comorbidity", "treatment", "environment", "quarantine"]
APPLY = """pairs => {
    const {explorer} = document.querySelector("[data-explorer]");
    explorer.apply(pairs);
    const result = explorer.result();
    return result && {r0: result.r0, curves: [...result.curves.values()]};
}"""
SPEC = "document.querySelector('[data-explorer]').explorer.spec"


@pytest.fixture
def show(phone, tmp_path):
    def open_saved(explorer):
        explorer.save(tmp_path / "explorer.html")
        phone.goto((tmp_path / "explorer.html").as_uri())
        return phone

    return open_saved


def open_chapter(page, site, paper):
    page.goto((site / f"book/papers/{paper}.html").as_uri())
    return page.locator("[data-explorer]")


def extremes(sliders, corners):
    """The defaults, each slider at either end, all at either end, and some random corners."""
    yield {}
    yield from ({s["name"]: s[end]} for s in sliders for end in ("low", "high"))
    rng = np.random.default_rng(0)
    for ends in [
        ["low"] * len(sliders),
        ["high"] * len(sliders),
        *rng.choice(["low", "high"], (corners, len(sliders))),
    ]:
        yield {s["name"]: s[end] for s, end in zip(sliders, ends, strict=True)}


def assert_agrees_with_python(page, model, corners=4):
    spec = page.evaluate(SPEC)
    values = dict(spec["parameters"])
    model = model.with_controls(**{name: 0 for name in model.controls if name in values})
    times = np.linspace(0, spec["horizon"], spec["points"])
    for settings in extremes(spec["sliders"], corners):
        found = page.evaluate(APPLY, list(settings.items()))
        changed = model.with_parameters(
            **{name: settings.get(name, x) for name, x in values.items()}
        )
        start = {c["name"]: settings.get(c["name"], c["start"]) for c in spec["compartments"]}
        expected = eb.simulate(changed, start, times).to_numpy().T
        assert found, (settings, page.locator(".outcome").inner_text())
        error = np.abs(np.array(found["curves"]) - expected).max(axis=1)
        assert (error <= 1e-4 * expected.max(axis=1)).all(), settings
        if spec["threshold"]:
            assert found["r0"] == pytest.approx(eb.r0(changed).value, rel=1e-9), settings


@pytest.mark.parametrize("paper", PAPERS)
def test_a_chapters_explorer_agrees_with_python_at_all_extremes(phone, site, paper):
    open_chapter(phone, site, paper)
    assert_agrees_with_python(phone, importlib.import_module(f"epibook.papers.{paper}").model)


@pytest.mark.parametrize("paper", PAPERS)
def test_the_default_sliders_agree_too(show, paper):
    module = importlib.import_module(f"epibook.papers.{paper}")
    assert_agrees_with_python(show(eb.explore(module.model, module.start)), module.model)


@pytest.mark.parametrize(
    ("model", "start"),
    [
        (HOST_VECTOR, {"Sh": 999, "Ih": 1, "Sv": 5000}),
        (TWO_STRAINS, {"S": 999, "I1": 1, "I2": 1}),
        (
            age_groups([[1, 2, 0.5], [0.3, 1, 2], [1, 1, 3]]),
            {"S0": 1, "S1": 1, "S2": 1, "I0": 0.01},
        ),
        (sir_with("S*(1 - exp(-beta*I))*(1 + cos(t/9)/2)", [Flow("I", "R", "min(I, 3)/9")]), START),
    ],
)
def test_other_kinds_of_model(show, model, start):
    assert_agrees_with_python(show(eb.explore(model, start, 100)), model, corners=0)


@pytest.mark.parametrize(("pulse", "area"), PULSES)
def test_no_pulse_is_stepped_over(show, pulse, area):
    model = one_compartment(Flow("x", None, f"k*x*({pulse})"), k=1 / area)
    (curve,) = show(eb.explore(model, {"x": 1}, 365)).evaluate(APPLY, [])["curves"]
    assert curve[-1] == pytest.approx(np.exp(-1), rel=1e-5)


def test_a_slider_moves_the_dates_of_a_switch(show):
    rate = "piecewise(3, T <= t < T + 0.01, 2(t > 0), t < 1 or (t > T) + (t > 9) > 1, 0)"
    model = eb.Model(["x"], [Flow(None, "x", rate)], {"T": 3})
    page = show(eb.explore(model, {}, 10, parameters={"T": (0, 10)}))
    (x,) = page.evaluate(APPLY, [["T", 9.321]])["curves"]
    assert x[-1] == pytest.approx(0.03 + 2 + 2 * (10 - 9.331), rel=1e-7)


def test_r0_at_the_start_follows_the_day_of_a_lockdown(show):
    equations = "S' = -bSI/100\nI' = bSI/100 - I/10\nb = β(1 - 0.6(t >= T))"
    model = eb.Model.from_equations(equations, {"β": 0.3, "T": 30}, infected=["I"])
    explorer = eb.explore(model, {"S": 99, "I": 1}, parameters={"T": (0, 50)})
    page = show(explorer)
    for day, r0 in ((10, 3), (0, 1.2)):
        page.evaluate(APPLY, [["T", day]])
        expect(page.locator(".outcome")).to_contain_text(re.compile(f"R₀ = {r0}.* at the start"))
        assert explorer.scene.r0({"T": day}) == pytest.approx(r0)


def test_a_slider_moves_a_jump_and_then_a_pole_into_the_run(show):
    flows = [Flow(None, "x", "1 + abs(t - a)/(t - a)"), Flow(None, "y", "1/abs(t - b)")]
    model = eb.Model(["x", "y"], flows, {"a": 3, "b": 20})
    page = show(eb.explore(model, {}, 10, parameters={"a": (0, 10), "b": (1, 30)}))
    x, y = page.evaluate(APPLY, [["a", 4.321]])["curves"]
    assert (x[-1], y[-1]) == pytest.approx((2 * (10 - 4.321), np.log(2)), rel=1e-7)
    assert page.evaluate(APPLY, [["b", 5.55]]) is None
    expect(page.locator(".outcome")).to_contain_text("pole at t = 5.55, where the flow outside → y")


@pytest.mark.parametrize("paper", PAPERS)
def test_the_keyboard_moves_a_slider_and_the_curve_and_reset_restores_it(phone, site, paper):
    panel = open_chapter(phone, site, paper)
    curve, address = panel.locator("svg[role=img] path").first, phone.url
    before = curve.get_attribute("d")
    panel.get_by_role("slider").first.focus()
    for _ in range(5):
        phone.keyboard.press("ArrowRight")
    expect(curve).not_to_have_attribute("d", before)
    panel.get_by_role("button", name="Reset").press("Enter")
    expect(curve).to_have_attribute("d", before)
    assert phone.url == address


def test_the_start_alone_tips_the_quarantine_model(phone, site):
    panel = open_chapter(phone, site, "quarantine")
    cases = panel.get_by_role("spinbutton", name="at the start")
    for number, fate in [("1000000", "died out"), ("10000000", "settled at 57,500,000")]:
        cases.fill(number)
        cases.press("Enter")
        expect(panel.get_by_role("status")).to_contain_text("R₀ = 0.842.")
        expect(panel.get_by_role("status")).to_contain_text(fate)


@pytest.mark.parametrize(
    ("model", "start", "horizon"),
    [
        (SEIR, START, 9),
        (SEIR, START, 80),
        (SEIR, START, 900),
        (SEIR, {"S": 5}, 9),
        (CLOSED_SIR, START, 500),
    ],
)
def test_the_page_and_the_kernel_say_the_same(show, model, start, horizon):
    scene = (explorer := eb.explore(model, start, horizon)).scene
    words = scene.outcome(scene.defaults, scene.run(scene.defaults))
    expect(show(explorer).get_by_role("status")).to_have_text(words)


def test_presets_compartments_and_the_axis(show):
    page = show(eb.explore(SEIR, START, presets={"Lockdown": {"u": 0.9}}))
    curves = page.locator("svg[role=img] path")
    page.get_by_role("button", name="Lockdown").click()
    expect(page.get_by_role("status")).to_contain_text("R₀ = 0.433")
    page.get_by_role("checkbox", name="R", exact=True).check()
    expect(curves).to_have_count(3)
    linear = curves.first.get_attribute("d")
    page.get_by_role("checkbox", name="logarithmic axis").check()
    expect(curves.first).not_to_have_attribute("d", linear)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        (Flow(None, "x", "k*x**2"), "blows up"),
        (Flow("x", None, "k"), "x becomes negative"),
        (Flow(None, "x", "1e7*k*(2 - x)"), "too stiff"),
        (Flow(None, "x", "k*(t - 60)*x"), "too small a number"),
    ],
)
def test_a_failed_integration_says_so_and_draws_nothing(show, flow, message):
    page = show(eb.explore(one_compartment(flow, k=1), {"x": 1}, 120))
    expect(page.get_by_role("status")).to_contain_text(message)
    expect(page.locator("svg[role=img] path")).to_have_count(0)


def test_a_users_words_stay_text(show):
    words = """</div></script><b id="made">"'&amp; ${x} `y` \\(z\\)"""
    model = eb.Model(
        {"constructor": words, "__proto__": ""},
        [Infection("constructor", "__proto__", "function*constructor*__proto__")],
        {"function": eb.Parameter(0.001, words, words)},
        time_unit=words,
    )
    page = show(
        eb.explore(model, {"constructor": 99, "__proto__": 1}, presets={words: {"function": 0.002}})
    )
    assert page.locator("#made").count() == 0
    assert page.locator("body").inner_text().count(words) == 5
    expect(page.locator("svg[role=img] path")).to_have_count(2)


def test_the_dark_theme_keeps_the_panel_legible(phone, site):
    phone.emulate_media(color_scheme="dark")
    panel = open_chapter(phone, site, "quarantine")
    style = "(node, name) => getComputedStyle(node)[name].match(/[0-9.]+/g).map(Number)"
    assert min(panel.locator("svg text").first.evaluate(style, "fill")[:3]) > 150
    assert panel.evaluate(style, "backgroundColor") == [0, 0, 0, 0]
    assert panel.evaluate("node => node.scrollWidth <= node.clientWidth")


def test_the_control_explorer_shows_its_default_result(phone, site):
    open_chapter(phone, site, "quarantine")
    panel = phone.locator(".epibook-panel:not([data-explorer])")
    assert panel.locator("img").evaluate("image => image.naturalWidth") > 0
    expect(panel).to_contain_text("run this cell in a notebook")
    expect(panel.locator("tr", has_text="u1 + u2")).to_contain_text("frontier")
