"""Integrate many copies of the same equations side by side, by the Dormand–Prince method.

Each copy has its own lane: its own time, step and error estimate. No arithmetic mixes lanes, so
a copy's result does not depend on its company. CasADi takes the steps, a whole column of lanes
to an operation, and lets other threads run meanwhile.

A positive component is held to a purely relative tolerance once it has left zero. A copy
that underflows, turns negative, is undefined or is stiff is given up, for a more careful method.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from epibook.numerics import integrate
from epibook.numerics.compiled import Array, Compiled
from epibook.numerics.field import Field

_NARROW = 8  # the last few copies move to a function of this width
_STEPS_A_CALL = 16
_MOST_STEPS = 2000  # a copy that needs more is probably stiff
_BARELY_ANY = 1e-28  # as a share of the absolute tolerance, which is dropped above this
_UNDERFLOW_RISK = 1e-130  # a product of two such numbers is still a float


def most_lanes(size: int) -> int:
    """How many copies of so many equations fit in a processor's cache."""
    return min(512, max(32, 4096 >> (size - 1).bit_length()))


def integrate_lanes(
    field: Field,
    inputs: Array,
    positive: int,
    starts: Array,
    times: Array,
    rtol: float,
    max_step: float,
    watched: tuple[int, ...],
) -> tuple[Array, Any]:
    """The `watched` components by (component, copy, time), and which copies reached the end.

    `inputs` and `starts` have a row for each copy, and at most `most_lanes` rows.
    """
    count, span = len(starts), times[-1] - times[0]
    paths = np.full((len(watched), count, len(times)), np.nan)
    paths[:, :, 0] = starts[:, watched].T
    finished = np.zeros(count, bool)
    if not span or not field.is_translatable:
        return paths, finished
    longest = min(max_step, span)
    units = starts.min(axis=1, keepdims=True, initial=1.0, where=starts > 0)  # as `smallest_unit`
    atol = integrate.ABSOLUTE_TOLERANCE * np.maximum(units, 1e-280)
    slack = np.where((starts > 0) & (np.arange(field.size) < positive), 0.0, atol)
    # A row for each lane: the time, the next step, the state, and the absolute tolerances.
    lanes = np.column_stack([np.full((count, 2), [times[0], 1e-3 * longest]), starts, slack])
    running, settings = np.arange(count), np.array([times[-1], rtol, longest])
    marches: dict[int, Compiled] = {}
    for _ in range(int(_MOST_STEPS + span / longest) // _STEPS_A_CALL):
        width = _NARROW if len(running) <= _NARROW else most_lanes(field.size)
        if width not in marches:
            marches[width] = Compiled(field.built(_march, width, positive, watched))
        padded = np.resize(running, width)
        after, pieces = marches[width](lanes[padded], inputs[padded], settings)
        lanes[running] = after[: len(running)]
        _interpolate(pieces.T.reshape(_STEPS_A_CALL, -1, width), running, times, paths)
        now, step = lanes[running, :2].T
        finished[running] = (now == times[-1]) & (step >= 0)
        running = running[(now < times[-1]) & (step > 1e-13 * longest)]
        if not len(running):
            break
    for path, component in zip(paths, watched, strict=True):
        if component < positive:
            finished &= path.min(axis=1) >= -100 * atol[:, 0]  # it may dip within a step
            np.maximum(path, 0.0, out=path)  # zero to within the tolerance
    return paths, finished


def _interpolate(pieces: Array, copies: Any, times: Array, paths: Array) -> None:
    """Fill in the times that some steps passed. `pieces` is by (step, entry, lane).

    Its entries are a step's two ends and then, power by power, each component's polynomial.
    """
    table = pieces[:, :, : len(copies)].transpose(1, 2, 0).reshape(pieces.shape[1], -1)
    first, last = np.searchsorted(times, table[:2], side="right")
    counts = last - first
    piece = np.repeat(np.arange(len(counts)), counts)
    column = np.arange(len(piece)) + (last - np.cumsum(counts))[piece]
    share = (times[column] - table[0][piece]) / (table[1] - table[0])[piece]
    place = np.repeat(copies * len(times), len(pieces))[piece] + column
    for component, path in enumerate(paths):
        highest, *lower = table[2 + component :: len(paths)][::-1]
        value = highest[piece]
        for coefficient in lower:
            value *= share
            value += coefficient[piece]
        path.reshape(-1)[place] = value


def _march(field: Field, width: int, positive: int, watched: tuple[int, ...]) -> Any:
    """(lanes, inputs, settings) to (the lanes some steps later, the pieces of those steps)."""
    import casadi

    symbol, size = casadi.MX.sym, field.size
    time, state = symbol("t", width), symbol("x", width, size)
    inputs, settings = symbol("p", width, len(field.inputs)), symbol("settings", 3)
    # Inlining lets the stages of a step share their work on the parameters.
    slope = casadi.Function(
        "slope", [time, state, inputs], [field.at(time, state, inputs)], {"always_inline": True}
    )
    step = _step(slope, positive, watched)
    lanes = symbol("lanes", width, 2 + 2 * size)
    carried = casadi.horzsplit(lanes, [0, 1, 2, 2 + size, 2 + 2 * size])
    carried.append(slope(carried[0], carried[2], inputs))
    pieces = []
    for _ in range(_STEPS_A_CALL):
        *carried, piece = step(*carried, inputs, settings)
        pieces.append(piece)
    outputs = [casadi.horzcat(*carried[:-1]), casadi.horzcat(*pieces)]
    return casadi.Function("march", [lanes, inputs, settings], outputs)


def _step(slope: Any, positive: int, watched: tuple[int, ...]) -> Any:
    """One attempt at a step in every lane. A lane that is given up gets a negative step."""
    import casadi
    from scipy.integrate import RK45

    symbol, choose = casadi.MX.sym, casadi.if_else
    time, state, inputs = slope.mx_in()
    proposed, settings = symbol("h", time.shape[0]), symbol("settings", 3)
    slack, first = symbol("slack", *state.shape), symbol("k", *state.shape)
    end, rtol, longest = casadi.vertsplit(settings)

    def spread(column: Any) -> Any:
        return casadi.repmat(column, 1, state.shape[1])

    later = casadi.fmin(time + casadi.fmax(proposed, 0), end)
    h = later - time
    wide_h, stages = spread(h), [first]
    for weights, share in zip([*RK45.A[1:], RK45.B], [*RK45.C[1:], 1.0], strict=True):
        trial = state + wide_h * _combine(weights, stages)
        stages.append(slope(time + share * h, trial, inputs))
    allowed = slack + rtol * casadi.fmax(casadi.fabs(state), casadi.fabs(trial))
    errors = casadi.fabs(_combine(RK45.E, stages)) / allowed
    # fmax ignores NaN, so the sum has to notice it.
    is_defined = casadi.fabs(_across(errors + trial)) < 1e300
    error = choose(is_defined, h * reduce(casadi.fmax, casadi.horzsplit(errors)), 1e9)
    accepted = error <= 1
    factor = casadi.fmin(casadi.fmax(0.9 * error**-0.2, 0.2), choose(accepted, 8, 0.9))
    following = choose(h > 0, casadi.fmin(h * factor, longest), casadi.fmin(proposed, 0))

    taken = spread(accepted)
    reached, new_slack = choose(taken, trial, state), slack
    if positive:
        people, room = reached[:, :positive], slack[:, :positive]
        room = room * (people <= _BARELY_ANY * room)
        is_lost = _across(people < choose(room, -100 * room, _UNDERFLOW_RISK))
        following = choose(is_lost, -1, following)
        new_slack = casadi.horzcat(room, slack[:, positive:])

    def pick(table: Any) -> Any:
        columns = casadi.horzsplit(table)
        return casadi.horzcat(casadi.MX(time.shape[0], 0), *(columns[i] for i in watched))

    rises = [pick(wide_h) * _combine(weights, list(map(pick, stages))) for weights in RK45.P.T]
    now = choose(accepted, later, time)
    outputs = [now, following, reached, new_slack, choose(taken, stages[-1], first)]
    outputs.append(casadi.horzcat(time, now, pick(state), *rises))
    arguments = [time, proposed, state, slack, first, inputs, settings]
    return casadi.Function("step", arguments, list(map(casadi.densify, outputs)), {"cse": True})


def _combine(weights: Array, stages: Sequence[Any]) -> Any:
    terms = [float(w) * stage for w, stage in zip(weights, stages, strict=False) if w]
    return sum(terms[1:], terms[0])


def _across(table: Any) -> Any:
    """The sum of each lane, in a fixed order. A matrix product would not promise that."""
    import casadi

    first, *others = casadi.horzsplit(table)
    return sum(others, first)
