"""Bonds between neighbours: rows of (from, dy, dx, to), in sites of the cell and whole cells."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Bools, Ints
from ..layout import Layout, numbered


def checked_mask(value: Any) -> Bools:
    mask: Bools = checks.numbers("the neighbour mask", value) != 0
    if mask.ndim != 2 or not all(size % 2 for size in mask.shape):
        raise ValueError(f"the neighbour mask needs an odd height and width, got {mask.shape}")
    if not np.array_equal(mask, mask[::-1, ::-1]):
        raise ValueError("the neighbour mask must be symmetric about its centre, as neighbours are")
    return mask


def mask_bonds(layout: Layout, mask: Bools) -> Ints:
    """The bonds of a centred mask over grid cells."""
    numbers = numbered(layout.mask)
    offsets = (np.argwhere(mask) - np.array(mask.shape) // 2).tolist()
    bonds = []
    for q, (row, column) in enumerate(np.argwhere(layout.mask).tolist()):
        for down, right in offsets:
            dy, iy = divmod(row + down, layout.cell.y)
            dx, ix = divmod(column + right, layout.cell.x)
            if (down or right) and layout.mask[iy, ix]:
                bonds.append((q, dy, dx, int(numbers[iy, ix])))
    return np.array(bonds, np.int64).reshape(-1, 4)


def bonded_pairs(layout: Layout, bonds: Ints, magnets: Bools, periodic: bool) -> Ints:
    """The flat grid indices of the two magnets of each bond, as a 2 x k array, each pair once."""
    source, dy, dx, target = bonds.T
    onward = np.where(dy != 0, dy, np.where(dx != 0, dx, target - source)) > 0
    source, dy, dx, target = bonds[onward].T
    cells_y, cells_x = layout.cells
    y = np.arange(cells_y)[:, None, None] + dy
    x = np.arange(cells_x)[:, None] + dx
    pairs = np.stack(
        [layout.grid_indices[:, :, source], layout.grid_indices[y % cells_y, x % cells_x, target]]
    )
    present = np.append(magnets, False)[pairs].all(axis=0)
    if not periodic:
        present &= (y >= 0) & (y < cells_y) & (x >= 0) & (x < cells_x)
    return pairs[:, present].astype(np.int64)
