"""Every non-negative equilibrium, with its local stability."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
import sympy as sp

from epibook.analysis.positivity import conservation_laws, free_eigenvalues
from epibook.analysis.reproduction import counters, less_counters, without_counters
from epibook.displayable import Displayable
from epibook.model import Model, derived, differentiate, exact
from epibook.numerics import roots
from epibook.numerics.compiled import Array, evaluate, flow_rates

SEARCH_STARTS = 400
#: Past this many compartments each start is dear, so the search makes fewer and more careful ones.
LARGE_MODEL, LARGE_SEARCH_STARTS = 20, 24


@dataclass(frozen=True, eq=False)
class Equilibrium(Displayable):
    """A state at rest, with its local stability. It is `endemic` if anyone is infected."""

    state: Mapping[str, float]
    #: Of the Jacobian, largest real part first, less one zero for each conserved total.
    eigenvalues: np.ndarray
    #: "stable", "unstable", or "marginal" where the linearisation cannot decide.
    stability: str
    endemic: bool
    jacobian: Array
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue has negative real part."""
        return self.stability == "stable"


@dataclass(frozen=True)
class Equilibria(Displayable, Sequence[Equilibrium]):
    """A sequence of equilibria, from the least infected to the most.

    Each has a `state` by compartment, `stable`, `stability`, `endemic`, `eigenvalues` and
    `jacobian`.
    """

    found: tuple[Equilibrium, ...]
    #: True if exact elimination shows that there is no other; False after a numerical search.
    complete: bool
    #: The compartments that only count arrivals, and so are not part of this result.
    left_out: tuple[str, ...] = ()

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self.found[index]

    def __len__(self) -> int:
        return len(self.found)


def equilibria(
    model: Model, start: Mapping[str, float] | None = None, *, eliminate: bool = True
) -> Equilibria:
    """All non-negative equilibria, stable or not, with the controls at zero.

    A closed population has equilibria for every size: pass `start` to fix its totals. Small
    models with rational rates are solved exactly. Others are searched from many seeded points,
    which can miss an equilibrium; `.complete` tells which happened. `eliminate=False` goes
    straight to the search. Compartments that only count arrivals are left out.
    """
    left_out, start = counters(model), less_counters(model, start, "start")
    model = without_counters(model)
    model.require_autonomous("equilibria")
    equations = steady_equations(model, start)
    try:
        if not eliminate:
            raise roots.TooHardError
        points = np.array(roots.real_solutions(list(model.at_values(equations)), model.state))
        complete = True
    except roots.TooHardError:
        points, complete = _search(model, equations, start), False
    except roots.NotIsolatedError:
        raise _not_isolated() from None
    distinct: list[Array] = []
    for point in points:
        if point.min() >= 0 and not any(np.allclose(point, p, rtol=1e-7, atol=0) for p in distinct):
            distinct.append(point)
    found = [replace(classify(model, point), left_out=left_out) for point in distinct]
    found.sort(key=lambda e: (sum(e.state[name] for name in model.infected), *e.state.values()))
    return Equilibria(tuple(found), complete, left_out)


def classify(model: Model, point: Array) -> Equilibrium:
    """The stability of the equilibrium at `point`."""
    jacobian = evaluate(model, model.jacobian, point)
    state = dict(zip(model.compartments, map(float, point), strict=True))
    endemic = any(state[name] > 0 for name in model.infected)
    if not np.isfinite(jacobian).all():
        return Equilibrium(state, np.array([]), "marginal", endemic, jacobian)
    eigenvalues = free_eigenvalues(model, jacobian, range(len(point)))
    eigenvalues = np.array(sorted(eigenvalues, key=lambda z: (-z.real, -z.imag)))
    growth = eigenvalues.real.max(initial=-np.inf)
    noise = 1e-12 * np.abs(eigenvalues).max(initial=0)
    stability = "stable" if growth < -noise else "unstable" if growth > noise else "marginal"
    return Equilibrium(state, eigenvalues, stability, endemic, jacobian)


def steady_equations(model: Model, start: Mapping[str, float] | None) -> sp.ImmutableMatrix:
    """The right-hand side, with one equation given up for each total that `start` fixes."""
    laws, equations = conservation_laws(model), list(model.rhs)
    first = None if start is None else sp.Matrix([exact(x) for x in model.state_vector(start)])
    for index in range(laws.rows):
        law = laws.row(index)
        if first is None:
            raise ValueError(
                f"{law.dot(model.state)} never changes, so each value of it has its own "
                f"equilibria. Fix it with a state, as in start={{'{model.state[0]}': 1000}}."
            )
        pivot = next(place for place, weight in enumerate(law) if weight != 0)
        equations[pivot] = law.dot(model.state) - law.dot(first)
    return sp.ImmutableMatrix(equations)


@derived
def steady_jacobian(model: Model, equations: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """The Jacobian of `steady_equations`, which shares all but a few rows with the model's."""
    rows = [
        model.jacobian.row(k) if new == old else differentiate(sp.Matrix([new]), model.state)
        for k, (new, old) in enumerate(zip(equations, model.rhs, strict=True))
    ]
    return model.jacobian if equations == model.rhs else sp.ImmutableMatrix.vstack(*rows)


def _not_isolated() -> ValueError:
    return ValueError(
        "The equilibria are not isolated: they fill a whole line, as in an SIR model without "
        "births, where any state with no one infected is at rest. Simulate to see where a given "
        "start ends, or add births and deaths."
    )


def _search(
    model: Model, equations: sp.ImmutableMatrix, start: Mapping[str, float] | None
) -> Array:
    """Newton-like searches in the interior, and on faces where infected compartments are empty."""
    jacobian = steady_jacobian(model, equations)
    rng = np.random.default_rng(0)
    size = len(model.state)
    infected = np.isin(model.compartments, model.infected)
    scale = _typical_size(model, start)
    points = []
    is_large = size > LARGE_MODEL
    for attempt in range(LARGE_SEARCH_STARTS if is_large else SEARCH_STARTS):
        faces = [infected, rng.random(size) < 0.5, np.zeros(size, bool), np.zeros(size, bool)]
        guess = scale * 10 ** rng.uniform(-rng.choice([1, 3, 6]), 0, size) * ~faces[attempt % 4]
        if is_large:
            guess = _damped_root(model, equations, jacobian, guess, per_head=attempt % 4 > 1)
        elif attempt % 4 == 3:
            guess = _positive_root(model, equations, jacobian, guess)
        point = _root_on_face(model, equations, jacobian, guess)
        point[np.abs(point) < 1e-13 * max(scale, np.abs(point).max())] = 0.0
        if point.min() >= 0 and _is_at_rest(model, equations, point):
            points.append(point)
    singular = [p for p in points if _is_singular(evaluate(model, jacobian, p))]
    if len({tuple(np.round(p / scale, 3)) for p in singular}) > 5:
        raise _not_isolated()
    return np.array(points)


def _root_on_face(model: Model, equations: Any, jacobian: Any, guess: Array) -> Array:
    """Solve for the compartments that are not empty in the guess."""
    from scipy.optimize import root

    point, occupied = guess.copy(), guess != 0

    def residual(values: Array) -> tuple[Array, Array]:
        point[occupied] = values
        slopes = evaluate(model, jacobian, point)[np.ix_(occupied, occupied)]
        return evaluate(model, equations, point).ravel()[occupied], slopes

    if occupied.any():
        with np.errstate(all="ignore"):
            found = root(
                residual, guess[occupied], jac=True, options={"xtol": 1e-13, "maxfev": 200}
            )
        point[occupied] = found.x
    return point


def _positive_root(model: Model, equations: Any, jacobian: Any, guess: Array) -> Array:
    """Solve for logarithms with rates per head, so that the empty states do not attract."""
    from scipy.optimize import root

    def per_head(logs: Array) -> tuple[Array, Array]:
        point = np.exp(np.clip(logs, -200, 200))
        growth = evaluate(model, equations, point).ravel() / point
        return growth, evaluate(model, jacobian, point) * point / point[:, None] - np.diag(growth)

    with np.errstate(all="ignore"):
        return np.exp(
            np.clip(
                root(per_head, np.log(guess), jac=True, method="lm", options={"maxiter": 200}).x,
                -200,
                200,
            )
        )


def _damped_root(
    model: Model, equations: Any, jacobian: Any, guess: Array, per_head: bool
) -> Array:
    """Newton's method, with no compartment allowed to grow or shrink more than tenfold a step.

    With `per_head` the infected equations are divided by the number infected, so that the
    disease-free state is no longer a root.
    """
    point, occupied = guess.copy(), guess != 0
    infected = np.isin(model.compartments, model.infected)
    for _ in range(60):
        residual, slopes = (
            evaluate(model, equations, point).ravel(),
            evaluate(model, jacobian, point),
        )
        if not np.isfinite(residual).all() or not np.isfinite(slopes).all():
            break
        if per_head and infected.any():
            slopes -= np.outer(residual * infected, infected / point[infected].sum())
        now = point[occupied]
        move = np.linalg.lstsq(slopes[np.ix_(occupied, occupied)], -residual[occupied])[0]
        point[occupied] = np.clip(now + move, now / 10, now * 10)
        if (np.abs(move) <= 1e-9 * now).all():
            break
    return point


def _typical_size(model: Model, start: Mapping[str, float] | None) -> float:
    """The size of the population: as given, or its supply over its slowest rate of loss."""
    if start is not None:
        return sum(model.state_vector(start)) or 1.0
    rates = np.abs(evaluate(model, flow_rates(model), np.ones(len(model.state))).ravel())
    supply = _positive(r for r, f in zip(rates, model.flows, strict=True) if f.source is None)
    losses = _positive(r for r, f in zip(rates, model.flows, strict=True) if f.target is None)
    return max(supply) / min(losses) if supply and losses else 1000.0


def _positive(values: Iterable[float]) -> list[float]:
    return [value for value in values if 0 < value < np.inf]


def _is_at_rest(model: Model, equations: sp.ImmutableMatrix, point: Array) -> bool:
    """Does each equation balance, measured against the flows that make it up?"""
    rates = np.abs(evaluate(model, flow_rates(model), point).ravel())
    touches = np.array(
        [[c in (f.source, f.target) for f in model.flows] for c in model.compartments]
    )
    is_total = np.array([new != old for new, old in zip(equations, model.rhs, strict=True)])
    with np.errstate(all="ignore"):
        gross = np.where(is_total, point.sum(), touches @ rates)
    residual = np.abs(evaluate(model, equations, point).ravel())
    return bool(np.isfinite(gross).all() and (residual <= 1e-10 * gross).all())


def _is_singular(jacobian: Array) -> bool:
    if not np.isfinite(jacobian).all():
        return False
    sizes = np.abs(np.linalg.eigvals(jacobian))
    return bool(sizes.min() <= 1e-12 * sizes.max())
