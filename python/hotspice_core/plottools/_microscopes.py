"""What instruments would see."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.text import OffsetFrom

from .. import observables
from .._base import checks
from .._base.checks import Floats
from .._geometry.array import Geometry
from .._geometry.islands.properties import charge_distances
from .._model import Simulation, model_of, state_of
from . import _drawing, _raster
from ._figures import canvas, figure_of
from ._keys import draw_bar

_LEVELS = 16  # of height, among which sources at more heights than that are shared
_MOST_PIXELS = 240  # per side, so that a peak of one pixel still shows


def _draw_beam(ax: Axes, heading: Floats) -> None:
    """An arrow below the colour bar, where it covers no magnet and outlasts any zoom."""
    middle, half = np.array([30, -20]), 11 * heading  # points from the lower right corner
    ax.annotate(
        "",
        tuple(middle + half),
        tuple(middle - half),
        xycoords=OffsetFrom(ax, (1, 0)),
        arrowprops={"facecolor": "gold", "width": 3, "headwidth": 9, "headlength": 8},
    )


def show_xmcd(
    mm: Simulation,
    m: Any = None,
    *,
    angle: float = 0,
    tilt: float = math.radians(16),
    z: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """X-ray dichroic contrast: the projection of each magnet on the beam, bright if along it.

    The beam runs along `angle` [rad], and comes down at `tilt` [rad] to the plane. `z` is as for
    `show_m`.
    """
    array, spins = _drawing.layer_of(*state_of(mm, m), z)
    angle, tilt = checks.number("angle", angle), checks.number("tilt", tilt)
    checks.check_tilt("tilt", tilt)
    heading = np.array([math.cos(angle), math.sin(angle)])
    contrast = spins * (math.cos(tilt) * array.orientation @ heading - math.sin(tilt) * array.up)
    limit = max(np.abs(contrast).max(), 0.1)
    with canvas(ax, show) as axes:
        norm = Normalize(-limit, limit)
        _raster.draw_values(axes, array, contrast, "m along the beam", cmap="gray", norm=norm)
        axes.set_facecolor("0.5")
        _draw_beam(axes, heading)
    return figure_of(axes)


def _sources(array: Geometry, moments: Floats, length: Any) -> list[tuple[Floats, Floats, int]]:
    """Charges [A m] and upright dipoles [A m²]: their places, their sizes, and their power of k."""
    where = array.nonzero
    points = np.column_stack([grid[where] for grid in (array.xx, array.yy, array.z)])
    axes = np.column_stack([array.orientation[where], array.up[where]])
    moments, length, lying = (
        moments[where],
        np.broadcast_to(length, array.shape)[where],
        axes[:, :2].any(axis=1),
    )
    halves, charges = (axes * length[:, None] / 2)[lying], (moments / length)[lying]
    return [
        (
            np.concatenate([points[lying] + halves, points[lying] - halves]),
            np.append(charges, -charges),
            2,
        ),
        (points[~lying], (moments * axes[:, 2])[~lying], 3),
    ]


def show_mfm(
    mm: Simulation,
    m: Any = None,
    *,
    height: float | None = None,
    length: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """A simulated magnetic force micrograph: d²Bz/dz² at `height` [m] above the highest magnet.

    Upright magnets are point dipoles, and others are two charges `length` [m] apart. That follows
    the islands; otherwise both lengths default to a share of the spacing. Where a pixel is wider
    than `height`, the image is blurred to it. North poles are bright.
    """
    array, spins = state_of(mm, m)
    spacing = array.lattice.spacing
    height = 0.45 * spacing if height is None else checks.number("height", height, "positive")
    lengths: Any = 0.9 * spacing if length is None else checks.number("length", length, "positive")
    if length is None and array.islands is not None:
        lengths = charge_distances(array.islands, np.zeros(array.shape, bool))
    sources = _sources(array, spins * model_of(mm).handle.everywhere("moment"), lengths)
    heights = np.concatenate([points[:, 2] for points, _, _ in sources])
    levels = np.unique(heights)
    if len(levels) > _LEVELS:  # Closer together near the tip.
        levels = levels[-1] + height - np.geomspace(height + np.ptp(levels), height, _LEVELS)
    pixel = _raster.pixel_size(array, min(height, spacing) / 8, 900)
    # The margin keeps the transform's periodic copies away.
    margin = min(4 * (height + np.ptp(levels)), 200 * pixel) + np.max(lengths)
    spectrum = 0
    for points, sizes, power in sources:
        for level, unit in zip(levels, np.eye(len(levels)), strict=True):
            shares = np.interp(points[:, 2], levels, unit)
            if not shares.any():
                continue
            x, y, _ = points[shares > 0].T
            sheet, extent = _raster.deposit(
                array, x, y, (sizes * shares)[shares > 0] / pixel**2, pixel, margin
            )
            rows, columns = sheet.shape
            k = (
                2
                * np.pi
                * np.hypot(np.fft.fftfreq(rows, pixel)[:, None], np.fft.rfftfreq(columns, pixel))
            )
            # A sheet of charge gives Bz = (mu0/2) sigma exp(-k z), and one of dipoles k times that.
            distance = max(height + levels[-1] - level, 2 * pixel)
            spectrum += np.fft.rfft2(sheet) * (2e-7 * np.pi * k**power * np.exp(-k * distance))
    image = np.fft.irfft2(spectrum, (rows, columns))
    with canvas(ax, show) as axes:
        artist = axes.imshow(
            image, origin="lower", extent=extent, cmap="afmhot", norm=CenteredNorm()
        )
        draw_bar(axes, artist, "d²Bz/dz² (T/m²)")
        _drawing.frame(axes, array)
    return figure_of(axes)


def show_structure_factor(
    mm: Simulation,
    m: Any = None,
    q: Any = None,
    *,
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """`observables.structure_factor`, on a square-root scale up to its peak, or up to `vmax`.

    An arrow on the bar says that `vmax` cuts peaks off. On a fine grid, a pixel shows the largest
    of its points.
    """
    found, intensity = observables.structure_factor(
        mm, m, observables.reciprocal_grid(mm) if q is None else q
    )
    places = list(found[::-1]) if isinstance(found, tuple) else [found, found]
    for axis, values in enumerate(places):
        starts = np.arange(0, len(values), -(-len(values) // _MOST_PIXELS))
        intensity = np.maximum.reduceat(intensity, starts, axis)
        places[axis] = 1e-6 * np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    peak = float(intensity.max())
    vmax = (peak or 1) if vmax is None else checks.number("vmax", vmax, "positive")
    with canvas(ax, show) as axes:
        artist = axes.pcolormesh(
            *places[::-1],
            intensity,
            cmap="inferno",
            norm=PowerNorm(0.5, 0, vmax),
            shading="nearest",
            rasterized=True,
        )
        axes.set(aspect="equal", xlabel="qx (rad/µm)", ylabel="qy (rad/µm)")
        cut = peak > vmax
        draw_bar(
            axes,
            artist,
            f"S(q), peak {peak:.4g}" if cut else "S(q)",
            extend="max" if cut else "neither",
        )
    return figure_of(axes)
