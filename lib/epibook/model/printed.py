"""Read a system of equations, as a paper prints it, into the arguments of a model."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy as sp

from epibook.errors import shortened
from epibook.model.declaration import by_name, read_declaration
from epibook.model.expressions import exact, parse
from epibook.model.infections import copies, twice, with_infections
from epibook.model.pairing import flows_of
from epibook.model.spelling import NAME, plain

_X = rf"({NAME.pattern})(?:\(t\))?"
# The left of an equation, without its spaces.
_SLOPE = re.compile(
    rf"d{_X}/dt|d/dt\(?{_X}\)?|d?frac\{{d{_X}\}}\{{dt\}}|dot\{{(\w+)\}}(\w*)(?:\(t\))?"
    rf"|(\w+)['′’](\w*)(?:\(t\))?|(\w)\u0307(\w*)(?:\(t\))?"
)
_EQUALS = re.compile(r"(?<![<>=!])=(?!=)")
_LAYOUT = re.compile(r"[$&]|\\nonumber|\\(begin|end|tag|label)\{[^}]*\}")
_LABEL = re.compile(r"([,.;]\s*|\s{2,})\(\d+(\.\d+)?[a-z]?\)\s*$")


def declaration_from(
    equations: Any,
    parameters: Any,
    infected: Any,
    infections: Iterable[str] | None,
    compartments: Any,
    where: Any,
    controls: Any,
) -> dict[str, Any]:
    where, slopes, places = by_name(where, "where"), dict[str, Any](), {}
    for place, name, is_slope, right in _statements(equations):
        if name in slopes or name in where:
            raise ValueError(f"{name} is given a second time in {place}: give it once.")
        (slopes if is_slope else where)[name], places[name] = right, place
    if not slopes:
        raise ValueError("There is no equation. Write one to a line, as in dS/dt = -beta*S*I.")
    if compartments is not None and set(compartments) != set(slopes):
        odd = ", ".join(sorted(set(compartments) ^ set(slopes)))
        raise ValueError(f"The compartments and the equations differ in {odd}.")
    compartments = compartments or list(slopes)

    # The names are checked first, so that each formula can be read where its line is known.
    known = read_declaration(
        compartments, [], parameters, infected, dict.fromkeys(where, 1), controls
    )
    controls = controls if isinstance(controls, Mapping) else known["controls"]
    varying = {*slopes, *where, *controls}

    def read(text: Any, place: str) -> sp.Expr:
        return parse(text, known["symbols"], place, varying)

    for name in where.keys() & places.keys():
        read(where[name], places[name])
    known = read_declaration(compartments, [], parameters, known["infected"], where, controls)
    written, infected = known["_written_out"], known["infected"]
    values = {sp.Symbol(name): exact(value) for name, value in known["parameters"].items()}
    values |= {sp.Symbol(name): sp.Rational(1, 1000) for name in known["controls"]}
    right_sides = {name: read(slopes[name], places[name]) for name in known["compartments"]}
    flows = flows_of(right_sides, written, values, infected)
    for term, transfer, extra in copies(flows, [flow.rate for flow in flows]):
        warnings.warn(f"The term {term} {twice(transfer, extra)}", stacklevel=3)
    flows = with_infections(flows, known["compartments"], infected, written, infections, read)
    return {"compartments": compartments, "flows": flows, "infected": infected} | {
        "where": where,
        "controls": controls,
    }


def _statements(equations: Any) -> Iterator[tuple[str, str, bool, Any]]:
    """For each equation: its place, its name, whether it gives a slope, and its right side."""
    if isinstance(equations, Mapping):
        for left, right in equations.items():
            name = _differentiated(str(left)) or left
            yield f"the equation for {name}", name, True, right
        return
    if isinstance(equations, list | tuple):
        equations = "\n".join(map(str, equations))
    if not isinstance(equations, str):
        raise ValueError("Give the equations as text, one to a line, or as a dictionary by name.")
    lines: list[list[Any]] = []
    rows = enumerate(equations.splitlines(), 1)
    for number, row in ((k, x) for k, text in rows for x in text.partition("#")[0].split("\\\\")):
        line = _LABEL.sub("", _LAYOUT.sub("", row).rstrip())
        *lefts, right = _EQUALS.split(line)
        is_continued = lines and (
            plain(line).lstrip()[:1] in ("+", "-", "*", "/", ")", "]")
            or plain(lines[-1][2]).rstrip()[-1:] in ("", "+", "-", "*", "/", "(", "[", ",")
        )
        if len(lefts) == 1:
            lines.append([number, lefts[0], right])
        elif is_continued and not lefts and line.strip():
            lines[-1][2] += f" {line}"
        elif line.strip():
            raise _not_an_equation(number, line)
    for number, left, right in lines:
        slope, defined = (
            _differentiated(left),
            re.fullmatch(rf"\s*{NAME.pattern}\s*(\(t\))?\s*", plain(left)),
        )
        if not (name := slope or (defined and defined[0].partition("(")[0].strip())):
            raise _not_an_equation(number, f"{left}={right}")
        yield f"line {number}", name, bool(slope), right.strip().rstrip(",.;")


def _differentiated(left: str) -> str:
    """The name whose slope it is, if any. Ṡ is S and a dot."""
    braced = re.sub(r"\\dot\s+(\w+)", r"\\dot{\1}", left)
    found = _SLOPE.fullmatch("".join(plain(braced).split()))
    found = found or _SLOPE.fullmatch(unicodedata.normalize("NFD", left.strip()))
    return "".join(filter(None, found.groups())) if found else ""


def _not_an_equation(number: int, line: str) -> ValueError:
    return ValueError(
        f"Cannot read line {number}, {shortened(line.strip(), 60)!r}: write one equation to a "
        "line, as dS/dt = ... or S' = ..., or define a name, as in N = S + I."
    )
