"""The library's exceptions, and the checks on input that every floor shares."""

import difflib
import math
from collections.abc import Iterable
from typing import Any


class ConvergenceError(RuntimeError):
    """A numerical method did not reach an answer that can be trusted."""


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def require_known(name: object, known: Iterable[str], kind: str, place: str = "") -> None:
    """Refuse a name that is not among the known ones, and suggest the nearest."""
    choices = list(known)
    if name in choices:
        return
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    hint = f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""
    listed = ", ".join(choices[:40]) + (", ..." if len(choices) > 40 else "")
    located = f" in {place}" if place else ""
    raise ValueError(f"Unknown {kind} {name!r}{located}.{hint} Known: {listed or 'none'}.")


def distinct_names(names: Iterable[str], place: str) -> tuple[str, ...]:
    """The names as a tuple, each present once."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ValueError(f"Give {place} as a list of names, such as ['S', 'I'], not {names!r}.")
    listed = tuple(names)
    for position, name in enumerate(listed):
        if name in listed[:position]:
            raise ValueError(f"Duplicate name {name!r} in {place}: give it once.")
    return listed


def finite_number(value: Any, what: str) -> float:
    """The value as a float, if it is a finite real number."""
    if value is None:
        raise ValueError(f"The value of {what} is missing: give a number.")
    try:
        if isinstance(value, str | bytes | bool):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"The value of {what} must be a number, not {value!r}.") from None
    if not math.isfinite(number):
        raise ValueError(f"The value of {what} must be finite, not {number}.")
    return number


def positive_number(value: Any, what: str) -> float:
    number = finite_number(value, what)
    if number <= 0:
        raise ValueError(f"The value of {what} must be positive, not {number:g}.")
    return number


def whole_number(value: Any, what: str, least: int) -> int:
    number = finite_number(value, what)
    if number != int(number) or number < least:
        raise ValueError(f"The value of {what} must be a whole number of at least {least}.")
    return int(number)


def number_pair(pair: Any, what: str, form: str) -> tuple[Any, Any]:
    """Unpack exactly two items; `form` shows the user what was expected."""
    try:
        first, second = pair
    except (TypeError, ValueError):
        raise ValueError(f"Give {what} as a pair {form}, not {pair!r}.") from None
    return first, second


def interval(pair: Any, what: str) -> tuple[float, float]:
    """A finite range (low, high) with low < high."""
    low, high = (finite_number(end, what) for end in number_pair(pair, what, "(low, high)"))
    if low >= high:
        raise ValueError(f"Give {what} as (low, high) with low < high, not {pair!r}.")
    return low, high
