"""Rewrite a smooth switch such as 1/(1 + exp(-k*(t - 100))), whose exp overflows far from it."""

import sympy as sp


def without_overflow(slopes: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    """The same functions, with each such fraction divided through by its largest exp."""
    safe = {}
    for fraction in slopes.atoms(sp.Pow):
        terms = sp.Add.make_args(fraction.base)
        growing = [f for term in terms for f in sp.Mul.make_args(term) if isinstance(f, sp.exp)]
        if len(terms) > 1 and growing and fraction.exp.is_negative:
            largest = sp.Max(0, *(factor.exp for factor in growing), evaluate=False)
            scaled = sp.Add(*(term * sp.exp(-largest) for term in terms))
            safe[fraction] = scaled**fraction.exp * sp.exp(fraction.exp * largest)
    if not safe:
        return slopes
    # An exp above the line must cancel before it is worked out.
    return slopes.xreplace(safe).replace(lambda part: part.is_Mul, _with_one_exp)


def _with_one_exp(product: sp.Mul) -> sp.Expr:
    exponents = [factor.exp for factor in product.args if isinstance(factor, sp.exp)]
    others = (factor for factor in product.args if not isinstance(factor, sp.exp))
    return sp.Mul(sp.exp(sp.Add(*exponents)), *others) if len(exponents) > 1 else product
