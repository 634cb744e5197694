"""One explorer's model, sliders and presets, and what it shows at given settings."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.positivity import proportions
from epibook.analysis.reproduction import ReproductionNumber, default_disease_free, r0
from epibook.analysis.sensitivity import elasticities
from epibook.analysis.simulation import simulate
from epibook.display.explorer.sliders import Choice, Slider, around, read_choice, short, slider
from epibook.display.horizon import default_horizon
from epibook.errors import distinct_names, finite_number, positive_number, require_known
from epibook.model import Infection, Model

POINTS = 401
_MOST_BY_DEFAULT = 6


@dataclass(frozen=True)
class Scene:
    model: Model
    start: Mapping[str, float]
    horizon: float
    sliders: tuple[Slider, ...]
    presets: Mapping[str, Mapping[str, float]]
    shown: tuple[str, ...]
    log: bool
    threshold: ReproductionNumber | None
    #: Said after R0: the population that it assumes, or why there is none.
    threshold_note: str

    @property
    def defaults(self) -> dict[str, float]:
        return {each.name: each.value for each in self.sliders}

    @property
    def cases(self) -> list[str]:
        """The infected compartments that hold people, and not a virus that they shed."""
        entered = {f.target for f in self.model.flows if f.source or isinstance(f, Infection)}
        return [name for name in self.model.infected if name in entered]

    def dashes(self, name: str) -> int:
        """Which style of line a compartment has. The first one shown is solid."""
        return list(dict.fromkeys([*self.shown, *self.model.compartments])).index(name)

    def run(self, settings: Mapping[str, float]) -> pd.DataFrame:
        start = {name: settings.get(name, value) for name, value in self.start.items()}
        model = self.model.with_parameters(**self._parameters(settings))
        return simulate(model, start, np.linspace(0, self.horizon, POINTS), rtol=1e-8)

    def r0(self, settings: Mapping[str, float]) -> float:
        """NaN where it is not defined."""
        try:
            return (
                float(self.threshold.at(self._parameters(settings))) if self.threshold else np.nan
            )
        except ValueError:
            return np.nan

    def outcome(self, settings: Mapping[str, float], run: pd.DataFrame) -> str:
        """R0 and the course of the epidemic, in the same words as `outcome` in explorer.js."""
        words = self.threshold_note
        if self.threshold:
            words = f"R₀ = {short(self.r0(settings))}{words}."
        if not self.cases:
            return words
        cases = run[self.cases].sum(axis=1).to_numpy()
        peak, last, earlier = cases.max(), cases[-1], cases[-(POINTS // 10) - 1]
        if peak == 0:
            return f"{words} No one is infected."
        trend = "is still rising, at" if last > earlier else "is still falling, at"
        trend = "has settled at" if abs(last - earlier) <= last / 100 else trend
        end = "has all but died out" if last < min(peak / 1e4, 1) else f"{trend} {short(last)}"
        return f"{words} In all, the number infected peaks at {short(peak)}, and by the end {end}."

    def _parameters(self, settings: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in settings.items() if name in self.model.parameters}


def build_scene(
    model: Model,
    start: Mapping[str, float],
    horizon: float | None,
    parameters: Choice | None,
    starts: Choice | None,
    presets: Mapping[str, Mapping[str, float]] | None,
    compartments: Iterable[str] | None,
    log: bool,
    disease_free: Mapping[str, Any] | None,
) -> Scene:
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
    return Scene(model, state, horizon, tuple(sliders), settings, shown, bool(log), threshold, note)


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
    if disease_free is not None:
        return r0(model, disease_free), ""
    try:
        return r0(model), ""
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
