"""Finds the vertices at which in-plane magnets meet: ends that reach the same point."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._base.checks import Floats, Ints
from .layout import Layout
from .proximity import nearest_sites, typical_spacing
from .reaches import END_SIGNS, find_reaches

_SAME_POINT = 0.45  # of a reach; allows for disorder and stretched lattices
_NEAR_MISS = 0.7  # of the shortest reach at a vertex
_PINWHEEL = np.pi / 4


@dataclass(frozen=True, eq=False)
class CellVertices:
    """The vertices of one unit cell. End 0 of a magnet is the head of its axis, end 1 the tail."""

    vertex: Ints
    """(Q, 2): the vertex of each end."""
    shift: Ints
    """(Q, 2, 2): the cell, as (dy, dx) from the magnet's own, that owns this vertex."""
    reach: Floats
    """(Q, 2, 2): from the magnet's centre to its vertex, as (x, y) in units of the period."""
    direction: Floats
    """(Q, 2): from each vertex to the magnet [rad], before any disorder or stretching."""
    absent_vertex: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    absent_direction: Floats = field(default_factory=lambda: np.empty(0))
    """The arms that vertices would have but for an edge or a vacancy, where that is known."""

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


def _meet(
    angles: Floats, near: tuple[Ints, Ints, Floats], period: tuple[float, float], lone_reach: float
) -> tuple[CellVertices, float, bool]:
    """Also returns the share of loose ends, and whether any ends nearly meet."""
    others, cells, gaps = near
    axes = np.column_stack([np.cos(angles), np.sin(angles)])
    reach = find_reaches(axes, others, gaps)
    loose = np.isnan(reach)
    usual = lone_reach if loose.all() else float(np.nanmedian(reach))
    reach = np.where(loose, np.nan_to_num(reach[:, ::-1], nan=usual), reach)
    tips = (reach * END_SIGNS)[..., None] * axes[:, None]

    # [magnet, end, candidate, its end]
    apart = gaps[:, None, :, None] + tips[others][:, None] - tips[:, :, None, None]
    tolerance = _SAME_POINT * (reach[:, :, None, None] + reach[others][:, None]) / 2
    misses = np.hypot(apart[..., 0], apart[..., 1])
    vertex, shift = _label(misses < tolerance, others, cells)
    shortest = np.full(vertex.max() + 1, np.inf)
    np.minimum.at(shortest, vertex, reach)
    misses /= shortest[vertex][:, :, None, None]
    strangers = vertex[:, :, None, None] != vertex[others][:, None]
    direction = np.arctan2(-tips[..., 1], -tips[..., 0])
    found = CellVertices(vertex, shift, tips / period, direction)
    alone = np.bincount(vertex.ravel())[vertex] == 1
    return found, float(alone.mean()), bool(np.any(strangers & (misses < _NEAR_MISS)))


def find_vertices(layout: Layout, angles: Floats, periodic: bool) -> tuple[CellVertices, str]:
    """The vertices and any doubt about them. `angles` [rad] should point at the vertices."""
    near, lone_reach = nearest_sites(layout, periodic), typical_spacing(layout) / 4
    found, loose, near_miss = _meet(angles, near, layout.period, lone_reach)
    if loose > 0.6 and (len(angles) > 4 or layout.cells != (1, 1)):
        turned, still_loose, near_miss = _meet(angles + _PINWHEEL, near, layout.period, lone_reach)
        if still_loose < loose / 2 and not near_miss:
            return turned, (
                "the magnets do not point at vertices, so those of a pinwheel were taken, with "
                "each magnet turned 45 degrees clockwise; to decide, give the turn as angle="
            )
        return found, "most magnets point at no vertex; if they are turned, give the turn as angle="
    doubt = "the ends of some magnets nearly meet, so it is not clear which share a vertex"
    return found, doubt if near_miss else ""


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
