"""Finds islands that overlap. Two convex bodies do, unless a plane separates them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import Bools, Floats, Ints
from .islands import outlines
from .islands.properties import SIZES, Islands
from .lattice import Lattice, warn_of
from .layout import Layout
from .topology.proximity import nearest_sites

_COARSE, _FINE = 24, 720  # directions in the plane
_TOUCHING = 0.995  # Islands may touch.


def frames(layout: Layout) -> Floats:
    """(Q, 3, 3): the directions of the length, width and thickness of each site's island."""
    angles = np.zeros(len(layout.positions)) if layout.angles is None else layout.angles
    heading = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    along = np.where(layout.upright[:, None], heading, layout.axes)
    across = np.cross((0, 0, 1), heading)
    return np.stack([along, across, np.cross(along, across)], axis=1)


def _overlapping(gaps: Floats, frame: Floats, sizes: list[Any], directions: int = _COARSE) -> Ints:
    """The pairs that no direction separates. `frame` and `sizes` start with an axis of two."""
    left = np.arange(len(gaps))
    turns = np.arange(directions) * np.pi / directions
    fixed = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    own = [frame[side, :, axis] for axis in (1, 2, 0) for side in (0, 1)]
    for direction in (gaps, *own, np.cross(own[-1], own[-2]), *fixed):
        if not len(left):
            break
        direction = np.broadcast_to(direction, gaps.shape)[left]
        x, y, z = np.einsum("spij,pj->isp", frame[:, left], direction)
        shape, length, width, thickness = (values[:, left] for values in sizes)
        half_extent = (
            outlines.support(shape, length, width, x, y) + thickness * np.abs(z) / 2
        ).sum(axis=0)
        left = left[np.abs((gaps[left] * direction).sum(axis=1)) <= _TOUCHING * half_extent]
    return left


def _first_overlapping(gaps: Floats, frame: Floats, sizes: list[Any]) -> Ints:
    """At most one overlapping pair: a result of `_overlapping`, confirmed with finer directions."""
    suspects = _overlapping(gaps, frame, sizes)
    for few in np.split(suspects, [1, *range(100, len(suspects), 10_000)]):
        found = few[_overlapping(gaps[few], frame[:, few], [size[:, few] for size in sizes], _FINE)]
        if len(found):
            return found[:1]
    return suspects[:0]


def warn_of_overlaps(lattice: Lattice, magnets: Bools) -> None:
    if lattice.islands is not None:
        warn_of(_overlap(lattice.islands, lattice.layout, magnets, bool(lattice.boundary)))


def _overlap(islands: Islands, layout: Layout, magnets: Bools, periodic: bool) -> str:
    """The text of a warning if an island overlaps one of those nearest to it, and else ""."""
    others, cells, gaps = nearest_sites(layout, periodic)
    gaps = np.pad(gaps, ((0, 0), (0, 0), (0, 3 - gaps.shape[-1])))
    grids = [np.broadcast_to(getattr(islands, name), layout.shape) for name in ("shape", *SIZES)]
    # First whole bonds of the lattice are ruled out, with the largest island of each sublattice.
    largest = [layout.site_values(grid * magnets).max(axis=(0, 1)) for grid in grids[1:]]
    radius, frame = np.linalg.norm(largest, axis=0) / 2, frames(layout)
    distances = np.linalg.norm(gaps, axis=-1)
    near = (distances > 0) & (distances < radius[:, None] + radius[others])
    sites, cells, gaps = np.stack([np.nonzero(near)[0], others[near]]), cells[near], gaps[near]
    shapes = np.full(sites.shape, islands.shape if np.ndim(islands.shape) == 0 else "rectangle")
    bonds = _overlapping(gaps, frame[sites], [shapes, *(size[sites] for size in largest)])

    (rows, columns), present = layout.cells, np.append(magnets, False)
    for chunk in np.array_split(bonds, len(bonds) * rows * columns // 200_000 + 1):
        y, x, bond = (
            index.ravel() for index in np.meshgrid(np.arange(rows), np.arange(columns), chunk)
        )
        far_y, far_x = y + cells[bond, 0], x + cells[bond, 1]
        pairs = np.stack(
            [
                layout.grid_indices[y, x, sites[0, bond]],
                layout.grid_indices[far_y % rows, far_x % columns, sites[1, bond]],
            ]
        )
        inside = (far_y >= 0) & (far_y < rows) & (far_x >= 0) & (far_x < columns)
        kept = present[pairs].all(axis=0) & (inside | periodic)
        places, bond = np.unravel_index(pairs[:, kept], layout.shape), bond[kept]
        for pair in _first_overlapping(
            gaps[bond], frame[sites[:, bond]], [grid[places] for grid in grids]
        ):
            first, second = (tuple(int(index[side, pair]) for index in places) for side in (0, 1))
            return (
                f"islands overlap, such as those at (iy, ix) = {first} and {second}; check their "
                "sizes and the spacing"
            )
    return ""
