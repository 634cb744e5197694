"""The Routh–Hurwitz test: do all roots of a polynomial have negative real part?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epibook.displayable import Displayable
from epibook.errors import finite_number
from epibook.model import exact


@dataclass(frozen=True)
class RouthHurwitz(Displayable):
    """The polynomial z^n + k1 z^(n-1) + ... + kn, and its Hurwitz determinants."""

    coefficients: tuple[sp.Expr, ...]
    determinants: tuple[sp.Expr, ...]
    #: The determinants again, with the symbols k1, k2, ... for coefficients that are formulas.
    conditions: tuple[sp.Expr, ...]

    @property
    def stable(self) -> bool | None:
        """Whether every determinant is positive; None while symbols leave that undecided."""
        # Asking for the sign of a long formula takes SymPy minutes, and rarely settles it.
        is_short = sum(map(sp.count_ops, self.coefficients)) < 200
        signs = [d.is_positive for d in (self.determinants if is_short else self.conditions)]
        return False if False in signs else None if None in signs else True


def routh_hurwitz(subject: Any) -> RouthHurwitz:
    """Test a square matrix, or a polynomial's coefficients from the highest power down.

    Entries may be numbers or SymPy expressions. The arithmetic is exact, but a matrix of floats
    that is singular to within rounding is taken to have the root zero.
    """
    entries = np.array(subject.tolist() if hasattr(subject, "tolist") else subject, object)
    is_square = entries.ndim == 2 and entries.shape[0] == entries.shape[1]
    if not (is_square and entries.size) and not (entries.ndim == 1 and entries.size > 1):
        raise ValueError("Give routh_hurwitz a square matrix, or at least two coefficients.")
    polynomial = [
        entry if isinstance(entry, sp.Expr) else exact(finite_number(entry, "each entry"))
        for entry in entries.flat
    ]
    if is_square:
        short, restore = _abbreviated(polynomial)
        expanded = sp.Matrix(*entries.shape, short).charpoly(sp.Dummy()).all_coeffs()
        polynomial = [coefficient.xreplace(restore) for coefficient in expanded]
        if all(isinstance(x, float) for x in entries.flat):
            sizes = np.abs(np.linalg.eigvals(entries.astype(float)))
            polynomial[-1] *= int(sizes.min() > 1e-13 * sizes.max())
    if polynomial[0] == 0:
        raise ValueError("The leading coefficient is zero: leave it out.")
    k = [coefficient / polynomial[0] for coefficient in polynomial]
    degree = len(k) - 1
    short = [c if c.is_number else sp.Dummy(f"k{n}") for n, c in enumerate(k)]
    restore = dict(zip(short, k, strict=True))
    hurwitz = sp.Matrix(
        degree, degree, lambda i, j: short[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= degree else 0
    )
    minors = [
        sp.factor_terms(hurwitz[:n, :n].det("berkowitz").expand()) for n in range(1, degree + 1)
    ]
    return RouthHurwitz(tuple(k[1:]), tuple(m.xreplace(restore) for m in minors), tuple(minors))


def _abbreviated(formulas: list[sp.Expr]) -> tuple[list[sp.Expr], dict[sp.Expr, sp.Expr]]:
    """Stand-ins, and the way back. They keep SymPy from multiplying out long formulas."""
    restore = {sp.Dummy(): formula for formula in formulas if not formula.is_Rational}
    stand_ins = {formula: dummy for dummy, formula in restore.items()}
    return [stand_ins.get(formula, formula) for formula in formulas], restore
