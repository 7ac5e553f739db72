"""Maps of what follows from a state."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import CenteredNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import observables
from .._base import checks
from .._base.checks import Floats
from .._geometry.array import Geometry
from .._model import Simulation, model_of, state_of
from ..utils import J_to_eV
from . import _drawing
from ._figures import canvas, figure_of


def show_energy(mm: Simulation, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """The energy E of each magnet."""
    array = model_of(mm).geometry
    with canvas(ax, show) as axes:
        _drawing.draw_values(
            axes, array, J_to_eV(model_of(mm).energies()), "E (eV)", cmap="viridis"
        )
    return figure_of(axes)


def show_barriers(mm: Simulation, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """The lower barrier of each magnet."""
    array = model_of(mm).geometry
    with canvas(ax, show) as axes:
        _drawing.draw_values(
            axes, array, J_to_eV(np.minimum(*model_of(mm).barriers())), "barrier (eV)", cmap="magma"
        )
    return figure_of(axes)


def show_domains(
    mm: Simulation, m: Any = None, *, ax: Axes | None = None, show: bool = True
) -> Figure:
    """Yellow where a magnet agrees with the pattern of `get_domains`, and blue elsewhere."""
    array, spins = state_of(mm, m)
    with canvas(ax, show) as axes:
        _drawing.draw_values(
            axes,
            array,
            spins * model_of(mm).order(),
            None,
            cmap="cividis",
            norm=Normalize(-1, 1),
        )
    return figure_of(axes)


def _deposit(
    array: Geometry, x: Floats, y: Floats, weights: Any, pixel: float, margin: float = 0
) -> tuple[Floats, tuple[float, float, float, float]]:
    """Shares each weight among the four nearest pixels. Returns the image and its extent."""
    left, right, bottom, top = np.add(
        _drawing.bounds(array), np.array([-1, 1, -1, 1]) * (margin + pixel)
    )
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


def _pixel_size(array: Geometry, finest: float, most: int) -> float:
    return max(finest, (array.x_max - array.x_min) / most, (array.y_max - array.y_min) / most)


def show_charges(
    mm: Simulation, m: Any = None, *, ax: Axes | None = None, show: bool = True
) -> Figure:
    """The charge of each vertex where magnets meet: red for more in than out, blue for fewer."""
    array, spins = state_of(mm, m)
    found, spacing = observables.vertices(mm, m), array.lattice.spacing
    charge = np.where(found.coordination > 1, found.charge, 0)
    artist: Any
    with canvas(ax, show) as axes:
        if _drawing.draws_islands(array):
            if array.n <= _drawing.MOST_ARROWS:
                _drawing.draw_arrows(axes, array, spins, "0.45")
            charged = charge != 0
            size = 0.3 * spacing * np.sqrt(np.abs(charge[charged]))
            artist = EllipseCollection(
                size,
                size,
                0,
                units="xy",
                offsets=np.column_stack([found.x, found.y])[charged],
                offset_transform=axes.transData,
                array=charge[charged],
                cmap="bwr",
                norm=CenteredNorm(0, max(np.abs(charge).max(), 1)),
                edgecolors="black",
                linewidths=0.3,
            )
            axes.add_collection(artist, autolim=False)
        else:
            image, extent = _deposit(
                array, found.x, found.y, charge, _pixel_size(array, spacing, 600)
            )
            artist = axes.imshow(
                image, origin="lower", extent=extent, cmap="bwr", norm=CenteredNorm()
            )
        _drawing.draw_bar(axes, artist, "charge").ax.yaxis.set_major_locator(
            MaxNLocator(integer=True)
        )
        _drawing.frame(axes, array)
    return figure_of(axes)


def show_mfm(
    mm: Simulation,
    m: Any = None,
    *,
    height: float | None = None,
    length: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """A simulated magnetic force micrograph: d²Bz/dz² at `height` [m] above the magnets.

    In-plane magnets are two charges `length` [m] apart, and out-of-plane ones are point dipoles.
    Both lengths default to a share of the spacing. Where a pixel is wider than `height`, the image
    is blurred to it. North poles are bright.
    """
    array, spins = state_of(mm, m)
    where, spacing = array.nonzero, array.lattice.spacing
    height = 0.45 * spacing if height is None else checks.number("height", height, "positive")
    length = 0.9 * spacing if length is None else checks.number("length", length, "positive")
    x, y, strength = (
        array.xx[where],
        array.yy[where],
        (spins * model_of(mm).handle.lend("moment"))[where],
    )
    if array.in_plane:
        dx, dy = length / 2 * array.orientation[where].T
        x, y, strength = (
            np.append(x + dx, x - dx),
            np.append(y + dy, y - dy),
            np.append(strength, -strength) / length,
        )
    pixel = _pixel_size(array, min(height, spacing) / 8, 900)
    # The margin keeps the transform's periodic copies away.
    sources, extent = _deposit(
        array, x, y, strength / pixel**2, pixel, margin=min(4 * height, 200 * pixel) + length
    )
    k = (
        2
        * np.pi
        * np.hypot(
            np.fft.fftfreq(len(sources), pixel)[:, None], np.fft.rfftfreq(sources.shape[1], pixel)
        )
    )
    # A sheet of charge gives Bz = (mu0/2) sigma exp(-k z), and one of upright dipoles k times that.
    response = (
        2e-7 * np.pi * k ** (2 if array.in_plane else 3) * np.exp(-k * max(height, 2 * pixel))
    )
    image = np.fft.irfft2(np.fft.rfft2(sources) * response, sources.shape)
    with canvas(ax, show) as axes:
        artist = axes.imshow(
            image, origin="lower", extent=extent, cmap="afmhot", norm=CenteredNorm()
        )
        _drawing.draw_bar(axes, artist, "d²Bz/dz² (T/m²)")
        _drawing.frame(axes, array)
    return figure_of(axes)


def show_structure_factor(
    mm: Simulation, m: Any = None, q: Any = None, *, ax: Axes | None = None, show: bool = True
) -> Figure:
    """`observables.structure_factor`, on a square-root scale so that peaks do not hide the rest."""
    q, intensity = observables.structure_factor(mm, m, q)
    with canvas(ax, show) as axes:
        norm = PowerNorm(0.5, 0, float(np.quantile(intensity, 0.999)) or None)
        artist = axes.pcolormesh(
            q * 1e-6,
            q * 1e-6,
            intensity,
            cmap="inferno",
            norm=norm,
            shading="nearest",
            rasterized=True,
        )
        axes.set(aspect="equal", xlabel="qx (rad/µm)", ylabel="qy (rad/µm)")
        _drawing.draw_bar(axes, artist, "S(q)")
    return figure_of(axes)
