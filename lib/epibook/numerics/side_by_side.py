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

from epibook.numerics.compiled import Array, Compiled
from epibook.numerics.field import Field
from epibook.numerics.kinks import margin
from epibook.numerics.problem import ABSOLUTE_TOLERANCE

_NARROW = 8  # the last few copies move to a function of this width
_STEPS_A_CALL = 16
_MOST_STEPS = 2000  # a copy that needs more is probably stiff
_BARELY_ANY = 1e-28  # as a share of the absolute tolerance, which is dropped above this
_UNDERFLOW_RISK = 1e-130  # a product of two such numbers is still a float


def most_copies(size: int) -> int:
    """How many copies of so many equations fit in a processor's cache."""
    return min(512, max(32, 4096 >> (size - 1).bit_length()))


def integrate_copies(
    field: Field,
    inputs: Array,
    positive: int,
    starts: Array,
    times: Array,
    stops: Array,
    rtol: float,
    max_step: float,
    watched: tuple[int, ...],
) -> tuple[Array, Any]:
    """The `watched` components by (component, copy, time), and which copies reached the end.

    `inputs`, `starts` and `stops` have a row for each copy, and at most `most_copies` rows. The
    stops are as `Kinks.times` gives them, or NaN to give a copy up.
    """
    count, span = len(starts), times[-1] - times[0]
    paths = np.full((len(watched), count, len(times)), np.nan)
    paths[:, :, 0] = starts[:, watched].T
    finished = np.zeros(count, bool)
    longest = min(max_step, span)
    units = starts.min(axis=1, keepdims=True, initial=1.0, where=starts > 0)  # as `smallest_unit`
    atol = ABSOLUTE_TOLERANCE * np.maximum(units, 1e-280)
    slack = np.where((starts > 0) & (np.arange(field.size) < positive), 0.0, atol)
    # A row for each lane: the time, the next step, the state, and the absolute tolerances.
    lanes = np.column_stack([np.full((count, 2), [times[0], 1e-3 * longest]), starts, slack])
    # Each piece of a run has its end, and the window of times at which it asks for the rates.
    gaps = margin(times[0], times[-1]) * ((times[0] < stops) & (stops < times[-1]))
    bounds = np.stack([stops[:, 1:], (stops + gaps)[:, :-1], (stops - gaps)[:, 1:]], axis=2)
    piece, calls = np.zeros(count, int), np.zeros(count, int)
    running, settings = np.flatnonzero(~np.isnan(stops[:, 0])), np.array([rtol, longest])
    marches: dict[int, Compiled] = {}
    while len(running):
        width = _NARROW if len(running) <= _NARROW else most_copies(field.size)
        if width not in marches:
            marches[width] = Compiled(field.built(_march, width, positive, watched))
        padded = np.resize(running, width)
        after, curves = marches[width](
            lanes[padded], inputs[padded], bounds[padded, piece[padded]], settings
        )
        lanes[running] = after[: len(running)]
        _interpolate(curves.T.reshape(_STEPS_A_CALL, -1, width), running, times, paths)
        now, step = lanes[running, :2].T
        finished[running] = (now == times[-1]) & (step >= 0)
        at_kink = (now == bounds[running, piece[running], 0]) & (now < times[-1]) & (step >= 0)
        piece[running] += at_kink
        lanes[running[at_kink], 1] = 1e-3 * longest
        calls[running] += ~at_kink
        has_time = calls[running] < (_MOST_STEPS + span / longest) // _STEPS_A_CALL
        running = running[(now < times[-1]) & (lanes[running, 1] > 1e-13 * longest) & has_time]
    for path, component in zip(paths, watched, strict=True):
        if component < positive:
            finished &= path.min(axis=1) >= -100 * atol[:, 0]  # it may dip within a step
            np.maximum(path, 0.0, out=path)  # zero to within the tolerance
    return paths, finished


def _interpolate(curves: Array, copies: Any, times: Array, paths: Array) -> None:
    """Fill in the times that some steps passed. `curves` is by (step, entry, lane).

    Its entries are a step's two ends and then, power by power, each component's polynomial.
    """
    table = curves[:, :, : len(copies)].transpose(1, 2, 0).reshape(curves.shape[1], -1)
    first, last = np.searchsorted(times, table[:2], side="right")
    counts = last - first
    curve = np.repeat(np.arange(len(counts)), counts)
    column = np.arange(len(curve)) + (last - np.cumsum(counts))[curve]
    share = (times[column] - table[0][curve]) / (table[1] - table[0])[curve]
    place = np.repeat(copies * len(times), len(curves))[curve] + column
    for component, path in enumerate(paths):
        highest, *lower = table[2 + component :: len(paths)][::-1]
        value = highest[curve]
        for coefficient in lower:
            value *= share
            value += coefficient[curve]
        path.reshape(-1)[place] = value


def _march(field: Field, width: int, positive: int, watched: tuple[int, ...]) -> Any:
    """(lanes, inputs, bounds, settings) to the lanes some steps later, and those steps' curves."""
    import casadi

    symbol, size = casadi.MX.sym, field.size
    time, state = symbol("t", width), symbol("x", width, size)
    inputs, settings = symbol("p", width, len(field.inputs)), symbol("settings", 2)
    bounds = symbol("bounds", width, 3)
    inside = casadi.fmin(casadi.fmax(time, bounds[:, 1]), bounds[:, 2])
    # Inlining lets the stages of a step share their work on the parameters.
    arguments, options = [time, state, inputs, bounds], {"always_inline": True}
    slope = casadi.Function("slope", arguments, [field.at(inside, state, inputs)], options)
    step = _step(slope, positive, watched)
    lanes = symbol("lanes", width, 2 + 2 * size)
    carried = casadi.horzsplit(lanes, [0, 1, 2, 2 + size, 2 + 2 * size])
    carried.append(slope(carried[0], carried[2], inputs, bounds))
    curves = []
    for _ in range(_STEPS_A_CALL):
        *carried, curve = step(*carried, inputs, bounds, settings)
        curves.append(curve)
    outputs = [casadi.horzcat(*carried[:-1]), casadi.horzcat(*curves)]
    return casadi.Function("march", [lanes, inputs, bounds, settings], outputs)


def _step(slope: Any, positive: int, watched: tuple[int, ...]) -> Any:
    """One attempt at a step in every lane. A lane that is given up gets a negative step."""
    import casadi
    from scipy.integrate import RK45

    symbol, choose = casadi.MX.sym, casadi.if_else
    time, state, inputs, bounds = slope.mx_in()
    proposed, settings = symbol("h", time.shape[0]), symbol("settings", 2)
    slack, first = symbol("slack", *state.shape), symbol("k", *state.shape)
    end, (rtol, longest) = bounds[:, 0], casadi.vertsplit(settings)

    def spread(column: Any) -> Any:
        return casadi.repmat(column, 1, state.shape[1])

    later = casadi.fmin(time + casadi.fmax(proposed, 0), end)
    h = later - time
    wide_h, stages = spread(h), [first]
    for weights, share in zip([*RK45.A[1:], RK45.B], [*RK45.C[1:], 1.0], strict=True):
        trial = state + wide_h * _combine(weights, stages)
        stages.append(slope(time + share * h, trial, inputs, bounds))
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
    arguments = [time, proposed, state, slack, first, inputs, bounds, settings]
    return casadi.Function("step", arguments, list(map(casadi.densify, outputs)), {"cse": True})


def _combine(weights: Array, stages: Sequence[Any]) -> Any:
    terms = [float(w) * stage for w, stage in zip(weights, stages, strict=False) if w]
    return sum(terms[1:], terms[0])


def _across(table: Any) -> Any:
    """The sum of each lane, in a fixed order. A matrix product would not promise that."""
    import casadi

    first, *others = casadi.horzsplit(table)
    return sum(others, first)
