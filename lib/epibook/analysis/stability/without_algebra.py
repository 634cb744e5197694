"""The bifurcation of an R0 that is known only in numbers."""

from dataclasses import replace

import numpy as np

from epibook.analysis.reproduction import NumericalR0, counters, numerical_r0, without_counters
from epibook.analysis.stability.bifurcations import Bifurcation, centre_manifold, no_threshold
from epibook.errors import ConvergenceError

_STEP = 1e-5


def numerical_bifurcation(threshold: NumericalR0, parameter: str) -> Bifurcation:
    """The bifurcation at the nearest value of `parameter`, by ratio, that makes R0 = 1."""
    from scipy.optimize import brentq

    def at(value: float) -> NumericalR0:
        return threshold.with_parameters(**{parameter: value})

    left_out, model = counters(threshold.model), without_counters(threshold.model)
    threshold = numerical_r0(model, {name: threshold.state[name] for name in model.compartments})
    now = threshold.model.parameters[parameter]
    for power in sorted(range(-20, 21), key=abs):
        far = (now or 1) * 2.0**power
        try:
            crosses = (at(far).value - 1) * (threshold.value - 1) <= 0
        except (ValueError, ConvergenceError):
            continue
        if crosses:
            critical = brentq(lambda x: at(x).value - 1, now, far, xtol=1e-300, rtol=1e-14)
            there, low, high = (at(critical * (1 + h)) for h in (0, -_STEP, _STEP))
            shift = ((high.F - high.V) - (low.F - low.V)) / (2 * _STEP * critical)
            onset = centre_manifold(
                there.model, parameter, np.array([*there.state.values()]), shift
            )
            return replace(onset, left_out=left_out)
    raise no_threshold(parameter, threshold.value)
