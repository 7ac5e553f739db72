"""Pictures of a simulation."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ... import plottools
from ..._base import checks
from ..._model import model_of
from ...plottools._figures import has_window, present
from .._docs import of_pictures
from ..utils import J_to_eV, SIprefix_to_mul
from ._averages import Average, averaged_extent, get_rgb, state_grid
from ._style import save_plot, update_interactive


def _draw_magnets(ax: Any, mm: Any, spins: Any, unit: float, cmap: Any) -> None:
    """Arrows in plane and dots out of it; black without a `cmap`."""
    where = np.nonzero(spins * mm.occupation)
    x, y, size = (
        mm.xx[where] / unit,
        mm.yy[where] / unit,
        model_of(mm).geometry.lattice.spacing / unit,
    )
    vectors = spins[where] * (mm.orientation[where] @ (1, 1j) if mm.in_plane else 1 + 0j)
    colours = "black" if cmap is None else plt.get_cmap(cmap)(np.angle(vectors) / (2 * np.pi) % 1)
    if mm.in_plane:
        style = {
            "pivot": "middle",
            "angles": "xy",
            "scale_units": "xy",
            "units": "xy",
            "headlength": 3.5,
            "headaxislength": 3.2,
        }
        ax.quiver(
            x,
            y,
            vectors.real,
            vectors.imag,
            color=colours,
            scale=1 / (0.95 * size),
            width=0.14 * size,
            **style,
        )
    else:
        dots = {"units": "xy", "offsets": np.column_stack([x, y]), "offset_transform": ax.transData}
        ax.add_collection(EllipseCollection(0.8 * size, 0.8 * size, 0, facecolors=colours, **dots))


def _frame(ax: Any, extent: Any) -> None:
    ax.set(xlim=extent[:2], ylim=extent[2:], aspect="equal")


@of_pictures
def plot_simple_ax(
    ax: Any,
    mm: Any,
    m: Any = None,
    mode: str = "quiver",
    avg: Any = None,
    cmap: Any = "hsv",
    scale: str = "µ",
) -> None:
    """Draws the state into your own axes, without labels.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    mode : {"quiver", "avg"}, default "quiver"
        An arrow for each magnet, or a dot out of plane; or an image, which is averaged in plane.
    avg : Average or str or bool, optional
        The mask of the image, by default the best one for `mm`.
    cmap : str or matplotlib.colors.Colormap or None, default "hsv"
        The colours of the arrows, of the dots, or of an out-of-plane image. None makes arrows and
        dots black.
    scale : str, default "µ"
        The SI prefix of the unit of length on the axes.
    """
    spins, unit = state_grid(mm, m), SIprefix_to_mul(scale)
    if checks.choice("mode", mode, {"quiver": True, "avg": False}):
        _draw_magnets(ax, mm, spins, unit, cmap)
        _frame(ax, averaged_extent(mm, avg) / unit)
        return
    avg = True if avg is None else avg
    extent = averaged_extent(mm, avg) / unit
    if mm.in_plane:
        ax.imshow(get_rgb(mm, m=spins, avg=avg, fill=True), origin="lower", extent=extent)
    else:
        colours = plt.get_cmap(cmap)
        # The two ends of a cyclic map are one colour, so down takes its middle.
        cyclic = np.allclose(colours(0.0), colours(1.0), atol=0.1)
        levels = np.where(spins == 0, np.nan, (1 - spins) / 4 if cyclic else (1 + spins) / 2)
        ax.imshow(levels, cmap=colours, vmin=0, vmax=1, origin="lower", extent=extent)
    _frame(ax, extent)


@of_pictures
def show_m(
    mm: Any,
    m: Any = None,
    avg: Any = True,
    figscale: float = 1,
    show_energy: bool = True,
    fill: bool = True,
    overlay_quiver: bool = False,
    color_quiver: bool = True,
    unit: str = "µ",
    figure: Any = None,
    subtract_barrier: bool = False,
    in_eV: bool = True,
    *,
    fontsize_colorbar: float = 10,
    fontsize_axes: float = 10,
    text_averaging: bool = True,
    show: bool = True,
) -> Figure:
    """Shows the averaged magnetisation, the magnets as arrows, and their energies, side by side.

    An array without Hotspice's masks, such as an `ASI.FreeForm`, goes to
    `hotspice_core.plottools.show_m`, and then only `m`, `avg` and `show` count.

    Parameters
    ----------
    figscale : float, default 1
        Scales the size of a new figure.
    show_energy : bool, default True
        Whether to add the panel of energies, which are those of the present state even with `m`.
    fill : bool, default True
        Whether white cells take the colour of their neighbours, as in `fill_neighbors`.
    overlay_quiver : bool, default False
        Whether the arrows lie over the average, and not in a panel of their own. Out of plane there
        are none.
    color_quiver : bool, default True
        Whether arrows are coloured by their direction, and not black.
    unit : str, default "µ"
        The SI prefix of the unit of length on the axes.
    figure : matplotlib.figure.Figure, optional
        A figure to clear and redraw without blocking, as for an animation.
    subtract_barrier : bool, default False
        Whether to show `E_B - E` in place of `E`.
    in_eV : bool, default True
        Whether energies are in eV, and not in J.
    fontsize_colorbar, fontsize_axes : float, default 10
        Font sizes [pt].
    text_averaging : bool, default True
        Whether the colour bar names the mask.
    show : bool, default True
        Whether to show a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        With one to three panels.
    """
    if not hasattr(mm, "get_appropriate_avg"):  # One of our own lattices, which has no masks.
        return plottools.show_m(mm, m, bool(avg), show=show)
    spins, average, length = state_grid(mm, m), Average.resolve(avg, mm), SIprefix_to_mul(unit)
    image = get_rgb(mm, m=spins, avg=average, fill=fill)
    own_arrows, redrawn = mm.in_plane and not overlay_quiver, figure is not None
    panels = 1 + own_arrows + bool(show_energy)
    figure = figure if redrawn else plt.figure(figsize=(3.5 * figscale * panels, 3 * figscale))
    figure.clear()
    figure.set_layout_engine("constrained")
    axes, whole = figure.subplots(1, panels, squeeze=False)[0], averaged_extent(mm, False) / length

    def colour_bar(ax: Any, artist: Any, label: str, **keywords: Any) -> Any:
        bar = figure.colorbar(artist, ax=ax, **keywords)
        bar.set_label(label, size=fontsize_colorbar)
        bar.ax.tick_params(labelsize=fontsize_colorbar)
        return bar

    if image.size:
        axes[0].imshow(image, origin="lower", extent=averaged_extent(mm, average) / length)
    note = f"\n({average.name.lower()} average)" * (text_averaging and average is not Average.POINT)
    hues = ScalarMappable(Normalize(0, 2 * np.pi), "hsv")
    bar = colour_bar(
        axes[0],
        hues,
        ("angle [rad]" if mm.in_plane else "state") + note,
        ticks=[0, np.pi, 2 * np.pi],
    )
    bar.set_ticklabels(["0", "π", "2π"] if mm.in_plane else ["up", "down", "up"])
    axes[0].set_title("Magnetisation", size=fontsize_axes)
    if mm.in_plane:
        _draw_magnets(axes[int(own_arrows)], mm, spins, length, "hsv" if color_quiver else None)
    if show_energy:
        energies = np.where(mm.occupation, mm.E_B - mm.E if subtract_barrier else mm.E, np.nan)
        artist = axes[-1].imshow(
            J_to_eV(energies) if in_eV else energies, origin="lower", extent=whole
        )
        colour_bar(axes[-1], artist, "eV" if in_eV else "J")
        axes[-1].set_title("$E_B - E$" if subtract_barrier else "$E$", size=fontsize_axes)
    for ax in axes:
        _frame(ax, whole)
        ax.set_xlabel(f"x [{unit}m]", size=fontsize_axes)
        ax.tick_params(labelsize=fontsize_axes)
    axes[0].set_ylabel(f"y [{unit}m]", size=fontsize_axes)
    if redrawn and has_window(figure):
        update_interactive(figure)
    return present(figure, show and not redrawn)


@of_pictures
def show_lattice(
    mm: Any,
    n: int = 3,
    nx: int | None = None,
    ny: int | None = None,
    fall_off: float = 1,
    scale: float = 0.8,
    save: bool = False,
    save_ext: str = ".pdf",
) -> Figure:
    """Sketches a few unit cells of the lattice, fading towards the edges.

    Parameters
    ----------
    n : int, default 3
        The side of a roughly square sketch, in longer sides of the unit cell.
    nx, ny : int, optional
        The numbers of unit cells along x and y, in place of `n`. They must fit in `mm`.
    fall_off : float, default 1
        The width of the fading rim, in unit cells.
    scale : float, default 0.8
        The length of a magnet, over the smallest distance between two.
    save : bool, default False
        Whether to save it in the folder "results/lattices".
    save_ext : str, default ".pdf"
        The format of that file.

    Returns
    -------
    matplotlib.figure.Figure
        The sketch.
    """
    cell, sides = mm.unitcell, model_of(mm).geometry.layout.period
    nx, ny = (
        round(n * max(sides) / side) if given is None else checks.count("a number of cells", given)
        for given, side in zip((nx, ny), sides, strict=True)
    )
    columns, rows = nx * cell.x + 1, ny * cell.y + 1
    if columns > mm.nx or rows > mm.ny:
        raise ValueError(
            f"{nx} x {ny} unit cells need a grid of {columns} x {rows}, not {mm.nx} x {mm.ny}"
        )
    iy, ix = where = np.nonzero(mm.occupation[:rows, :columns])
    inside = np.minimum(
        np.minimum(ix, columns - 1 - ix) / cell.x, np.minimum(iy, rows - 1 - iy) / cell.y
    )
    opacity = 0.1 + 0.9 * np.minimum(inside / fall_off, 1) if fall_off else np.ones(len(ix))
    length, places = scale * mm._get_closest_dist(), np.column_stack([mm.xx[where], mm.yy[where]])
    figure, ax = plt.subplots(figsize=(4, 4), layout="constrained")
    style: dict[str, Any] = {
        "units": "xy",
        "offsets": places,
        "offset_transform": ax.transData,
        "facecolors": np.outer(opacity, (0, 0, 0, 1)),
    }
    lengths, angles = np.full(len(ix), length), np.degrees(mm.angles[where])
    ax.add_collection(EllipseCollection(lengths, lengths / (1 + mm.in_plane), angles, **style))
    _frame(ax, np.transpose([places.min(axis=0) - length, places.max(axis=0) + length]).ravel())
    ax.set_axis_off()
    if save:
        save_plot(f"results/lattices/{type(mm).__name__}_{nx}x{ny}{save_ext}")
    return present(figure, True)


@of_pictures
def show_history(
    mm: Any, *, y_quantity: Any = None, y_label: str = "Average magnetization"
) -> Figure:
    """Plots what `mm.history_save` stored, against T if that varies, and else against time.

    Parameters
    ----------
    y_quantity : array_like, optional
        What the upper panel shows, with a value per entry; by default `mm.history.m`.
    y_label : str, default "Average magnetization"
        Its label.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels, of which the lower has the total energy [J].
    """
    history = mm.history
    if not history.t:
        raise ValueError("the history is empty; call mm.history_save() during the run")
    heated = not np.allclose(history.T, history.T[0], rtol=1e-9, atol=0)
    figure, axes = plt.subplots(2, sharex=True, layout="constrained")
    for ax, values, label in zip(
        axes,
        (history.m if y_quantity is None else y_quantity, history.E),
        (y_label, "Total energy [J]"),
        strict=True,
    ):
        ax.plot(history.T if heated else history.t, values)
        ax.set_ylabel(label)
    axes[-1].set_xlabel("Temperature [K]" if heated else "Time [s], or switches")
    return present(figure, True)


@of_pictures
def plot_monopoles(mm: Any, d: Any = None) -> None:
    """Draws each magnet as a red north pole and a blue south pole, in the current axes [m].

    Parameters
    ----------
    d : float or array_like, optional
        The distance between the poles [m], by default that of the `DiMonopolarEnergy`.
    """
    if d is None:
        if not mm.has_energy("dimonopolar"):
            raise ValueError("give d, since the simulation has no DiMonopolarEnergy")
        d = mm.get_energy("dimonopolar").d
    where, ax = mm.nonzero, plt.gca()
    lengths = model_of(mm).geometry.layout.repeat(np.atleast_2d(d)) * mm.m
    centres, arms = (
        np.column_stack([mm.xx[where], mm.yy[where]]),
        mm.orientation[where] * lengths[where][:, None] / 2,
    )
    ax.add_collection(
        LineCollection(
            list(np.stack([centres - arms, centres + arms], axis=1)), colors="black", zorder=1
        )
    )
    for sign, colour in ((1, "red"), (-1, "blue")):
        x, y = (centres + sign * arms).T
        ax.scatter(x, y, color=colour, s=12, zorder=2)
