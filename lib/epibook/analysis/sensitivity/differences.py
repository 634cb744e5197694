"""Elasticities of what is known only in numbers."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from epibook.analysis.reproduction import NumericalR0
from epibook.analysis.sensitivity.method import Indices, NoElasticityError
from epibook.errors import ConvergenceError
from epibook.model import Model
from epibook.numerics.compiled import flow_rates

_STEP = 2e-5


def by_differences(model: Model, measure: Callable[[Model], Mapping[str, float]]) -> pd.DataFrame:
    """The elasticity of each measure (column) to each parameter (row), by central differences.

    It is NaN where the measure is zero, has a corner, or is not defined on both sides.
    """
    base, felt = pd.Series(measure(model)), flow_rates(model).free_symbols
    table = pd.DataFrame(np.nan, pd.Index(list(model.parameters), name="parameter"), base.index)
    for name, value in model.parameters.items():
        with suppress(ValueError, ConvergenceError), np.errstate(all="ignore"):
            sides = (model.with_parameters(**{name: value * np.exp(h)}) for h in (-_STEP, _STEP))
            moves = value and model.symbols[name] in felt
            low, high = (pd.Series(measure(side)) if moves else base for side in sides)
            down, up = np.log(base / low) / _STEP, np.log(high / base) / _STEP
            is_smooth = abs(up - down) <= 1e-2 * np.maximum(1, np.minimum(abs(up), abs(down)))
            table.loc[name] = ((up + down) / 2).where(is_smooth)
    return table.round(6) + 0.0


def numerical_elasticities(threshold: NumericalR0) -> pd.Series:
    """Those of R0, by central differences."""
    if threshold.value == 0:
        raise NoElasticityError("R0 is zero at these values, so it has no relative change.")

    def measure(model: Model) -> dict[str, float]:
        return {"elasticity": threshold.with_parameters(**model.parameters).value}

    return Indices(by_differences(threshold.model, measure)["elasticity"])
