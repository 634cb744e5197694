"""Rewrite rates such as 1 - exp(-beta*I), which lose every digit when I is minute."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from epibook.model.piecewise import Piecewise

# The midpoint rule errs by the square of this, and the plain formula by 1e-16 over it.
_SMALL = sp.Rational(1, 100_000)
_FUNCTIONS: dict[Any, np.ufunc] = {
    sp.Add: np.add,
    sp.Mul: np.multiply,
    sp.Pow: np.power,
    sp.Min: np.minimum,
    sp.Max: np.maximum,
    **{getattr(sp, name): getattr(np, name) for name in ("exp", "log", "sin", "cos", "tanh")},
}


def without_cancellation(expression: sp.Expr, groups: Sequence[Sequence[sp.Symbol]]) -> sp.Expr:
    """The same function, accurate also where all the symbols of one group are near zero."""
    sample = _sampler(groups)

    zeros = [dict.fromkeys(group, sp.S.Zero) for group in groups]

    def suspects(node: sp.Expr) -> list[int]:
        """The groups at whose zero the node may cancel. Trying each in symbols is too slow."""
        terms = np.broadcast_arrays(*map(sample, sp.Add.make_args(node)), np.zeros(len(groups) + 1))
        sizes = np.abs(terms[:-1])
        if node.is_Add:
            is_emptied = (sizes == 0).all(axis=0) & (sizes[:, -1] > 0).all()
            is_clear = is_emptied | (abs(sample(node)) > 1e-9 * sizes.sum(axis=0))
        else:
            is_clear = sizes[0] > 1e-9
        return np.flatnonzero(~is_clear[:-1]).tolist()

    def near_zero(part: sp.Expr, size: sp.Expr, group: Sequence[sp.Symbol]) -> sp.Expr:
        halved = {symbol: symbol / 2 for symbol in group}
        estimate = sp.Add(*(symbol * part.diff(symbol).xreplace(halved) for symbol in group))
        is_small = sp.Lt(part**2 + estimate**2, (_SMALL * size) ** 2, evaluate=False)
        return Piecewise((estimate, is_small), (part, True))

    @cache
    def rewrite(node: sp.Expr) -> sp.Expr:
        if not node.args:
            return node
        if node.is_Add or isinstance(node, sp.log):
            for index in suspects(node):
                group, zero = groups[index], zeros[index]
                if isinstance(node, sp.log) and node.xreplace(zero) == 0:
                    return near_zero(node, sp.S.One, group)
                lasting = [term for term in sp.Add.make_args(node) if term.xreplace(zero) != 0]
                if len(lasting) > 1 and sp.Add(*lasting).xreplace(zero) == 0:
                    rest = (rewrite(term) for term in node.args if term not in lasting)
                    return sp.Add(near_zero(sp.Add(*lasting), lasting[0], group), *rest)
        parts = tuple(map(rewrite, node.args))
        return node if parts == node.args else node.func(*parts)

    with np.errstate(all="ignore"):
        return rewrite(expression)


def _sampler(groups: Sequence[Sequence[sp.Symbol]]) -> Callable[[sp.Expr], Any]:
    """Evaluates expressions at one arbitrary point, with each group at zero, and then none."""
    random = np.random.default_rng(0)
    places: dict[sp.Symbol, list[int]] = {}
    for index, group in enumerate(groups):
        for symbol in group:
            places.setdefault(symbol, []).append(index)

    @cache
    def sample(node: sp.Expr) -> Any:
        if node.is_Symbol:
            values = np.full(len(groups) + 1, random.uniform(0.2, 0.8))
            values[places.get(node, [])] = 0.0
            return values
        if node.is_Number:
            return np.float64(node)
        if isinstance(node, sp.Piecewise):  # an arbitrary blend is zero where every branch is
            return sum(random.uniform(0.2, 0.8) * sample(branch.expr) for branch in node.args)
        function = _FUNCTIONS.get(node.func)
        if function is None:
            return np.nan  # which clears no group
        parts = map(sample, node.args)
        return reduce(function, parts) if function.nin == 2 else function(*parts)

    return sample
