"""R0 under periodic forcing.

It is the number by which all transmission must be divided for a small infection neither to grow
nor to shrink over one period. For constant rates that is the spectral radius of F V^-1.
"""

import math
from fractions import Fraction

import numpy as np
import sympy as sp

from epibook.analysis.simulation import kinks
from epibook.errors import ConvergenceError
from epibook.model import TIME, Model
from epibook.numerics.compiled import Array, evaluate

_SLICES = 1024


def period(model: Model) -> float | None:
    """The common period, if the time enters the rates only through sines and cosines."""
    waves = [wave for wave in model.rhs.atoms(sp.sin, sp.cos) if wave.has(TIME)]
    if model.rhs.xreplace({wave: sp.Dummy() for wave in waves}).has(TIME):
        return None
    speeds = [model.at_values(wave.args[0].diff(TIME)) for wave in waves]
    if not all(speed.is_number for speed in speeds) or not any(speeds):
        return None
    slowest, *others = sorted(abs(float(speed)) for speed in speeds if speed)
    ratios = {speed / slowest: Fraction(speed / slowest).limit_denominator(12) for speed in others}
    if not all(math.isclose(ratio, simple, rel_tol=1e-9) for ratio, simple in ratios.items()):
        return None
    return 2 * math.pi / slowest * math.lcm(*(simple.denominator for simple in ratios.values()))


def by_slice(model: Model, matrix: sp.ImmutableMatrix, state: Array, cycle: float) -> Array:
    """A stack of the matrix's averages over equal slices of a period, brief pulses included."""
    slices = np.linspace(0, cycle, _SLICES + 1)
    edges = np.union1d(slices, kinks(model, 0, cycle, held=dict.fromkeys(model.controls, 0.0)))
    widths, areas = np.diff(edges), np.zeros((len(edges) - 1, *matrix.shape))
    for node, weight in zip(*np.polynomial.legendre.leggauss(2), strict=True):
        heights = evaluate(model, matrix, state, time=edges[:-1] + widths * (1 + node) / 2)
        areas += (weight * widths / 2)[:, None, None] * heights
    return np.add.reduceat(areas, np.searchsorted(edges, slices[:-1])) * _SLICES / cycle


def periodic_radius(F: Array, V: Array, cycle: float, guess: float) -> float:
    """R0, from F and V `by_slice`."""
    from scipy.optimize import brentq

    if (F < 0).any():
        raise ValueError(
            "The rate of new infections is negative for part of each period, so R0 is not "
            "defined. Lower the amplitude of the forcing."
        )
    # A compartment that feeds no other, such as the dead, would set a floor under the growth.
    feeds = (F != 0).any(axis=(0, 1)) | (V != 0).any(axis=(0, 1))
    F, V = F[:, feeds][:, :, feeds], V[:, feeds][:, :, feeds]

    def solve(F: Array, V: Array) -> float:
        def growth(divisor: float) -> float:
            return _log_growth(F / divisor - V, cycle)

        low = high = guess
        for _ in range(12):
            low, high = low / 1.5, high * 1.5
            if growth(low) > 0 > growth(high):
                return brentq(growth, low, high, xtol=1e-300, rtol=1e-13)
        return math.nan

    fine, coarse = solve(F, V), solve((F[::2] + F[1::2]) / 2, (V[::2] + V[1::2]) / 2)
    if not math.isclose(fine, coarse, rel_tol=1e-4):
        raise ConvergenceError(
            f"R0 cannot be resolved on {_SLICES} slices of a period: the forcing is too sharp."
        )
    return fine


def _log_growth(slopes: Array, cycle: float) -> float:
    """The logarithm of the largest Floquet multiplier, with each slice's rates held constant."""
    from scipy.linalg import expm

    # Taking out a multiple of the identity, and rescaling each product, prevents overflow.
    shifts = np.linalg.eigvals(slopes).real.max(axis=1)
    width = cycle / len(slopes)
    steps = expm(width * (slopes - shifts[:, None, None] * np.eye(slopes.shape[1])))
    logarithm = width * shifts.sum()
    while len(steps) > 1:
        steps = steps[1::2] @ steps[::2]
        sizes = np.abs(steps).max(axis=(1, 2))
        steps, logarithm = steps / sizes[:, None, None], logarithm + np.log(sizes).sum()
    return float(logarithm + np.log(np.abs(np.linalg.eigvals(steps[0])).max()))
