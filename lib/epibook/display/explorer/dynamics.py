"""The explorer of a model's dynamics."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from epibook.display.explorer import page
from epibook.display.explorer.scene import Scene, build_scene
from epibook.display.explorer.sliders import Choice
from epibook.model import Model


class Explorer:
    """One output that serves twice: a notebook shows its widgets, and a built page its HTML."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    @cached_property
    def panel(self) -> Any:
        # ipywidgets and Matplotlib are slow to import.
        from epibook.display.explorer.panels import DynamicsPanel

        return DynamicsPanel(self.scene)

    def save(self, path: str | PathLike[str]) -> None:
        """Write one HTML file that works by itself in any browser."""
        Path(path).write_text(page.standalone(self.scene), encoding="utf-8")

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        static = {"text/html": page.fragment(self.scene), "text/plain": "<Explorer>"}
        return self.panel.box._repr_mimebundle_() | static


def explore(
    model: Model,
    start: Mapping[str, float],
    horizon: float = 200,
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
    a title to values of either kind. `compartments` are those drawn at first.
    """
    return Explorer(
        build_scene(
            model, start, horizon, parameters, starts, presets, compartments, log, disease_free
        )
    )
