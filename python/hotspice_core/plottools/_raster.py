"""Images of values that there are too many of to draw one by one."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base.checks import Floats
from .._geometry.array import Geometry
from ._drawing import MOST_ARROWS, bounds, draw_islands, draws_islands, frame, from_below
from ._keys import draw_bar

_MOST_PIXELS = 1_000  # per side
_MOST_PER_PIXEL = 100  # sites, in a unit cell that is drawn as one


def deposit(
    array: Geometry, x: Floats, y: Floats, weights: Any, pixel: float, margin: float = 0
) -> tuple[Floats, tuple[float, float, float, float]]:
    """Shares each weight among the four nearest pixels. Returns the image and its extent."""
    left, right, bottom, top = np.add(bounds(array), np.array([-1, 1, -1, 1]) * (margin + pixel))
    rows, columns = int((top - bottom) / pixel) + 2, int((right - left) / pixel) + 2
    (row, up), (column, across) = (
        np.divmod((y - bottom) / pixel, 1),
        np.divmod((x - left) / pixel, 1),
    )
    corner = (np.clip(row, 0, rows - 2) * columns + np.clip(column, 0, columns - 2)).astype(
        np.int64
    )
    image = np.zeros(rows * columns)
    for step, share in ((0, 1 - up), (columns, up)):
        image += np.bincount(corner + step, weights * share * (1 - across), image.size)
        image += np.bincount(corner + step + 1, weights * share * across, image.size)
    left, bottom = left - pixel / 2, bottom - pixel / 2
    return image.reshape(rows, columns), (
        left,
        left + columns * pixel,
        bottom,
        bottom + rows * pixel,
    )


def pixel_size(array: Geometry, finest: float, most: int) -> float:
    return max(finest, (array.x_max - array.x_min) / most, (array.y_max - array.y_min) / most)


def _has_large_cells(array: Geometry) -> bool:
    return len(array.layout.positions) > _MOST_PER_PIXEL


def _coarse_pixel(array: Geometry) -> float:
    return pixel_size(array, 2 * array.lattice.spacing, _MOST_PIXELS)


def cell_image(array: Geometry, values: Any, cells: int = 1) -> Any:
    """The mean per so many unit cells, or per block of those if a screen cannot show them all.

    Of a few large cells it is the mean per pixel, masked where there is no magnet.
    """
    if _has_large_cells(array):
        x, y, values = (grid[array.nonzero] for grid in (array.xx, array.yy, values))
        real, imaginary, counts = (
            deposit(array, x, y, weights, _coarse_pixel(array))[0]
            for weights in (values.real, values.imag, 1)
        )
        sums = real + 1j * imaginary if np.iscomplexobj(values) else real
        return np.ma.masked_where(counts == 0, sums / np.maximum(counts, 1e-12))
    sums, counts = (
        array.layout.site_values(grid).sum(axis=-1)
        for grid in (values * array.present, 1.0 * array.present)
    )
    block = -(-max(sums.shape) // (_MOST_PIXELS * cells)) * cells
    for axis in (0, 1) if block > 1 else ():
        starts = np.arange(0, sums.shape[axis], block)
        sums, counts = np.add.reduceat(sums, starts, axis), np.add.reduceat(counts, starts, axis)
    return sums / np.maximum(counts, 1)


def draw_image(ax: Axes, array: Geometry, image: Any, **style: Any) -> Any:
    """Spreads an image over the array's unit cells."""
    if _has_large_cells(array):
        extent = deposit(array, np.empty(0), np.empty(0), 0, _coarse_pixel(array))[1]
        return ax.imshow(image, origin="lower", extent=extent, **style)
    width, height = array.layout.box
    left, bottom = array.layout.positions.mean(axis=0) - np.array(array.layout.period) / 2
    return ax.imshow(
        image, origin="lower", extent=(left, left + width, bottom, bottom + height), **style
    )


def draw_values(ax: Axes, array: Geometry, values: Floats, label: str | None, **style: Any) -> Any:
    """A map of numbers, with a colour bar if there is a `label`. NaN stands for no value."""
    artist: Any
    if draws_islands(array):
        edge = {"edgecolors": "0.4", "linewidths": 0.3} if array.n <= MOST_ARROWS else {}
        where = from_below(array)
        artist = draw_islands(ax, array, where, array=values[where], **edge, **style)
    else:
        known = array.present & ~np.isnan(values)
        sums, shares = (cell_image(array, np.where(known, own, 0.0)) for own in (values, 1))
        artist = draw_image(ax, array, np.ma.divide(sums, shares), **style)
    frame(ax, array)
    if label is not None:
        draw_bar(ax, artist, label)
    return artist
