import itertools

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyArrowPatch

import epibook as eb
from epibook.display.palette import colours
from epibook.papers import comorbidity, environment, isolation, quarantine, treatment
from examples import HOST_VECTOR, SATURATED_TREATMENT, SEIR, START, one_compartment, random_models

RUN = eb.simulate(SEIR, START, np.linspace(0, 100, 11))


def assert_readable(model):
    figure = eb.plot.flow_diagram(model)
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    boxes = [label.get_window_extent() for label in axes.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    arrows = [patch for patch in axes.patches if isinstance(patch, FancyArrowPatch)]
    assert len(arrows) == len({(f.source, f.target) for f in model.without_controls().flows})


@pytest.mark.parametrize(
    "model",
    [
        quarantine.model,
        environment.model,
        treatment.model,
        isolation.model,
        comorbidity.model,
        HOST_VECTOR,
        SATURATED_TREATMENT,
        one_compartment(),
    ],
)
def test_no_label_of_a_flow_diagram_overlaps_or_is_cut_off(model):
    assert_readable(model)


@pytest.mark.parametrize(
    "rate",
    [
        " + ".join(f"b{k}*I" for k in range(12)),
        "(1 - b0)*(b1*I + b2*I**2 + b3*exp(-b4*I - b5*S) + b6/(b7 + I))/(1 + b8*S + b9*b10*b11)",
    ],
)
def test_a_long_rate_stands_whole_on_its_arrow(rate):
    values = {f"b{k}": 1 for k in range(12)}
    model = eb.Model(["S", "I"], [eb.Infection("S", "I", f"({rate})*S")], values, infected=["I"])
    assert_readable(model)
    susceptible, infectious, label = eb.plot.flow_diagram(model).axes[0].texts
    assert "\n" in label.get_text() and all(f"b_{{{k}}}" in label.get_text() for k in range(12))
    assert susceptible.get_position()[1] > label.get_position()[1] > infectious.get_position()[1]


@settings(max_examples=8)
@given(random_models())
def test_random_flow_diagrams_are_readable(model):
    assert_readable(model)


def test_trajectories_show_the_data_and_leave_the_settings_alone():
    before = dict(mpl.rcParams.copy().find_all("font|axes"))
    figure = eb.plot.trajectories(RUN, ["I"])
    (line,) = figure.axes[0].lines
    np.testing.assert_array_equal(line.get_xydata().T, [RUN.index, RUN["I"]])
    assert line.get_color() == colours(quarantine.model.compartments)["I"]
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert dict(mpl.rcParams.find_all("font|axes")) == before
    with pytest.raises(ValueError, match="Unknown compartment 'X'"):
        eb.plot.trajectories(RUN, ["X"])


def test_the_unstable_arm_is_dashed():
    diagram = eb.bifurcation_diagram(SATURATED_TREATMENT, "beta", (0.3, 2), {"S": 1})
    lines = eb.plot.bifurcation(diagram, "I").axes[0].lines
    lower, upper = (line for line in lines if len(line.get_ydata()) > 2 and line.get_ydata().any())
    assert lower.is_dashed() and not upper.is_dashed()
    assert lower.get_ydata().max() == upper.get_ydata().min() == diagram.folds[0].state["I"]


def test_the_cost_plane_joins_the_frontier_and_keeps_names_as_text():
    table = eb.cost_effectiveness({r"$\x$": (0, 0), "b": (5, 1), "c": (6, 3), "d": (9, 2)})
    figure = eb.plot.cost_plane(table)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[0, 0], [3, 6]]
    assert figure._repr_png_()


@pytest.mark.parametrize(
    ("draw", "panels"),
    [
        (lambda: eb.plot.panels({r"$\x$": RUN, "_b": RUN}, "S", baseline=RUN, log=True), 1),
        (lambda: eb.plot.panels({"a": RUN}, ["S", "E", "I"]), 3),
        (lambda: eb.plot.indices(eb.prcc(SEIR, eb.ranges_around(SEIR, ["beta", "mu"]))), 1),
        (lambda: eb.plot.lines(RUN, "people"), 1),
        (lambda: eb.plot.phase_plane({"a": RUN}, "S", "I", eb.equilibria(SEIR)), 1),
        (lambda: eb.plot.indices(eb.sobol(SEIR, eb.ranges_around(SEIR, ["beta", "mu"]))), 1),
        (lambda: eb.plot.r0_contours(eb.r0_grid(SEIR, {"beta": [1, 2], "mu": [0.01, 0.02]})), 2),
        (lambda: eb.plot.controls(eb.optimal_control(SEIR, START, 10, "I + u**2")), 1),
    ],
)
def test_figures_render(draw, panels):
    figure = draw()
    assert len(figure.axes) == panels and figure._repr_png_()


def test_crowded_names_on_the_cost_plane_keep_apart():
    pairs = {"none": (0, 0), "first": (17.8, 917), "second": (17.9, 880), "third": (18.4, 1009)}
    figure = eb.plot.cost_plane(eb.cost_effectiveness(pairs | {"fourth": (15, 1013)}))
    FigureCanvasAgg(figure).draw()
    boxes = [label.get_window_extent() for label in figure.axes[0].texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_crowded_strategies_keep_their_names_inside_the_figure():
    pairs = {"none": (0, 0), "masks": (8, 667), "test I": (18, 758), "test C": (18, 917)}
    table = eb.cost_effectiveness(pairs | {"test both": (18.5, 1010), "all three": (15, 1013)})
    figure = eb.plot.cost_plane(table)
    figure.draw_without_rendering()
    assert max(name.get_window_extent().x1 for name in figure.axes[0].texts) <= figure.bbox.x1
