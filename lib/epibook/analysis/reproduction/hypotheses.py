"""What F and V must be like for the spectral radius of F V^-1 to be a threshold."""

from collections.abc import Sequence

import numpy as np

from epibook.numerics.compiled import Array


def no_derivative() -> ValueError:
    return ValueError(
        "A rate has no derivative at the disease-free state, so R0 is not defined. "
        "Look for an empty population in a denominator, or a power of I below 1."
    )


def require_signs(names: Sequence[str], F: Array, V: Array) -> None:
    """No flow is negative: F has no negative entry, and V no positive one off its diagonal."""
    if not (np.isfinite(F).all() and np.isfinite(V).all()):
        raise ValueError("F or V is undefined at these parameter values: one divides by zero.")
    off_diagonal = V * (1 - np.eye(len(names)))
    for wrong, what in ((F < 0, "New infections in"), (off_diagonal > 0, "Transfers into")):
        if wrong.any():
            *_, row, column = np.argwhere(wrong)[0]
            raise ValueError(
                f"{what} {names[row]} from {names[column]} have a negative rate at these "
                "parameter values, so R0 is not defined. Check their signs and the proportions."
            )


def require_a_way_out(names: Sequence[str], V: Array) -> None:
    """With new infections switched off, y' = -V y takes every start to zero."""
    if names and (np.linalg.eigvals(V).real.min(-1) <= 1e-14 * np.abs(V).max((-2, -1))).any():
        raise ValueError(
            f"Without new infections, {', '.join(names)} would not empty, so R0 "
            "is not finite. Give each a way out, and declare every new infection as an Infection."
        )
