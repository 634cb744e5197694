"""Elasticities of an R0 that is known only in numbers."""

from contextlib import suppress

import numpy as np
import pandas as pd

from epibook.analysis.reproduction import NumericalR0
from epibook.analysis.sensitivity.method import Indices
from epibook.errors import ConvergenceError

_STEP = 1e-5


def numerical_elasticities(threshold: NumericalR0) -> pd.Series:
    """By central differences. NaN where R0 has a corner, or is not defined on both sides."""
    if threshold.value == 0:
        raise ValueError("R0 is zero at these parameter values, so it has no relative change.")
    indices = dict.fromkeys(threshold.model.parameters, np.nan)
    for name, value in threshold.model.parameters.items():
        with suppress(ValueError, ConvergenceError):
            down, up = (
                (threshold.with_parameters(**{name: value * (1 + h)}).value / threshold.value - 1)
                / h
                for h in (-_STEP, _STEP)
            )
            if abs(up - down) <= 1e-2 * max(1, abs(up)):
                indices[name] = round((up + down) / 2, 6) + 0.0
    return Indices(indices, name="elasticity").rename_axis("parameter").pipe(Indices)
