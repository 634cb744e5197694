"""The direction in which the endemic branch leaves the disease-free state at R0 = 1."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.positivity import conservation_laws
from epibook.analysis.reproduction import (
    ReproductionNumber,
    counters,
    r0_without_counters,
    scan,
    to_first_order,
)
from epibook.displayable import Displayable
from epibook.errors import require_known
from epibook.model import Model, derived, differentiate
from epibook.numerics.compiled import Array, compile_function, evaluate


class NoThresholdError(ValueError):
    """The parameter cannot bring R0 to one."""


def no_threshold(parameter: str, value: float) -> NoThresholdError:
    return NoThresholdError(
        f"No value of {parameter} makes R0 = 1 (it is {value:.4g} now). Choose a "
        "parameter with more effect, such as a transmission rate."
    )


@dataclass(frozen=True)
class Bifurcation(Displayable):
    """The centre-manifold equation z' = a z²/2 + b (parameter - critical) z at R0 = 1.

    z is the number infected; a and b are the coefficients of Castillo-Chavez and Song.
    """

    parameter: str
    critical: float
    a: float
    b: float
    #: "forward", "backward", or "degenerate" where a is zero and higher terms decide.
    direction: str
    #: How each compartment moves along the endemic branch, per infected person.
    tangent: Mapping[str, float]
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()


def bifurcation(
    model: Model, parameter: str, disease_free: Mapping[str, Any] | None = None
) -> Bifurcation:
    """The direction of the bifurcation, at the nearest value of `parameter` that makes R0 = 1."""
    require_known(parameter, model.parameters, "parameter")
    threshold = r0_without_counters(model, disease_free)
    now = model.parameters[parameter]
    crossings = threshold_values(
        threshold, parameter, np.append(0, (now or 1) * np.logspace(-9, 9, 721))
    )
    if not crossings:
        raise no_threshold(parameter, threshold.value)
    onset = at_threshold(threshold, parameter, min(crossings, key=lambda x: abs(x - now)))
    return replace(onset, left_out=counters(model))


def threshold_values(threshold: ReproductionNumber, parameter: str, values: Array) -> list[float]:
    """Where R0 = 1, at or between the given values of the parameter."""
    from scipy.optimize import brentq

    def excess(value: float) -> float:
        return float(scan(threshold, parameter, np.array([value]))[0]) - 1

    signs = np.sign(scan(threshold, parameter, values) - 1)
    found = [float(value) for value in values[signs == 0]]
    for index in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        found.append(brentq(excess, values[index], values[index + 1], xtol=1e-300, rtol=1e-14))
    return sorted(found)


def at_threshold(threshold: ReproductionNumber, parameter: str, critical: float) -> Bifurcation:
    threshold = to_first_order(threshold.with_parameters(**{parameter: critical}))
    model = threshold.model
    # Differentiating F - V, not the Jacobian, lets the disease-free state move with the parameter.
    shift = evaluate(model, (threshold.F - threshold.V).diff(model.symbols[parameter]))
    return centre_manifold(model, parameter, np.array(list(threshold.state.values())), shift)


def centre_manifold(model: Model, parameter: str, point: Array, shift: Array) -> Bifurcation:
    """For a model with R0 = 1 at `point`. `shift` is the derivative of F - V by the parameter."""
    from scipy.linalg import null_space

    critical = model.parameters[parameter]
    jacobian = evaluate(model, model.jacobian, point)
    infected = [model.compartments.index(name) for name in model.infected]
    block = jacobian[np.ix_(infected, infected)]
    others = [place for place in range(len(point)) if place not in infected]
    laws = np.array(conservation_laws(model), float).reshape(-1, len(point))
    response = np.vstack([jacobian[others], laws])
    right, left = null_space(block, 1e-11), null_space(block.T, 1e-11)
    if len(infected) == 1:
        right = left = np.ones((1, 1))
    if right.shape[1] != 1 or np.linalg.matrix_rank(response[:, others]) < len(others):
        raise ValueError(
            "Zero is not a simple eigenvalue at R0 = 1, so no single endemic branch starts there. "
            "This happens in a model without births or waning, and with equally fit strains."
        )
    w, v = np.zeros(len(point)), np.zeros(len(point))
    w[infected] = right[:, 0] / right.sum()
    w[others] = np.linalg.lstsq(response[:, others], -response[:, infected] @ w[infected])[0]
    v[infected] = left[:, 0] / (left[:, 0] @ w[infected])
    values = np.array(list(model.parameters.values()))
    # As symbols, exponents would leave n (n - 1) I**(n - 2) undefined at I = 0 when n is 1.
    exponents = sp.Tuple(*(power.exp for power in model.rhs.atoms(sp.Pow))).free_symbols
    curvatures = _curvatures(model, frozenset((x, model.at_values(x)) for x in exponents))
    with np.errstate(all="ignore"):
        # The second direction, in which nothing cancels, shows what would count as rounding error.
        terms, gross = (v[infected] * curvatures(point, values, x) for x in (w, abs(w)))
    if np.isnan(terms.sum()):
        raise ValueError(
            "A rate has no second derivative at the disease-free state, so the direction of the "
            "bifurcation cannot be derived. Look for a power of I between 1 and 2."
        )
    noise = 1e-10 * (np.abs(terms).sum() + np.abs(gross).sum())
    a = 0.0 if abs(terms.sum()) <= noise < np.inf else float(terms.sum())
    b = float(v[infected] @ shift @ w[infected])
    direction = "backward" if a > 0 else "forward" if a < 0 else "degenerate"
    tangent = dict(zip(model.compartments, map(float, w), strict=True))
    return Bifurcation(parameter, critical, a, b, direction, tangent)


@derived
def _curvatures(
    model: Model, exponents: frozenset[tuple[sp.Symbol, sp.Expr]]
) -> Callable[..., list[float]]:
    """The second derivative of each infected equation, given (state, parameters, direction)."""
    length, direction = sp.Dummy(), [sp.Dummy() for _ in model.state]
    moved = {x: x + length * w for x, w in zip(model.state, direction, strict=True)}
    column = sp.Matrix([model.rhs[model.compartments.index(name)] for name in model.infected])
    column = column.xreplace(dict(exponents))
    second = differentiate(differentiate(column.xreplace(moved), [length]), [length])
    parameters = [model.symbols[name] for name in model.parameters]
    return compile_function(second.xreplace({length: 0}), [model.state, parameters, direction])
