"""Integrate with steps that adapt: in one call where that is safe, and otherwise step by step."""

from contextlib import suppress

from epibook.errors import ConvergenceError
from epibook.numerics import one_call, stepwise
from epibook.numerics.compiled import Array
from epibook.numerics.problem import NegativeStateError, Problem

__all__ = ["NegativeStateError", "adaptive", "trial"]


def adaptive(problem: Problem, rtol: float) -> Array:
    """The path at the problem's times, or a ConvergenceError that says what stopped it."""
    if one_call.applies(problem):
        with suppress(one_call.Abandoned):
            return one_call.solve(problem, rtol)
    return stepwise.solve(problem, rtol)


def trial(problem: Problem, rtol: float) -> Array:
    """The same for a search, which has no time to rescue a bad guess or to say what is wrong."""
    if not one_call.applies(problem):
        return stepwise.solve(problem, rtol)
    try:
        return one_call.solve(problem, rtol, atol=rtol, most_steps=20_000)
    except one_call.Abandoned:
        raise ConvergenceError("The rates are undefined, or the solution blows up.") from None
