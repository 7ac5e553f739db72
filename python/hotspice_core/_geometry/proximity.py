"""The sites nearest to each site of a unit cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.checks import Bools, Floats, Ints
from .layout import Layout

_CANDIDATES = 16
_ROUNDED, _SURELY_ROUNDED = 1e-2, 1e-3  # relative spreads of distances that count as one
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


class Shell(NamedTuple):
    bonds: Ints
    """Rows of (from, dy, dx, to)."""
    spread: float
    """The longest of them less the shortest [m]."""
    doubt: str


def _bonds(sites: Ints, cells: Ints, close: Bools) -> Ints:
    return np.column_stack([np.nonzero(close)[0], cells[close], sites[close]])


def bonds_within(layout: Layout, periodic: bool, distance: float) -> Ints:
    """Rows of (from, dy, dx, to) for the pairs up to `distance` [m] apart."""
    sites, cells, gaps = nearest_sites(layout, periodic)
    lengths = np.linalg.norm(gaps, axis=-1)
    # Positions may have been stored in single precision.
    slack = 1e-6 * distance + 2e-7 * min(np.abs(layout.positions).max(), 1e4 * distance)
    close = (lengths > 0) & (lengths <= distance + slack)
    if close.sum(axis=1).max() >= _CANDIDATES:
        raise ValueError(
            f"neighbour_distance={distance:g} m gives a magnet over {_CANDIDATES - 1} neighbours"
        )
    return _bonds(sites, cells, close)


def _end_of_scattered_shell(distances: Floats, typical: float) -> float | None:
    """The distance after which the widest gap opens, if many different ones lead up to it."""
    gaps = np.diff(distances)
    near = (distances[1:] > typical) & (distances[:-1] < 1.35 * typical)
    if not near.any():
        return None
    last = int(np.argmax(np.where(near, gaps, 0)))
    different = gaps[:last][gaps[:last] > 1e-6 * typical]
    clear = gaps[last] > max(0.02 * typical, 8 * np.median(different) if len(different) else 0)
    whole = distances[0] > 0.6 * typical
    return float(distances[last]) if len(different) >= 8 and clear and whole else None


def first_shell(layout: Layout, periodic: bool) -> Shell:
    """The closest pairs of magnets whose positions may be rounded or measured."""
    sites, cells, gaps = nearest_sites(layout, periodic)
    lengths = np.linalg.norm(gaps, axis=-1)
    lengths[lengths == 0] = np.inf
    distances, nearest = np.unique(lengths[np.isfinite(lengths)]), lengths.min(axis=1)
    if not distances.size:
        return Shell(np.empty((0, 4), np.int64), 0.0, "")
    shortest = distances[0]
    longest = distances[distances <= shortest * (1 + _ROUNDED)][-1]
    following = distances[distances > longest].min(initial=np.inf)
    distinct = following - longest > max(3 * (longest - shortest), _ROUNDED * shortest)
    sure = distinct and longest - shortest < _SURELY_ROUNDED * shortest
    if not distinct:
        longest = shortest
    included = np.mean(nearest <= longest * (1 + 1e-6))
    if layout.cells == (1, 1) and (included < 1 or not distinct):
        scattered = _end_of_scattered_shell(distances, float(np.median(nearest)))
        sure &= scattered is None and (included > 0.5 and following > 1.1 * shortest)
        longest = longest if scattered is None else scattered
    close = lengths <= longest * (1 + 5e-7)
    doubt = (
        f"it is not clear which magnets are neighbours; pairs from {shortest:.6g} to "
        f"{longest:.6g} m apart were taken. Give neighbour_distance to decide"
    )
    return Shell(_bonds(sites, cells, close), float(longest - shortest), "" if sure else doubt)
