"""The explorer of a control problem. Solving it again needs a kernel."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import pandas as pd

from epibook.analysis.control import Bounds, ControlSolution, optimal_control, read_problem
from epibook.analysis.cost import cost_effectiveness, strategy_outcomes
from epibook.display.document import png_address
from epibook.display.explorer.lifetime import WithPanel
from epibook.display.explorer.page import CLASSES
from epibook.display.explorer.sliders import Slider, around, slider
from epibook.display.values import number
from epibook.model import Model

_PROFILE_ALT = "The optimal level of each active control against time."
HORIZON = "the horizon"  # no weight can have this name
_HEADINGS = ("strategy", "cost of effort", "burden averted", "ACER", "ICER", "status")


@dataclass(eq=False, repr=False)
class ControlExplorer(WithPanel):
    """The panel that `explore_control` returns. A built page shows only its default result."""

    model: Model
    #: `optimal_control`, with all but its horizon, active controls and weights filled in.
    optimise: Callable[..., ControlSolution]
    sliders: Sequence[Slider]
    active: Sequence[str]
    burden: Any

    def __post_init__(self) -> None:
        self.default_result = self.solve({s.name: s.value for s in self.sliders}, self.active)

    def solve(self, settings: Mapping[str, float], active: Sequence[str]) -> tuple[bytes, str]:
        """The controls together as a PNG, and as HTML a table of each alone and all together."""
        from epibook.display import plot

        if not active:
            raise ValueError("Choose at least one control.")
        weights = {name: value for name, value in settings.items() if name != HORIZON}
        together = " + ".join(active)
        solutions = {
            title: self.optimise(horizon=settings[HORIZON], active=names, weights=weights)
            for title, names in ({u: [u] for u in active} | {together: list(active)}).items()
        }
        harm = self.model.uncontrolled(solutions[together].problem.numeric_cost)
        outcomes = strategy_outcomes(solutions, harm if self.burden is None else self.burden)
        pairs = {title: (r.control_cost, r.burden_averted) for title, r in outcomes.iterrows()}
        ranking = cost_effectiveness({"no control": (0, 0)} | pairs)
        return plot.controls(solutions[together])._repr_png_(), _html_table(ranking)

    def _new_panel(self) -> Any:
        from epibook.display.explorer.panels import ControlPanel

        controls = {name: str(self.model.meanings.get(name, "")) for name in self.model.controls}
        return ControlPanel(self.sliders, controls, self.active, self.solve, self.default_result)

    def _html(self) -> str:
        image, table = self.default_result
        return (
            f'<div class="{CLASSES}"><img alt="{_PROFILE_ALT}" src="{png_address(image)}">{table}'
            "<p>This is the result at the default settings. To change the weights, the horizon or "
            "the active controls, run this cell in a notebook: use <code>make lab</code>, or the "
            "Binder button if the page has one.</p></div>"
        )


def _html_table(ranking: pd.DataFrame) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = line("th", _HEADINGS)
    for title, *numbers, status in ranking.itertuples():
        body += line("td", [title, *(number(x, 3) for x in numbers), status])
    return f'<div style="overflow-x: auto"><table cellpadding="5">{body}</table></div>'


def explore_control(
    model: Model,
    start: Mapping[str, float],
    horizon: float,
    cost: Any,
    active: Iterable[str] | None = None,
    bounds: Bounds | None = None,
    *,
    weights: Mapping[str, float] | None = None,
    burden: Any = None,
) -> ControlExplorer:
    """A panel for a problem stated as for `optimal_control`, with a slider for each weight.

    It draws the optimal controls, and ranks each active control alone and all together by the
    `burden` that they avert. That is, by default, the part of the cost that has no control in it.
    """
    problem = read_problem(model, start, horizon, cost, active, bounds, weights)
    values = {weight.name: float(value) for weight, value in problem.weights.items()}
    sliders = [slider(name, "weight", [x], around(x, 1000)) for name, x in values.items()]
    span = (problem.horizon / 4, problem.horizon * 2)
    sliders.append(slider(HORIZON, f"({model.time_unit})", [problem.horizon], span))
    optimise = partial(optimal_control, model, dict(start), cost=cost, bounds=bounds)
    burden = None if burden is None else model.parse(burden, "burden")
    return ControlExplorer(model, optimise, sliders, list(problem.bounds), burden)
