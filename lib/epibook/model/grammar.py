"""Build a SymPy expression from the tokens of a formula.

Each method of `Reader` reads one level of precedence, and calls the next for its parts:
conditions, comparisons, sums, products, signs, powers, and last what stands alone or in brackets.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import sympy as sp

from epibook.errors import require_known
from epibook.model.piecewise import Piecewise
from epibook.model.spelling import Token, Unreadable, two_readings

#: Each function, and how many arguments it takes. min, max and piecewise may take more.
FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], int]] = {
    "exp": (sp.exp, 1),
    "log": (sp.log, 1),
    "ln": (sp.log, 1),
    "sqrt": (sp.sqrt, 1),
    "sin": (sp.sin, 1),
    "cos": (sp.cos, 1),
    "tanh": (sp.tanh, 1),
    "abs": (lambda x: sp.Max(x, -x), 1),  # sp.Abs would differentiate as a complex function
    "min": (sp.Min, 1),
    "max": (sp.Max, 1),
    "piecewise": (lambda *x: Piecewise(*zip(x[::2], [*x[1::2], True], strict=True)), 3),
}
_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_END = Token("sign", "")
_LARGEST_EXPONENT, _MOST_BITS, MOST_BRACKETS = 100, 200_000, 50


def as_number(item: sp.Basic) -> sp.Expr:
    """A condition counts as 1 where it holds, and 0 elsewhere."""
    return item if isinstance(item, sp.Expr) else Piecewise((1, item), (0, True))


class Reader:
    """`varying` names what changes in time, so that I(t - 5) is not taken for a product."""

    def __init__(
        self,
        tokens: Iterable[Token],
        names: Mapping[str, sp.Expr],
        varying: Collection[str],
        place: str,
    ) -> None:
        self.tokens, self.names, self.varying, self.place = list(tokens), names, varying, place
        self.at = self.depth = 0

    def whole(self) -> sp.Expr:
        result = self.condition()
        if self.peek() is not _END:
            raise self.unexpected()
        return as_number(result)

    def condition(self) -> Any:
        """`and` binds more tightly than `or`."""
        either = [[self.comparison()]]
        while self.is_conjunction():
            if self.take().text == "or":
                either.append([])
            either[-1].append(self.comparison())
        parts = [part for both in either for part in both]
        if len(parts) > 1 and any(isinstance(part, sp.Expr) for part in parts):
            raise Unreadable("'and' and 'or' join comparisons, as in t > 30 and I > 100")
        return sp.Or(*(sp.And(*both) for both in either)) if len(parts) > 1 else parts[0]

    def comparison(self) -> Any:
        left, links = self.sum(), []
        while self.peek().text in _COMPARISONS:  # 30 <= t < 60 is two comparisons
            compare, right = _COMPARISONS[self.take().text], self.sum()
            links.append(compare(as_number(left), as_number(right)))
            left = right
        return sp.And(*links) if links else left

    def sum(self) -> Any:
        terms = [self.product()]
        while self.peek().text in ("+", "-"):
            is_minus, term = self.take().text == "-", as_number(self.product())
            terms.append(-term if is_minus else term)
        return sp.Add(*map(as_number, terms)) if len(terms) > 1 else terms[0]

    def product(self) -> Any:
        first, result, slash = self.at, self.signed(), 0
        while self.peek().text in ("*", "/") or self.is_factor():
            middle, sign = self.at, "" if self.is_factor() else self.take().text
            factor = as_number(self.signed())
            if not sign and factor.is_Integer:  # more likely a lost subscript, or a label
                raise Unreadable(f"write * before the number in {self.text(first, self.at)}")
            if not sign and slash:
                above, below = self.text(first, slash), self.text(slash + 1, middle)
                rest = self.text(middle, self.at)
                readings = f"{above}/({below}*{rest})", f"({above}/{below})*{rest}"
                raise two_readings(self.text(first, self.at), *readings)
            result = as_number(result) / factor if sign == "/" else as_number(result) * factor
            result, slash = _finite(result), middle if sign == "/" else 0
        return result

    def signed(self) -> Any:
        """A factor, with its signs and its power: -x^2 is -(x^2), and x^y^z is x^(y^z)."""
        if (depth := self.depth) > MOST_BRACKETS:
            raise Unreadable(f"it is more than {MOST_BRACKETS} brackets deep")
        self.depth, signs = depth + 1, ""
        while self.peek().text in ("+", "-"):
            signs += self.take().text
        first, result = self.at, self.alone()
        if self.peek().text == "^":
            result = self.power(as_number(result), first)
        self.depth = depth
        return -as_number(result) if signs.count("-") % 2 else result

    def power(self, base: sp.Expr, first: int) -> sp.Expr:
        caret, self.at = self.at, self.at + 1
        exponent, last = as_number(self.signed()), self.tokens[self.at - 1]
        is_attached = not self.peek().is_spaced and self.peek().kind != "sign"
        is_open = last.kind != "sign" and (base is sp.E or (last.kind == "name" and is_attached))
        if is_open and self.is_factor():
            low, high = self.text(first, caret), self.text(caret + 1, self.at)
            middle, _ = self.at, self.signed()
            rest = self.text(middle, self.at)
            readings = f"{low}^({high}*{rest})", f"({low}^{high})*{rest}"
            raise two_readings(self.text(first, self.at), *readings)
        if exponent.is_Rational and base is not sp.E and abs(exponent) > _LARGEST_EXPONENT:
            raise Unreadable(f"an exponent may not exceed {_LARGEST_EXPONENT}")
        return power(base, exponent)

    def alone(self) -> Any:
        token = self.peek()
        if token.text in _BRACKETS:
            return self.bracketed(most=1)[0]
        if token.kind == "sign":
            raise self.unexpected()
        self.take()
        if token.kind == "number":
            if not math.isfinite(value := float(token.text)):
                raise Unreadable("a number in it is not finite")
            digits = token.text.replace("_", "")
            return sp.Integer(digits) if digits.isdigit() else sp.Rational(repr(value))
        if token.kind == "function":
            return self.call(token.text)
        if token.kind == "name":
            self.skip_argument(token.text)
            return self.names[token.text]
        if token.text == "e" and self.peek().text == "^":
            return sp.E
        if token.text in ("frac", "dfrac") and self.peek().text == "{":
            return as_number(self.bracketed(most=1)[0]) / as_number(self.bracketed(most=1)[0])
        known = [*self.names, *FUNCTIONS] if self.peek().text == "(" else self.names
        if token.text in FUNCTIONS:
            raise Unreadable(f"write {token.text}(...), with brackets")
        require_known(token.text, known, "name", self.place)

    def call(self, name: str) -> sp.Expr:
        (function, count), arguments = FUNCTIONS[name], self.bracketed()
        if name == "piecewise":
            conditions = arguments[1::2]
            if len(arguments) % 2 == 0 or any(isinstance(x, sp.Expr) for x in conditions):
                raise Unreadable(
                    "piecewise takes a value, its condition, and so on, and last the value "
                    "otherwise, as in piecewise(a, t < 30, b)"
                )
            return function(*(x if k % 2 else as_number(x) for k, x in enumerate(arguments)))
        if len(arguments) != count and name not in ("min", "max"):
            raise Unreadable(f"{name} takes {count} argument(s)")
        numbers = list(map(as_number, arguments))
        if any(x.is_number and x.is_real is False for x in numbers):
            raise Unreadable("a part of it is not a finite real number")
        return function(*map(_in_range, numbers) if name in ("exp", "sin", "cos") else numbers)

    def bracketed(self, most: float = math.inf) -> list[Any]:
        if self.peek().text not in _BRACKETS:
            raise self.unexpected()
        closing, items = _BRACKETS[self.take().text], [self.condition()]
        while self.peek().text == "," and len(items) < most:
            self.take()
            items += [self.condition()] if self.peek().text != closing else []
        if self.peek().text != closing:
            raise self.unexpected()
        self.take()
        return items

    def skip_argument(self, name: str) -> None:
        """S(t) is S. Nobody writes a product as f(I) or S(0), and I(t - 5) may be a delay."""
        opening, inside, after = (self.peek(k).text for k in range(3))
        if opening != "(" or self.peek(1).kind == "sign":
            return
        if (inside, after) == ("t", ")"):
            self.at += 3
        elif after == ")" or (inside == "t" and after in ("+", "-") and name in self.varying):
            first, _ = self.at, self.bracketed()
            bracket = self.text(first, self.at)
            raise Unreadable(
                f"{name}{bracket} could be the product {name}*{bracket} or the value of {name} at "
                f"{bracket[1:-1]}; write the product, or {name} alone for its present value"
            )

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[self.at + ahead] if self.at + ahead < len(self.tokens) else _END

    def take(self) -> Token:
        self.at += 1
        return self.peek(-1)

    def is_conjunction(self) -> bool:
        return self.peek().kind == "unknown" and self.peek().text in ("and", "or")

    def is_factor(self) -> bool:
        """Whether another factor follows with no star."""
        token = self.peek()
        if token.kind == "number":
            raise Unreadable(f"write * before the number in {self.text(self.at - 1, self.at + 1)}")
        return token.text in _BRACKETS or (token.kind != "sign" and not self.is_conjunction())

    def text(self, first: int, last: int) -> str:
        words = (" " * token.is_spaced + token.text for token in self.tokens[first:last])
        return "".join(words).strip()

    def unexpected(self) -> Unreadable:
        if self.peek() is _END:
            return Unreadable("it stops too soon; check the brackets")
        return Unreadable(
            f"{self.peek().text!r} is out of place in {self.text(max(self.at - 4, 0), self.at + 1)}"
            "; check the brackets and the signs"
        )


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    for factor in sp.Mul.make_args(base) if exponent.is_Rational else ():
        x = factor.as_base_exp()[0]
        if x.is_Rational and ((x.p * x.q).bit_length() - 1) * abs(exponent) > _MOST_BITS:
            raise Unreadable("a power in it has too many digits")
    return _finite(base ** _in_range(exponent))


def _finite(result: sp.Expr) -> sp.Expr:
    return _in_range(result) if result.is_Rational else result


def _in_range(item: sp.Expr) -> sp.Expr:
    """SymPy would work out exp(exp(exp(9))) to the last digit."""
    if item.is_number and not abs(complex(item)) < math.inf:
        raise Unreadable("a part of it is not a finite real number")
    return item
