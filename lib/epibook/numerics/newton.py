"""Newton's method for the non-negative states at which x' = f(x) is at rest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epibook.numerics.compiled import Array

#: For a stack of states, one in each row: f at each, and its Jacobian at each.
System = Callable[[Array], tuple[Array, Array]]

# The longest step, in units of the fastest time. A finite one can be taken where J is singular.
_LONGEST = 1e14
# An entry smaller than this share of the largest is rounding error, or on its way to zero.
_EMPTY = 1e-15


def newton(system: System, guesses: Any, *, settle: bool = False) -> Array:
    """Where the steps from each guess end. The caller must judge whether that is at rest.

    A step solves (1/length - J) move = f, which is Newton's when the length is great. No entry
    changes more than tenfold in a step, so one that is zero stays so. With `settle` the steps
    start short and are not limited. They then follow the motion, to the rest that it tends to.
    """
    points = np.array(guesses, float)
    sizes, lengths = points.max(axis=1), np.full(len(points), 0.1 if settle else _LONGEST)
    active = np.arange(len(points))
    for _ in range(300 if settle else 60):
        x = points[active]
        with np.errstate(all="ignore"):
            f, J = system(x)
        free = (x > 0) | settle
        f, J = np.where(free, f, 0), np.where(free[:, None] & free[..., None], J, 0)
        speed = np.abs(J).max(axis=(1, 2))
        going = np.isfinite(f).all(axis=1) & (speed > 0) & (speed < np.inf)
        active, x, f, J, speed = (each[going] for each in (active, x, f, J, speed))
        damping = speed / lengths[active]
        if settle:  # A step longer than the time of growth would make an unstable state attract.
            damping = np.maximum(damping, 2 * np.linalg.eigvals(J).real.max(axis=1))
        move = _solve(damping[:, None, None] * np.eye(x.shape[1]) - J, f)
        new = x + move if settle else np.clip(x + move, x / 10, x * 10)
        new[new < _EMPTY * np.maximum(sizes[active], new.max(axis=1))[:, None]] = 0.0
        points[active], lengths[active] = new, np.minimum(3 * speed / damping, _LONGEST)
        active = active[(np.abs(new - x) > 1e-11 * x).any(axis=1) | (lengths[active] < _LONGEST)]
        if not active.size:
            break
    return points


def _solve(matrices: Array, columns: Array) -> Any:
    try:
        return np.linalg.solve(matrices, columns[..., None])[..., 0]
    except np.linalg.LinAlgError:  # one of the stack is singular to the last digit
        return (np.linalg.pinv(matrices) @ columns[..., None])[..., 0]
