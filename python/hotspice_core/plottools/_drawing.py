"""Draws one value or colour per magnet: as islands at their true positions, or as an image."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.ticker import EngFormatter, MaxNLocator

from .._base.checks import Floats
from .._geometry.array import Geometry

MOST_ARROWS = 2_500
_MOST_ISLANDS = 20_000
_MOST_PIXELS = 1_000  # per side


def draws_islands(array: Geometry) -> bool:
    return array.n <= _MOST_ISLANDS


def bounds(array: Geometry) -> tuple[float, float, float, float]:
    margin = 0.7 * array.lattice.spacing
    return array.x_min - margin, array.x_max + margin, array.y_min - margin, array.y_max + margin


def frame(ax: Axes, array: Geometry) -> None:
    left, right, bottom, top = bounds(array)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x", ylabel="y")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.set_major_formatter(EngFormatter(unit="m"))


def island_size(array: Geometry) -> tuple[float, float]:
    """Length and width [m], chosen so that neighbours do not touch."""
    spacing = array.lattice.spacing
    return (1.0 * spacing, 0.36 * spacing) if array.in_plane else (0.8 * spacing, 0.8 * spacing)


def draw_islands(
    ax: Axes, array: Geometry, /, where: Any = None, **style: Any
) -> EllipseCollection:
    where = array.nonzero if where is None else where
    length, width = (np.full(len(where[0]), size) for size in island_size(array))
    islands = EllipseCollection(
        length,
        width,
        np.degrees(array.angles[where]),
        units="xy",
        offsets=np.column_stack([array.xx[where], array.yy[where]]),
        offset_transform=ax.transData,
        **style,
    )
    ax.add_collection(islands, autolim=False)
    return islands


def draw_arrows(ax: Axes, array: Geometry, spins: Floats, colour: Any = "black") -> None:
    draw_vectors(ax, array, spins[..., None] * array.orientation, colour)


def draw_vectors(ax: Axes, array: Geometry, vectors: Floats, colour: Any = "black") -> None:
    """An arrow on each magnet, from a grid of unit vectors."""
    where = array.nonzero
    length = 0.8 * island_size(array)[0]
    u, v = (length * vectors[where]).T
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
        width=0.09 * length,
        headwidth=3.6,
        headlength=4,
        headaxislength=3.6,
    )


def cell_image(array: Geometry, values: Any) -> Any:
    """The mean per unit cell, or per block of them if there are more than a screen can show."""
    sums, counts = (
        array.layout.site_values(grid).sum(axis=-1)
        for grid in (values * array.present, 1.0 * array.present)
    )
    block = -(-max(sums.shape) // _MOST_PIXELS)
    for axis in (0, 1) if block > 1 else ():
        starts = np.arange(0, sums.shape[axis], block)
        sums, counts = np.add.reduceat(sums, starts, axis), np.add.reduceat(counts, starts, axis)
    return sums / np.maximum(counts, 1)


def draw_image(ax: Axes, array: Geometry, image: Any, **style: Any) -> Any:
    """Spreads an image over the array's unit cells."""
    width, height = array.layout.box
    left, bottom = array.layout.positions.mean(axis=0) - np.array(array.layout.period) / 2
    return ax.imshow(
        image, origin="lower", extent=(left, left + width, bottom, bottom + height), **style
    )


def draw_values(ax: Axes, array: Geometry, values: Floats, label: str | None, **style: Any) -> None:
    """A map of numbers, with a colour bar if there is a `label`."""
    artist: Any
    if draws_islands(array):
        edge = {"edgecolors": "0.4", "linewidths": 0.3} if array.n <= MOST_ARROWS else {}
        artist = draw_islands(ax, array, array=values[array.nonzero], **edge, **style)
    else:
        artist = draw_image(ax, array, cell_image(array, values), **style)
    frame(ax, array)
    if label is not None:
        draw_bar(ax, artist, label)


def draw_bar(ax: Axes, artist: Any, label: str) -> Any:
    # An inset goes away when its axes are cleared, which the live view relies on.
    return ax.figure.colorbar(artist, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)
