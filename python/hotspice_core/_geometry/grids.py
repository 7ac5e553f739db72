"""Layouts on rectilinear grids, and the search for their unit cell."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Bools, Floats
from .layout import Layout, line_positions

_SMALL_CELL = 100  # sites; a larger cell suggests vacancies in a small one
_WIDEST_CELL_WITH_VACANCIES = 16


def _shortest_period(values: Floats, step: int = 1) -> int:
    """The smallest multiple of `step` with which an array repeats along its first axis."""
    size = len(values)
    tolerance = 1e-12 * np.abs(values).max()
    for period in range(step, max(step, size // 2) + 1, step):
        if period >= size or all(
            np.abs(later - values[: len(later)]).max() <= tolerance
            for later in (values[period : period + 2], values[period:])
        ):
            return period
    return -(-size // step) * step


def _cell_spacings(name: str, value: Any, size: int, cell: int) -> Floats:
    """The spacings over the fewest unit cells with which they repeat."""
    steps = _checks.series(name, value, "positive")
    if cell % len(steps) == 0 and len(steps) != size:
        return np.resize(steps, cell)
    if len(steps) != size:
        raise ValueError(f"{name} must be one number or have length {size}, got {len(steps)}")
    return np.resize(steps, _shortest_period(steps, cell))


def grid_layout(
    shape: tuple[int, int], dx: Any, dy: Any, mask: Bools, angles: Floats | None
) -> Layout:
    """`mask` and `angles` cover a unit cell, which grows if the spacings do not repeat with it."""
    steps_x = _cell_spacings("dx", dx, shape[1], mask.shape[1])
    steps_y = _cell_spacings("dy", dy, shape[0], mask.shape[0])
    copies = (len(steps_y) // mask.shape[0], len(steps_x) // mask.shape[1])
    mask = np.tile(mask, copies)
    rows, columns = np.nonzero(mask)
    return Layout(
        shape=shape,
        mask=mask,
        positions=np.column_stack(
            [line_positions(steps_x)[columns], line_positions(steps_y)[rows]]
        ),
        angles=None if angles is None else np.tile(angles, copies)[mask],
        period=(float(steps_x.sum()), float(steps_y.sum())),
        spacings=(steps_x, steps_y),
    )


def _fold(angles: Floats, uy: int, ux: int) -> Floats | None:
    """The one angle of each place in a cell, with NaN for empty, or None if cells disagree."""
    ny, nx = angles.shape
    padded = np.pad(angles, ((0, -ny % uy), (0, -nx % ux)), constant_values=np.nan)
    cells = padded.reshape(-1, uy, padded.shape[1] // ux, ux)
    highest: Floats = np.fmax.reduce(cells, axis=(0, 2))
    return None if np.any(highest - np.fmin.reduce(cells, axis=(0, 2)) > 1e-12) else highest


def detect_unit_cell(magnets: Bools, angles: Floats, periodic: bool) -> tuple[Bools, Floats]:
    """The mask and angles of a cell whose copies hold all the magnets."""
    ny, nx = magnets.shape
    known = np.where(magnets, angles, 0.0)
    pattern = np.stack([magnets, known], axis=-1)
    uy, ux = _shortest_period(pattern), _shortest_period(pattern.swapaxes(0, 1))
    if np.count_nonzero(magnets[:uy, :ux]) > _SMALL_CELL:
        heights, widths = (
            [u for u in range(1, _WIDEST_CELL_WITH_VACANCIES + 1) if not (periodic and size % u)]
            for size in (ny, nx)
        )
        gapped = np.where(magnets, angles, np.nan)
        for height, width in sorted(itertools.product(heights, widths), key=np.prod):
            if height * width >= uy * ux or _fold(gapped[:48, :48], height, width) is None:
                continue
            if (cell := _fold(gapped, height, width)) is not None:
                return ~np.isnan(cell), np.nan_to_num(cell)
    return magnets[:uy, :ux], known[:uy, :ux]
