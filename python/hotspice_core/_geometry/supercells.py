"""Values that repeat with a unit cell, or only with several."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.checks import Bools, Floats
from .layout import Layout, numbered


def _folded(values: Floats, period: int, tolerance: float) -> Floats | None:
    """The first `period` rows, if all repeat those. NaN agrees with anything."""
    for later in (values[period : period + 1], values[period:]):
        if np.any(np.abs(later - values[: len(later)]) > tolerance):
            return None
    padding = [(0, -len(values) % period), (0, 0), (0, 0)]
    stack = np.pad(values, padding, constant_values=np.nan).reshape(-1, period, *values.shape[1:])
    highest: Floats = np.fmax.reduce(stack, axis=0)
    return None if np.any(highest - np.fmin.reduce(stack, axis=0) > tolerance) else highest


def shortest_repeat(layout: Layout, grid: Floats, magnets: Bools, periodic: bool) -> Floats:
    """The fewest cells whose copies give the magnets' values, as [cell_y][cell_x][q].

    It holds NaN where no copy has a magnet.
    """
    values: Floats = layout.site_values(np.where(magnets, grid, np.nan), np.nan)
    tolerance = 1e-12 * np.nanmax(np.abs(values))
    for _ in "yx":
        size = len(values)
        periods = (k for k in range(1, size // 2 + 1) if not (periodic and size % k))
        folds = (_folded(values, period, tolerance) for period in periods)
        values = next((fold for fold in folds if fold is not None), values).swapaxes(0, 1)
    return values


def grown(layout: Layout, copies: tuple[int, int]) -> tuple[Layout, tuple[np.ndarray, ...]]:
    """The layout with a cell of so many cells along y and x; and cell_y, cell_x, q of its sites."""
    mask = np.tile(layout.mask, copies)
    rows, columns = np.nonzero(mask)
    numbers = numbered(layout.mask)
    y, x = rows // layout.cell.y, columns // layout.cell.x
    q = numbers[rows % layout.cell.y, columns % layout.cell.x]
    if copies == (1, 1):
        return layout, (y, x, q)
    spacings = layout.spacings
    return replace(
        layout,
        mask=mask,
        positions=layout.positions[q] + np.column_stack([x, y]) * layout.period,
        period=(layout.period[0] * copies[1], layout.period[1] * copies[0]),
        spacings=spacings and (np.tile(spacings[0], copies[1]), np.tile(spacings[1], copies[0])),
        angles=None if layout.angles is None else layout.angles[q],
        heights=None if layout.heights is None else layout.heights[q],
        tilts=None if layout.tilts is None else layout.tilts[q],
    ), (y, x, q)
