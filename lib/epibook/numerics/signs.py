"""Prove that an expression is never negative, by the signs of its coefficients.

A polynomial with no negative coefficient is non-negative wherever its variables are. A cap
x + y <= K is brought into that form by writing x = K a/(a + b + s) and y = K b/(a + b + s), with
a, b and the slack s non-negative. The test is sufficient, not necessary.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

_MOST_TERMS = 40
#: No proof is tried if a polynomial could have more terms than this when multiplied out.
LARGEST_EXPANSION = 200_000


@dataclass(frozen=True)
class Cap:
    """The condition sum(symbols) <= bound, or = bound if `is_exact`."""

    symbols: tuple[sp.Symbol, ...]
    bound: sp.Expr
    is_exact: bool = False


def is_nonnegative(expression: sp.Expr, caps: Sequence[Cap] = ()) -> bool:
    """True if proved for all non-negative values of the symbols within the disjoint caps."""
    (expression, *bounds), function_caps = _as_rational(
        sp.Tuple(expression, *(cap.bound for cap in caps))
    )
    if expression.is_number:
        return bool(expression >= 0)
    if has_no_minus(expression):
        return True
    caps = [*(replace(c, bound=b) for c, b in zip(caps, bounds, strict=True)), *function_caps]
    numerator, denominator = sp.fraction(sp.together(expression))
    if _sign(numerator, caps) == 0:
        return True
    signs = [_sign(part, caps) or _sign_by_factors(part, caps) for part in (numerator, denominator)]
    return signs in ([1, 1], [-1, -1])


# Remembered, or each level of nested functions would double the work.
_is_never_negative = lru_cache(maxsize=1024)(is_nonnegative)


def has_no_minus(expression: sp.Expr) -> bool:
    """Sums, products and quotients of non-negative things need not be multiplied out."""
    if expression.is_Pow:
        return has_no_minus(expression.base)
    if expression.is_Add or expression.is_Mul:
        return all(map(has_no_minus, expression.args))
    return bool(expression.is_Symbol or expression.is_nonnegative)


def _expanded_size(polynomial: sp.Expr) -> tuple[int, int]:
    """Upper bounds on the number of terms and on the degree, found without multiplying out."""
    if polynomial.is_Atom:
        return 1, int(polynomial.is_Symbol)
    if polynomial.is_Pow:
        (terms, degree), power = _expanded_size(polynomial.base), abs(int(polynomial.exp))
        terms, degree = math.comb(terms + power - 1, power), degree * power
    else:
        counts, degrees = zip(*map(_expanded_size, polynomial.args), strict=True)
        is_sum = polynomial.is_Add
        terms, degree = (sum(counts), max(degrees)) if is_sum else (math.prod(counts), sum(degrees))
    return min(terms, math.comb(len(polynomial.free_symbols) + degree, degree)), degree


def _as_rational(expression: sp.Tuple) -> tuple[sp.Tuple, list[Cap]]:
    """Replace each function by new variables that span at least its range."""
    new_caps: list[Cap] = []
    stand_ins: dict[sp.Expr, sp.Expr] = {}

    def is_function(node: sp.Basic) -> bool:
        is_root = node.is_Pow and not node.exp.is_Integer
        return is_root or isinstance(node, sp.Function | sp.Min | sp.Max) or node is sp.E

    def stand_in(node: sp.Expr) -> sp.Expr:
        size = sp.Dummy()
        if isinstance(node, sp.sin | sp.cos):
            new_caps.append(Cap((size,), sp.Integer(2)))
            return size - 1
        if isinstance(node, sp.exp) and _is_never_negative(-node.args[0]):
            new_caps.append(Cap((size,), sp.S.One))
            return size
        if isinstance(node, sp.exp) or node is sp.E:
            return size
        if isinstance(node, sp.Piecewise):
            values = [piece.expr for piece in node.args]
            if all(_is_never_negative(x) and _is_never_negative(1 - x) for x in values):
                new_caps.append(Cap((size,), sp.S.One))
            return size if all(map(_is_never_negative, values)) else size - sp.Dummy()
        signs = [_is_never_negative(argument) for argument in node.args]
        if (
            (node.is_Pow and signs[0])
            or (isinstance(node, sp.Max) and any(signs))
            or (isinstance(node, sp.Min | sp.tanh) and all(signs))
            or (isinstance(node, sp.log) and _is_never_negative(node.args[0] - 1))
        ):
            return size
        return size - sp.Dummy()

    for node in expression.find(is_function):
        stand_ins[node] = stand_in(node)
    return expression.xreplace(stand_ins), new_caps


def _sign_by_factors(polynomial: sp.Expr, caps: Sequence[Cap]) -> int | None:
    """The sign once squares are taken out. Full factorisation can take SymPy minutes."""
    signs = []
    for factor in sp.Mul.make_args(polynomial):
        base, power = factor.as_base_exp()
        if power % 2 == 0:
            continue
        parts = [base]
        is_small = base.is_Add and _expanded_size(base)[0] <= LARGEST_EXPANSION
        if is_small and len(sp.Add.make_args(expanded := sp.expand(base))) <= _MOST_TERMS:
            constant, repeated = sp.Poly(expanded).sqf_list()
            parts = [constant, *(part.as_expr() for part, times in repeated if times % 2)]
        signs += [_sign(part, caps) for part in parts]
    return None if None in signs else math.prod(filter(None, signs))


def _sign(polynomial: sp.Expr, caps: Sequence[Cap]) -> int | None:
    """1 or -1 if all coefficients have that sign, 0 for the zero polynomial, else None."""
    if _expanded_size(polynomial)[0] > LARGEST_EXPANSION:
        return None
    slack = [sp.Dummy() for _ in caps]
    symbols = polynomial.free_symbols.union(
        *(sp.Tuple(*c.symbols, c.bound).free_symbols for c in caps)
    )
    ring, *_ = sp.ring([*sorted(symbols, key=sp.default_sort_key), *slack, sp.Dummy()], sp.QQ)
    current = ring.from_expr(
        polynomial.xreplace({f: sp.Rational(f) for f in polynomial.atoms(sp.Float)})
    )
    for cap, spare in zip(caps, slack, strict=True):
        if len({coefficient > 0 for coefficient in current.coeffs()}) <= 1:
            break
        places = [ring.symbols.index(symbol) for symbol in cap.symbols]
        by_degree: dict[int, dict[tuple[int, ...], sp.Rational]] = {}
        for powers, coefficient in current.terms():
            by_degree.setdefault(sum(powers[i] for i in places), {})[powers] = coefficient
        top, bottom = map(ring.from_expr, sp.fraction(sp.together(cap.bound)))
        whole = bottom * ring.from_expr(sp.Add(*cap.symbols, 0 if cap.is_exact else spare))
        highest = max(by_degree)
        growth = (
            len(t) * math.comb(len(whole) + highest - d, len(whole)) for d, t in by_degree.items()
        )
        if sum(growth) > 10 * LARGEST_EXPANSION:
            return None
        current = sum(ring(t) * top**d * whole ** (highest - d) for d, t in by_degree.items())
    signs = {1 if coefficient > 0 else -1 for coefficient in current.coeffs()}
    return None if len(signs) > 1 else sum(signs)
