"""Every real solution of a small system of rational equations, by exact elimination."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import sympy as sp

_DIGITS = 60
_ZERO = 1e-40
# Past these sizes elimination in SymPy takes minutes.
_MOST_UNKNOWNS = 6
_MOST_TERMS = 120
_MOST_BRANCHES = 300

Solution = dict[sp.Symbol, sp.Expr]


class TooHardError(Exception):
    """The system is not rational, or too large to eliminate."""


class NotIsolatedError(Exception):
    """The solutions include a curve or a surface."""


def real_solutions(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> list[list[float]]:
    """All real points where every equation is zero and defined. One may be listed twice."""
    system = sp.Tuple(*equations)
    if any(not equation.is_rational_function(*unknowns) for equation in equations):
        raise TooHardError
    if any(not part.is_Rational for part in system.find(lambda node: node.is_number)):
        raise TooHardError
    linear, nonlinear = _split_off_linear(equations, unknowns)
    # The last unknowns stay free. Keeping those that multiply others keeps the products visible.
    products = [
        t for row in nonlinear for t in sp.Add.make_args(row) if not t.as_coeff_Mul()[1].is_Atom
    ]
    order = sorted(unknowns, key=lambda x: any(x in product.args for product in products))
    solved = next(iter(sp.linsolve(linear, order)), None) if linear else order
    if solved is None:
        return []
    known = dict(zip(order, solved, strict=True))
    free = [unknown for unknown in unknowns if known[unknown] == unknown]
    if len(free) > _MOST_UNKNOWNS:
        raise TooHardError
    ring, *_ = sp.ring(free or [sp.Dummy()], sp.QQ)

    def numerator(expression: sp.Expr) -> Any:
        return ring.from_expr(sp.numer(sp.together(expression.xreplace(known))))

    divisors = [numerator(power.base) for power in system.atoms(sp.Pow) if power.exp < 0]
    if not all(divisors):
        return []
    solutions = _Elimination().solve([numerator(e) for e in nonlinear], divisors, free)
    points = [[known[x].xreplace(solution) for x in unknowns] for solution in solutions]
    return [[0.0 if abs(x) < _ZERO else float(x) for x in point] for point in points]


def term_matrix(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> tuple[Any, list[Any]]:
    """Write the equations as matrix * terms, with the nonlinear terms first."""
    rows = []
    for equation in equations:
        row: dict[sp.Expr, sp.Expr] = {}
        for term in _terms(equation):
            coefficient, rest = term.as_independent(*unknowns, as_Add=False)
            row[rest] = row.get(rest, 0) + coefficient
        rows.append(row)
    terms = sorted(set().union(*rows), key=lambda t: (t.is_Atom, sp.default_sort_key(t)))
    return sp.Matrix([[row.get(term, 0) for term in terms] for row in rows]), terms


def _terms(expression: sp.Expr) -> list[sp.Expr]:
    """Multiply out, but leave denominators whole so that equal ones are recognised."""
    if expression.is_Add:
        return [term for part in expression.args for term in _terms(part)]
    products = [sp.S.One]
    for factor in sp.Mul.make_args(expression):
        products = [
            p * t for p in products for t in (_terms(factor) if factor.is_Add else [factor])
        ]
    return products


def _split_off_linear(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Combine the equations so that as many as possible are linear."""
    matrix, terms = term_matrix(equations, unknowns)
    reduced, pivots = matrix.rref()
    rows = list(zip(reduced * sp.Matrix(terms), pivots, strict=False))
    return (
        [row for row, pivot in rows if terms[pivot].is_Atom],
        [row for row, pivot in rows if not terms[pivot].is_Atom],
    )


class _Elimination:
    """Split on factors, and substitute any unknown that occurs linearly."""

    def __init__(self) -> None:
        self.branches = 0

    def solve(
        self, zeros: list[Any], nonzeros: list[Any], free: list[sp.Symbol], reduced: bool = False
    ) -> Iterator[Solution]:
        self.branches += 1
        zeros = sorted({p.monic() for p in zeros if p}, key=lambda p: (len(p), str(p)))
        if self.branches > _MOST_BRANCHES or any(len(p) > _MOST_TERMS for p in zeros):
            raise TooHardError
        if any(p.is_ground for p in zeros) or not all(nonzeros):
            return
        if not zeros:
            if free:
                raise NotIsolatedError
            yield {}
        elif len(free) == 1:
            yield from _univariate(zeros, nonzeros, free[0])
        else:
            yield from self._simplify(zeros, nonzeros, free, reduced)

    def _simplify(
        self, zeros: list[Any], nonzeros: list[Any], free: list[sp.Symbol], reduced: bool
    ) -> Iterator[Solution]:
        ring = zeros[0].ring
        for polynomial in zeros:
            factors = _factors(polynomial, nonzeros)
            if factors != [polynomial]:
                others = [p for p in zeros if p != polynomial]
                for done, factor in enumerate(factors):
                    yield from self.solve([*others, factor], nonzeros + factors[:done], free)
                return
        linear = [(p, x) for p in zeros for x in free if p.degree(ring(x)) == 1]
        if linear:
            polynomial, unknown = min(linear, key=lambda pair: _size(pair[0].diff(ring(pair[1]))))
            others = [p for p in zeros if p != polynomial]
            yield from self._substitute(polynomial, unknown, others, nonzeros, free)
        elif reduced or len(free) > 3 or max(_size(p)[0] for p in zeros) > 3:
            raise TooHardError
        else:
            basis = sp.groebner([p.as_expr() for p in zeros], *free, order="lex")
            yield from self.solve([ring.from_expr(p) for p in basis.exprs], nonzeros, free, True)

    def _substitute(
        self,
        polynomial: Any,
        unknown: sp.Symbol,
        others: list[Any],
        nonzeros: list[Any],
        free: list[sp.Symbol],
    ) -> Iterator[Solution]:
        """Solve slope * x + rest = 0: either x = -rest/slope, or slope and rest both vanish."""
        x = polynomial.ring(unknown)
        slope = polynomial.diff(x)
        rest = polynomial - slope * x

        def without(p: Any) -> Any:
            degree = p.degree(x)
            terms = (
                p.coeff_wrt(x, k) * _power(-rest, k) * slope ** (degree - k)
                for k in range(degree + 1)
            )
            return sum(terms)

        remaining = [symbol for symbol in free if symbol != unknown]
        conditions = [slope, *map(without, nonzeros)]
        for solution in self.solve([without(p) for p in others], conditions, remaining):
            yield {**solution, unknown: (-rest.as_expr() / slope.as_expr()).xreplace(solution)}
        if not slope.is_ground and all(n % slope for n in nonzeros):
            yield from self.solve([*others, slope, rest], nonzeros, free)


def _factors(polynomial: Any, nonzeros: list[Any]) -> list[Any]:
    """The factors that can be zero, as far as they are cheap to find.

    With long coefficients, full factorisation spends minutes on finding a prime as large.
    """
    for condition in nonzeros:
        while not (common := polynomial.gcd(condition)).is_ground:
            polynomial = polynomial.exquo(common)
    if polynomial.is_ground:
        return []
    if all(abs(c.numerator) * c.denominator < 2**64 for c in polynomial.monic().coeffs()):
        return [factor.monic() for factor, _ in polynomial.factor_list()[1]]
    for x in polynomial.ring.gens:
        if polynomial.degree(x) > 0:
            parts = [polynomial.coeff_wrt(x, k) for k in range(polynomial.degree(x) + 1)]
            content = reduce(lambda a, b: a.gcd(b), filter(None, parts))
            divisor = content if parts[0] or polynomial.monic() == x else x
            if not divisor.is_ground:
                both = _factors(divisor, []) + _factors(polynomial.exquo(divisor), [])
                return list(dict.fromkeys(both))
    return [polynomial.monic()]


def _power(polynomial: Any, exponent: int) -> Any:
    return polynomial**exponent if exponent else polynomial.ring.one


def _size(polynomial: Any) -> tuple[int, int]:
    return max(map(sum, polynomial.monoms())), len(polynomial)


def _univariate(zeros: list[Any], nonzeros: list[Any], unknown: sp.Symbol) -> Iterator[Solution]:
    common = sp.Poly(sp.gcd_list([p.as_expr() for p in zeros]), unknown, domain=sp.QQ).sqf_part()
    for condition in nonzeros:
        common = common.quo(common.gcd(sp.Poly(condition.as_expr(), unknown, domain=sp.QQ)))
    for (low, high), _ in common.intervals(eps=sp.Rational(1, 10**_DIGITS), fast=True):
        yield {unknown: sp.Float((low + high) / 2, 2 * _DIGITS)}
