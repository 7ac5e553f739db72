"""The magnetic structure factor."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, core
from .._base.checks import Floats
from .._geometry.array import Geometry
from .._model import model_of
from ._fourier import lattice_sums, scattered_sums
from ._shared import shared
from ._stacks import states_of

if TYPE_CHECKING:
    import xarray as xr

    from .._ensemble import Ensemble
    from .._magnets import Magnets

_ZONES = 3  # The grid reaches this many times pi over the spacing.
_SUPERCELL = (
    12  # An open array is padded to a multiple, for orders that repeat every 2, 3 or 4 cells.
)
_FEWEST, _MOST_IF_OVERSAMPLED, _OVERSAMPLING = 48, 512, 4  # points on a half axis


@shared
def reciprocal_grid(mm: Magnets | Ensemble) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The wave numbers that fit the array, on which its Bragg peaks lie.

    Pass the pair to `structure_factor` as its `q`.

    Returns
    -------
    qx, qy : numpy.ndarray
        [rad/m]. They are the multiples of 2π over the array's width and height, out to ±3π over the
        spacing of the magnets.

    Notes
    -----
    An open lattice is padded to a multiple of 12 unit cells, so that the peaks of orders that
    repeat every 2, 3 or 4 cells lie on the grid. An open free-form array has no waves that fit it,
    and gets a grid that is finer than its peaks, by up to four times unless the array is small.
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


@shared
def structure_factor(
    mm: Magnets | Ensemble,
    m: ArrayLike | xr.Dataset | None = None,
    q: ArrayLike | tuple[ArrayLike, ArrayLike] | None = None,
) -> tuple[
    NDArray[np.float64] | tuple[NDArray[np.float64], NDArray[np.float64]],
    NDArray[np.float64] | xr.DataArray,
]:
    """The magnetic structure factor S(q) per magnet, as neutrons and X-rays see it.

    S is ``abs(sum(m exp(i q·r)))² / n`` at qz = 0, for the part of each magnet's unit vector m that
    is perpendicular to q. A stack of states, or an ensemble, gives the mean over all its states.

    Parameters
    ----------
    q : array_like or pair of array_like, optional
        The wave numbers [rad/m]: one list for both axes, or a pair (qx, qy). By default it is both
        lists of `reciprocal_grid` merged. Pass that pair itself for an even grid, which is quicker.

    Returns
    -------
    q : numpy.ndarray or pair of numpy.ndarray
        The wave numbers [rad/m]; a pair if you gave one.
    S : numpy.ndarray or xarray.DataArray
        As (qy, qx), without a unit. A Dataset gives a DataArray with those two coordinates.

    See Also
    --------
    hotspice_core.plottools.show_structure_factor : Draws it.

    Examples
    --------
    All 64 magnets of a checkerboard scatter in phase at the corner of the Brillouin zone:

    >>> mm = hotspice.ASI.OOP_Square(1e-6, 8, pattern="AFM")
    >>> q, S = hotspice.observables.structure_factor(mm, q=[0, np.pi / 1e-6])
    >>> S.round(6).tolist()
    [[0.0, 0.0], [0.0, 64.0]]
    """
    given = states_of(mm, m)
    states = [(array, one) for array, index in given.groups() for one in given.spins[index]]
    q, found = _on_grid(given.mm, states, q)
    pair = q if isinstance(q, tuple) else (q, q)
    axes = {name: (name, pair[k], {"units": "rad/m"}) for k, name in ((1, "qy"), (0, "qx"))}
    return q, given.labelled(found, "S", "structure factor", axes=axes, over=len(given.axes))


def _on_grid(mm: Magnets, states: list[tuple[Geometry, Any]], q: Any) -> tuple[Any, Floats]:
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
