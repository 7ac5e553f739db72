"""Networks of vertices and edges, with a magnet on each edge."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np

from .._base import checks, core
from .._base.checks import Floats, Ints
from .topology.proximity import nearest
from .topology.vertices import CellVertices

_MEETING, _NEARLY_MEETING = 5e-3, 0.05  # distances between vertices, over the shortest edge


class Graph(NamedTuple):
    vertices: Any
    edges: Any
    period: Any = None


class Edges(NamedTuple):
    """One entry per edge."""

    middles: Floats
    """(E, 3) [m], within one period."""
    vectors: Floats
    """(E, 3) [m], from tail to head."""
    ends: Ints
    """(E, 2): the vertices at the head and the tail, counting only those that have an edge."""
    shift: Ints
    """(E, 2, 2): the cell of each end's vertex, as in `CellVertices.shift`."""

    def vertices(self, period: tuple[float, float]) -> CellVertices:
        tips = self.vectors[:, None, :2] * [[0.5], [-0.5]]
        return CellVertices(
            self.ends, self.shift, tips / period, np.arctan2(-tips[..., 1], -tips[..., 0])
        )


def _checked(graph: Graph) -> tuple[Floats, Ints]:
    points, edges = checks.numbers("vertices", graph.vertices), checks.numbers("edges", graph.edges)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError(f"vertices must be rows of x, y and perhaps z, got shape {points.shape}")
    if edges.ndim != 2 or edges.shape[1] not in (2, 4) or not len(edges):
        raise ValueError(f"edges must be rows of (i, j) or (i, j, dx, dy), got shape {edges.shape}")
    if edges.shape[1] == 4 and graph.period is None:
        raise ValueError("edges that lead into another cell need a period")
    wrong = (edges % 1 != 0).any(axis=1) | ((edges[:, :2] < 0) | (edges[:, :2] >= len(points))).any(
        axis=1
    )
    for edge in np.flatnonzero(wrong)[:1]:
        raise ValueError(
            f"edge {edge} is {edges[edge].tolist()}, and must be whole numbers that name vertices "
            f"from 0 to {len(points) - 1}"
        )
    if np.abs(edges[:, 2:]).max(initial=0) > 1000:
        raise ValueError("an edge spans over 1000 cells; dx and dy count whole cells")
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), edges.astype(np.int64)


def _first_copies(points: Floats, period: Any, shortest: float) -> tuple[Ints, Ints]:
    """For each vertex, the first that lies in its place, as when a drawing lists each segment's
    own ends; and how many periods along x and y it lies from that one.
    """
    box = np.append((0, 0) if period is None else period, 0)
    cells = np.zeros(points.shape, np.int64)
    if period is not None:
        corner = points.min(axis=0)[:2] - _NEARLY_MEETING * shortest
        cells[:, :2] = np.floor((points[:, :2] - corner) / period)
    places = points - cells * box
    others = nearest(places, places, min(len(places), 8))
    gaps = np.linalg.norm(places[others] - places[:, None], axis=-1) / shortest
    same = gaps <= _MEETING
    first = core.lowest_connected(len(places), np.nonzero(same)[0], others[same])
    for vertex, other in np.argwhere((first[others] != first[:, None]) & (gaps < _NEARLY_MEETING))[
        :1
    ]:
        checks.warn(
            f"the vertices {vertex} and {others[vertex, other]} nearly coincide, but count as two; "
            "give them one position if their edges meet"
        )
    return first, (cells - cells[first])[:, :2]


def edges_of(graph: Graph) -> Edges:
    """The checked edges of a graph, whose `period` is None, or a width and a height."""
    points, edges = _checked(graph)
    tails, heads = points[edges[:, 0]], points[edges[:, 1]]
    vectors, middles = heads - tails, (heads + tails) / 2
    shift = np.zeros((len(edges), 2, 2), np.int64)
    if graph.period is not None:
        steps, across = edges[:, 2:], vectors[:, :2] / graph.period
        if not steps.size:
            steps = -np.round(across).astype(np.int64)
            for edge in np.flatnonzero((np.abs(across + steps) > 0.5 - 1e-6).any(axis=1))[:1]:
                raise ValueError(
                    f"edge {edge} is half a period long, so it could go either way round; give "
                    "the edges as (i, j, dx, dy)"
                )
        vectors[:, :2] += steps * graph.period
        middles[:, :2] += steps * graph.period / 2
        home = np.floor((middles - points.min(axis=0))[:, :2] / graph.period + 1e-6).astype(
            np.int64
        )
        middles[:, :2] -= home * graph.period
        shift = np.stack([steps - home, -home], axis=1)[..., ::-1]
    lengths = np.linalg.norm(vectors, axis=1)
    for edge in np.flatnonzero(lengths <= 1e-9 * lengths.max())[:1]:
        raise ValueError(f"edge {edge} has no length")
    used, ends = np.unique(edges[:, 1::-1], return_inverse=True)
    first, cells = _first_copies(points[used], graph.period, lengths.min())
    shift += cells[ends.reshape(-1, 2), ::-1]
    ends = np.unique(first, return_inverse=True)[1][ends.reshape(-1, 2)]
    return Edges(middles, vectors, ends, shift)


def _on_square_grid(side: int, step: float, segments: list[tuple[int, int, int, int]]) -> Graph:
    """A periodic graph whose cell is `side` steps wide. `segments` are x, y, dx and dy in steps."""
    points = [(x * step, y * step) for y in range(side) for x in range(side)]
    edges = [
        (y * side + x, (y + dy) % side * side + (x + dx) % side, (x + dx) // side, (y + dy) // side)
        for x, y, dx, dy in segments
    ]
    return Graph(points, edges, side * step)


def brickwork(a: float) -> Graph:
    rows = [(x, y, 1, 0) for y in (0, 1) for x in (0, 1)]
    return _on_square_grid(2, a, [*rows, (0, 0, 0, 1), (1, 1, 0, 1)])


def shakti(a: float) -> Graph:
    rows = [(x, y, 1, 0) for y in (0, 2) for x in range(4)]
    columns = [(x, y, 0, 1) for x in (0, 2) for y in range(4)]
    return _on_square_grid(
        4, a / 2, [*rows, *columns, (0, 1, 2, 0), (2, 3, 2, 0), (3, 0, 0, 2), (1, 2, 0, 2)]
    )


def penrose(radius: float) -> Graph:
    """The rhombus tiling with edges of 1, out to beyond `radius`, by de Bruijn's pentagrid."""
    directions = np.exp(2j * np.pi * np.arange(5) / 5)
    offsets = np.full(5, 0.2)  # These give the five-fold symmetric tiling.
    lines = np.arange(-int(0.4 * radius) - 4, int(0.4 * radius) + 5)
    tails, kinds = [], []
    for r, s in itertools.combinations(range(5), 2):
        first, second = (index.ravel() for index in np.meshgrid(lines, lines))
        crossings = 1j * (
            directions[r] * (second - offsets[s]) - directions[s] * (first - offsets[r])
        )
        crossings /= (directions[s] / directions[r]).imag
        near = np.abs(crossings) < 0.4 * radius + 3
        corners = np.ceil((crossings[near, None] / directions).real + offsets).astype(np.int64)
        corners[:, r], corners[:, s] = first[near], second[near]
        for along, other in ((r, s), (s, r)):
            tails += [corners, corners + np.eye(5, dtype=np.int64)[other]]
            kinds += [np.full(2 * len(corners), along)]
    # A vertex is five whole numbers, and an edge adds 1 to one of them.
    base, kind = 2 * len(lines) + 16, np.concatenate(kinds)
    digits = base ** np.arange(5, dtype=np.int64)
    keys, kind = np.divmod(np.unique((np.concatenate(tails) + base // 2) @ digits * 5 + kind), 5)
    distinct, edges = np.unique(np.column_stack([keys, keys + digits[kind]]), return_inverse=True)
    places = (distinct[:, None] // digits % base - base // 2) @ directions
    return Graph(np.column_stack([places.real, places.imag]), edges.reshape(-1, 2))
