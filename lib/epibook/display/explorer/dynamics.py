"""The explorer of a model's dynamics."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from epibook.display.explorer import page
from epibook.display.explorer.lifetime import WithPanel
from epibook.display.explorer.scene import Scene, build_scene
from epibook.display.explorer.sliders import Choice
from epibook.model import Model


class Explorer(WithPanel):
    """The panel that `explore` returns."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    def _new_panel(self) -> Any:
        # ipywidgets and Matplotlib are slow to import.
        from epibook.display.explorer.panels import DynamicsPanel

        return DynamicsPanel(self.scene)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one HTML file that works by itself in any browser."""
        Path(path).write_text(page.standalone(self.scene), encoding="utf-8")

    def _html(self) -> str:
        return page.fragment(self.scene)


def explore(
    model: Model,
    start: Mapping[str, float],
    horizon: float | None = 200,
    *,
    parameters: Choice | None = None,
    starts: Choice | None = None,
    presets: Mapping[str, Mapping[str, float]] | None = None,
    compartments: Iterable[str] | None = None,
    log: bool = False,
    disease_free: Mapping[str, Any] | None = None,
) -> Explorer:
    """Sliders for a model, with its curves, R0 and outcome. End a cell with it.

    `parameters` (which may include controls, held constant) and `starts` (compartments) choose
    the sliders: a list of names, or a dictionary from name to (low, high) or None. By default
    they are the six parameters that move R0 most, and two infected compartments. `presets` maps
    a title to values of either kind. `compartments` are those drawn at first. With
    `horizon=None` the length of time follows the model's own pace, as in `report`.
    """
    return Explorer(
        build_scene(
            model, start, horizon, parameters, starts, presets, compartments, log, disease_free
        )
    )
