"""Find the terms and factors in which two formulas differ, and mark them."""

from collections.abc import Iterable

import sympy as sp

from epibook.display.latex import Marked, sign_and_factors
from epibook.numerics.identity import differs_from_zero

Pair = tuple[sp.Expr, sp.Expr]


def mark_differences(first: sp.Basic, second: sp.Basic) -> Pair:
    """Both formulas or matrices, with the smallest parts that tell them apart marked."""
    if isinstance(first, sp.MatrixBase) or isinstance(second, sp.MatrixBase):
        if getattr(first, "shape", None) != getattr(second, "shape", None):
            return first, second
        entries = zip(*map(mark_differences, first, second), strict=True)
        left, right = (sp.ImmutableMatrix(*first.shape, side) for side in entries)
        return left, right
    if not differs_from_zero(first - second):
        return first, second
    if not (first.is_Add or second.is_Add):
        return _mark_factors(first, second)
    return _mark_terms(first, second)


def _mark_terms(first: sp.Expr, second: sp.Expr) -> Pair:
    pairs, *alone = _pair_off(sp.Add.make_args(first), sp.Add.make_args(second))
    marked = [mark_differences(*pair) for pair in pairs]
    left, right = (
        sp.Add(*(pair[side] for pair in marked), *map(_whole, filter(None, alone[side])))
        for side in (0, 1)
    )
    return left, right


def _mark_factors(first: sp.Expr, second: sp.Expr) -> Pair:
    (a, ours), (b, theirs) = sign_and_factors(first), sign_and_factors(second)
    pairs, *alone = _pair_off(ours, theirs)
    if not pairs or a * b < 0:
        return _whole(first), _whole(second)
    sides: Pair = tuple(
        number if a == b or abs(number) == 1 else _whole(number) for number in (a, b)
    )
    for one, other in pairs:
        (base, power), (other_base, other_power) = one.as_base_exp(), other.as_base_exp()
        if power == other_power:
            one, other = (x**power for x in mark_differences(base, other_base))
        elif one != other:
            one, other = _factor(one), _factor(other)
        sides = sides[0] * one, sides[1] * other
    left, right = (sp.Mul(sides[side], *map(_factor, alone[side])) for side in (0, 1))
    return left, right


def _pair_off(
    left: Iterable[sp.Expr], right: Iterable[sp.Expr]
) -> tuple[list[Pair], list[sp.Expr], list[sp.Expr]]:
    """Pairs of equal or similar parts, most alike first, and what is left of each side."""
    left, right, pairs = list(left), list(right), []
    scored = [(_likeness(a, b), a, b) for a in left for b in right]
    for likeness, a, b in sorted(scored, key=lambda row: -row[0]):
        if likeness >= 1 / 3 and a in left and b in right:
            pairs.append((a, b))
            left.remove(a)
            right.remove(b)
    return pairs, left, right


def _likeness(first: sp.Expr, second: sp.Expr) -> float:
    """The share of their symbols that they have in common. Equal parts rank above all others."""
    ours, theirs = first.free_symbols, second.free_symbols
    if ours == theirs and not differs_from_zero(first - second):
        return 2.0
    return len(ours & theirs) / max(len(ours | theirs), 1)


def _whole(term: sp.Expr) -> sp.Expr:
    """A minus sign stays outside the box, so that a sum still reads as one."""
    return -Marked(-term) if sign_and_factors(term)[0] < 0 else Marked(term)


def _factor(factor: sp.Expr) -> sp.Expr:
    """A divisor stays under the line."""
    return 1 / Marked(1 / factor) if factor.as_base_exp()[1].is_negative else Marked(factor)
