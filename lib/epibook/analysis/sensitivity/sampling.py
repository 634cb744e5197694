"""How an outcome responds when several parameters are uncertain at once."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epibook.analysis.reproduction import r0
from epibook.analysis.simulation import Simulated
from epibook.errors import distinct_names, finite_number, interval, require_known, whole_number
from epibook.model import Model
from epibook.numerics.compiled import Array
from epibook.numerics.parallel import Parcel, in_chunks

Ranges = Mapping[str, tuple[float, float]]
Outcome = Callable[[Model], float]

_CHUNKS = 64  # how finely a function's work is divided for an executor


def ranges_around(
    model: Model, parameters: Iterable[str], spread: float = 0.25
) -> dict[str, tuple[float, float]]:
    """For each parameter, the range within a fraction `spread` of its value."""
    if not 0 < finite_number(spread, "spread") <= 1:
        raise ValueError(f"spread is a fraction above 0 and at most 1, such as 0.25, not {spread}.")
    ranges = {}
    for name in distinct_names(parameters, "parameters"):
        require_known(name, model.parameters, "parameter")
        value = model.parameters[name]
        ranges[name] = (value - spread * abs(value), value + spread * abs(value))
    return ranges


def r0_grid(
    model: Model, axes: Mapping[str, Iterable[float]], disease_free: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """R0 over two parameters, for a contour plot. The first gives the columns."""
    if not isinstance(axes, Mapping) or len(axes) != 2:
        raise ValueError(
            "Give the values of exactly two parameters: {'beta': [...], 'gamma': [...]}."
        )
    across, down = (
        pd.Index(
            [finite_number(value, name) for value in np.atleast_1d(np.array(values, object))],
            name=name,
        )
        for name, values in axes.items()
    )
    mesh = dict(zip(axes, np.meshgrid(across, down), strict=True))
    return pd.DataFrame(r0(model, disease_free).at(mesh), index=down, columns=across)


def latin_hypercube(ranges: Ranges, samples: int = 1000, seed: int = 0) -> pd.DataFrame:
    """Uniform samples with exactly one in each of `samples` equal slices of every range."""
    from scipy import stats  # slow to import

    low, high = _ends(ranges)
    unit = stats.qmc.LatinHypercube(len(low), rng=seed).random(whole_number(samples, "samples", 1))
    return pd.DataFrame(stats.qmc.scale(unit, low, high), columns=list(ranges))


def prcc(
    model: Model,
    ranges: Ranges,
    outcome: Outcome | None = None,
    *,
    samples: int = 1000,
    seed: int = 0,
    disease_free: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Partial rank correlations over a Latin hypercube, with two-sided p-values.

    `outcome` turns a model into a number, and is R0 by default. PRCC measures how steadily the
    outcome moves one way with a parameter; it misses an effect that rises and then falls.

    For a summary of a simulation, a `Simulated` outcome is far faster than a function. Either
    kind runs on `executor`, if you give one.
    """
    from scipy import stats

    design = latin_hypercube(ranges, whole_number(samples, "samples", len(ranges) + 3), seed)
    results = _outcomes(model, list(ranges), design.to_numpy(), outcome, disease_free, executor)
    ranks = stats.rankdata(np.column_stack([design, results]), axis=0)
    coefficients = []
    for column in range(len(ranges)):
        others = np.column_stack([np.ones(len(ranks)), np.delete(ranks[:, :-1], column, axis=1)])
        pair = ranks[:, [column, -1]]
        residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
        is_explained = np.abs(residuals[:, 1]).max() < 1e-6  # the others fix the ranks entirely
        coefficients.append(0.0 if is_explained else np.corrcoef(residuals.T)[0, 1])
    rho, freedom = np.array(coefficients), len(ranks) - len(ranges) - 1
    t = np.abs(rho) * np.sqrt(freedom / np.maximum(1 - rho**2, 1e-300))
    return _by_parameter(ranges, prcc=rho, p_value=2 * stats.t.sf(t, freedom))


def sobol(
    model: Model,
    ranges: Ranges,
    outcome: Outcome | None = None,
    *,
    samples: int = 1024,
    seed: int = 0,
    disease_free: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """The share of the outcome's variance due to each parameter: alone, and with interactions.

    The outcome, R0 by default, is computed samples × (parameters + 2) times. `outcome` and
    `executor` are as for `prcc`.
    """
    from scipy import stats

    low, high = _ends(ranges)
    count = whole_number(samples, "samples", 2)
    if count & (count - 1):
        raise ValueError(f"samples must be a power of two, such as {1 << count.bit_length()}.")
    if len(ranges) == 1:
        raise ValueError("One parameter has all of the variance: give ranges for at least two.")

    def outcomes(design: Array) -> Array:
        return _outcomes(model, list(ranges), design.T, outcome, disease_free, executor)[None]

    indices = stats.sobol_indices(
        func=outcomes,
        n=count,
        dists=[stats.uniform(a, b - a) for a, b in zip(low, high, strict=True)],
        rng=seed,
    )
    return _by_parameter(ranges, first_order=indices.first_order, total=indices.total_order)


def _ends(ranges: Ranges) -> Array:
    if not isinstance(ranges, Mapping) or not ranges:
        raise ValueError("Give ranges as a dictionary, such as {'beta': (0.2, 0.6)}.")
    return np.array([interval(pair, f"the range of {name}") for name, pair in ranges.items()]).T


def _by_parameter(ranges: Ranges, **columns: Any) -> pd.DataFrame:
    index = pd.Index(list(ranges), name="parameter")
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, index=index)


def _outcomes(
    model: Model,
    names: list[str],
    design: Array,
    outcome: Outcome | None,
    disease_free: Mapping[str, Any] | None,
    executor: Executor | None,
) -> Array:
    if outcome is None:
        results = r0(model, disease_free).at(dict(zip(names, design.T, strict=True)))
    elif not callable(outcome):
        raise ValueError(f"outcome must be a function from a model to a number, not {outcome!r}.")
    elif isinstance(outcome, Simulated):
        results = outcome.over(model, pd.DataFrame(design, columns=names), executor)
    else:
        work = partial(_each_outcome, Parcel(model), names, outcome)
        size = 1 if executor is None else -(-len(design) // _CHUNKS)
        results = np.concatenate([part for _, part in in_chunks(work, design, size, executor)])
    if np.ptp(results) <= 1e-13 * np.abs(results).max():
        raise ValueError(f"The outcome does not change with {', '.join(names)}: nothing to rank.")
    return results


def _each_outcome(parcel: Parcel, names: list[str], outcome: Outcome, design: Array) -> list[float]:
    rows = (dict(zip(names, row, strict=True)) for row in design.tolist())
    return [
        finite_number(outcome(parcel.model.with_parameters(**row)), f"the outcome at {row}")
        for row in rows
    ]
