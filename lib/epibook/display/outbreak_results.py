"""What an outbreak and an R0 in proportions say, in a notebook and in a report."""

import math
from dataclasses import replace

from epibook.analysis.reproduction import NumericalR0, ProportionalR0, ReproductionNumber, growing
from epibook.analysis.sensitivity import Outbreak, OutbreakElasticities
from epibook.display import results
from epibook.display.document import Block, Bold, Math, Table, Words, describe
from epibook.display.latex import plus
from epibook.display.values import R0, RT, as_declared, number, people, tabulate
from epibook.model import Model

HEADINGS: dict[str, Words] = {
    "r0": (R0, " at the start"),
    "herd_immunity": "herd-immunity threshold",
    "peak": "peak",
    "peak_time": "time of the peak",
    "final_size": "final size",
    "rt_at_horizon": (RT, " at the horizon"),
}


_SHARES = Bold("in proportions")


def _proportions(model: Model) -> Words:
    rate = growing(model)[0].value
    change = f"{'grows' if rate > 0 else 'shrinks'} exponentially, at the rate {number(abs(rate))}"
    meaning = ": it says whether the share infected grows, and not whether their number does."
    return f"With no one infected the population {change}. So ", R0, " is ", _SHARES, meaning


@describe.register
def _proportional_r0(result: ProportionalR0) -> list[Block]:
    plain = describe.dispatch(ReproductionNumber)(result)
    return [*plain, _proportions(result.model) if result.growth else ""]


@describe.register
def _numerical_r0(result: NumericalR0) -> list[Block]:
    note = _proportions(result.model) if result.in_proportions else ""
    return [(results.r0_is(result.value), ", numerically."), note]


def percent(share: float) -> str:
    return f"{number(100 * share, 3)}%"


def total_of(names: tuple[str, ...] | list[str]) -> Words:
    """A sum of compartments, as mathematics or in words."""
    return Math(plus(names)) if len(names) <= 6 else f"the sum of {len(names)} compartments"


def when(result: Outbreak) -> str:
    """The time of the peak, in words."""
    if result.peak_time == 0:
        return "at the start"
    if math.isinf(result.peak_time):
        return "approached, and never passed"
    if result.peak_time == result.horizon and not result.is_over:
        return "at the horizon, and not yet falling"
    return f"after {number(result.peak_time)} {result.model.time_unit}"


@describe.register
def _outbreak(result: Outbreak) -> list[Block]:
    model, share = result.model, result.herd_immunity
    horizon = f"{as_declared(result.horizon)} {model.time_unit}"
    scale = ", in proportions" if result.rt is not None and result.rt.name != "Rt" else ""
    per_head = result.attack_rate
    extent = f"{percent(per_head)} of" if per_head <= 1 + 1e-9 else f"{number(per_head, 3)} times"
    extent += " the starting population" if not math.isnan(per_head) else ""
    rows: list[list[Words]] = [
        [HEADINGS["r0"], number(result.r0), f"with the rates as they are then{scale}"],
        [
            HEADINGS["herd_immunity"],
            "–" if math.isnan(share) else percent(share),
            "of the susceptible, made immune at random at the start",
        ],
        ["peak", people(result.peak), when(result)],
        [
            "final size" if result.is_over else f"cases within {horizon}",
            people(result.final_size),
            "" if math.isnan(per_head) else extent,
        ],
        [(RT, f" after {horizon}"), number(result.rt_at_horizon), scale.removeprefix(", ")],
    ]
    ending = (
        "The final size is the limit of that count, as time goes on."
        if result.is_over
        else "That count was not found to have a limit, so it and the peak stop at the horizon."
    )
    notes: list[Words] = [
        ("The peak is that of ", total_of(result.counted), ". "),
        f"Cases are those infected at the start and all infections since. {ending}",
    ]
    if math.isnan(result.r0) or result.rt is None:
        why = " are left out where they are not defined, as when the infectious never recover."
        notes.append((" ", R0, " and ", RT, why))
    elif math.isnan(share):
        notes.append(" No immunity in this population stops the infection, which others sustain.")
    return [Table(["quantity", "value", ""], rows, numeric=[1]), tuple(notes)]


@describe.register
def _elasticities(result: OutbreakElasticities) -> list[Block]:
    # The digits beyond these hold the solver's error.
    table = tabulate(result.round(4), 3)
    return [replace(table, header=["parameter", *(HEADINGS.get(x, x) for x in result.columns)])]
