"""The magnetic structure factor."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from .._base import checks, core
from .._base.checks import Floats
from .._geometry.array import Geometry
from .._model import Simulation, model_of
from ._fourier import lattice_sums, scattered_sums
from ._stacks import states_of

_ZONES = 3  # The grid reaches this many times pi over the spacing.
_SUPERCELL = (
    12  # An open array is padded to a multiple, for orders that repeat every 2, 3 or 4 cells.
)
_FEWEST, _MOST_IF_OVERSAMPLED, _OVERSAMPLING = 48, 512, 4  # points on a half axis


def reciprocal_grid(mm: Simulation) -> tuple[Floats, Floats]:
    """The qx and the qy [rad/m] of the waves that fit the array, on which its Bragg peaks lie.

    An open free-form array has no such waves, and gets a grid that is finer than its peaks.
    """
    array = model_of(states_of(mm).mm).geometry
    layout, q_max = array.layout, _ZONES * np.pi / array.lattice.spacing
    sides = np.array(layout.box)
    if layout.cells == (1, 1) and not array.PBC:
        extent = np.ptp(layout.positions, axis=0).max() + array.lattice.spacing
        points = q_max * extent / (2 * np.pi)
        sides[:] = extent * max(
            np.clip(_MOST_IF_OVERSAMPLED / points, 1, _OVERSAMPLING), _FEWEST / points
        )
        sides = np.minimum(
            sides, 2 * np.pi / q_max * max(4 * math.sqrt(array.n), _MOST_IF_OVERSAMPLED)
        )
    elif not array.PBC:
        sides = np.ceil(np.divide(layout.cells[::-1], _SUPERCELL)) * _SUPERCELL * layout.period
    counts = np.floor(q_max * sides / (2 * np.pi) + 1e-9)
    core.require_memory(16 * counts.sum(), "the reciprocal grid")
    qx, qy = (
        np.arange(-count, count + 1) * 2 * np.pi / side
        for count, side in zip(counts, sides, strict=True)
    )
    return qx, qy


def _intensity(states: list[tuple[Geometry, Any]], qx: Floats, qy: Floats) -> Floats:
    core.require_memory(
        120.0 * len(qx) * len(qy), f"a structure factor of {len(qx)} x {len(qy)} points"
    )
    total = np.zeros((len(qy), len(qx)))
    squares = qx**2 + qy[:, None] ** 2
    for array, spins in states:
        layout, scaled = array.layout, spins / math.sqrt(array.n)
        parts = [layout.site_values(scaled * axis) for axis in array.components()]
        amplitudes = [
            scattered_sums(layout.positions, part[0, 0], qx, qy)
            if layout.cells == (1, 1)
            else lattice_sums(layout, part, qx, qy)
            for part in parts
        ]
        if len(amplitudes) != 2:
            total += np.abs(amplitudes[-1]) ** 2
        if array.in_plane:
            across = np.abs(amplitudes[1] * qx - amplitudes[0] * qy[:, None]) ** 2
            # At q = 0 there is no direction, so take the mean over all of them.
            origin = (np.abs(amplitudes[0]) ** 2 + np.abs(amplitudes[1]) ** 2) / 2
            total += np.divide(across, squares, out=origin, where=squares > 0)
    return total / max(len(states), 1)


def structure_factor(mm: Simulation, m: Any = None, q: Any = None) -> tuple[Any, Any]:
    """Wave numbers q [rad/m], and the magnetic structure factor S[qy, qx] per magnet, at qz = 0.

    S is |sum of m exp(i q·r)|² / n, for the part of each unit vector m that is perpendicular to q,
    as neutrons and X-rays see it. A stack of states `m` is averaged over all its leading axes.
    `q` is one list for both axes, or a pair (qx, qy). By default it is both lists of
    `reciprocal_grid` merged; pass that pair itself for an even grid.
    """
    given = states_of(mm, m)
    states = [(array, one) for array, index in given.groups() for one in given.spins[index]]
    q, found = _on_grid(given.mm, states, q)
    pair = q if isinstance(q, tuple) else (q, q)
    axes = {name: (name, pair[k], {"units": "rad/m"}) for k, name in ((1, "qy"), (0, "qx"))}
    return q, given.labelled(found, "S", "structure factor", axes=axes, over=len(given.axes))


def _on_grid(mm: Simulation, states: list[tuple[Geometry, Any]], q: Any) -> tuple[Any, Floats]:
    if isinstance(q, tuple | list) and len(q) == 2 and np.ndim(q[0]) == 1:
        qx, qy = checks.series("qx", q[0]), checks.series("qy", q[1])
        return (qx, qy), _intensity(states, qx, qy)
    if q is not None:
        q = checks.series("q", q)
        return q, _intensity(states, q, q)
    grids = sorted(reciprocal_grid(mm), key=len, reverse=True)
    resolution = 1e-9 * np.abs(grids[0]).max()
    nearest = grids[0][
        np.clip(np.searchsorted(grids[0], grids[1] - resolution), 0, len(grids[0]) - 1)
    ]
    new = np.abs(nearest - grids[1]) > resolution
    if not new.any():
        return grids[0], _intensity(states, grids[0], grids[0])
    q = np.sort(np.append(grids[0], grids[1][new]))
    core.require_memory(8.0 * len(q) ** 2, f"a structure factor of {len(q)} x {len(q)} points")
    merged = np.empty((len(q), len(q)))
    for qx, qy in itertools.product(grids, repeat=2):
        places = np.ix_(np.searchsorted(q, qy - resolution), np.searchsorted(q, qx - resolution))
        merged[places] = _intensity(states, qx, qy)
    return q, merged
