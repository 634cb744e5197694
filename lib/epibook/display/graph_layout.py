"""Place a directed graph in rows, with a slot for each edge's label (Sugiyama's method)."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

Edge = tuple[str, str]
Slot = Hashable  # a node's name, or (edge, row) where an edge crosses a row


@dataclass(frozen=True)
class Layout:
    """Nodes lie in even rows, and labels in odd ones."""

    places: Mapping[Slot, tuple[float, int]]
    #: The slots that each edge passes through, from its source to its target.
    routes: Mapping[Edge, Sequence[Slot]]
    labels: Mapping[Edge, Slot]


def arrange(
    extents: Mapping[str, tuple[float, float]], label_widths: Mapping[Edge, float], gap: float
) -> Layout:
    """`extents` is how far each node reaches to the left and to the right of its centre."""
    ranks = _ranks(list(extents), list(label_widths))
    rows: list[list[Slot]] = [[] for _ in range(2 * max(ranks.values()) + 1)]
    reach: dict[Slot, tuple[float, float]] = dict(extents.items())
    for node, rank in ranks.items():
        rows[2 * rank].append(node)
    routes, labels = {}, {}
    for edge in label_widths:
        first, last = (2 * ranks[node] for node in edge)
        between = range(first, last, 1 if last > first else -1)[1:]
        for row in between:
            rows[row].append((edge, row))
            reach[edge, row] = (0.0, 0.0)
        routes[edge] = [edge[0], *((edge, row) for row in between), edge[1]]
    # Each label takes the emptiest odd row on its route, so that the drawing stays narrow.
    for edge in sorted(label_widths, key=lambda e: len(routes[e])):
        choices = routes[edge][1:-1:2]
        load = [
            sum(sum(reach[slot]) for slot in row)
            for choice in choices
            for row in rows
            if choice in row
        ]
        labels[edge] = choices[int(np.argmin(load))]
        reach[labels[edge]] = (label_widths[edge] / 2, label_widths[edge] / 2)
    neighbours: dict[Slot, list[Slot]] = {slot: [] for slot in reach}
    for route in routes.values():
        for one, other in itertools.pairwise(route):
            neighbours[one].append(other)
            neighbours[other].append(one)
    rows = _untangle(rows, neighbours)
    across = _spread(rows, neighbours, reach, gap)
    return Layout(
        {slot: (across[slot], k) for k, row in enumerate(rows) for slot in row}, routes, labels
    )


def _ranks(nodes: list[str], edges: list[Edge]) -> dict[str, int]:
    """The longest path to each node, with the edges that close a cycle reversed."""
    finished: list[str] = []
    seen: set[str] = set()

    def visit(node: str) -> None:
        if node not in seen:
            seen.add(node)
            for source, target in edges:
                if source == node:
                    visit(target)
            finished.append(node)

    for node in nodes:
        visit(node)
    order = finished[::-1]
    downward = [(a, b) if order.index(a) < order.index(b) else (b, a) for a, b in edges]
    ranks = dict.fromkeys(nodes, 0)
    for node in order:
        ranks[node] = max((ranks[a] + 1 for a, b in downward if b == node), default=0)
    # A node with more edges below than above shortens them by sinking.
    for node in reversed(order):
        below = [ranks[b] for a, b in downward if a == node]
        if len(below) > sum(b == node for _, b in downward):
            ranks[node] = min(below) - 1
    return ranks


def _untangle(rows: list[list[Slot]], neighbours: Mapping[Slot, list[Slot]]) -> list[list[Slot]]:
    """Sort each row by where its neighbours are, from several shuffles, and keep the best."""
    rng = np.random.default_rng(0)
    best = [list(row) for row in rows]
    for _ in range(30 if len(neighbours) < 150 else 2):
        for _ in range(4):
            rows = rows[::-1]
            for fixed, row in itertools.pairwise(rows):
                place = {slot: k for k, slot in enumerate(fixed)}
                pulls = {
                    s: [place[n] for n in neighbours[s] if n in place] or [k]
                    for k, s in enumerate(row)
                }
                row.sort(
                    key={slot: sum(pull) / len(pull) for slot, pull in pulls.items()}.__getitem__
                )
        if _crossings(rows, neighbours) < _crossings(best, neighbours):
            best = [list(row) for row in rows]
        rows = [[row[k] for k in rng.permutation(len(row))] for row in rows]
    return best


def _crossings(rows: list[list[Slot]], neighbours: Mapping[Slot, list[Slot]]) -> int:
    count = 0
    for upper, lower in itertools.pairwise(rows):
        links = [
            (k, lower.index(n))
            for k, slot in enumerate(upper)
            for n in neighbours[slot]
            if n in lower
        ]
        count += sum((a - c) * (b - d) < 0 for (a, b), (c, d) in itertools.combinations(links, 2))
    return count


def _spread(
    rows: list[list[Slot]],
    neighbours: Mapping[Slot, list[Slot]],
    reach: Mapping[Slot, tuple[float, float]],
    gap: float,
) -> dict[Slot, float]:
    """Draw each slot towards its neighbours, as far as the slots beside it allow."""
    across = dict.fromkeys(reach, 0.0)
    for _ in range(60):
        for row in filter(None, rows):
            spacing = [reach[a][1] + gap + reach[b][0] for a, b in itertools.pairwise(row)]
            offsets = np.cumsum([0, *spacing])
            wanted = np.array(
                [np.mean([across[n] for n in neighbours[slot]] or [0]) for slot in row]
            )
            across.update(zip(row, isotonic_regression(wanted - offsets).x + offsets, strict=True))
    return across
