"""The flow diagram of a model."""

import itertools
from collections.abc import Collection, Iterable
from typing import Any

import sympy as sp
from matplotlib.colors import to_rgba
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from epibook.display.declaration import chosen
from epibook.display.graph_layout import Edge, Layout, Slot, arrange
from epibook.display.latex import split_name
from epibook.display.palette import PALETTE, colours
from epibook.display.rate_labels import FONT, label_size, rate_label
from epibook.display.style import Figure, math, styled
from epibook.model import Infection, Model

# Lengths are in points.
_CLEARANCE = 24.0
_LEAST_SLOPE = 0.3
_HALF_HEIGHT = 14.0
_STUB = 20.0
_GAP = 14.0
_MOST_COLOURED_APART = 16
_INK, _INFECTION = "#333333", PALETTE[2]

Ends = tuple[str | None, str | None]
Point = tuple[float, float]


@styled
def flow_diagram(model: Model, controls: bool = False, only: Iterable[str] | None = None) -> Figure:
    """Compartments in rows, joined by arrows. New infections are the thick orange ones.

    An arrow out of a compartment carries its per capita rate: the flow divided by the size of that
    compartment. `only` picks some compartments of a large model, and draws the others as part of
    the outside world.
    """
    names = chosen(model.compartments, only, "compartment")
    labels, infections = _labels(model, controls, names)
    sizes = {ends: label_size(label) for ends, label in labels.items()}
    half = {name: max(17.0, label_size(math(name), 16)[0] / 2 + 7) for name in names}

    def stub(ends: Ends) -> float:
        return _STUB + 4 + sizes[ends][0] if ends in labels else 0.0

    extents = {
        name: (half[name] + stub((None, name)), half[name] + stub((name, None))) for name in half
    }
    widths = {(a, b): width for (a, b), (width, _) in sizes.items() if a and b}
    layout = arrange(extents, widths, _GAP)
    heights = _row_heights(layout, sizes)
    levels = _levels(layout, heights)
    bottom = levels[-1] - heights[-1] / 2 - _GAP
    places = {slot: (x, levels[row]) for slot, (x, row) in layout.places.items()}
    reach: dict[Slot, Point] = {layout.labels[e]: (w / 2, w / 2) for e, w in widths.items()}
    reach.update(extents.items())
    left = min(x - reach.get(slot, (0, 0))[0] for slot, (x, _) in places.items()) - _GAP
    right = max(x + reach.get(slot, (0, 0))[1] for slot, (x, _) in places.items()) + _GAP
    figure = Figure(figsize=((right - left) / 72, -bottom / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, 0))
    axes.set_axis_off()

    inks = _inks(model)
    for name in names:
        (x, y), colour = places[name], inks[name]
        corner, size = (x - half[name], y - _HALF_HEIGHT), (2 * half[name], 2 * _HALF_HEIGHT)
        shape = "round,pad=0,rounding_size=6"
        axes.add_patch(
            FancyBboxPatch(corner, *size, shape, fc=to_rgba(colour, 0.2), ec=colour, lw=2)
        )
        axes.text(x, y, math(name), size=16, ha="center", va="center")
    for (source, target), label in labels.items():
        if source and target:
            path = _curve(_waypoints((source, target), layout, places, half, heights))
            (x, y), side = places[layout.labels[source, target]], "center"
        else:
            name, outward = source or target or "", 1 if source else -1
            x, y = places[name]
            near, far = (x + outward * (half[name] + length) for length in (0, _STUB))
            path = Path([(near, y), (far, y)][::outward])
            x, side = far + 3 * outward, "left" if source else "right"
        ink, weight = (_INFECTION, 2.2) if (source, target) in infections else (_INK, 1.0)
        axes.add_patch(
            FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=12, color=ink, lw=weight)
        )
        ground: dict[str, Any] = {"fc": "white", "ec": "none", "pad": 1.5}
        axes.text(x, y, label, size=FONT, ha=side, va="center", bbox=ground)
    return figure


def _row_heights(layout: Layout, sizes: dict[Ends, Point]) -> list[float]:
    count = 1 + max(row for _, row in layout.places.values())
    heights = [0.0 if row % 2 else 2 * _HALF_HEIGHT for row in range(count)]
    for (source, target), (_, height) in sizes.items():
        slot = layout.labels[source, target] if source and target else source or target
        row = layout.places[slot][1]
        heights[row] = max(heights[row], height)
    return heights


def _levels(layout: Layout, heights: list[float]) -> list[float]:
    """The y of each row. Rows move apart where an arrow has far to go sideways."""
    travel = [0.0] * len(heights)
    for route in layout.routes.values():
        for (x, row), (next_x, next_row) in itertools.pairwise(layout.places[s] for s in route):
            lower = max(row, next_row)
            travel[lower] = max(travel[lower], abs(next_x - x))
    levels, y = [], 0.0
    for row, height in enumerate(heights):
        y -= max(_CLEARANCE if row else _GAP, min(_LEAST_SLOPE * travel[row], 3 * _CLEARANCE))
        levels.append(y - height / 2)
        y -= height
    return levels


def _inks(model: Model) -> dict[str, str]:
    """In a large model, S1, S2 and so on share the colour of S."""
    if len(model.compartments) <= _MOST_COLOURED_APART:
        return colours(model.compartments)
    stems = {name: split_name(name)[0] for name in model.compartments}
    by_stem = colours(dict.fromkeys(stems.values()))
    return {name: by_stem[stem] for name, stem in stems.items()}


def _labels(
    model: Model, controls: bool, names: Collection[str]
) -> tuple[dict[Ends, str], set[Ends]]:
    """One label for each pair of ends, and the pairs that infect."""
    rates: dict[Ends, sp.Expr] = {}
    infections: set[Ends] = set()
    for flow, rate in zip(model.flows, model.rates, strict=True):
        shown = rate if controls else model.uncontrolled(rate)
        source, target = (end if end in names else None for end in (flow.source, flow.target))
        if shown != 0 and (source or target):
            ends = (source, target)
            per_capita = sp.factor_terms(shown) / model.symbols[source] if source else shown
            rates[ends] = rates.get(ends, 0) + per_capita
            if isinstance(flow, Infection):
                infections.add(ends)
    return {ends: rate_label(rate) for ends, rate in rates.items()}, infections


def _waypoints(
    edge: Edge,
    layout: Layout,
    places: dict[Slot, Point],
    half: dict[str, float],
    heights: list[float],
) -> list[Point]:
    """The edge's slots, with its ends fanned out along the top or bottom of their boxes."""
    route = layout.routes[edge]

    def port(node: str, toward: Slot) -> Point:
        x, y = places[node]
        beside = [
            r[1] if r[0] == node else r[-2] for r in layout.routes.values() if node in (r[0], r[-1])
        ]
        same_side = sorted(
            (s for s in beside if places[s][1] == places[toward][1]), key=places.__getitem__
        )
        offset = (same_side.index(toward) + 0.5) / len(same_side) - 0.5
        return x + 2 * half[node] * offset * 0.9, y + (
            _HALF_HEIGHT if places[toward][1] > y else -_HALF_HEIGHT
        )

    def through(slot: Slot) -> list[Point]:
        """Upright across a tall row, so as not to cut the corner of a neighbour's label."""
        (x, y), height = places[slot], heights[layout.places[slot][1]]
        if height <= 2 * _HALF_HEIGHT:
            return [(x, y)]
        step = height / 3 if places[edge[0]][1] > y else -height / 3
        return [(x, y + step), (x, y - step)]

    between = [point for slot in route[1:-1] for point in through(slot)]
    return [port(edge[0], route[1]), *between, port(edge[1], route[-2])]


def _curve(points: list[Point]) -> Path:
    """A smooth line through the points, which never swings outside two neighbours."""
    slopes = [(b[0] - a[0]) / (b[1] - a[1]) for a, b in itertools.pairwise(points)]
    inner = [2 * a * b / (a + b) if a * b > 0 else 0.0 for a, b in itertools.pairwise(slopes)]
    leans = [slopes[0] / 2, *inner, slopes[-1] / 2]
    vertices = [points[0]]
    for (a, b), (first, second) in zip(
        itertools.pairwise(points), itertools.pairwise(leans), strict=True
    ):
        third = (b[1] - a[1]) / 3
        vertices += [(a[0] + first * third, a[1] + third), (b[0] - second * third, b[1] - third), b]
    return Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))
