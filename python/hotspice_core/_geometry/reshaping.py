"""Lattices with other heights, tilts or spacings. The cell grows until those repeat with it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Bools, Floats
from .grids import grid_layout
from .lattice import Lattice
from .layout import MOST_SITES, check_scattered
from .proximity import check_distinct
from .supercells import grown, shortest_repeat


def _with_values(lattice: Lattice, name: str, value: Any, magnets: Bools) -> tuple[Lattice, Floats]:
    """A lattice with whose cell the values repeat, and their value at each of its sites."""
    layout = lattice.layout
    checked = layout.per_magnet(name, value, magnets)
    if isinstance(checked, float):
        return lattice, np.full(len(layout.positions), checked)
    values = shortest_repeat(layout, checked, magnets, bool(lattice.boundary))
    if values.size > MOST_SITES and values.shape[:2] != layout.cells:
        values = layout.site_values(np.where(magnets, checked, np.nan), np.nan)
    check_scattered(values.size, f"{name} repeats only every", "let it repeat sooner")
    copies = values.shape[0], values.shape[1]
    larger, sites = grown(layout, copies)
    structure = lattice.structure if larger is layout else lattice.structure.grown(layout, copies)
    return replace(lattice, layout=larger, structure=structure), values[sites]


def _filled(values: Floats, before: Floats | None) -> Floats:
    """Sites that are vacant in every cell stay as they were."""
    return np.where(np.isnan(values), 0 if before is None else before, values)


def with_tilts(lattice: Lattice, tilt: Any) -> Lattice:
    lattice, tilts = _with_values(lattice, "tilt", tilt, lattice.layout.sites)
    checks.check_tilt("tilt", tilts)
    return replace(lattice, layout=replace(lattice.layout, tilts=tilts))


def with_heights(lattice: Lattice, z: Any, magnets: Bools) -> Lattice:
    layout = lattice.layout
    if layout.spacings is not None and layout.heights is not None:  # It may shrink again.
        flat = grid_layout(layout.shape, lattice.steps(0), lattice.steps(1), *lattice.motif)
        lattice = replace(lattice, layout=flat)
    lattice, heights = _with_values(lattice, "z", z, magnets)
    heights = _filled(heights, lattice.layout.heights)
    layout = replace(lattice.layout, heights=heights if heights.any() else None)
    if layout.spacings is None:
        check_distinct(layout.points)
    return replace(lattice, layout=layout)


def respaced(lattice: Lattice, axis: int, steps: Any, magnets: Bools) -> Lattice:
    """With other dx (axis 0) or dy (axis 1)."""
    old = lattice.layout
    dx, dy = (steps if other == axis else lattice.steps(other) for other in (0, 1))
    moved = replace(lattice, layout=grid_layout(old.shape, dx, dy, *lattice.motif))
    return moved if old.heights is None else with_heights(moved, old.spread(old.heights), magnets)
