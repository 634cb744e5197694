"""Turn events at fixed times into values that are piecewise in time.

An event fires when its trigger turns from false to true. If the trigger compares only the time
and constants, that can happen only at a date named in it. The dates stay formulas in the
parameters, so that they can be changed or fitted.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp

from epibook.model.expressions import TIME
from epibook.model.grammar import Unreadable
from epibook.model.piecewise import Piecewise


class Firing(NamedTuple):
    event: Any
    #: When the values are worked out, and when they are assigned.
    reckoned: sp.Expr
    date: sp.Expr
    #: What must hold of the parameters for it to happen.
    guard: Any
    #: The trigger t > 10 turns true after t >= 10 does.
    is_late: bool


def firings(
    event: Any, trigger: Any, delay: sp.Expr, now: Callable[[Any], Any]
) -> Iterator[Firing]:
    """Each time that an event may fire. `now` puts the file's values into a formula."""
    if delay.has(TIME) or (delay != 0 and not event.getTrigger().getPersistent()):
        raise Unreadable("its delay changes, or can be cancelled")
    tests = {test: _dated(test, now) for test in trigger.atoms(sp.Rel) if test.has(TIME)}

    def holds(date: sp.Expr, side: int) -> Any:
        """The trigger just before a date (-1), on it (0), or just after (1)."""
        later, earlier = (sp.Ge, sp.Lt) if side > 0 else (sp.Gt, sp.Le)
        near = {sp.Gt: later, sp.Ge: later, sp.Lt: earlier, sp.Le: earlier}
        near |= {sp.Eq: lambda *_: sp.false, sp.Ne: lambda *_: sp.true}
        return trigger.xreplace(
            {
                x: _compare(near[kind] if side else kind, date, edge)
                for x, (kind, edge) in tests.items()
            }
        )

    def firing(date: sp.Expr, guard: Any) -> Firing:
        reckoned = date if event.getUseValuesFromTriggerTime() else date + delay
        return Firing(event, reckoned, date + delay, guard, not now(holds(date, 0)))

    if not event.getTrigger().getInitialValue() and now(holds(sp.S.Zero, 0)):
        yield firing(sp.S.Zero, holds(sp.S.Zero, 0))
    seen: list[sp.Expr] = []
    for date in sorted({edge for _, edge in tests.values()}, key=sp.default_sort_key):
        before, on, after = (holds(date, side) for side in (-1, 0, 1))
        rises = (on & ~before) | (after & ~on)
        if len(tests) > 1:
            rises = sp.simplify_logic(rises, deep=False) if len(tests) < 4 else rises
        if rises is sp.false:
            continue
        has_passed = now(date) < 0 or (now(date) == 0 and now(on))
        guard = sp.And(rises, date > 0 if has_passed else True, *(sp.Ne(date, x) for x in seen))
        seen.append(date)
        if guard is not sp.false:
            yield firing(date, guard)


def _compare(kind: Any, left: sp.Expr, right: sp.Expr) -> Any:
    return kind(0, 0) if left == right else kind(left, right)


def _dated(test: sp.Rel, now: Callable[[Any], Any]) -> tuple[Any, sp.Expr]:
    """A comparison, as one of the time with a date."""
    slope = (gap := test.lhs - test.rhs).diff(TIME)
    if slope.has(TIME) or gap.has(sp.Piecewise, sp.floor, sp.ceiling) or now(slope) == 0:
        raise Unreadable(f"its trigger, {test}, is not a fixed time")
    return (test if now(slope) > 0 else test.reversed).func, -gap.xreplace({TIME: 0}) / slope


def stepped(first: sp.Expr, steps: Sequence[tuple[Firing, sp.Expr]], time: sp.Expr) -> sp.Expr:
    """The value that the latest firing has left by `time`. The steps are in order of date."""
    branches = []
    for place, (firing, value) in enumerate(steps):
        # If a change of the parameters reorders two dates, the later one must still win.
        rivals = [x for x, _ in steps[:place] if not (x.date - firing.date).is_nonpositive]
        is_last = (~x.guard | (x.date <= firing.date) | (time < x.date) for x in rivals)
        branches.append((value, sp.And(firing.guard, _compare(sp.Ge, time, firing.date), *is_last)))
    return Piecewise(*reversed(branches), (first, True))
