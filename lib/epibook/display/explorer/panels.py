"""The explorers' ipywidgets panels."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import ipywidgets as widgets
import pandas as pd
from matplotlib.ticker import NullLocator

from epibook.display import style
from epibook.display.chart import finish, time_label
from epibook.display.explorer.scene import Scene
from epibook.display.explorer.sliders import Slider, symbol_parts
from epibook.display.palette import colours

_STEPS = 200
#: From the sliders' settings to a PNG, and a message in HTML.
Draw = Callable[[Mapping[str, float]], tuple[bytes, str]]


def _symbol(name: str) -> str:
    return "".join(symbol_parts(name))


def _wrapping(children: Sequence[Any]) -> Any:
    return widgets.Box(children, layout={"flex_flow": "row wrap", "align_items": "flex-end"})


class _Panel:
    """Sliders, tick boxes, and the picture and message that `draw` makes of their settings."""

    def __init__(self, sliders: Sequence[Slider], draw: Draw, continuous: bool) -> None:
        self.sliders = {each.name: self._slider(each, continuous) for each in sliders}
        self.defaults = {each.name: each.value for each in sliders}
        self.exact, self.draw, self.is_paused = dict(self.defaults), draw, False
        self.first_ticks: dict[Any, bool] = {}
        self.image = widgets.Image(format="png", layout={"width": "100%", "max_width": "620px"})
        self.message = widgets.HTML()
        self.reset = widgets.Button(description="Reset")
        self.reset.on_click(lambda _: self.move_to({}, self.first_ticks))
        cell = {"flex": "1 1 280px", "max_width": "100%"}
        pairs = ([self._caption(each), self.sliders[each.name]] for each in sliders)
        self.grid = _wrapping([widgets.VBox(pair, layout=cell) for pair in pairs])

    @staticmethod
    def _caption(each: Slider) -> Any:
        words = f"{each.meaning}, at the start".lstrip(", ") if each.is_start else each.meaning
        return widgets.HTML(escape(words), layout={"margin": "6px 2px -8px"})

    def _slider(self, each: Slider, continuous: bool) -> Any:
        kind, low, high = widgets.FloatSlider, each.low, each.high
        if each.log:
            kind, low, high = widgets.FloatLogSlider, math.log10(low), math.log10(high)
        slider = kind(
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
        slider.observe(self.update, "value")
        return slider

    def tick_box(self, label: str, ticked: bool) -> Any:
        layout = {"width": "auto", "margin": "2px 18px 2px 2px"}
        box = widgets.Checkbox(ticked, description=label, indent=False, layout=layout)
        box.observe(self.update, "value")
        self.first_ticks[box] = ticked
        return box

    def move_to(self, values: Mapping[str, float], ticks: Mapping[Any, bool]) -> None:
        """Move many widgets, and draw once. A slider that is not named goes back to its start."""
        self.exact, self.is_paused = self.defaults | dict(values), True
        moves = {self.sliders[name]: value for name, value in self.exact.items()} | dict(ticks)
        try:
            for widget, value in moves.items():
                widget.value = value
        finally:
            self.is_paused = False
        self.update()

    def setting(self, name: str) -> float:
        """The browser rounds a preset to the slider's nearest step, and this undoes that."""
        slider, exact = self.sliders[name], self.exact[name]
        scale = math.log10 if isinstance(slider, widgets.FloatLogSlider) else float
        is_unmoved = abs(scale(slider.value) - scale(exact)) < 0.51 * slider.step
        return exact if is_unmoved else slider.value

    def update(self, _: Any = None) -> None:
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


class DynamicsPanel(_Panel):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene.sliders, self._draw, continuous=True)
        self.scene, self.figure = scene, _empty_chart(scene)
        names = scene.model.compartments
        self.shown = {name: self.tick_box(_symbol(name), name in scene.shown) for name in names}
        self.log = self.tick_box("logarithmic axis", scene.log)
        self.presets = {}
        for title, values in scene.presets.items():
            self.presets[title] = widgets.Button(description=title, layout={"width": "auto"})
            self.presets[title].on_click(lambda _, values=values: self.move_to(values, {}))
        ticks, buttons = [*self.shown.values(), self.log], [*self.presets.values(), self.reset]
        self.box = widgets.VBox(
            [self.image, self.message, _wrapping(ticks), self.grid, _wrapping(buttons)]
        )
        self.update()

    def _draw(self, settings: Mapping[str, float]) -> tuple[bytes, str]:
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
    axes.set_xlabel(time_label(scene.model))
    for name, ink in colours(scene.model.compartments).items():
        dashes = style.DASHES[scene.dashes(name) % len(style.DASHES)]
        axes.plot([], [], color=ink, ls=dashes, gid=name)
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
        def draw(settings: Mapping[str, float]) -> tuple[bytes, str]:
            self.message.value = '<p role="status">Solving…</p>'
            return solve(settings, [name for name, box in self.active.items() if box.value])

        super().__init__(sliders, draw, continuous=False)
        self.active = {name: self.tick_box(_symbol(name), name in active) for name in controls}
        pairs = ([self.active[u], widgets.HTML(escape(words))] for u, words in controls.items())
        buttons = _wrapping([*map(widgets.HBox, pairs), self.reset])
        self.box = widgets.VBox([self.grid, buttons, self.image, self.message])
        self.show(*first)
