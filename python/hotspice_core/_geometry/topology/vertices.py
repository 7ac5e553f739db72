"""Finds the vertices at which in-plane magnets meet: ends that point at the same place."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..._base import core
from ..._base.checks import Floats, Ints
from ..layout import Layout
from .proximity import median_spacing, near_sites, nearest_sites, typical_spacing

_PINWHEEL = np.pi / 4
_MOST_LAYERS = 8
_BYTES_PER_MAGNET = 800
_LAYER_GAP = 0.02  # of the spacing


@dataclass(frozen=True, eq=False)
class CellVertices:
    """The vertices of one unit cell. End 0 of a magnet is the head of its axis, end 1 the tail."""

    vertex: Ints
    """(Q, 2): the vertex of each end."""
    shift: Ints
    """(Q, 2, 2): the cell, as (dy, dx) from the magnet's own, that owns this vertex."""
    offset: Floats
    """(Q, 2, 2): from the magnet's centre to its vertex, as (x, y) in units of the period."""
    direction: Floats
    """(Q, 2): from each vertex to the magnet [rad], before any disorder or stretching."""
    absent_vertex: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    absent_direction: Floats = field(default_factory=lambda: np.empty(0))
    """The arms that vertices would have but for an edge or a vacancy, where that is known."""

    @property
    def count(self) -> int:
        return int(self.vertex.max()) + 1

    def bonds(self) -> Ints:
        """Rows of (from, dy, dx, to) for all magnets that share a vertex."""
        owners = self.vertex.ravel()
        order, arms = np.argsort(owners, kind="stable"), np.bincount(owners)
        counts, starts = arms[owners[order]], (np.cumsum(arms) - arms)[owners[order]]
        first = np.repeat(order, counts)
        second = order[
            np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts - starts, counts)
        ]
        first, second, shift = (
            first[first != second],
            second[first != second],
            self.shift.reshape(-1, 2),
        )
        return np.column_stack([first // 2, shift[first] - shift[second], second // 2])


def _meet(
    angles: Floats, near: core.NearSites, period: tuple[float, float], lone_distance: float
) -> tuple[CellVertices, float, bool]:
    """The vertices, the share of ends that point at no vertex, and whether any ends nearly meet."""
    vertex, shift, tips, loose, near_miss = near.vertices(angles, lone_distance)
    tips = tips.reshape(-1, 2, 2)
    direction = np.arctan2(-tips[..., 1], -tips[..., 0])
    found = CellVertices(vertex.reshape(-1, 2), shift.reshape(-1, 2, 2), tips / period, direction)
    return found, loose, near_miss


def _layers(layout: Layout, lying: Ints) -> tuple[list[Ints], bool]:
    """The sites at each height, and whether some are right above others."""
    if layout.heights is None or len(lying) < 2:
        return [lying], False
    spacing, order = typical_spacing(layout), lying[np.argsort(layout.heights[lying])]
    starts = np.flatnonzero(np.diff(layout.heights[order]) > _LAYER_GAP * spacing) + 1
    closest = np.linalg.norm(nearest_sites(layout.plan.part(lying), False, 1)[2][:, 1], axis=-1)
    return [np.sort(layer) for layer in np.split(order, starts)], closest.min() < 0.1 * spacing


def find_vertices(layout: Layout, angles: Floats, periodic: bool) -> tuple[CellVertices, str]:
    """The vertices as seen from above, and the text of a warning if they are ambiguous.

    `angles` [rad] should point at the vertices. Each height has its own vertices if magnets are
    stacked, or if more of them then meet.
    """
    lying = np.flatnonzero(~layout.upright)
    layers, stacked = _layers(layout, lying)
    groupings = [] if stacked else [[lying]]
    groupings += [layers] if stacked or 1 < len(layers) <= _MOST_LAYERS else []
    options = [_find_in_groups(layout, angles, periodic, groups) for groups in groupings]
    return min(options, key=lambda option: option[0].count)


def _find_in_groups(
    layout: Layout, angles: Floats, periodic: bool, layers: list[Ints]
) -> tuple[CellVertices, str]:
    """Finds the vertices layer by layer. Each end of a magnet in no layer is its own vertex."""
    if len(layers[0]) == len(angles):
        return _find_in_plane(layout.plan, angles, periodic)
    sites, cautions, count = len(angles), [""], 0
    whole = CellVertices(
        np.full((sites, 2), -1),
        np.zeros((sites, 2, 2), np.int64),
        np.zeros((sites, 2, 2)),
        np.zeros((sites, 2)),
    )
    for layer in filter(len, layers):
        found, caution = _find_in_plane(layout.plan.part(layer), angles[layer], periodic)
        for name in ("vertex", "shift", "offset", "direction"):
            getattr(whole, name)[layer] = getattr(replace(found, vertex=found.vertex + count), name)
        count += found.count
        cautions.append(caution)
    lone = whole.vertex < 0
    whole.vertex[lone] = count + np.arange(np.count_nonzero(lone))
    return whole, max(cautions)


def _find_in_plane(layout: Layout, angles: Floats, periodic: bool) -> tuple[CellVertices, str]:
    core.require_memory(_BYTES_PER_MAGNET * len(angles), "finding the vertices")
    near = near_sites(layout, periodic)
    lone_distance = median_spacing(near) / 4
    found, loose, near_miss = _meet(angles, near, layout.period, lone_distance)
    if loose > 0.3 and (len(angles) > 4 or layout.cells != (1, 1)):
        turned, still_loose, unclear = _meet(angles + _PINWHEEL, near, layout.period, lone_distance)
        if still_loose < loose / 2 and not unclear:
            return turned, (
                "the magnets do not point at vertices, so those of a pinwheel were taken, with "
                "each magnet turned 45 degrees clockwise; to decide, give the turn as angle="
            )
        if loose > 0.6:
            return found, (
                "most magnets point at no vertex; if they are turned, give the turn as angle="
            )
    caution = "the ends of some magnets nearly meet, so it is not clear which share a vertex"
    return found, caution if near_miss else ""
