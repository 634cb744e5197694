"""Formulas set the way epidemiologists write them, for both MathJax and Matplotlib."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from epibook.display.document import Equations
from epibook.model import TIME
from epibook.model.spelling import GREEK

# The others look like Latin letters, and LaTeX has no command for them.
_GREEK = {letter: GREEK[letter] for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}
_GREEK |= {name: name for name in _GREEK.values()}
_LINE_WIDTH = 46
_MOST_TERMS_IN_BRACKET = 9


class Marked(sp.UnevaluatedExpr):
    """A term or factor that is set in a box, in the place that it would have without one."""


class Total(tuple[Any, ...]):
    """Names whose sum is set in the order given."""


def is_symbol(name: str) -> bool:
    """Whether `name_latex` can set it. It would drop the signs from a label such as E + I."""
    return bool(re.fullmatch(r"[\w ]*'*", name))


def name_latex(name: str) -> str:
    """beta1 is β₁, S_h is Sₕ, S_star is S*, and a longer word is set upright."""
    if name.endswith("'"):
        stem = name.rstrip("'")
        return f"{{{name_latex(stem)}}}{name[len(stem) :]}"
    if name.endswith("_star") and name != "_star":
        return f"{name_latex(name.removesuffix('_star').replace('_star', 'star'))}^{{*}}"
    head, tail = split_name(name)
    if re.fullmatch(r"\d+(_\d+)+", tail):  # c1_2 is an entry of a matrix
        return f"{_word(head)}_{{{tail.replace('_', ',')}}}"
    if "_" in tail and any(len(x) > 2 and x not in _GREEK for x in tail.split("_")):
        return f"{_word(head)}_{{{_word(tail.replace('_', ' '))}}}"  # words, not subscripts
    return f"{_word(head)}_{{{name_latex(tail)}}}" if tail else _word(head)


def split_name(name: str) -> tuple[str, str]:
    """A name's stem, and its subscript if it has one."""
    name = unicodedata.normalize("NFKC", re.sub("(?<!_)[₀-₉ₐ-ₜᵢ-ᵪⱼ]+$", r"_\g<0>", name))
    parts = re.fullmatch(r"([^\W\d_]+)_?(\d+(?:_\d+)*)|([^\W_]+)_(\w+)", name)
    head, tail = filter(None, parts.groups()) if parts else (name, "")
    return head, tail


def _word(word: str) -> str:
    if word in _GREEK:
        return f"\\{_GREEK[word]}"
    if word.isalnum() and (len(word) == 1 or word.isdigit()):
        return word
    plain = re.sub(r"[^\w ]", "", word).replace("_", r"\_").replace(" ", r"\ ")
    return rf"\mathrm{{{plain}}}"


def _is_repeating(number: sp.Rational) -> bool:
    """A short fraction, such as 1/14, that no decimal writes exactly."""
    return number.q < 1000 and 10**10 % number.q != 0


def _is_negative(term: sp.Expr) -> bool:
    return bool(sign_and_factors(term)[0] < 0)


def _is_capital(symbol: sp.Symbol) -> bool:
    return symbol.name[0].isupper() and re.split(r"[_\d]", symbol.name)[0] not in _GREEK


def sign_and_factors(product: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """Split off the number, and turn each p - 1 back into 1 - p. R0 - 1 is no share, and stays."""
    number, rest = product.as_coeff_Mul()
    factors = []
    for factor in sp.Mul.make_args(rest):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and product.is_Mul:
            constant = base.as_coeff_Add()[0]
            negatives = sum(map(_is_negative, base.args))
            is_share = constant.is_negative and not any(map(_is_capital, base.free_symbols))
            if is_share or negatives == len(base.args):
                number *= (-1) ** power
                factor = sp.Pow(-base, power)
        if factor != 1:
            factors.append(factor)
    return number, factors


def _unmarked(expression: sp.Expr) -> sp.Expr:
    return expression.replace(Marked, lambda inside: inside)


def _is_sum_with_fractions(factor: sp.Expr) -> bool:
    return _unmarked(factor).is_Add and any(p.exp.is_negative for p in factor.atoms(sp.Pow))


def _place(factor: sp.Expr) -> tuple[int, str]:
    """Shares such as 1 - p first, then parameters, sums and compartments."""
    base = _unmarked(factor).as_base_exp()[0]
    name = str(base)
    if isinstance(factor, Marked) and base.is_Rational:
        return -1, name
    if base.is_Symbol:
        counted = re.sub(r"\d+", lambda digits: digits.group().zfill(6), name)  # I2 before I10
        return (4 if _is_capital(base) and not re.fullmatch(r"[A-C]\d", name) else 1), counted
    return (0 if base.is_Add and base.as_coeff_Add()[0] != 0 else 2 if base.is_Add else 5), name


def _ordered_terms(total: sp.Expr) -> list[sp.Expr]:
    """Gains before losses, each in the alphabetical order of its factors as they are printed."""

    def key(term: sp.Expr) -> tuple[bool, list[str]]:
        number, factors = sign_and_factors(_unmarked(term))
        return bool(number < 0), [name for _, name in sorted(map(_place, factors))]

    return sorted(sp.Add.make_args(total), key=key)


class _Printer(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return name_latex(symbol.name)

    def _print_Marked(self, marked: Marked) -> str:
        return rf"\boxed{{{self._print(marked.args[0])}}}"

    def _print_Pow(self, power: sp.Pow) -> str:
        if power.base.is_Symbol and power.base.name.endswith("_star") and power.exp.is_positive:
            return f"({self._print(power.base)})^{{{self._print(power.exp)}}}"
        return super()._print_Pow(power)

    def _print_Heaviside(self, step: sp.Heaviside, exp: str | None = None) -> str:
        return rf"\mathbf{{1}}\left[{self._print(step.args[0])} > 0\right]"

    def _print_Piecewise(self, cases: sp.Piecewise, exp: str | None = None) -> str:
        """In one line, since Matplotlib cannot set a table of cases."""
        if [pair.expr for pair in cases.args] == [1, 0]:
            return rf"\mathbf{{1}}[{self._print(cases.args[0].cond)}]"
        # Without the braces, a bracket that opens a row would be taken for an option.
        return "{[" + " ".join(self.cases(cases)) + "]}" + (f"^{{{exp}}}" if exp else "")

    def cases(self, cases: sp.Piecewise) -> list[str]:
        return [
            rf"{self._print(value)} \text{{ otherwise}}"
            if condition is sp.true
            else rf"{self._print(value)} \text{{ if }} {self._print(condition)};\;"
            for value, condition in cases.args
        ]

    def _print_And(self, logic: sp.And | sp.Or) -> str:
        sides = (self._print(x) if x.is_Relational else f"({self._print(x)})" for x in logic.args)
        return rf" \text{{ {type(logic).__name__.lower()} }} ".join(sides)

    _print_Or = _print_And

    def _print_Relational(self, test: sp.Rel) -> str:
        return super()._print_Relational(test.reversed if test.rhs == TIME else test)

    def _print_Rational(self, number: sp.Rational) -> str:
        if _is_repeating(number):
            return super()._print_Rational(number)
        places = 15 if abs(abs(number) - 1) < 1e-5 else 6  # a factor shown as 1 would puzzle
        digits, _, exponent = f"{float(number):.{places}g}".partition("e")
        return digits + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")

    def _print_Add(self, total: sp.Add, order: None = None) -> str:
        return " ".join(self.signed_terms(total))

    def signed_terms(self, total: sp.Expr) -> list[str]:
        texts = [self._print(term) for term in _ordered_terms(total)]
        return texts[:1] + [
            f"- {text[1:].strip()}" if text.startswith("-") else f"+ {text}" for text in texts[1:]
        ]

    def _print_Mul(self, product: sp.Mul) -> str:
        number, factors = sign_and_factors(product)
        differences = [
            f
            for f in factors
            if f.is_Add
            and not f.as_coeff_Add()[0]
            and len(f.args) == 2
            and any(map(_is_negative, f.args))
        ]
        if number < 0 and differences:  # -(a - b) reads better as b - a
            factors[factors.index(differences[0])] = -differences[0]
            number = -number
        factors.sort(key=_place)
        below = [1 / f for f in factors if f.is_Pow and f.exp.is_negative]
        above = [f for f in factors if not (f.is_Pow and f.exp.is_negative)]
        size = abs(number)
        top, bottom = (
            (size.p, size.q)
            if size.is_Rational and (size.q < 10 or _is_repeating(size))
            else (size, 1)
        )
        # A bracket that holds fractions reads better beside the line than on top of it.
        beside = [f for f in above if below and _is_sum_with_fractions(f)]
        above = [f for f in above if f not in beside]
        above = [sp.S(top)] * (top != 1 or not above) + above
        below = [sp.S(bottom)] * (bottom != 1) + below
        sign = "- " if number < 0 else ""
        if not below:
            return sign + self._product(above, bare=False)
        fraction = rf"{sign}\frac{{{self._product(above)}}}{{{self._product(below)}}}"
        return " ".join([fraction, *map(self._bracket, beside)])

    def _product(self, factors: list[sp.Expr], bare: bool = True) -> str:
        if bare and len(factors) == 1:
            return self._print(factors[0])
        parts = [self._bracket(f) if _unmarked(f).is_Add else self._print(f) for f in factors]
        # Names of several letters would run into their neighbours.
        gap = r" \, " if any(part.startswith(r"\mathrm") for part in parts) else " "
        return gap.join(parts)

    def _bracket(self, total: sp.Expr) -> str:
        if isinstance(total, Marked):
            return rf"\boxed{{{self._bracket(total.args[0])}}}"
        inside = self._print(total)
        return rf"\left({inside}\right)" if r"\frac" in inside else f"({inside})"


def latex(expression: Any) -> str:
    return _Printer().doprint(expression)


def plus(names: Iterable[Any]) -> str:
    """A sum of names in the order given, where SymPy would sort them."""
    return " + ".join(name_latex(str(name)) for name in names)


def equalities(named: Mapping[str, Any]) -> Equations:
    """Each name, set equal to its value."""
    return aligned((name_latex(name), value) for name, value in named.items())


def aligned(rows: Iterable[tuple[str, Any]]) -> Equations:
    """Equations `left = right`, with long sums broken. The left is LaTeX, and may be empty."""
    lines: list[tuple[str | None, str]] = []
    for left, right in rows:
        lines.append((left, "=" if left else ""))
        used = 0.0
        for term in _pieces(right):
            if used and used + width(term) > _LINE_WIDTH:
                lines.append((None, r"\quad {}"))
                used = 0.0
            lines[-1], used = (lines[-1][0], f"{lines[-1][1]} {term}"), used + width(term)
    return Equations(lines)


def _pieces(right: Any) -> list[str]:
    """The parts between which a line may break: terms, also of one very long bracket."""
    if isinstance(right, sp.Add):
        return _Printer().signed_terms(right)
    if isinstance(right, sp.Mul):
        long = [f for f in right.args if f.is_Add and len(f.args) > _MOST_TERMS_IN_BRACKET]
        if len(long) == 1:
            first, *middle, last = _Printer().signed_terms(long[0])
            outside = "-" if right == -long[0] else latex(right / long[0])
            return [rf"{outside} \Big({first}", *middle, rf"{last}\Big)"]
    if isinstance(right, sp.Piecewise):
        return _Printer().cases(right)
    if not isinstance(right, Total):
        return [latex(right)]
    if len(right) > _MOST_TERMS_IN_BRACKET:
        return [plus(right[:1]), *(f"+ {plus([name])}" for name in right[1:])]
    return [plus(right)]


def width(text: str) -> float:
    """Roughly how many characters wide a piece of LaTeX is when set."""
    visible = re.sub(r"\\[a-zA-Z]+", "x", re.sub(r"\\(left|right|frac|mathrm|boxed|,)", "", text))
    return len(re.sub(r"[{}_^ ]", "", visible)) * (0.8 if r"\frac" in text else 1) + 1
