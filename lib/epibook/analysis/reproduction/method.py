"""The basic reproduction number, by the next-generation matrix."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from epibook.analysis.reproduction.counters import less_counters, without_counters
from epibook.analysis.reproduction.disease_free import (
    disease_free_state,
    is_feasible,
    without_infection,
)
from epibook.analysis.reproduction.disease_free_numbers import continued_state, missing_motion
from epibook.displayable import Displayable
from epibook.errors import require_known
from epibook.model import Infection, Model, derived, differentiate, exact
from epibook.numerics.compiled import Array, evaluate

#: A formula is sought only if at most this many compartments take part in transmission.
LARGEST_CLOSED_FORM = 12
#: Nor is one sought if the cofactors of V have more terms than this, as when patches all connect.
LONGEST_INVERSE = 400
_SCANNED_TOGETHER = 30


@dataclass(frozen=True)
class ClosedForm:
    """The formula for R0 and its parts, as `ReproductionNumber` gives them."""

    expression: sp.Expr | None
    routes: Mapping[str, sp.Expr]
    combination: str


@dataclass(frozen=True)
class ReproductionNumber(Displayable):
    """R0, the spectral radius of F V^-1. Rows and columns follow `model.infected`."""

    model: Model
    value: float
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    #: The formula for each compartment in the disease-free state.
    disease_free: Mapping[str, sp.Expr]
    _given: Mapping[str, Any] | None
    #: Whether the population rests at other formulas for some parameter values.
    has_rivals: bool

    @property
    def expression(self) -> sp.Expr | None:
        """R0 in closed form, or None where none was found."""
        return _closed_form(self.model, self.F, self.V).expression

    @property
    def routes(self) -> Mapping[str, sp.Expr]:
        """The parts of R0, which `combination` says how to put together."""
        return dict(_closed_form(self.model, self.F, self.V).routes)

    @property
    def combination(self) -> str:
        """How the routes make R0.

        "sum": they are the infections caused from each infectious compartment. "maximum": they
        are cycles of transmission that do not feed each other, such as strains. "matrix": they
        are the entries of the next-generation matrix.
        """
        return _closed_form(self.model, self.F, self.V).combination

    @property
    def route_values(self) -> dict[str, float]:
        """Each of the `routes` at the model's values."""
        return {name: float(self.model.at_values(part)) for name, part in self.routes.items()}

    @property
    def state(self) -> dict[str, float]:
        """The disease-free state in numbers."""
        return {name: float(self.model.at_values(x)) for name, x in self.disease_free.items()}

    @property
    def V_inverse(self) -> sp.Matrix:
        """The expected time in each compartment (row) after entering each (column)."""
        return inverse(self.V)

    @property
    def transmitting(self) -> list[int]:
        """The positions in `model.infected` of those who are infectious or may become so."""
        return _transmitting(_nonzero(self.F), _nonzero(self.V))

    @property
    def column(self) -> sp.ImmutableMatrix:
        """The disease-free state as a column of formulas."""
        return sp.ImmutableMatrix(list(self.disease_free.values()))

    @property
    def hidden_parameters(self) -> tuple[str, ...]:
        """Those that move the disease-free state, though it is known only in numbers.

        `F`, `V` and `expression` hold that state still. `at` and `with_parameters` follow it.
        """
        return tuple(self._motion)

    @cached_property
    def _motion(self) -> dict[str, sp.ImmutableMatrix]:
        return missing_motion(self.model, self.column) if self._given else {}

    def __float__(self) -> float:
        return self.value

    def at(self, changes: Mapping[str, Any]) -> Array:
        """R0 at other parameter values, which may be arrays."""
        for name in changes:
            require_known(name, self.model.parameters, "parameter")
        if self._formulas_hold(changes):
            return _spectral_radius(self.model, self.F, self.V, changes)

        def afresh(*values: float) -> float:
            return self.with_parameters(**dict(zip(changes, values, strict=True))).value

        return np.vectorize(afresh, otypes=[float])(*changes.values())

    def with_parameters(self, /, **values: float) -> "ReproductionNumber":
        """The analysis at other values, at the disease-free state that continues this one."""
        model = self.model.with_parameters(**values)
        if self._moves_unseen(values):
            state = continued_state(self.model, self.column, model)
            new, growth = (evaluate(model, M, list(state.values())) for M in linearisation(model))
            value = float(generation_radius(model.infected, new, transitions_from(new, growth)))
            numbers = {name: exact(size) for name, size in state.items()}
            return replace(_at_state(self, numbers), model=model, value=value, _given=state)
        if not self._formulas_hold(values):
            return r0(model, self._given)
        return replace(self, model=model, value=float(_spectral_radius(model, self.F, self.V, {})))

    def _formulas_hold(self, changes: Mapping[str, Any]) -> bool:
        if self.has_rivals or self._moves_unseen(changes):
            return False
        return is_feasible(self.model, self.column, changes)

    def _moves_unseen(self, changes: Mapping[str, Any]) -> bool:
        return any(name in self._motion for name in changes)


def to_first_order(threshold: ReproductionNumber) -> ReproductionNumber:
    """The same, with formulas whose first derivatives by the parameters are right at its values."""
    model, column = threshold.model, threshold.column
    if not threshold.hidden_parameters:
        return threshold
    for name, slope in threshold._motion.items():
        column += slope * (model.symbols[name] - exact(model.parameters[name]))
    return _at_state(threshold, dict(zip(model.compartments, column, strict=True)))


def _at_state(threshold: ReproductionNumber, state: Mapping[str, sp.Expr]) -> ReproductionNumber:
    model = threshold.model
    at_rest = {model.symbols[name]: size for name, size in state.items()}
    new, growth = (without_infection(model, M).xreplace(at_rest) for M in linearisation(model))
    return replace(threshold, F=new, V=new - growth, disease_free=state)


def scan(threshold: ReproductionNumber, parameter: str, values: Array) -> Array:
    """R0 at each value. NaN where the model has no meaning, as at a share above 1."""
    found = np.full(len(values), np.nan)
    for first in range(0, len(values), _SCANNED_TOGETHER):
        block = slice(first, first + _SCANNED_TOGETHER)
        with suppress(ValueError):
            if threshold._formulas_hold({parameter: values[block]}):
                found[block] = threshold.at({parameter: values[block]})
    for index in np.flatnonzero(np.isnan(found)):
        with suppress(ValueError):
            found[index] = threshold.at({parameter: values[index]})
    return found


def r0(model: Model, disease_free: Mapping[str, Any] | None = None) -> ReproductionNumber:
    """The basic reproduction number, with the controls at zero.

    Where the disease-free state is not unique, name it, as in `disease_free={"S": 1000}`.
    """
    state, has_rivals = disease_free_state(model, disease_free)
    if not any(isinstance(flow, Infection) for flow in model.flows):
        raise ValueError("No flow is a new infection: declare it with Infection in place of Flow.")
    new, transitions = _linearise(model, state)
    value = float(_spectral_radius(model, new, transitions, {}))
    formulas = dict(zip(model.compartments, state, strict=True))
    return ReproductionNumber(model, value, new, transitions, formulas, disease_free, has_rivals)


def r0_without_counters(model: Model, disease_free: Mapping[str, Any] | None) -> ReproductionNumber:
    """The same number, for the model less the compartments that only count arrivals."""
    return r0(without_counters(model), less_counters(model, disease_free, "disease_free"))


@derived
def _linearise(model: Model, state: sp.ImmutableMatrix) -> tuple[sp.ImmutableMatrix, ...]:
    infected = [model.symbols[name] for name in model.infected]
    arrivals = sp.Matrix([model.infections_into([name]) for name in model.infected])
    net = sp.Matrix([model.net_flow([name]) for name in model.infected])
    at_rest = dict(zip(model.state, state, strict=True))

    def linearised(column: sp.Matrix) -> sp.ImmutableMatrix:
        jacobian = differentiate(model.uncontrolled(model.write_out(column)), infected)
        entries = without_infection(model, jacobian).xreplace(at_rest)
        if entries.has(sp.nan, sp.zoo):
            raise ValueError(
                "A rate has no derivative at the disease-free state, so R0 is not defined. "
                "Look for an empty population in a denominator, or a power of I below 1."
            )
        return sp.ImmutableMatrix(entries.applyfunc(sp.factor))

    return linearised(arrivals), linearised(arrivals - net)


@derived
def linearisation(model: Model) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """F and F - V, at any state."""
    places = [model.compartments.index(name) for name in model.infected]
    arrivals = sp.Matrix([model.infections_into([name]) for name in model.infected])
    new = model.uncontrolled(model.write_out(arrivals))
    infected = [model.state[place] for place in places]
    return differentiate(new, infected), model.jacobian.extract(places, places)


def transitions_from(new: Array, growth: Array) -> Array:
    """V, from F and F - V in numbers, less the rounding error of the subtraction."""
    return np.where(np.abs(new - growth) <= 1e-14 * np.abs(new), 0.0, new - growth)


def _spectral_radius(
    model: Model,
    new: sp.ImmutableMatrix,
    transitions: sp.ImmutableMatrix,
    changes: Mapping[str, Any],
) -> Array:
    F, V = evaluate(model, new, changes=changes), evaluate(model, transitions, changes=changes)
    return generation_radius(model.infected, F, V)


def generation_radius(names: Sequence[str], F: Array, V: Array) -> Array:
    """The spectral radius of F V^-1, for one pair of matrices in numbers or for a stack of them."""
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
    # Compartments that never lead to an infection, such as the dead, need no way out.
    pattern = (F != 0).reshape(-1, *F.shape[-2:]).any(0), (V != 0).reshape(-1, *V.shape[-2:]).any(0)
    keep = _transmitting(*pattern)
    if not keep:
        return np.zeros(F.shape[:-2])
    F, V = F[..., keep, :][..., keep], V[..., keep, :][..., keep]
    if (np.linalg.eigvals(V).real.min(-1) <= 1e-14 * np.abs(V).max((-2, -1))).any():
        raise ValueError(
            f"Without new infections, {', '.join(names[i] for i in keep)} would not empty, so R0 "
            "is not finite. Give each a way out, and declare every new infection as an Infection."
        )
    return np.abs(np.linalg.eigvals(np.linalg.solve(V, F))).max(-1)


def _transmitting(new: Any, transitions: Any) -> list[int]:
    """The compartments from which an infectious one can be reached, given where F, V are not 0."""
    from scipy.sparse.csgraph import shortest_path

    reaches = np.isfinite(shortest_path(np.ascontiguousarray(transitions.T, float)))
    return [int(i) for i in np.flatnonzero((reaches & new.any(axis=0)).any(axis=1))]


def _nonzero(matrix: sp.MatrixBase) -> Any:
    return np.array([entry != 0 for entry in matrix]).reshape(matrix.shape)


@derived
def _closed_form(
    model: Model, new: sp.ImmutableMatrix, transitions: sp.ImmutableMatrix
) -> ClosedForm:
    from scipy.sparse.csgraph import connected_components

    keep = _transmitting(_nonzero(new), _nonzero(transitions))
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
    count, labels = connected_components(_nonzero(generation), connection="strong")
    blocks = sorted([int(i) for i in np.flatnonzero(labels == k)] for k in range(count))
    blocks = [block for block in blocks if any(_nonzero(generation.extract(block, block)).flat)]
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
    pattern = np.pad(_nonzero(matrix), (0, 1), constant_values=True)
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
