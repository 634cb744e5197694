"""Decide an inequality about a model: by a proof, by a counterexample, or not at all."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import sympy as sp

from epibook.displayable import Displayable
from epibook.model import TIME, Model, derived, exact
from epibook.numerics.compiled import Array, compile_function
from epibook.numerics.signs import Cap, has_no_minus, is_nonnegative

IN_GENERAL = "for all non-negative parameters, with shares at most 1"
SAMPLES = 20_000
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Finding(Displayable):
    """What is known of a statement. A search that finds no counterexample leaves it "open"."""

    statement: str
    status: Literal["proved", "refuted", "open"]
    reason: str
    #: A state at which the statement fails, and the value there of the named quantity.
    counterexample: Mapping[str, float] | None = None
    value: float | None = None
    quantity: str = "The expression"

    @property
    def proved(self) -> bool:
        return self.status == "proved"

    @property
    def refuted(self) -> bool:
        return self.status == "refuted"

    def __bool__(self) -> bool:
        raise TypeError("A finding has three outcomes: ask for .proved, .refuted or .status.")


def all_of(statement: str, findings: Iterable[Finding]) -> Finding:
    """A conjunction is as weak as its weakest part."""
    order = {"refuted": 0, "open": 1, "proved": 2}
    weakest = min(findings, key=lambda f: (order[f.status], f.reason == IN_GENERAL))
    return replace(weakest, statement=statement)


def proportions(model: Model) -> list[Cap]:
    """The controls, and the parameters that occur as 1 - p and have a value in [0, 1]."""
    groups = [(model.symbols[name],) for name in model.controls]
    for total in _complements(model):
        parts = sp.Add.make_args(1 - total)
        products = len(parts) == 1 and parts[0].is_Mul
        for group in [(factor,) for factor in parts[0].args] if products else [parts]:
            values = [model.parameters.get(str(part), -1) for part in group]
            is_new = not any(part in known for known in groups for part in group)
            if is_new and min(values) >= 0 and sum(values) <= 1:
                groups.append(group)
    return [Cap(group, sp.S.One) for group in groups]


@derived
def _complements(model: Model) -> list[sp.Expr]:
    """The sums in the rates that start from 1, longest first."""
    sums = sp.Tuple(*model.rates, *model.definitions.values()).atoms(sp.Add)
    from_one = (total for total in sums if total.as_coeff_Add()[0] == 1)
    return sorted(from_one, key=lambda total: (-len(total.args), sp.default_sort_key(total)))


def prove_nonnegative(model: Model, expression: sp.Expr, region: Sequence[Cap] = ()) -> str | None:
    """How far the expression is proved non-negative in the region, or None if it is not."""
    shares = proportions(model)
    # The prover needs disjoint caps, and a proof on a larger set holds on the region too.
    relevant = [cap for cap in region if expression.has(*cap.symbols)]
    choices = [_disjoint(relevant), _disjoint(relevant[::-1])] if relevant else [[]]
    signed = [model.symbols[name] for name, value in model.parameters.items() if value < 0]
    general = not sp.Tuple(expression, *(cap.bound for cap in relevant)).has(*signed)
    # With every parameter a symbol, a long expression takes minutes to multiply out.
    general = general and sp.count_ops(expression) < 200
    if general and any(is_nonnegative(expression, [*caps, *shares]) for caps in choices):
        return IN_GENERAL
    for caps in choices:
        numeric = [replace(cap, bound=model.at_values(cap.bound)) for cap in caps]
        if is_nonnegative(model.at_values(expression), [*numeric, *shares]):
            return "at these parameter values"
    return None


def _disjoint(caps: Sequence[Cap]) -> list[Cap]:
    chosen: list[Cap] = []
    for cap in caps:
        if not any(set(cap.symbols) & set(other.symbols) for other in chosen):
            chosen.append(cap)
    return chosen


def decide_nonnegative(
    model: Model,
    statement: str,
    expression: sp.Expr,
    region: Sequence[Cap] = (),
    *,
    near: Array | None = None,
    empty: str | None = None,
    prove: bool = True,
) -> Finding:
    """Is the expression non-negative at all states of the region, for controls in [0, 1]?

    The search looks hardest around the state `near`. `empty` holds one compartment at zero.
    Without `prove` there is only the search, which can refute but never prove.
    """
    # A proof is quicker to try than a search if the expression is short or has no minus sign.
    is_short = sp.count_ops(expression) < 40 or has_no_minus(expression)
    if prove and is_short and (scope := prove_nonnegative(model, expression, region)):
        return Finding(statement, "proved", scope)
    states = sample_states(model, region, near)
    if empty is not None:
        states[model.compartments.index(empty)] = 0.0
    others = [s for s in (*(model.symbols[u] for u in model.controls), TIME) if expression.has(s)]
    rng = np.random.default_rng(0)
    levels = [rng.uniform(0, 1000 if s == TIME else 1, states.shape[1]) for s in others]
    symbols, points = [*model.state, *others], np.vstack([states, *levels])
    numeric = model.at_values(expression)
    with np.errstate(all="ignore"):
        function = compile_function([numeric, _gross(numeric)], [symbols])
        value, gross = (np.broadcast_to(v, points.shape[1:]) for v in function(points))
        shortfall = np.nan_to_num(value / gross, nan=0.0, posinf=0.0, neginf=0.0)
    # The first clear failure, not the worst: near-ties would be broken differently elsewhere.
    threshold = min(-_ROUNDING, shortfall.min() / 100)
    for index in np.flatnonzero(shortfall <= threshold)[:20]:
        point = dict(zip(symbols, points[:, index], strict=True))
        confirmed = numeric.xreplace({s: exact(x) for s, x in point.items()}).evalf(30)
        if confirmed.is_negative:
            witness = {symbol.name: float(x) for symbol, x in point.items()}
            return Finding(statement, "refuted", "by a counterexample", witness, float(confirmed))
    if prove and not is_short and (scope := prove_nonnegative(model, expression, region)):
        return Finding(statement, "proved", scope)
    proof = "no proof found" if prove else "no proof tried"
    reason = f"{proof}, and no counterexample among {states.shape[1]:,} sampled states"
    return Finding(statement, "open", reason)


def _gross(expression: sp.Expr) -> sp.Expr:
    """The size that the expression would have if nothing in it cancelled."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_gross, expression.args))
    return sp.Abs(expression, evaluate=expression.is_number)


def sample_states(model: Model, region: Sequence[Cap], near: Array | None = None) -> Array:
    """Seeded states of the region, one to a column, spread over many orders of magnitude."""
    rng = np.random.default_rng(0)
    size = len(model.state)
    limits = _limits(model, region)
    scale = np.full(size, np.inf)
    for places, bound, _ in limits:
        scale[places] = np.minimum(scale[places], bound)
    reach = 1000.0 if near is None else max(2 * near.sum(), 1.0)
    free_scale = reach * 10 ** np.append(np.zeros(SAMPLES // 2), rng.uniform(-6, 6, SAMPLES // 2))
    scales = np.where(np.isfinite(scale)[:, None], scale[:, None], free_scale)
    spread = rng.choice([1, 3, 8], SAMPLES)
    states = scales * 10 ** (-spread * rng.random((size, SAMPLES)))
    for places, bound, _ in limits:
        room = rng.uniform(0.5, 1, SAMPLES) * bound / np.maximum(states[places].sum(0), 1e-300)
        states[places] *= np.minimum(1, room)
    # Three digits can be printed and checked by hand.
    places_kept = 2 - np.floor(np.log10(np.maximum(states, 1e-100)))
    up, down = 10 ** np.maximum(places_kept, 0), 10 ** np.maximum(-places_kept, 0)
    samples = np.round(states * up / down) * down / up
    if near is not None:
        width = 10 ** rng.uniform(-3, 0.5, SAMPLES)
        nearby = near[:, None] * np.exp(width * rng.normal(size=states.shape))
        samples = np.hstack([samples, np.where(near[:, None] > 0, nearby, states * width / 100)])
    for places, bound, is_exact in limits:
        if is_exact:
            samples[places] *= bound / np.maximum(samples[places].sum(axis=0), 1e-300)
    return samples[:, within(model, region, samples)]


def _limits(model: Model, region: Sequence[Cap]) -> list[tuple[list[int], float, bool]]:
    return [
        (list(map(model.state.index, cap.symbols)), float(model.at_values(cap.bound)), cap.is_exact)
        for cap in region
    ]


def within(model: Model, region: Sequence[Cap], states: Array) -> Any:
    """Which of the states, one to a column, lie in the region."""
    inside = (states >= 0).all(axis=0)
    for places, bound, is_exact in _limits(model, region):
        excess = states[places].sum(axis=0) - bound
        inside &= (np.abs(excess) if is_exact else excess) <= 1e-14 * bound
    return inside
