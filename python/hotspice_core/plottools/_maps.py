"""Maps of what follows from a state."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import CenteredNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import _checks, observables
from .._checks import Floats
from .._magnets import Magnets
from ..utils import J_to_eV
from . import _drawing
from ._figures import canvas, figure_of


def show_energy(mm: Magnets, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """The energy E of each magnet."""
    with canvas(ax, show) as axes:
        _drawing.draw_values(axes, mm, J_to_eV(mm.E), "E (eV)", cmap="viridis")
    return figure_of(axes)


def show_barriers(mm: Magnets, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """The lower barrier of each magnet."""
    with canvas(ax, show) as axes:
        _drawing.draw_values(
            axes, mm, J_to_eV(mm.E_barrier(min_only=True)), "barrier (eV)", cmap="magma"
        )
    return figure_of(axes)


def show_domains(
    mm: Magnets, m: Any = None, *, ax: Axes | None = None, show: bool = True
) -> Figure:
    """Yellow where a magnet agrees with the pattern of `get_domains`, and blue elsewhere."""
    with canvas(ax, show) as axes:
        _drawing.draw_values(
            axes,
            mm,
            mm._spins(m) * mm._reference_state(),
            None,
            cmap="cividis",
            norm=Normalize(-1, 1),
        )
    return figure_of(axes)


def _deposit(
    mm: Magnets, x: Floats, y: Floats, weights: Any, pixel: float, margin: float = 0
) -> tuple[Floats, tuple[float, float, float, float]]:
    """Shares each weight among the four nearest pixels. Returns the image and its extent."""
    left, right, bottom, top = np.add(
        _drawing.bounds(mm), np.array([-1, 1, -1, 1]) * (margin + pixel)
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


def _pixel_size(mm: Magnets, finest: float, most: int) -> float:
    return max(finest, (mm.x_max - mm.x_min) / most, (mm.y_max - mm.y_min) / most)


def show_charges(
    mm: Magnets, m: Any = None, *, ax: Axes | None = None, show: bool = True
) -> Figure:
    """The charge of each vertex where magnets meet: red for more in than out, blue for fewer."""
    found, spacing = observables.vertices(mm, m), mm._spacing()
    charge = np.where(found.coordination > 1, found.charge, 0)
    artist: Any
    with canvas(ax, show) as axes:
        if _drawing.draws_islands(mm):
            if mm.n <= _drawing.MOST_ARROWS:
                _drawing.draw_arrows(axes, mm, mm._spins(m), "0.45")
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
            image, extent = _deposit(mm, found.x, found.y, charge, _pixel_size(mm, spacing, 600))
            artist = axes.imshow(
                image, origin="lower", extent=extent, cmap="bwr", norm=CenteredNorm()
            )
        _drawing.draw_bar(axes, artist, "charge").ax.yaxis.set_major_locator(
            MaxNLocator(integer=True)
        )
        _drawing.frame(axes, mm)
    return figure_of(axes)


def show_mfm(
    mm: Magnets,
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
    where, spacing = mm.nonzero, mm._spacing()
    height = 0.45 * spacing if height is None else _checks.number("height", height, "positive")
    length = 0.9 * spacing if length is None else _checks.number("length", length, "positive")
    x, y, strength = mm.xx[where], mm.yy[where], (mm._spins(m) * mm.moment)[where]
    if mm.in_plane:
        dx, dy = length / 2 * mm.orientation[where].T
        x, y, strength = (
            np.append(x + dx, x - dx),
            np.append(y + dy, y - dy),
            np.append(strength, -strength) / length,
        )
    pixel = _pixel_size(mm, min(height, spacing) / 8, 900)
    # The margin keeps the transform's periodic copies away.
    sources, extent = _deposit(
        mm, x, y, strength / pixel**2, pixel, margin=min(4 * height, 200 * pixel) + length
    )
    k = (
        2
        * np.pi
        * np.hypot(
            np.fft.fftfreq(len(sources), pixel)[:, None], np.fft.rfftfreq(sources.shape[1], pixel)
        )
    )
    # A sheet of charge gives Bz = (mu0/2) sigma exp(-k z), and one of upright dipoles k times that.
    response = 2e-7 * np.pi * k ** (2 if mm.in_plane else 3) * np.exp(-k * max(height, 2 * pixel))
    image = np.fft.irfft2(np.fft.rfft2(sources) * response, sources.shape)
    with canvas(ax, show) as axes:
        artist = axes.imshow(
            image, origin="lower", extent=extent, cmap="afmhot", norm=CenteredNorm()
        )
        _drawing.draw_bar(axes, artist, "d²Bz/dz² (T/m²)")
        _drawing.frame(axes, mm)
    return figure_of(axes)


def show_structure_factor(
    mm: Magnets, m: Any = None, q: Any = None, *, ax: Axes | None = None, show: bool = True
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
