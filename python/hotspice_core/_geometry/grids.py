"""Layouts on rectilinear grids."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks, core
from .._base.checks import Bools, Floats
from .layout import Layout, line_positions, prefers_one_cell

_MOST_KEPT, _MOST_KEPT_CELLS = 16, 20_000
_kept: dict[Any, Layout] = {}


def shortest_period(values: Floats, step: int = 1) -> int:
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


def _cell_spacings(name: str, value: Any, size: int, cell: int, periodic: bool) -> Floats:
    """The spacings over the fewest unit cells with which they repeat."""
    steps = checks.series(name, value, "positive")
    if cell % len(steps) == 0 and len(steps) != size:
        return np.resize(steps, cell)
    if len(steps) != size:
        raise ValueError(f"{name} must be one number or have length {size}, got {len(steps)}")
    period = shortest_period(steps, cell)
    return steps if periodic and size % period and not size % cell else np.resize(steps, period)


def grid_layout(
    shape: tuple[int, int],
    dx: Any,
    dy: Any,
    mask: Bools,
    angles: Floats | None,
    periodic: bool = False,
) -> Layout:
    """A grid's layout. The unit cell of `mask` and `angles` grows until the spacings repeat.

    Small ones are kept, so that a script which builds one array many times shares its tables.
    """
    parts = dx, dy, mask, angles
    if shape[0] * shape[1] > _MOST_KEPT_CELLS or not all(
        part is None or type(part) is np.ndarray for part in parts
    ):
        return _new_layout(shape, dx, dy, mask, angles, periodic)
    key = (
        shape,
        periodic,
        core.MOST_DENSE,
        *(None if p is None else (p.dtype.str, p.shape, p.tobytes()) for p in parts),
    )
    if (layout := _kept.get(key)) is None:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        layout = _kept[key] = _new_layout(shape, dx, dy, mask, angles, periodic)
    return layout


def _new_layout(
    shape: tuple[int, int], dx: Any, dy: Any, mask: Bools, angles: Floats | None, periodic: bool
) -> Layout:
    steps_x = _cell_spacings("dx", dx, shape[1], mask.shape[1], periodic)
    steps_y = _cell_spacings("dy", dy, shape[0], mask.shape[0], periodic)
    if (
        prefers_one_cell(
            mask.mean() * len(steps_x) * len(steps_y), mask.mean() * shape[0] * shape[1]
        )
        and (len(steps_y), len(steps_x)) != mask.shape
    ):
        steps_y, steps_x = (
            np.resize(steps, -(-size // cell) * cell)
            for steps, size, cell in zip((steps_y, steps_x), shape, mask.shape, strict=True)
        )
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
