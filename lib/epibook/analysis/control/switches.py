"""Formulas that jump. A jump at a known time is a node of the grid; any other is refused.

Where the state or a control throws a switch, a change of control moves the moment of the jump.
The slopes that both methods follow know nothing of that, so they would settle in the wrong place.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from epibook.model import TIME, Model
from epibook.numerics.compiled import evaluate

#: A control takes this share of the horizon to jump.
BLINK = 1e-9
_SWITCHES = (Relational, sp.Heaviside, sp.sign, sp.floor, sp.ceiling)


def require_timed_jumps(model: Model, formulas: Mapping[str, sp.Expr]) -> None:
    """Refuse a formula, written out, that jumps when the state or a control passes some value."""
    moving = {*model.state, *(model.symbols[name] for name in model.controls)}
    for place, formula in formulas.items():
        for switch in sorted(formula.atoms(*_SWITCHES), key=str):
            if switch.free_symbols & moving and not _is_seamless(model, formula, switch):
                raise ValueError(
                    f"Optimal control can follow a jump only at a known time, but {place} jumps "
                    f"with {switch}. Smooth the switch: for I > 100, write "
                    "(1 + tanh((I - 100)/5))/2. If it is only a corner, write it with min or max."
                )


def _is_seamless(model: Model, formula: sp.Expr, switch: sp.Basic) -> bool:
    """Whether the two sides are seen to meet, or the switch only guards a division by zero."""
    if isinstance(switch, sp.Heaviside):
        gap, sides = switch.args[0], (sp.S.One, sp.S.Zero)
    elif isinstance(switch, Relational):
        gap, sides = switch.lhs - switch.rhs, (sp.true, sp.false)
    else:
        return False
    on, off = (formula.xreplace({switch: side}) for side in sides)
    gap, jump = model.at_values(gap), model.at_values(on - off)
    if any(p.exp.is_negative and (p.base / gap).cancel().is_number for p in jump.atoms(sp.Pow)):
        return True
    for symbol in sorted(gap.free_symbols, key=str):
        if not (slope := gap.diff(symbol)).has(symbol) and slope != 0:
            return sp.simplify(jump.subs(symbol, -gap.subs(symbol, 0) / slope)) == 0
    return False


def jump_times(
    model: Model, formulas: Iterable[sp.Expr], kinks: Sequence[float], horizon: float
) -> list[float]:
    """Each kink at which a formula may jump, and a twin that lies a blink away across the jump."""
    known = {TIME, *(model.symbols[name] for name in model.parameters)}
    switches = [
        sp.Piecewise((1, switch), (0, True)) if isinstance(switch, Relational) else switch
        for switch in sp.Tuple(*formulas).atoms(*_SWITCHES)
        if switch.has(TIME) and switch.free_symbols <= known
    ]
    if not switches or not len(kinks):
        return []
    # The search for kinks may find day 30 as 29.999999999999996.
    times, blink = np.array([float(f"{time:.14g}") for time in kinks]), BLINK * horizon
    before, at, after = (
        evaluate(model, sp.ImmutableMatrix(switches), time=times + shift)[..., 0]
        for shift in (-blink, 0, blink)
    )
    twins = np.where((at == before).all(axis=1), times + blink, times - blink)
    jumps = (before != after).any(axis=1) & (blink < times) & (times < horizon - blink)
    return [*times[jumps], *twins[jumps]]
