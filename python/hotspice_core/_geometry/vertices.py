"""Finds the vertices at which in-plane magnets meet, from their positions and axes alone.

Two axes cross, or collinear magnets face each other, at a possible vertex. Each end of a magnet
takes the crossing that needs the shortest reach from both partners, and ends that take the same
point are one vertex.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._checks import Floats, Ints
from .layout import Layout
from .proximity import nearest_sites, typical_spacing

_SAME_POINT = 0.45  # of a reach; allows for disorder and stretched lattices
_END_SIGNS = np.array([1, -1])


@dataclass(frozen=True, eq=False)
class CellVertices:
    """The vertices of one unit cell. End 0 of a magnet is the head of its axis, end 1 the tail."""

    vertex: Ints
    """(Q, 2): the vertex of each end."""
    shift: Ints
    """(Q, 2, 2): the cell, as (dy, dx) from the magnet's own, that owns this vertex."""
    reach: Floats
    """(Q, 2, 2): from the magnet's centre to its vertex, as (x, y) in units of the period."""

    @property
    def count(self) -> int:
        return int(self.vertex.max()) + 1

    def bonds(self) -> list[tuple[int, int, int, int]]:
        """(from, dy, dx, to) for all magnets that share a vertex."""
        members: dict[int, list[tuple[int, int, int]]] = {}
        for (q, end), vertex in np.ndenumerate(self.vertex):
            members.setdefault(int(vertex), []).append((q, *self.shift[q, end].tolist()))
        return [
            (a[0], a[1] - b[1], a[2] - b[2], b[0])
            for ends in members.values()
            for a in ends
            for b in ends
            if a != b
        ]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def find_vertices(layout: Layout, angles: Floats, periodic: bool) -> CellVertices:
    """`angles` [rad] are those at which the magnets point at their vertices."""
    positions, period = layout.positions, layout.period
    axes = np.column_stack([np.cos(angles), np.sin(angles)])
    others, cells, gaps = nearest_sites(layout, periodic)
    own_axes, other_axes = axes[:, None], axes[others]
    distance = np.hypot(gaps[..., 0], gaps[..., 1])

    # The crossing lies at `own` along this magnet's axis and at `other` along the partner's.
    sine = _cross(own_axes, other_axes)
    oblique = np.abs(sine) > 0.3
    sine = np.where(oblique, sine, 1)
    own = np.where(oblique, _cross(gaps, other_axes) / sine, (gaps * own_axes).sum(-1) / 2)
    other = np.where(oblique, _cross(gaps, own_axes) / sine, -(gaps * other_axes).sum(-1) / 2)
    meets = oblique | (np.abs(_cross(gaps, own_axes)) < 0.25 * distance)
    meets &= np.minimum(np.abs(own), np.abs(other)) > 0.25 * distance
    needed = np.where(meets, np.maximum(np.abs(own), np.abs(other)) + 1e-3 * np.abs(own), np.inf)

    reach = np.full((len(positions), 2), np.inf)
    for end, sign in enumerate(_END_SIGNS):
        costs = np.where(sign * own > 0, needed, np.inf)
        best = np.take_along_axis(np.abs(own), costs.argmin(axis=1)[:, None], axis=1)[:, 0]
        reach[:, end] = np.where(np.isfinite(costs.min(axis=1)), best, np.inf)
    # A magnet reaches equally far both ways, which also places the loose ends at an edge.
    half_length = reach.min(axis=1)
    usual = (
        np.median(half_length[np.isfinite(half_length)])
        if meets.any()
        else typical_spacing(layout) / 4
    )
    half_length[~np.isfinite(half_length)] = usual
    tips = half_length[:, None, None] * _END_SIGNS[:, None] * axes[:, None]

    apart = gaps[:, None, :, None] + tips[others][:, None] - tips[:, :, None, None]
    tolerance = _SAME_POINT * np.minimum(half_length[:, None], half_length[others])
    joined = np.hypot(apart[..., 0], apart[..., 1]) < tolerance[:, None, :, None]
    return CellVertices(*_label(joined, others, cells), tips / period)


def _label(joined: np.ndarray, others: Ints, cells: Ints) -> tuple[Ints, Ints]:
    """Floods `joined`, which is [magnet, end, candidate, its end], to number the vertices."""
    vertex = np.full(joined.shape[:2], -1)
    shift = np.zeros((*vertex.shape, 2), dtype=np.int64)
    count = 0
    for start in np.ndindex(vertex.shape):
        if vertex[start] >= 0:
            continue
        vertex[start] = count
        frontier = [start]
        while frontier:
            q, end = frontier.pop()
            for candidate, other_end in np.argwhere(joined[q, end]):
                found = (others[q, candidate], other_end)
                if vertex[found] < 0:
                    vertex[found] = count
                    shift[found] = shift[q, end] - cells[q, candidate]
                    frontier.append(found)
        count += 1
    return vertex, shift
