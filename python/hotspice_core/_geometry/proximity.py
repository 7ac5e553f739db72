"""The sites nearest to each site of a unit cell."""

from __future__ import annotations

import numpy as np

from .._checks import Floats, Ints
from .layout import Layout

_CANDIDATES = 16
_LONE_SIZE = 1e-7  # m, for pictures of a single magnet


def nearest_sites(layout: Layout, periodic: bool) -> tuple[Ints, Ints, Floats]:
    """For each magnet, itself and those nearest: their sites, cells, and the vectors to them."""
    positions, period = layout.positions, np.array(layout.period)
    repeats = periodic or layout.spacings is not None or layout.cells != (1, 1)
    steps = (-1, 0, 1) if repeats else (0,)
    cells = np.repeat([(dy, dx) for dy in steps for dx in steps], len(positions), axis=0)
    sites = np.resize(np.arange(len(positions)), len(cells))
    points = positions[sites] + cells[:, ::-1] * period
    wanted = min(_CANDIDATES + 1, len(points))
    chunks = []
    for start in range(0, len(positions), 256):
        own = positions[start : start + 256]
        squares = (points[:, 0] - own[:, :1]) ** 2 + (points[:, 1] - own[:, 1:]) ** 2
        chunks.append(np.argpartition(squares, wanted - 1, axis=1)[:, :wanted])
    nearest = np.concatenate(chunks)
    return sites[nearest], cells[nearest], points[nearest] - positions[:, None]


def typical_spacing(layout: Layout) -> float:
    """The median distance to the nearest other site [m]."""
    distances = np.sort(np.linalg.norm(nearest_sites(layout, False)[2], axis=-1), axis=1)
    return float(np.median(distances[:, 1])) if distances.shape[1] > 1 else _LONE_SIZE


def bonds_within(layout: Layout, periodic: bool, distance: float | None) -> Ints:
    """Rows of (from, dy, dx, to) for the pairs up to `distance` [m] apart, or else the closest."""
    sites, cells, gaps = nearest_sites(layout, periodic)
    lengths = np.linalg.norm(gaps, axis=-1)
    if distance is None:
        distance = lengths[lengths > 0].min(initial=np.inf)
    close = (lengths > 0) & (lengths <= distance * (1 + 1e-6))
    if close.sum(axis=1).max() >= _CANDIDATES:
        raise ValueError(
            f"neighbour_distance={distance:g} m gives a magnet over {_CANDIDATES - 1} neighbours"
        )
    return np.column_stack([np.nonzero(close)[0], cells[close], sites[close]])
