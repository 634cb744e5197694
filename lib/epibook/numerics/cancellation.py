"""Rewrite rates such as 1 - exp(-beta*I), which lose every digit when I is minute."""

from collections.abc import Sequence

import sympy as sp

# The midpoint rule errs by the square of this, and the plain formula by 1e-16 over it.
_SMALL = sp.Rational(1, 100_000)


def without_cancellation(expression: sp.Expr, groups: Sequence[Sequence[sp.Symbol]]) -> sp.Expr:
    """The same function, accurate also where all the symbols of one group are near zero."""

    def near_zero(part: sp.Expr, size: sp.Expr, group: Sequence[sp.Symbol]) -> sp.Expr:
        halved = {symbol: symbol / 2 for symbol in group}
        estimate = sp.Add(*(symbol * part.diff(symbol).xreplace(halved) for symbol in group))
        is_small = sp.Lt(part**2 + estimate**2, (_SMALL * size) ** 2, evaluate=False)
        return sp.Piecewise((estimate, is_small), (part, True), evaluate=False)

    def rewrite(node: sp.Expr) -> sp.Expr:
        if not node.args:
            return node
        if node.is_Add or isinstance(node, sp.log):
            for group in groups:
                zero = dict.fromkeys(group, sp.S.Zero)
                if isinstance(node, sp.log) and node.xreplace(zero) == 0:
                    return near_zero(node, sp.S.One, group)
                lasting = [term for term in sp.Add.make_args(node) if term.xreplace(zero) != 0]
                if len(lasting) > 1 and sp.Add(*lasting).xreplace(zero) == 0:
                    rest = (rewrite(term) for term in node.args if term not in lasting)
                    return sp.Add(near_zero(sp.Add(*lasting), lasting[0], group), *rest)
        return node.func(*map(rewrite, node.args))

    return rewrite(expression)
