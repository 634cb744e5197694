"""Figures of many small panels."""

import pandas as pd
import pytest

import epibook as eb
from epibook.display.multiples import contour_panels, line_panels, raw_against_normalised
from epibook.papers import comorbidity

RAW = pd.DataFrame({"S": [-1e6, 20.0, 0.0], "R": [5.0, 3e8, 0.0]}, index=["mu", "nu", "p"])


def test_a_compartment_keeps_its_colour_from_panel_to_panel():
    run = pd.DataFrame({"X": [1, 2], "Y": [3, 4]})
    figure = line_panels({"beta": run, "Y alone": run[["Y"]], "mu": run}, "people")
    first, second, _ = figure.axes
    assert [first.get_title(), second.get_title()] == [r"$\beta$", "Y alone"]
    assert first.lines[0].get_color() != first.lines[1].get_color() == second.lines[0].get_color()
    assert len(figure.legends[0].get_texts()) == 2
    assert figure._repr_png_()


@pytest.mark.parametrize(("top", "keys"), [(0.1, 1), (0.6, 2)])
def test_the_threshold_is_drawn_only_where_it_is_crossed(top, keys):
    model = comorbidity.outbreak
    grid = eb.r0_grid(model, {"beta": [0, top], "p": [0, 1]})
    figure = contour_panels([grid, grid.T], model)
    assert len(figure.legends[0].get_texts()) == keys
    assert figure.axes[0].get_xlabel() == figure.axes[1].get_ylabel() == r"$\beta$ (per day)"
    assert figure._repr_png_()


def test_both_sets_of_bars_follow_the_raw_ranking():
    figure = raw_against_normalised(RAW, (RAW / 10).iloc[::-1, ::-1])
    left, right = ([bar.get_width() for bar in axes.containers[0]] for axes in figure.axes)
    assert left == [0, -1e6, 20]
    assert right == [0, -1e5, 2]
    assert figure._repr_png_()


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="at least one"):
        line_panels({}, "people")
    with pytest.raises(ValueError, match="at least one"):
        contour_panels([], comorbidity.model)
    with pytest.raises(ValueError, match="same parameters"):
        raw_against_normalised(RAW, RAW[["S"]])
