"""What instruments would see."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.text import OffsetFrom
from numpy.typing import ArrayLike

from .. import observables
from .._base import checks
from .._base.checks import Floats
from .._geometry.array import Geometry
from .._geometry.islands.properties import charge_distances
from .._model import model_of, state_of
from . import _drawing, _raster
from ._figures import canvas, figure_of
from ._keys import draw_bar
from ._shared import shared

if TYPE_CHECKING:
    from .._ensemble import Ensemble
    from .._magnets import Magnets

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


@shared
def show_xmcd(
    mm: Magnets,
    m: ArrayLike | None = None,
    *,
    angle: float = 0,
    tilt: float = math.radians(16),
    z: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Simulates an XMCD-PEEM image: the projection of each magnet on the X-ray beam.

    A magnet is bright if it points along the beam, and dark if against it. An arrow shows the
    beam's heading.

    Parameters
    ----------
    angle : float, default 0
        The heading of the beam in the plane [rad], anticlockwise from the x axis.
    tilt : float, default radians(16)
        The angle to the plane at which the beam comes down [rad], from −π/2 to π/2.

    Returns
    -------
    {figure}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 11, pattern="random", seed=1)
    >>> figure = hotspice.plottools.show_xmcd(mm, angle=np.pi / 4, show=False)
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


@shared
def show_mfm(
    mm: Magnets,
    m: ArrayLike | None = None,
    *,
    height: float | None = None,
    length: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Simulates a magnetic force micrograph: d²Bz/dz² above the array, with north poles bright.

    Upright magnets are point dipoles, and all others are two opposite charges.

    Parameters
    ----------
    height : float, optional
        The height of the tip above the highest magnet [m]; by default 0.45 of the spacing of the
        magnets. Where a pixel is wider than that, the image is blurred to the pixel.
    length : float, optional
        The distance between a magnet's two charges [m]. By default it follows the array's
        `islands`, or else it is 0.9 of the spacing.

    Returns
    -------
    {figure}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 7, pattern="random", seed=1)
    >>> figure = hotspice.plottools.show_mfm(mm, height=50e-9, show=False)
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


@shared
def show_structure_factor(
    mm: Magnets | Ensemble,
    m: ArrayLike | None = None,
    q: ArrayLike | tuple[ArrayLike, ArrayLike] | None = None,
    *,
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Shows the magnetic structure factor S(q), on a square-root scale.

    On a fine grid, a pixel shows the largest of its points, so that no Bragg peak is lost.

    Parameters
    ----------
    mm : Magnets or Ensemble
        The array.
    m : array_like, optional
        A state as (ny, nx), or a stack as (..., ny, nx) over which S is averaged, such as
        ``run["m"]``. By default it is the present state, or the states of the members.
    q : array_like or pair of array_like, optional
        The wave numbers [rad/m]: one list for both axes, or a pair (qx, qy). By default it is
        `observables.reciprocal_grid`.
    vmax : float, optional
        The top of the colour bar; by default the peak. Lower it to see diffuse scattering. The bar
        then ends in a point, and its label gives the peak.

    Returns
    -------
    {figure}

    See Also
    --------
    hotspice_core.observables.structure_factor : The numbers, and their definition.
    """
    found, intensity = observables.structure_factor(
        mm, m, observables.reciprocal_grid(mm) if q is None else q
    )
    intensity = np.asarray(intensity)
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
