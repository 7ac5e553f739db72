"""Lattices with other heights, tilts or spacings. The cell grows until those repeat with it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Bools, Floats
from .grids import grid_layout
from .lattice import Lattice
from .layout import Layout, check_scattered, prefers_one_cell
from .supercells import grown, shortest_repeat
from .topology.proximity import check_distinct


def _with_values(lattice: Lattice, name: str, value: Any, magnets: Bools) -> tuple[Lattice, Floats]:
    """A lattice with whose cell the values repeat, and their value at each of its sites."""
    layout = lattice.layout
    checked = layout.per_magnet(name, value, magnets)
    if isinstance(checked, float):
        return lattice, np.full(len(layout.positions), checked)
    values = shortest_repeat(layout, checked, magnets, bool(lattice.boundary))
    if values.shape[:2] not in ((1, 1), layout.cells) and prefers_one_cell(
        values.size, layout.grid_indices.size
    ):
        values = layout.site_values(np.where(magnets, checked, np.nan), np.nan)
    check_scattered(values.size, f"{name} repeats only every", "let it repeat sooner")
    copies = values.shape[0], values.shape[1]
    larger, sites = grown(layout, copies)
    structure = lattice.structure if larger is layout else lattice.structure.grown(layout, copies)
    return replace(lattice, layout=larger, structure=structure), values[sites]


def with_tilts(lattice: Lattice, tilt: Any) -> Lattice:
    lattice, tilts = _with_values(lattice, "tilt", tilt, lattice.layout.sites)
    checks.check_tilt("tilt", tilts)
    return replace(lattice, layout=replace(lattice.layout, tilts=tilts))


def _flat_grid(lattice: Lattice, dx: Any, dy: Any) -> Layout:
    return grid_layout(lattice.layout.shape, dx, dy, *lattice.motif, bool(lattice.boundary))


def with_heights(lattice: Lattice, z: Any, magnets: Bools) -> Lattice:
    """The lattice with its `magnets` at heights `z`.

    An empty site takes the height of its periodic copies, or else keeps the one that it has.
    """
    old = lattice.layout
    if old.spacings is not None and old.heights is not None:  # The cell may shrink again.
        lattice = replace(lattice, layout=_flat_grid(lattice, lattice.steps(0), lattice.steps(1)))
    larger, heights = _with_values(lattice, "z", z, magnets)
    if old.heights is not None and np.isnan(heights).any():
        unknown = larger.layout.spread(np.isnan(heights))
        filled = np.where(unknown, old.spread(old.heights), larger.layout.spread(heights))
        larger, heights = _with_values(lattice, "z", filled, old.sites)
    heights = np.nan_to_num(heights)
    layout = replace(larger.layout, heights=heights if heights.any() else None)
    if layout.spacings is None:
        check_distinct(layout.points)
    return replace(larger, layout=layout)


def _regridded(lattice: Lattice, dx: Any, dy: Any) -> Lattice:
    old, moved = lattice.layout, replace(lattice, layout=_flat_grid(lattice, dx, dy))
    return moved if old.heights is None else with_heights(moved, old.spread(old.heights), old.sites)


def respaced(lattice: Lattice, axis: int, steps: Any) -> Lattice:
    """The lattice with other spacings dx (axis 0) or dy (axis 1)."""
    return _regridded(lattice, *(steps if k == axis else lattice.steps(k) for k in (0, 1)))


def with_boundary(lattice: Lattice, boundary: bool | str) -> Lattice:
    """The lattice with other boundaries. An enlarged cell may grow again, to fit a periodic box."""
    lattice, layout = replace(lattice, boundary=boundary), lattice.layout
    if boundary and layout.spacings is not None and np.mod(layout.shape, layout.mask.shape).any():
        return _regridded(lattice, lattice.steps(0), lattice.steps(1))
    return lattice
