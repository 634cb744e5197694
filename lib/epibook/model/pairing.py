"""Recover flows from equations: a term that leaves one equation and arrives in another is a flow.

Terms are paired as they are printed, and brackets are opened only as far as is needed to pair
them. Whatever the pairing, the flows add up to the same equations.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from epibook.model.expressions import TIME
from epibook.model.parts import Flow

_SOON = sp.Rational(1, 10**6)


@dataclass(eq=False)
class _Term:
    compartment: str
    size: sp.Expr
    is_gain: bool


def flows_of(
    slopes: Mapping[str, sp.Expr],
    written_out: Mapping[sp.Symbol, sp.Expr],
    values: Mapping[sp.Symbol, sp.Expr],
    infected: Collection[str],
) -> list[Flow]:
    """Flows that give these slopes. `values` tell a share, which lies in [0, 1], from a factor."""
    pairing = _Pairing(slopes, written_out, values, infected)
    pairing.refine(lambda size: [size])
    pairing.refine(pairing.multiplied_out)
    pairing.open_differences()
    terms, pairs = [_Term(**vars(term)) for term in pairing.terms], list(pairing.pairs)
    if any(term.size.has(*written_out) for term in terms):
        pairing.refine(lambda size: pairing.multiplied_out(size.xreplace(written_out)))
        if len(pairing.pairs) == len(pairs):
            pairing.terms = terms  # the names read better
    pairing.split(whole=False)
    pairing.fold(pairing.is_crowding)
    return pairing.flows()


class _Pairing:
    def __init__(
        self,
        slopes: Mapping[str, sp.Expr],
        written_out: Mapping[sp.Symbol, sp.Expr],
        values: Mapping[sp.Symbol, sp.Expr],
        infected: Collection[str],
    ) -> None:
        self.names, self.written_out = list(slopes), written_out
        self.values = {**values, TIME: _SOON}
        self.state, self.infected = {sp.Symbol(name) for name in slopes}, infected
        self.terms = [
            self.signed(name, term, True)
            for name in slopes
            for term in sp.Add.make_args(slopes[name])
        ]
        self.pairs: list[tuple[str | None, str | None, sp.Expr]] = []

    def refine(self, pieces: Callable[[sp.Expr], list[sp.Expr]]) -> None:
        """Cut up the terms that are left, and pair what now matches."""
        self.terms = [
            self.signed(term.compartment, piece, term.is_gain)
            for term in self.terms
            for piece in pieces(term.size)
            if piece != 0
        ]
        self.fold(self.is_reduction)
        self.match()
        self.split(whole=True)

    def open_differences(self) -> None:
        """Pair the parts of (b - μ)S. But β(N - I - R)I is one incidence, and is put back together.

        It gives up only a meeting of two compartments that another equation has too.
        """
        wholes, self.terms, incidences = self.terms, [], {}
        for whole in wholes:
            sums = [x for x in sp.Mul.make_args(whole.size) if x.is_Add and self.moving(x)]
            is_one_meeting = len(self.moving(whole.size)) > 1 and not sums  # as in (β - c)SI
            pieces = self.multiplied_out(whole.size, differences=not is_one_meeting)
            parts = [self.signed(whole.compartment, x, whole.is_gain) for x in pieces if x != 0]
            own = {sp.Symbol(whole.compartment)}
            is_turnover = self.moving(whole.size) == own and not self.moving(whole.size.diff(*own))
            if whole.is_gain and not is_turnover and any(map(self.is_rest, sums)):
                incidences[whole] = [(x, x.size) for x in parts if len(self.moving(x.size)) > 1]
                parts = [part for part, _ in incidences[whole]]
            self.terms += parts
        self.match()
        for whole, parts_and_sizes in incidences.items():
            paired = [size if x.is_gain else -size for x, size in parts_and_sizes if x.size == 0]
            self.terms = [x for x in self.terms if x not in dict(parts_and_sizes)]
            rest = whole.size - sp.Add(*paired)
            rest = sp.factor_terms(sp.expand(rest)) if paired else rest
            self.terms += [_Term(whole.compartment, rest, True)] if rest != 0 else []
        self.split(whole=True)

    def multiplied_out(self, size: sp.Expr, differences: bool = False) -> list[sp.Expr]:
        """A share such as 1 - p stays whole, and so does a forcing such as 1 + sin(t)."""
        if size.is_Add and not self.is_whole(size, differences):
            return [piece for term in size.args for piece in self.multiplied_out(term, differences)]
        products = [sp.S.One]
        for factor in size.args if size.is_Mul else ():
            products = [a * b for a in products for b in self.multiplied_out(factor, differences)]
            if len(products) > 200:
                return [size]
        return products if size.is_Mul else [size]

    def is_whole(self, total: sp.Expr, differences: bool) -> bool:
        if self.moving(total):
            return not differences and (self.is_rest(total) or self.is_rest(-total))
        has_minus = any(map(_has_minus, total.args))
        is_share = has_minus and abs(total.as_coeff_Add()[0]) == 1
        return is_share or total.has(TIME) or (has_minus and not differences)

    def is_rest(self, total: sp.Expr) -> bool:
        """Whether it is what some compartments leave of a whole, as N - I - R and 1 - I/K are."""
        if not total.is_Add:
            return False
        wholes = [term for term in total.args if not _has_minus(term)]
        is_ill = any(x.name in self.infected for x in self.moving(sp.Add(*wholes)))
        taken = [term for term in total.args if _has_minus(term)]
        return len(wholes) == 1 and not is_ill and all(map(self.moving, taken))

    def signed(self, compartment: str, size: sp.Expr, is_gain: bool) -> _Term:
        """SymPy stores -(1 - p)σE as (p - 1)σE, so the sign of each bracket is taken out too."""
        factors = []
        for factor in sp.Mul.make_args(size):
            is_negative = self.is_negative(factor) if factor.is_Add else factor.is_negative
            factors.append(-factor if is_negative else factor)
            is_gain ^= bool(is_negative)
        return _Term(compartment, sp.Mul(*factors), is_gain)

    def is_negative(self, total: sp.Expr) -> bool:
        """True of just one of a sum and its negative."""
        if self.is_rest(total) != self.is_rest(-total):
            return self.is_rest(-total)
        value = total.xreplace(self.written_out).xreplace(self.values)
        for sign in (value, total.as_coeff_Add()[0]):
            if sign.is_comparable and sign != 0:
                return bool(sign < 0)
        return total.could_extract_minus_sign()

    def moving(self, size: sp.Expr) -> set[sp.Symbol]:
        return size.xreplace(self.written_out).free_symbols & self.state

    def share(self, ratio: sp.Expr, may_divide: bool = False) -> sp.Expr | None:
        """Its value, if the ratio of two terms is a constant between 0 and 1, and no quotient."""
        if self.moving(ratio) or not (may_divide or sp.denom(ratio).is_number):
            return None
        value = ratio.xreplace(self.written_out).xreplace(self.values)
        return value if value.is_comparable and 0 <= value <= 1 else None

    def is_reduction(self, whole: _Term, part: _Term) -> bool:
        """As in σE - pσE, or βSI - cSI. But bS - μS are births and deaths."""
        return self.share(part.size / whole.size, len(self.moving(whole.size)) > 1) is not None

    def is_crowding(self, whole: _Term, part: _Term) -> bool:
        """As in βI - βI²/N, where the second term only says that the susceptibles run out."""
        above, below = sp.fraction(part.size / whole.size)
        is_related = (whole.size.free_symbols & part.size.free_symbols) - self.state
        is_higher = self.moving(above) and not below.has(*self.state)
        return bool(whole.is_gain and self.moving(whole.size) and is_related and is_higher)

    def fold(self, is_part: Callable[[_Term, _Term], bool]) -> None:
        """Within one equation, make σE - pσE the single term (1 - p)σE."""
        for name in self.names:
            own = [term for term in self.terms if term.compartment == name]
            for whole in own:
                others = (x for x in own if x.is_gain != whole.is_gain and x.size != 0)
                if whole.size != 0 and (parts := [x for x in others if is_part(whole, x)]):
                    whole.size = _added([whole.size, *(-part.size for part in parts)])
                    for part in parts:
                        part.size = sp.S.Zero
        self.terms = [term for term in self.terms if term.size != 0]

    def candidates(self, term: _Term) -> Iterator[_Term]:
        """The terms that might be its other end. Infected compartments are filled first."""
        others = (x for x in self.terms if x.is_gain != term.is_gain)
        for other in sorted(others, key=lambda x: x.compartment not in self.infected):
            if other.compartment != term.compartment and other.size != 0:
                yield other

    def losses(self) -> list[_Term]:
        """Those that vanish with their own compartment come first."""
        losses = [term for term in self.terms if not term.is_gain]
        return sorted(losses, key=lambda x: not x.size.has(sp.Symbol(x.compartment)))

    def match(self) -> None:
        for loss in self.losses():
            for gain in self.candidates(loss):
                if gain.size == loss.size:
                    self.pairs.append((loss.compartment, gain.compartment, gain.size))
                    gain.size = loss.size = sp.S.Zero
        self.terms = [term for term in self.terms if term.size != 0]

    def split(self, whole: bool) -> None:
        """Pair a term with its shares elsewhere. If `whole`, they must add up to all of it."""
        for term in [*self.losses(), *(term for term in self.terms if term.is_gain and whole)]:
            parts, rest, room = list[_Term](), sp.S.One, sp.S.One
            for other in self.candidates(term) if self.moving(term.size) else ():
                value = self.share(ratio := other.size / term.size)
                if value is not None and value <= room:
                    parts, rest, room = [*parts, other], rest - ratio, room - value
            is_spent = bool(parts) and sp.expand(rest) == 0
            if parts and (is_spent or not whole):
                for part in parts:
                    source, target = (part, term) if term.is_gain else (term, part)
                    self.pairs.append((source.compartment, target.compartment, part.size))
                    part.size = sp.S.Zero
                term.size *= 0 if is_spent else rest
        self.terms = [term for term in self.terms if term.size != 0]

    def flows(self) -> list[Flow]:
        """One flow for each arrow. Inflows stay apart, since only some may be infections."""
        sizes: dict[tuple[str | None, str | None, frozenset[sp.Symbol]], list[sp.Expr]] = {}
        for source, target, size in self.pairs:
            sizes.setdefault((source, target, frozenset()), []).append(size)
        for term in self.terms:
            a, b = (None, term.compartment) if term.is_gain else (term.compartment, None)
            kind = frozenset(self.moving(term.size) if term.is_gain else ())
            sizes.setdefault((a, b, kind), []).append(term.size)
        place = {name: k for k, name in enumerate([None, *self.names])}
        order = sorted(sizes, key=lambda x: (x[1] is None, place[x[0]], place[x[1]]))
        return [Flow(a, b, _added(sizes[a, b, kind])) for a, b, kind in order]


def _has_minus(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _added(sizes: list[sp.Expr]) -> sp.Expr:
    """Their sum, with the factors that they share taken outside."""
    shared = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(size)) for size in sizes)))
    return shared * sp.Add(*(size / shared for size in sizes))
