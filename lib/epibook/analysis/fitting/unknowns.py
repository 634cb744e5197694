"""The quantities that a fit chooses, and the coordinates in which it searches for them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.fitting.observables import constant
from epibook.errors import interval, require_known, whole_number
from epibook.model import Model
from epibook.numerics.compiled import Array


class Unknowns:
    """The free parameters and starting values. The search moves a *position* for each.

    A position is the logarithm of a quantity whose bounds are positive. Otherwise it is
    asinh(quantity/unit), which is linear near zero and a logarithm far from it. So a step of one
    is large for every unknown.
    """

    def __init__(self, model: Model, start: Mapping[str, Any], free: Mapping[str, Any]) -> None:
        if not isinstance(free, Mapping) or not free:
            raise ValueError("Give free as bounds by name, such as {'beta': (0.1, 5)}.")
        if not hasattr(start, "items"):
            raise ValueError(f"Give start as a dictionary by name, not {start!r}.")
        for name in free:
            require_known(name, [*model.parameters, *model.compartments], "name", "free")
        self.model, self.names = model, tuple(free)
        self.symbols = [model.symbols[name] for name in free]
        self.bounds = np.array([interval(free[n], f"the bounds of {n}") for n in free]).T
        for name, low in zip(free, self.bounds[0], strict=True):
            if name in model.compartments and low < 0:
                raise ValueError(f"The lower bound of {name} is negative, but it is a compartment.")
        self.is_logged = self.bounds[0] > 0

        numbers = {n: v for n, v in start.items() if not isinstance(v, str)}
        model.state_vector(dict.fromkeys(start.keys(), 0) | numbers)
        given = [constant(model, start.get(n, 0), f"start[{n!r}]") for n in model.compartments]
        #: The starting state in the parameters. A free compartment stands for its own start.
        self.start = [x if x.name in free else g for x, g in zip(model.state, given, strict=True)]
        present = dict(model.parameters) | {
            name: float(model.at_values(value))
            for name, value in zip(model.compartments, given, strict=True)
        }
        guess = np.clip([present[name] for name in free], *self.bounds)
        # Bounds such as (0, 1) say nothing of a rate's size, which may be 1e-9. The guess does.
        is_sized = (self.bounds[0] == 0) & (guess > 0)
        self._unit = np.where(is_sized, guess, self.bounds[1] - self.bounds[0])
        self.low, self.high, self.guess = map(self.position, (*self.bounds, guess))

    def guesses(self, starts: int, seed: int) -> list[Array]:
        """The model's own values, and then positions spread over the bounds."""
        count = whole_number(starts, "starts", 1) - 1
        # A Latin hypercube: each unknown takes one value from each of equal slices of its range.
        random = np.random.default_rng(whole_number(seed, "seed", 0))
        slices = np.array([random.permutation(count) for _ in self.names]).T
        shares = (slices + random.random(slices.shape)) / max(count, 1)
        return [self.guess, *(self.low + shares * (self.high - self.low))]

    def position(self, values: Array) -> Array:
        logarithms = np.log(np.where(self.is_logged, values, 1.0))
        return np.where(self.is_logged, logarithms, np.arcsinh(values / self._unit))

    def values(self, position: Array) -> Array:
        inside = np.clip(position, self.low, self.high)
        values = np.where(self.is_logged, np.exp(inside), self._unit * np.sinh(inside))
        return np.clip(values, *self.bounds)

    def stretch(self, position: Array) -> Array:
        """d(value)/d(position)."""
        return np.hypot(self.values(position), np.where(self.is_logged, 0.0, self._unit))

    def moved(self, position: Array, step: Array) -> Array:
        """The end of an interval: symmetric in the logarithm, or else in the quantity itself."""
        straight = np.clip(self.values(position) + step * self.stretch(position), *self.bounds)
        return np.where(self.is_logged, self.values(position + step), straight)

    def fixed(self, expression: sp.Expr) -> sp.Expr:
        """With the values of the parameters that are not free."""
        known = self.model.parameters.items()
        return expression.xreplace(
            {self.model.symbols[n]: sp.Float(v, 17) for n, v in known if n not in self.names}
        )

    def model_at(self, values: Array) -> Model:
        pairs = zip(self.names, values.tolist(), strict=True)
        return self.model.with_parameters(**{n: v for n, v in pairs if n in self.model.parameters})

    def model_and_start(self, position: Array) -> tuple[Model, dict[str, float]]:
        values = self.values(position)
        known = dict(zip(self.symbols, map(sp.Float, values), strict=True))
        start = (float(self.fixed(value).xreplace(known)) for value in self.start)
        return self.model_at(values), dict(zip(self.model.compartments, start, strict=True))
