"""The sites nearest to each site of a unit cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base import core, machine
from ..._base.checks import Bools, Floats, Ints
from ..layout import Layout

_CANDIDATES = 16
_ROUNDED, _SURELY_ROUNDED = 1e-2, 1e-3  # relative spreads of distances that count as one
_SHELL_ENDS_BY = 1.35  # median distances to the nearest site
_LONE_SIZE = 1e-7  # m, for pictures of a single magnet


def nearest(points: Floats, places: Floats, count: int) -> Ints:
    """The numbers of the `count` points nearest to each place. Both have rows of x, y and z."""
    return core.nearest(points, places, count, machine.default_threads()).astype(np.int64)


def check_distinct(points: Floats) -> None:
    if len(points) < 2:
        return
    pairs = nearest(points, points, 2)
    gaps = np.abs(points[pairs[:, 0]] - points[pairs[:, 1]]).max(axis=1)
    span = np.ptp(points, axis=0).max()
    for index in np.flatnonzero(gaps <= 1e-9 * span)[:1]:
        first, second = sorted(pairs[index])
        x, y, z = points[first]
        height = f", z = {z:g}" if points[:, 2].any() else ""
        cause = f"magnets {first} and {second} coincide, at x = {x:g}, y = {y:g}{height}"
        if 0 < np.median(gaps) <= 1e-9 * span:
            furthest = np.abs(points - np.median(points, axis=0)).max(axis=1).argmax()
            cause += f", on the scale of {span:g} m; check the units of magnet {furthest}"
        raise ValueError(cause)


def near_sites(layout: Layout, periodic: bool, others: int = _CANDIDATES) -> core.NearSites:
    """The core's list of each site and the `others` nearest to it, also in the cells around."""
    repeats = periodic or layout.spacings is not None or layout.cells != (1, 1)
    return core.NearSites(layout.points, layout.period, repeats, others, machine.default_threads())


def nearest_sites(
    layout: Layout, periodic: bool, others: int = _CANDIDATES
) -> tuple[Ints, Ints, Floats]:
    """`near_sites` as arrays: the sites, their cells as (dy, dx), and the vectors to them [m].

    The vectors have a z component only if the layout has heights.
    """
    sites, cells, gaps = near_sites(layout, periodic, others).candidates()
    return sites, cells, gaps[..., : 2 if layout.heights is None else 3]


def median_spacing(near: core.NearSites) -> float:
    """The median distance to the nearest other site [m]."""
    distance = float(np.median(near.nearest_distances()))
    return distance if distance < np.inf else _LONE_SIZE


def typical_spacing(layout: Layout) -> float:
    """The median distance to the nearest other site, as seen from above [m]."""
    if layout.heights is not None:
        resolution = 1e-6 * min(layout.period)
        places = np.round(layout.positions / resolution)
        layout = layout.plan.part(np.unique(places, axis=0, return_index=True)[1])
    return median_spacing(near_sites(layout, False, 1))


class _Shell(NamedTuple):
    bonds: Ints
    """Rows of (from, dy, dx, to)."""
    spread: float
    """The length of the longest bond less that of the shortest [m]."""
    caution: str


def as_bonds(sites: Ints, cells: Ints, close: Bools) -> Ints:
    return np.column_stack([np.nonzero(close)[0], cells[close], sites[close]])


def bonds_within(layout: Layout, periodic: bool, distance: float) -> Ints:
    """Rows of (from, dy, dx, to) for the pairs up to `distance` [m] apart."""
    # Positions may have been stored in single precision.
    margin = 1e-6 * distance + 2e-7 * min(np.abs(layout.positions).max(), 1e4 * distance)
    bonds = near_sites(layout, periodic).bonds_within(distance + margin)
    if np.bincount(bonds[:, 0]).max(initial=0) >= _CANDIDATES:
        raise ValueError(
            f"neighbour_distance={distance:g} m gives a magnet over {_CANDIDATES - 1} neighbours"
        )
    return bonds


def _end_of_scattered_shell(distances: Floats, typical: float) -> float | None:
    """The distance after which the widest gap opens, if many different ones lead up to it."""
    gaps = np.diff(distances)
    near = (distances[1:] > typical) & (distances[:-1] < _SHELL_ENDS_BY * typical)
    if not near.any():
        return None
    last = int(np.argmax(np.where(near, gaps, 0)))
    different = gaps[:last][gaps[:last] > 1e-6 * typical]
    clear = gaps[last] > max(0.02 * typical, 8 * np.median(different) if len(different) else 0)
    whole = distances[0] > 0.6 * typical
    return float(distances[last]) if len(different) >= 8 and clear and whole else None


def first_shell(layout: Layout, periodic: bool) -> _Shell:
    """The closest pairs of magnets whose positions may be rounded or measured."""
    near = near_sites(layout, periodic)
    nearest = near.nearest_distances()
    if not np.isfinite(nearest).any():
        return _Shell(np.empty((0, 4), np.int64), 0.0, "")
    distances = np.unique(near.distances_within(_SHELL_ENDS_BY * np.median(nearest)))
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
    bonds = near.bonds_within(longest * (1 + 5e-7))
    caution = (
        f"it is not clear which magnets are neighbours; pairs from {shortest:.6g} to "
        f"{longest:.6g} m apart were taken. Give neighbour_distance to decide"
    )
    return _Shell(bonds, float(longest - shortest), "" if sure else caution)
