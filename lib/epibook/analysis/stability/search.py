"""A search for equilibria from many seeded guesses, where algebra cannot find them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from epibook.analysis.positivity import conservation_laws
from epibook.analysis.reproduction import before_infection, settled_state
from epibook.analysis.stability.equations import not_isolated, steady_jacobian
from epibook.errors import ConvergenceError
from epibook.model import Model
from epibook.numerics.compiled import Array, evaluate, flow_rates
from epibook.numerics.newton import newton

SEARCH_STARTS = 400
#: Past this many compartments each start is dear, so the search makes fewer.
LARGE_MODEL, LARGE_SEARCH_STARTS = 20, 24


def search(model: Model, equations: sp.ImmutableMatrix, start: Mapping[str, float] | None) -> Array:
    """Roots of the equations, one in each row. One may be found many times."""
    if start is not None and not model.flows:
        return np.array([model.state_vector(start)])
    size, rng = len(model.state), np.random.default_rng(0)
    count = LARGE_SEARCH_STARTS if size > LARGE_MODEL else SEARCH_STARTS
    infected = np.isin(model.compartments, model.infected)
    scale = _typical_sizes(model, start)
    guesses = scale * 10 ** -(rng.choice([1, 3, 6], (count, 1)) * rng.random((count, size)))
    # A compartment that starts empty stays so. A quarter of the guesses have no one infected.
    # Others lack some of the infected, as when one strain is absent, or some of any kind.
    guesses[0::4, infected] = 0.0
    kept = rng.random((count, size)) < 0.5
    guesses[1::8] *= kept[1::8] | ~infected
    guesses[5::8] *= kept[5::8]
    if start is not None:  # Random guesses seldom meet several totals at once.
        with suppress(ConvergenceError):
            sizes = dict(zip(model.compartments, model.state_vector(start), strict=True))
            guesses[0] = list(settled_state(model, before_infection(model, sizes)).values())
    points = _roots(model, equations, guesses, scale)

    is_singular = _is_singular(model, equations, points)
    if not is_singular.any():
        return points

    # A root on a line of roots has a singular Jacobian, but so has a fold. Search around them.
    near = rng.choice(points[is_singular], count)
    nudges = scale * 10 ** rng.uniform(-4, -1, (count, 1)) * rng.random(near.shape)
    others = _roots(model, equations, near + nudges * (~infected | (near > 0)), scale)
    singular = np.vstack([points[is_singular], others[_is_singular(model, equations, others)]])
    # A multiple root is found only roughly. Of its many versions, keep the least infected.
    singular = singular[np.argsort(singular[:, infected].sum(axis=1), kind="stable")]
    _, distinct = np.unique(np.round(singular / scale, 4), axis=0, return_index=True)
    if len(distinct) > 5:
        raise not_isolated()
    return np.vstack([points[~is_singular], singular[distinct]])


def _roots(model: Model, equations: sp.ImmutableMatrix, guesses: Array, scale: Array) -> Array:
    jacobian = steady_jacobian(model, equations)
    infected = np.isin(model.compartments, model.infected)

    def plain(points: Array) -> tuple[Array, Array]:
        return evaluate(model, equations, points.T)[..., 0], evaluate(model, jacobian, points.T)

    def per_head(points: Array) -> tuple[Array, Array]:
        """As if divided by the number infected, so that a disease-free state is not a root."""
        f, J = plain(points)
        cases = points[:, infected].sum(axis=1, keepdims=True)
        return f, J - (f * infected / np.where(cases > 0, cases, 1))[..., None] * infected

    points = guesses.copy()
    most = np.arange(len(points)) % 8 != 2
    points[most] = newton(per_head, points[most])
    points = newton(plain, points)
    points[points < 1e-13 * np.maximum(scale, points.max(axis=1, keepdims=True))] = 0.0
    return points[_balanced(model, equations, points)]


def _typical_sizes(model: Model, start: Mapping[str, float] | None) -> Array:
    """The size of each compartment's population: as given, or supply over the slowest loss."""
    if start is not None:
        first = np.array(model.state_vector(start))
        sizes = np.full(len(first), first.sum() or 1.0)
        for members in np.array(conservation_laws(model), float).reshape(-1, len(first)) != 0:
            sizes[members] = first[members].sum() or sizes[members]
        return sizes
    rates = np.abs(evaluate(model, flow_rates(model), np.ones(len(model.state))).ravel())
    supply = _positive(r for r, f in zip(rates, model.flows, strict=True) if f.source is None)
    losses = _positive(r for r, f in zip(rates, model.flows, strict=True) if f.target is None)
    return np.full(len(model.state), max(supply) / min(losses) if supply and losses else 1000.0)


def _positive(values: Iterable[float]) -> list[float]:
    return [value for value in values if 0 < value < np.inf]


def _balanced(model: Model, equations: sp.ImmutableMatrix, points: Array) -> Any:
    """At which points does each equation balance, measured against the flows that make it up?"""
    rates = np.abs(evaluate(model, flow_rates(model), points.T)[..., 0])
    touches = [[name in (f.source, f.target) for name in model.compartments] for f in model.flows]
    is_total = [new != old for new, old in zip(equations, model.rhs, strict=True)]
    with np.errstate(all="ignore"):
        gross = np.where(is_total, points.sum(axis=1, keepdims=True), rates @ np.array(touches))
    residual = np.abs(evaluate(model, equations, points.T)[..., 0])
    return (np.isfinite(gross) & (residual <= 1e-10 * gross)).all(axis=1)


def _is_singular(model: Model, equations: sp.ImmutableMatrix, points: Array) -> Any:
    jacobians = evaluate(model, steady_jacobian(model, equations), points.T)
    defined = np.isfinite(jacobians).all(axis=(1, 2), keepdims=True)
    sizes = np.abs(np.linalg.eigvals(np.where(defined, jacobians, np.eye(len(model.state)))))
    return sizes.min(axis=1) <= 1e-12 * sizes.max(axis=1)
