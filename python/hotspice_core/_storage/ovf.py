"""A state on a rectangular mesh, in OOMMF's vector field format 2.0, which mumax3 reads too."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks, core
from .._base.checks import Floats
from .._base.files import PathLike, atomic_write
from .._base.version import __version__
from .._geometry.array import Geometry
from .._geometry.islands import outlines
from .._geometry.islands.properties import SIZES, Islands, checked_islands, placed
from .._geometry.overlaps import warn_of_overlaps
from .._model import Simulation, model_of, state_of

_CELL = 5e-9  # m, about the exchange length of permalloy
_ACROSS = 8  # cells in an island's width, at least, by default
_LAYERS = 16  # cells in an island's thickness, at most, by default
_ROUGH = 0.15  # the error of an island's volume on the mesh that is worth a warning
_CHECK_VALUE = 1234567.0  # The format starts its single-precision data with this.


class _Bodies:
    """The islands of an array in the order of `nonzero`."""

    def __init__(self, array: Geometry, islands: Islands) -> None:
        def own(grid: Any) -> Any:
            return np.broadcast_to(grid, array.shape)[array.nonzero]

        self.centres = np.column_stack([own(array.xx), own(array.yy), own(array.z)])
        self.sizes = np.column_stack([own(getattr(islands, name)) for name in SIZES])
        self.shapes, self.volumes = own(islands.shape), own(islands.volume)
        self.axes = np.column_stack([array.orientation[array.nonzero], own(array.up)])
        # An upright magnet stands on its outline. Any other has its length along its axis.
        angle = own(array.angles)
        tilt = np.where(own(array.layout.spread(array.layout.upright)), 0, own(array.tilt))
        along = np.array([np.cos(tilt) * np.cos(angle), np.cos(tilt) * np.sin(angle), np.sin(tilt)])
        across = np.array([-np.sin(angle), np.cos(angle), 0 * angle])
        self.frames = np.stack([along.T, across.T, np.cross(along.T, across.T)], axis=1)
        """Per island, the unit vectors of its length, its width and its thickness."""
        self.flat = not tilt.any()
        x, y, z = np.moveaxis(self.frames, 1, 0)
        length, width, thickness = self.sizes.T[..., None]
        self.half_extent = outlines.support(self.shapes[:, None], length, width, x, y)
        """From each centre to the faces of its bounding box [m]."""
        self.half_extent += thickness / 2 * np.abs(z)

    def default_cell(self, side: float | None) -> Floats:
        side = side or min(_CELL, self.sizes[:, :2].min() / _ACROSS)
        thinnest = self.sizes[:, 2].min()
        if not self.flat:
            return np.array([side, side, min(side, thinnest / 2)])
        # The thickest layers on whose faces all islands start and end.
        faces = self.centres[:, 2] + np.outer((-0.5, 0.5), self.sizes[:, 2])
        for layers in range(1, _LAYERS + 1):
            places = (faces - faces.min()) * layers / thinnest
            if np.abs(places - np.round(places)).max() < 0.02 * layers:
                break
        return np.array([side, side, thinnest / layers])

    def holds(self, number: int, gaps: Floats) -> Any:
        """Whether the points that are `gaps` from an island's centre lie within it."""
        x, y, z = np.moveaxis(np.abs(gaps @ self.frames[number].T), -1, 0)
        length, width, thickness = self.sizes[number]
        return outlines.contains(self.shapes[number], length, width, x, y) & (z < thickness / 2)


def _mesh(array: Geometry, bodies: _Bodies, cell: Any) -> tuple[Floats, Floats, Any]:
    """Its lowest corner [m], its cell [m], and the number of cells along x, y and z."""
    given = None if cell is None else checks.series("cell", cell, "positive")
    if given is not None and len(given) not in (1, 3):
        raise ValueError(f"cell must be one length or three [m], got {cell!r}")
    whole = given is not None and len(given) == 3
    steps: Any = given if whole else bodies.default_cell(None if given is None else given[0])
    low = (bodies.centres - bodies.half_extent).min(axis=0)
    span = (bodies.centres + bodies.half_extent).max(axis=0) - low
    counts = np.ceil(span / steps - 1e-6)
    if array.PBC:  # The mesh is one period.
        counts[:2] = np.maximum(np.round(np.divide(array.layout.box, steps[:2])), 1)
        steps[:2] = array.layout.box / counts[:2]
    cells = " x ".join(f"{count:.0f}" for count in counts)
    core.require_memory(14.0 * counts.prod(), f"a mesh of {cells} cells (give a larger cell=)")
    return low, steps, counts.astype(np.int64)


def _header(low: Floats, steps: Floats, counts: Any) -> str:
    lines = ["OOMMF OVF 2.0", "Segment count: 1", "Begin: Segment", "Begin: Header", "Title: M"]
    lines += [f"Desc: written by hotspice-core {__version__}"]
    lines += ["meshtype: rectangular", "meshunit: m"]
    entries = {"min": low, "max": low + steps * counts, "base": low + steps / 2}
    for key, values in (entries | {"nodes": counts, "stepsize": steps}).items():
        lines += [f"{axis}{key}: {own!r}" for axis, own in zip("xyz", values.tolist(), strict=True)]
    lines += ["valuedim: 3", "valuelabels: M_x M_y M_z", "valueunits: A/m A/m A/m"]
    return "".join(f"# {line}\n" for line in [*lines, "End: Header", "Begin: Data Binary 4"])


def write(path: PathLike, mm: Simulation, m: Any, cell: Any, islands: Islands | None) -> None:
    array, spins = state_of(mm, m)
    if islands is not None:
        islands = placed(checked_islands(islands), array.layout, array.present, None)
        warn_of_overlaps(replace(array.lattice, islands=islands), array.present)
    elif (islands := array.islands) is None:
        raise ValueError(
            "these magnets have no shape; give islands=Islands(length, width, thickness)"
        )
    with (handle := model_of(mm).handle):
        moments = (spins * handle.everywhere("moment"))[array.nonzero]
    bodies = _Bodies(array, islands)
    M, Msat = np.mean(np.abs(moments) / bodies.volumes), np.mean(islands.Msat)
    if islands is not array.islands and abs(M - Msat) > _ROUGH * Msat:
        checks.warn(f"the magnets keep their moments, so these islands get M = {M:.3g} A/m")
    low, steps, counts = _mesh(array, bodies, cell)
    field, worst = np.zeros((*counts[::-1], 3), "<f4"), 0.0
    for number, (centre, half_extent) in enumerate(
        zip(bodies.centres, bodies.half_extent, strict=True)
    ):
        first, last = ((centre + side * half_extent - low) / steps for side in (-1, 1))
        ranges = (np.arange(math.floor(a), math.ceil(b)) for a, b in zip(first, last, strict=True))
        cells = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1)
        cells = cells[bodies.holds(number, low + (cells + 0.5) * steps - centre)]
        if not len(cells):
            raise ValueError(f"a cell of {steps.tolist()} m is too coarse to hold every island")
        volume = len(cells) * steps.prod()
        worst = max(worst, abs(volume / bodies.volumes[number] - 1))
        field[tuple((cells % counts).T[::-1])] += bodies.axes[number] * moments[number] / volume
    if worst > _ROUGH:
        checks.warn(f"the mesh misses an island's volume by {worst:.0%}; give a smaller cell=")
    with atomic_write(path) as file:
        file.write(_header(low, steps, counts).encode())
        file.write(np.array(_CHECK_VALUE, "<f4").tobytes())
        file.write(field.data)
        file.write(b"\n# End: Data Binary 4\n# End: Segment\n")
