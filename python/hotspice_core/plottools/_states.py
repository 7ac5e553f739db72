"""Pictures of the magnets and their state."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from .._base import checks
from .._base.files import atomic_write
from .._model import model_of, state_of
from .._results.stacking import snapshots_of
from . import _drawing, _raster
from ._colours import colours_of, draw_wheel, magnetic_cell, state_colours, unit_vectors
from ._figures import canvas, figure_of
from ._shared import StateStyle, shared

if TYPE_CHECKING:
    import xarray as xr
    from typing_extensions import Unpack

    from .._magnets import Magnets


@shared
def show_m(
    mm: Magnets,
    m: ArrayLike | None = None,
    avg: bool | None = None,
    *,
    z: float | None = None,
    arrows: bool | None = None,
    wheel: bool = True,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Shows the state of the array, with a colour for each direction of the magnetisation.

    Directions in the plane lie on a perceptually uniform colour circle, with red along +x. Up is
    white and down black. An in-plane lattice is by default a map of the local mean, which is grey
    where that cancels; ``avg=False`` draws each island in its own colour.

    Returns
    -------
    {figure}

    See Also
    --------
    show_domains, show_vertices : Show the walls of an antiferromagnet, whose mean is grey.
    animate : A series of states.
    get_rgb : The colours as an array.

    Notes
    -----
    Above 20,000 magnets it is always a map of the mean per cell, or per pixel off a grid.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(300e-9, 11, pattern="vortex")
    >>> figure = hotspice.plottools.show_m(mm, avg=False, show=False)
    """
    array, spins = _drawing.layer_of(*state_of(mm, m), z)
    if arrows is None:
        arrows = array.n <= _drawing.MOST_ARROWS
    plain = array.islands is None and not array.tilted
    avg, on_grid = plain if avg is None else avg, array.on_grid and plain
    with canvas(ax, show) as axes:
        if not _drawing.draws_islands(array):
            means = _raster.cell_image(array, unit_vectors(array, spins), magnetic_cell(array))
            _raster.draw_image(axes, array, colours_of(array, np.ma.filled(means, 0)))
        elif on_grid and array.in_plane and avg and min(array.shape) > 1:
            image = state_colours(array, spins, fill=True)
            axes.pcolormesh(array.x, array.y, image, shading="nearest", rasterized=True)
        elif (
            on_grid
            and array.unitcell == (1, 1)
            and not array.in_plane
            and array.n > _drawing.MOST_ARROWS
        ):
            _raster.draw_image(axes, array, state_colours(array, spins))
        else:
            outline, where = (
                0.4 if array.n <= _drawing.MOST_ARROWS else 0,
                _drawing.from_below(array),
            )
            _drawing.draw_islands(
                axes,
                array,
                where,
                facecolors=state_colours(array, spins, avg)[where],
                edgecolors="0.2",
                linewidths=outline,
            )
            axes.set_facecolor("#9db4c8" if array.layout.upright.any() else "white")
        if array.in_plane and arrows:
            _drawing.draw_arrows(axes, array, spins)
        if array.in_plane and wheel:
            draw_wheel(axes)
        _drawing.frame(axes, array)
    return figure_of(axes)


@shared
def show_lattice(mm: Magnets, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """Shows the geometry of the array: its islands, and a unit cell if it has one that repeats.

    Above 20,000 magnets it shows only a corner.

    Returns
    -------
    {figure}
    """
    array = model_of(mm).geometry
    layout = array.layout
    with canvas(ax, show) as axes:
        corner = array.present
        if not _drawing.draws_islands(array):
            first = np.where(corner, array.xx + array.yy, np.inf).argmin()
            for places in (array.xx, array.yy):
                corner = corner & (np.abs(places - places.flat[first]) < 40 * array.lattice.spacing)
        where = np.nonzero(corner)
        _drawing.draw_islands(axes, array, where, facecolors="#35618f")
        _drawing.frame(axes, array)
        if corner is not array.present:
            x, y, margin = array.xx[where], array.yy[where], array.lattice.spacing
            axes.set(xlim=(x.min() - margin, x.max()), ylim=(y.min() - margin, y.max()))
        if layout.cells != (1, 1):
            cell = [min(cells // 2, 2) for cells in layout.cells[::-1]]
            left, bottom = (
                layout.positions.min(axis=0) + layout.positions.max(axis=0)
            ) / 2 + np.subtract(cell, 0.5) * layout.period
            axes.add_patch(
                Rectangle(
                    (left, bottom), *layout.period, facecolor="0.85", edgecolor="0.4", zorder=0
                )
            )
    return figure_of(axes)


def _offscreen(size: tuple[float, float], dpi: float) -> tuple[FigureCanvasAgg, Axes]:
    figure = Figure(figsize=size, dpi=dpi, layout="constrained")
    return FigureCanvasAgg(figure), figure.subplots()


def thumbnail(mm: Magnets) -> bytes:
    surface, axes = _offscreen((5, 4), 90)
    show_m(mm, ax=axes)
    axes.set_title(f"{type(mm).__name__}, {model_of(mm).geometry.n:,} magnets")
    buffer = io.BytesIO()
    surface.figure.savefig(buffer, format="png")
    return buffer.getvalue()


@shared
def animate(
    mm: Magnets,
    states: Iterable[ArrayLike] | xr.Dataset,
    path: str | os.PathLike[str],
    *,
    fps: float = 10,
    dpi: float = 90,
    **style: Unpack[StateStyle],
) -> str:
    """Writes a series of states as an animated GIF, with each frame drawn by `show_m`.

    Parameters
    ----------
    states : iterable of array_like, or xarray.Dataset
        The states, each as (ny, nx), or a protocol's Dataset with snapshots. The frames of a
        Dataset have their time, field and temperature as a title, as far as those are known.
    path : str or os.PathLike
        The file, whose name must end in ".gif".
    fps : float, default 10
        Frames per second.
    dpi : float, default 90
        The resolution [dots per inch] of a frame, which is 6 by 5 inches.

    Returns
    -------
    str
        The path of the file.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 5, seed=1)
    >>> run = hotspice.protocols.record(mm, 2, snapshots=1)
    >>> hotspice.plottools.animate(mm, run, "run.gif", dpi=40)
    'run.gif'
    """
    from PIL import Image

    if Path(path).suffix.lower() != ".gif":
        raise ValueError(f"an animation is a GIF, so its name must end in .gif, unlike {path}")
    milliseconds = 1000 / checks.number("fps", fps, "positive")
    titles = None
    if hasattr(states, "data_vars"):
        states, conditions = snapshots_of(states)
        units = {"t": "s", "B": "T", "T": "K"}
        titles = [
            ", ".join(f"{k} = {values[i]:.3g} {units[k]}" for k, values in conditions.items())
            for i in range(len(states))
        ]
    surface, axes = _offscreen((6, 5), checks.number("dpi", dpi, "positive"))
    frames = []
    for index, state in enumerate(states):
        axes.clear()
        show_m(mm, state, ax=axes, **style)
        axes.set_title(titles[index] if titles else f"frame {index}")
        surface.draw()  # type: ignore[no-untyped-call]
        surface.figure.set_layout_engine("none")  # Later frames must not shift.
        frames.append(Image.fromarray(np.array(surface.buffer_rgba())).convert("RGB"))  # type: ignore[no-untyped-call]
    if not frames:
        raise ValueError("there are no states to animate")
    with atomic_write(path) as file:
        frames[0].save(
            file, "GIF", save_all=True, append_images=frames[1:], duration=milliseconds, loop=0
        )
    return str(path)
