"""One explorer's model, sliders and presets, and what it shows at given settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epibook.analysis.reproduction import ReproductionNumber
from epibook.analysis.simulation import simulate
from epibook.display.explorer.sliders import Slider, short
from epibook.model import Infection, Model

POINTS = 401


@dataclass(frozen=True)
class Scene:
    model: Model
    start: Mapping[str, float]
    horizon: float
    sliders: Sequence[Slider]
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
