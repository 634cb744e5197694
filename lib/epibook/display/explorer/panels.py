"""The explorers' ipywidgets panels."""

import io
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as widgets
import pandas as pd
from matplotlib.ticker import NullLocator

from epibook.display import style
from epibook.display.axes import finish
from epibook.display.explorer.scene import Scene
from epibook.display.explorer.sliders import Slider, symbol_parts
from epibook.display.palette import colours

_STEPS = 200


def _symbol(name: str) -> str:
    return "".join(symbol_parts(name))


def _wrapping(children: Sequence[Any]) -> Any:
    return widgets.Box(children, layout={"flex_flow": "row wrap", "align_items": "flex-end"})


def _tick_box(label: str, ticked: bool) -> Any:
    layout = {"width": "auto", "margin": "2px 18px 2px 2px"}
    return widgets.Checkbox(ticked, description=label, indent=False, layout=layout)


class _Panel(ABC):
    """Sliders, a picture and a message."""

    def __init__(self, sliders: Sequence[Slider], continuous: bool) -> None:
        self.sliders = {each.name: self._slider(each, continuous) for each in sliders}
        self.defaults = {each.name: each.value for each in sliders}
        self.exact = dict(self.defaults)
        self.image = widgets.Image(format="png", layout={"width": "100%", "max_width": "620px"})
        self.message = widgets.HTML()
        self.reset = widgets.Button(description="Reset")
        self.reset.on_click(lambda _: self.restore())
        self.is_paused = False
        cell = {"flex": "1 1 280px", "max_width": "100%"}
        self.grid = _wrapping(
            [
                widgets.VBox([self._caption(each), self.sliders[each.name]], layout=cell)
                for each in sliders
            ]
        )

    @staticmethod
    def _caption(each: Slider) -> Any:
        words = f"{each.meaning}, at the start".lstrip(", ") if each.is_start else each.meaning
        return widgets.HTML(escape(words), layout={"margin": "6px 2px -8px"})

    def _slider(self, each: Slider, continuous: bool) -> Any:
        kind, low, high = widgets.FloatSlider, each.low, each.high
        if each.log:
            kind, low, high = widgets.FloatLogSlider, math.log10(low), math.log10(high)
        return self.watched(
            kind(
                value=each.value,
                min=low,
                max=high,
                step=(high - low) / _STEPS,
                description=_symbol(each.name),
                readout_format=".3g",
                continuous_update=continuous,
                layout={"width": "auto"},
                style={"description_width": "initial"},
            )
        )

    def watched(self, widget: Any) -> Any:
        widget.observe(lambda _: self.update(), "value")
        return widget

    @contextmanager
    def one_update(self) -> Iterator[None]:
        self.is_paused = True
        try:
            yield
        finally:
            self.is_paused = False
        self.update()

    def move_to(self, values: Mapping[str, float]) -> None:
        self.exact = self.defaults | dict(values)
        for name, value in self.exact.items():
            self.sliders[name].value = value

    def setting(self, name: str) -> float:
        """The browser rounds a preset to the slider's nearest step, and this undoes that."""
        slider, exact = self.sliders[name], self.exact[name]
        scale = math.log10 if isinstance(slider, widgets.FloatLogSlider) else float
        return (
            exact if abs(scale(slider.value) - scale(exact)) < 0.51 * slider.step else slider.value
        )

    def update(self) -> None:
        if self.is_paused:
            return
        try:
            self.show(*self.draw({name: self.setting(name) for name in self.sliders}))
        except Exception as error:  # an exception in a callback would otherwise vanish into a log
            self.image.layout.visibility = "hidden"
            self.message.value = f'<p role="alert"><b>No result.</b> {escape(str(error))}</p>'

    def show(self, image: bytes, html: str) -> None:
        self.image.value, self.message.value = image, html
        self.image.layout.visibility = "visible"

    @abstractmethod
    def restore(self) -> None:
        """Put every control back to where it began."""

    @abstractmethod
    def draw(self, settings: Mapping[str, float]) -> tuple[bytes, str]:
        """A PNG, and a message in HTML."""


class DynamicsPanel(_Panel):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene.sliders, continuous=True)
        self.scene, self.figure = scene, _empty_chart(scene)
        self.shown = {
            name: self.watched(_tick_box(_symbol(name), name in scene.shown))
            for name in scene.model.compartments
        }
        self.log = self.watched(_tick_box("logarithmic axis", scene.log))
        self.presets = {
            title: widgets.Button(description=title, layout={"width": "auto"})
            for title in scene.presets
        }
        for title, button in self.presets.items():
            button.on_click(lambda _, title=title: self.apply(scene.presets[title]))
        ticks, buttons = [*self.shown.values(), self.log], [*self.presets.values(), self.reset]
        self.box = widgets.VBox(
            [self.image, self.message, _wrapping(ticks), self.grid, _wrapping(buttons)]
        )
        self.update()

    def apply(self, values: Mapping[str, float]) -> None:
        with self.one_update():
            self.move_to(values)

    def restore(self) -> None:
        with self.one_update():
            self.move_to({})
            self.log.value = self.scene.log
            for name, box in self.shown.items():
                box.value = name in self.scene.shown

    def draw(self, settings: Mapping[str, float]) -> tuple[bytes, str]:
        run = self.scene.run(settings)
        chosen = [name for name, box in self.shown.items() if box.value]
        image = io.BytesIO()
        # One figure is reused with fixed margins, since laying out a new one takes far longer.
        _update_chart(self.figure, run[chosen], self.log.value)
        self.figure.savefig(image, format="png", dpi=100, pil_kwargs={"compress_level": 1})
        return image.getvalue(), f'<p role="status">{escape(self.scene.outcome(settings, run))}</p>'


@style.styled
def _empty_chart(scene: Scene) -> style.Figure:
    figure = style.Figure(figsize=(style.WIDTH, 3.4))
    axes = figure.add_axes((0.14, 0.15, 0.7, 0.81), xlim=(0, scene.horizon))
    axes.set_xlabel(f"time ({style.plain(scene.model.time_unit)})")
    for name, ink in colours(scene.model.compartments).items():
        axes.plot(
            [], [], color=ink, ls=style.DASHES[scene.dashes(name) % len(style.DASHES)], gid=name
        )
    return figure


@style.styled
def _update_chart(figure: style.Figure, run: pd.DataFrame, log: bool) -> style.Figure:
    (axes,) = figure.axes
    for line in axes.lines:
        line.set_visible(line.get_gid() in run)
        if line.get_visible():
            line.set_data(run.index, run[line.get_gid()])
    axes.set_yscale("linear")
    axes.relim(visible_only=True)
    axes.autoscale(axis="y")
    finish(axes, axes.get_xlabel(), "people", log and bool((run.to_numpy() > 0).any()))
    axes.yaxis.set_minor_locator(NullLocator())
    visible = [line for line in axes.lines if line.get_visible()]
    labels = [_symbol(str(line.get_gid())) for line in visible]
    axes.legend(visible, labels, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.6)
    return figure


class ControlPanel(_Panel):
    """`controls` gives each control's meaning, and `first` is the result before any change."""

    def __init__(
        self,
        sliders: Sequence[Slider],
        controls: Mapping[str, str],
        active: Sequence[str],
        solve: Callable[[Mapping[str, float], Sequence[str]], tuple[bytes, str]],
        first: tuple[bytes, str],
    ) -> None:
        super().__init__(sliders, continuous=False)
        self.solve, self.active_at_first = solve, active
        self.active = {
            name: self.watched(_tick_box(_symbol(name), name in active)) for name in controls
        }
        ticks = [
            widgets.HBox([self.active[name], widgets.HTML(escape(meaning))])
            for name, meaning in controls.items()
        ]
        self.box = widgets.VBox(
            [self.grid, _wrapping([*ticks, self.reset]), self.image, self.message]
        )
        self.show(*first)

    def restore(self) -> None:
        with self.one_update():
            self.move_to({})
            for name, box in self.active.items():
                box.value = name in self.active_at_first

    def draw(self, settings: Mapping[str, float]) -> tuple[bytes, str]:
        self.message.value = '<p role="status">Solving…</p>'
        return self.solve(settings, [name for name, box in self.active.items() if box.value])
