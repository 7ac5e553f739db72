"""Draws the frame of an array, and its magnets as islands and arrows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, EllipseCollection, PolyCollection
from matplotlib.ticker import Formatter, MaxNLocator

from .._base import checks
from .._base.checks import Floats
from .._geometry.array import Geometry
from .._geometry.islands import outlines
from .._geometry.islands.properties import SIZES

MOST_ARROWS = 2_500
_MOST_ISLANDS = 20_000
_UNITS = {"m": 1.0, "mm": 1e-3, "µm": 1e-6}


def draws_islands(array: Geometry) -> bool:
    return array.n <= _MOST_ISLANDS


def near_height(array: Geometry, heights: Floats, z: float | None) -> Any:
    """Which of the `heights` are of the layer nearest to `z` [m]; all of them, without one."""
    distances = np.zeros(heights.shape) if z is None else np.abs(heights - checks.number("z", z))
    return distances <= distances.min() + 0.02 * array.lattice.spacing


def layer_of(array: Geometry, spins: Floats, z: float | None) -> tuple[Geometry, Floats]:
    if z is None:
        return array, spins
    near = near_height(array, np.where(array.present, array.z, np.inf), z)
    return Geometry(array.lattice, near), np.where(near, spins, 0)


def bounds(array: Geometry) -> tuple[float, float, float, float]:
    margin = 0.7 * array.lattice.spacing
    if array.islands is not None:
        margin = max(margin, 0.6 * float(np.max(array.islands.length)))
    return array.x_min - margin, array.x_max + margin, array.y_min - margin, array.y_max + margin


class _InUnits(Formatter):
    def __init__(self, unit: float) -> None:
        self.unit = unit

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{round(x / self.unit, 9) + 0:.8g}")


def frame(ax: Axes, array: Geometry) -> None:
    """The axes stay in metres, and their ticks share one unit."""
    left, right, bottom, top = limits = bounds(array)
    largest = 0.8 * np.abs(limits).max()
    name, unit = next(((k, size) for k, size in _UNITS.items() if size <= largest), ("nm", 1e-9))
    ax.set(
        xlim=(left, right),
        ylim=(bottom, top),
        aspect="equal",
        xlabel=f"x ({name})",
        ylabel=f"y ({name})",
    )
    width, height = right - left, top - bottom
    for axis, share in ((ax.xaxis, width / height), (ax.yaxis, height / width)):
        bins = math.ceil(min(8 * share, 4))  # Across a strip there is room for fewer.
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], min_n_ticks=min(bins, 2)))
        axis.set_major_formatter(_InUnits(unit))


def _island_sizes(array: Geometry, where: Any) -> tuple[Floats, Floats]:
    """Lengths and widths [m], as seen from above. Without islands, such that neighbours do not
    touch.
    """
    level, spacing = np.hypot(*array.orientation[where].T), array.lattice.spacing
    if array.islands is None:
        dot = (0.5 if array.in_plane else 0.8) * spacing
        width = np.where(level > 0, 0.36 * spacing, dot)
        return np.maximum(spacing * level, width), width
    length, width, thickness = (
        np.broadcast_to(getattr(array.islands, name), array.shape)[where] for name in SIZES
    )
    return np.where(level > 0, length * level + thickness * np.abs(array.up[where]), length), width


def from_below(array: Geometry) -> tuple[Any, ...]:
    """The magnets in the order of drawing."""
    order = np.argsort(array.z[array.nonzero], kind="stable")
    return tuple(index[order] for index in array.nonzero)


def draw_islands(ax: Axes, array: Geometry, where: Any, /, **style: Any) -> Collection:
    (length, width), angles = _island_sizes(array, where), array.angles[where]
    centres = np.column_stack([array.xx[where], array.yy[where]])
    islands: Collection
    if array.islands is None:
        islands = EllipseCollection(
            length,
            width,
            np.degrees(angles),
            units="xy",
            offsets=centres,
            offset_transform=ax.transData,
            **style,
        )
    else:
        shapes = np.broadcast_to(array.islands.shape, array.shape)[where]
        rims = outlines.outline(shapes, length, width) * np.exp(1j * angles)[:, None]
        corners: Any = np.stack([rims.real, rims.imag], axis=-1) + centres[:, None]
        islands = PolyCollection(corners, **style)
    ax.add_collection(islands, autolim=False)
    return islands


def draw_arrows(ax: Axes, array: Geometry, spins: Floats, colour: Any = "black") -> None:
    draw_vectors(ax, array, spins[..., None] * array.orientation, colour)


def draw_vectors(ax: Axes, array: Geometry, vectors: Floats, colour: Any = "black") -> None:
    """An arrow on each magnet, along a grid of vectors."""
    where = np.nonzero(vectors.any(axis=-1))
    if not len(where[0]):
        return
    lengths, widths = _island_sizes(array, where)
    u, v = 0.8 * lengths * vectors[where].T / np.hypot(*vectors[where].T)
    ax.quiver(
        array.xx[where],
        array.yy[where],
        u,
        v,
        color=colour,
        pivot="middle",
        angles="xy",
        scale_units="xy",
        scale=1,
        units="xy",
        width=min(0.072 * lengths.min(), 0.3 * np.median(widths)),
        headwidth=3.6,
        headlength=4,
        headaxislength=3.6,
    )
