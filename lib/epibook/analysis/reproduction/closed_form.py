"""A formula for R0, where the next-generation matrix is simple enough to have one."""

import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from epibook.analysis.reproduction.method import transmitting
from epibook.model import Model, derived

#: A formula is sought only if at most this many compartments take part in transmission.
LARGEST_CLOSED_FORM = 12
#: Nor is one sought if the cofactors of V have more terms than this, as when patches all connect.
LONGEST_INVERSE = 400


@dataclass(frozen=True)
class ClosedForm:
    """The formula for R0 and its parts, as `ReproductionNumber` gives them."""

    expression: sp.Expr | None
    routes: Mapping[str, sp.Expr]
    combination: str


@derived
def closed_form(
    model: Model, new: sp.ImmutableMatrix, transitions: sp.ImmutableMatrix
) -> ClosedForm:
    from scipy.sparse.csgraph import connected_components

    keep = transmitting(nonzero(new), nonzero(transitions))
    if (
        len(keep) > LARGEST_CLOSED_FORM
        or _terms_in_inverse(transitions.extract(keep, keep)) > LONGEST_INVERSE
    ):
        return ClosedForm(None, {}, "matrix")
    if not keep:
        return ClosedForm(sp.S.Zero, {}, "sum")
    names = [model.infected[i] for i in keep]
    F, stay = new.extract(keep, keep), inverse(transitions.extract(keep, keep))
    generation = F * stay
    count, labels = connected_components(nonzero(generation), connection="strong")
    blocks = sorted([int(i) for i in np.flatnonzero(labels == k)] for k in range(count))
    blocks = [block for block in blocks if any(nonzero(generation.extract(block, block)).flat)]
    radii = [_radius(generation.extract(block, block)) for block in blocks]
    if len(blocks) > 1 and None not in radii:
        cycles = [", ".join(names[i] for i in block) for block in blocks]
        # Evaluating Max would compare long formulas, slowly and in vain.
        return ClosedForm(
            sp.Max(*radii, evaluate=False), dict(zip(cycles, radii, strict=True)), "maximum"
        )
    if not blocks or (len(blocks) == 1 and _rank(generation.extract(blocks[0], blocks[0])) == 1):
        parts = {
            name: sp.Add(*(stay[j, i] * F[i, j] for block in blocks for i in block))
            for j, name in enumerate(names)
        }
        routes = {name: part for name, part in parts.items() if part != 0}
        return ClosedForm(sp.Add(*routes.values()), routes, "sum")
    entries = {
        f"{names[j]} → {names[i]}": generation[i, j]
        for block in blocks
        for j, i in itertools.product(block, block)
        if generation[i, j] != 0
    }
    return ClosedForm(radii[0] if len(blocks) == 1 else None, entries, "matrix")


def _terms_in_inverse(matrix: sp.MatrixBase) -> int:
    """How many terms the cofactors have in all: the permanent of the pattern, with a border."""
    pattern = np.pad(nonzero(matrix), (0, 1), constant_values=True)
    pattern[-1, -1] = False
    ways = Counter({0: 1})  # by the set of columns used so far, as bits
    for row in pattern:
        before, ways = ways, Counter()
        for (used, count), column in itertools.product(
            before.items(), np.flatnonzero(row).tolist()
        ):
            if not used >> column & 1:
                ways[used | 1 << column] += count
    return ways.total()


def inverse(matrix: sp.MatrixBase) -> sp.Matrix:
    """The inverse, with each entry of the matrix left whole so that sums of rates stay readable."""
    stand_ins = {entry: sp.Dummy() for entry in matrix if entry != 0}
    masked = sp.Matrix(*matrix.shape, [stand_ins.get(entry, 0) for entry in matrix])
    restore = {dummy: entry for entry, dummy in stand_ins.items()}
    try:
        numerators, denominator = DomainMatrix.from_Matrix(masked).inv_den(method="rref")
    except DMNonInvertibleMatrixError:
        raise ValueError("V has no inverse: give every infected compartment a way out.") from None
    divisor = sp.factor(numerators.domain.to_sympy(denominator))
    return numerators.to_Matrix().applyfunc(lambda x: sp.factor(x) / divisor).xreplace(restore)


def _rank(matrix: sp.MatrixBase) -> int:
    """The rank for general parameter values, taken exactly at an arbitrary rational point."""
    # The slope of B**n at zero is 0**(n - 1), which counts when n is 1.
    corners = (power for power in matrix.atoms(sp.Pow) if power.base == 0)
    matrix = matrix.xreplace({power: sp.Symbol(str(power)) for power in corners})
    rng = np.random.default_rng(0)
    symbols = sorted(matrix.free_symbols, key=str)
    values = {s: sp.Rational(int(rng.integers(1, 10**9)), 10**9) for s in symbols}
    # An exact power such as K**n would have a billion digits.
    exponents = sp.Tuple(*(power.exp for power in matrix.atoms(sp.Pow))).free_symbols
    point = matrix.xreplace(values | {s: sp.Float(values[s], 80) for s in exponents})
    if all(entry.is_Rational for entry in point):
        return point.rank()
    return point.evalf(60).rank(iszerofunc=lambda x: bool(abs(x) < 1e-45))


def _radius(block: sp.MatrixBase) -> sp.Expr | None:
    """The spectral radius of an irreducible non-negative matrix, where it has a formula."""
    rank, trace = _rank(block), block.trace()
    if rank == 1:
        return trace
    entries = [entry for entry in block if entry != 0]
    if len(entries) == block.rows:  # a single cycle, such as host to vector to host
        return sp.Pow(sp.Mul(*entries), sp.Rational(1, block.rows))
    if block.rows == 2:
        gap = block[0, 0] - block[1, 1]
        return (trace + sp.sqrt(gap**2 + 4 * block[0, 1] * block[1, 0])) / 2
    if rank == 2:
        pairs = itertools.combinations(range(block.rows), 2)
        minors = sp.Add(*(block[i, i] * block[j, j] - block[i, j] * block[j, i] for i, j in pairs))
        return sp.sqrt(-minors) if trace == 0 else (trace + sp.sqrt(trace**2 - 4 * minors)) / 2
    return None


def nonzero(matrix: sp.MatrixBase) -> Any:
    return np.array([entry != 0 for entry in matrix]).reshape(matrix.shape)
