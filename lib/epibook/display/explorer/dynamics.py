"""The explorer of a model's dynamics, and its choice of sliders."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from epibook.analysis.positivity import proportions
from epibook.analysis.reproduction import (
    ReproductionNumber,
    at_start,
    default_disease_free,
    default_horizon,
    period,
    r0,
)
from epibook.analysis.sensitivity import elasticities
from epibook.display.explorer import page
from epibook.display.explorer.lifetime import WithPanel
from epibook.display.explorer.scene import Scene
from epibook.display.explorer.sliders import Choice, around, read_choice, short, slider
from epibook.errors import distinct_names, finite_number, positive_number, require_known
from epibook.model import TIME, Infection, Model

_MOST_BY_DEFAULT = 6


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
    state = dict(zip(model.compartments, model.state_vector(start), strict=True))
    settings = _read_presets(model, presets)
    preset_names = list(dict.fromkeys(name for values in settings.values() for name in values))
    rates = None if parameters is None else read_choice(parameters, "parameters")
    held = [name for name in model.controls if name in (*(rates or ()), *preset_names)]
    shares = {str(x) for cap in proportions(model) for x in cap.symbols}
    model = model.with_controls(**dict.fromkeys(held, 0)) if held else model
    threshold, note = _threshold(model, state, disease_free)
    if rates is None:
        rates = dict.fromkeys(_leading_parameters(model, threshold))
    seeded = [name for name in model.infected or model.compartments if state[name] > 0]
    people = read_choice(seeded[:2] if starts is None else starts, "starts")
    for name in rates:
        require_known(name, (*model.parameters, *model.controls), "parameter")
    for name, span in people.items():
        require_known(name, model.compartments, "compartment", "starts")
        if span and span[0] < 0:
            raise ValueError(f"The range of {name} may not go below zero.")
    for name in preset_names:
        (people if name in state else rates).setdefault(name)

    sliders, total = [], float(f"{sum(state.values()) or 1:.2g}")
    for name, span in (rates | people).items():
        value = state[name] if name in state else model.parameters[name]
        values = [value, *(preset[name] for preset in settings.values() if name in preset)]
        if name in state:
            usual = (around(value, 100)[0] if 0 < value < total / 10 else 0.0, total)
        else:
            usual = (0.0, 1.0) if name in shares else around(value)
        meaning = str(model.meanings.get(name, ""))
        meaning += f" ({model.units[name]})" if model.units.get(name) else ""
        sliders.append(slider(name, meaning.strip(), values, span or usual, name in state))
    shown = model.infected or model.compartments if compartments is None else compartments
    shown = distinct_names(shown, "compartments")
    for name in shown:
        require_known(name, model.compartments, "compartment")
    if horizon is None:
        horizon, _ = default_horizon(model, state)
    horizon = positive_number(horizon, "horizon")
    scene = Scene(model, state, horizon, sliders, settings, shown, bool(log), threshold, note)
    return Explorer(scene)


def _read_presets(model: Model, presets: Any) -> dict[str, dict[str, float]]:
    presets = {} if presets is None else presets
    if not isinstance(presets, Mapping) or not all(
        isinstance(p, Mapping) for p in presets.values()
    ):
        raise ValueError("Give presets by title, as in {'Lockdown': {'beta': 0.1}}.")
    names = (*model.compartments, *model.parameters, *model.controls)
    read: dict[str, dict[str, float]] = {str(title): {} for title in presets}
    for title, values in presets.items():
        place = f"the preset {title!r}"
        for name, value in values.items():
            require_known(name, names, "name", place)
            read[str(title)][name] = finite_number(value, f"{name} in {place}")
        model.state_vector({n: x for n, x in values.items() if n in model.compartments}, place)
    return read


def _threshold(
    model: Model, state: Mapping[str, float], disease_free: Mapping[str, Any] | None
) -> tuple[ReproductionNumber | None, str]:
    if model.rhs.has(TIME) and period(model) is None:
        threshold, note = _threshold(at_start(model, decide=False), state, disease_free)
        return threshold, f"{note} at the start" if threshold else note

    def noted(threshold: ReproductionNumber) -> tuple[ReproductionNumber, str]:
        return threshold, " in proportions" * threshold.in_proportions

    if disease_free is not None:
        return noted(r0(model, disease_free))
    try:
        return noted(r0(model))
    except ValueError as refusal:
        reason = f"R₀ is not shown. {refusal}" if model.infected else ""
    sources = {flow.source for flow in model.flows if isinstance(flow, Infection) and flow.source}
    with suppress(ValueError):
        if chosen := default_disease_free(model, state):
            size = short(sum(chosen[name] for name in sources))
            return r0(model, chosen), f" in a susceptible population of {size}"
    return None, reason


def _leading_parameters(model: Model, threshold: ReproductionNumber | None) -> list[str]:
    """All of a few parameters; of many, those that move R0 the most."""
    names = list(model.parameters)
    if len(names) > _MOST_BY_DEFAULT and threshold:
        try:
            sizes = elasticities(model, threshold.state).abs().round(6)
        except ValueError:  # R0 has no derivative here
            return names[:_MOST_BY_DEFAULT]
        return [name for name in names if name in sizes.nlargest(_MOST_BY_DEFAULT)]
    return names[:_MOST_BY_DEFAULT]
