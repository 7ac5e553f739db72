"""Maps of what follows from a state."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import BoundaryNorm, CenteredNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import observables
from .._base.checks import Floats
from .._geometry.array import Geometry
from .._model import Simulation, model_of, state_of
from ..utils import J_to_eV
from . import _drawing, _raster
from ._figures import canvas, figure_of
from ._keys import draw_bar

_TYPE_NAMES = ("I", "II", "III", "IV", "V", "VI+")
_TYPE_COLOURS = ("#dfe7ee", "#4477aa", "#ee6677", "#222222", "#ccbb44", "#aa3377")


def show_energy(mm: Simulation, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """The energy E of each magnet."""
    array = model_of(mm).geometry
    with canvas(ax, show) as axes:
        _raster.draw_values(axes, array, J_to_eV(model_of(mm).energies()), "E (eV)", cmap="viridis")
    return figure_of(axes)


def show_barriers(mm: Simulation, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """The lower barrier of each magnet."""
    array = model_of(mm).geometry
    with canvas(ax, show) as axes:
        _raster.draw_values(
            axes, array, J_to_eV(np.minimum(*model_of(mm).barriers())), "barrier (eV)", cmap="magma"
        )
    return figure_of(axes)


def show_domains(
    mm: Simulation, m: Any = None, *, ax: Axes | None = None, show: bool = True
) -> Figure:
    """Yellow where a magnet agrees with the pattern of `get_domains`, and blue elsewhere."""
    array, spins = state_of(mm, m)
    with canvas(ax, show) as axes:
        _raster.draw_values(
            axes,
            array,
            spins * model_of(mm).order(),
            None,
            cmap="cividis",
            norm=Normalize(-1, 1),
        )
    return figure_of(axes)


def show_charges(
    mm: Simulation,
    m: Any = None,
    *,
    z: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """The charge of each vertex where magnets meet: red for more in than out, blue for fewer."""
    array, spins = _drawing.layer_of(*state_of(mm, m), z)
    found, spacing = observables.vertices(mm, m), array.lattice.spacing
    charge = np.where(
        (found.coordination > 1) & _drawing.near_height(array, found.z, z), found.charge, 0
    )
    artist: Any
    with canvas(ax, show) as axes:
        if _drawing.draws_islands(array):
            if array.n <= _drawing.MOST_ARROWS:
                _drawing.draw_arrows(axes, array, spins, "0.45")
            charged = charge != 0
            size = 0.3 * spacing * np.sqrt(np.abs(charge[charged]))
            norm = CenteredNorm(0, max(np.abs(charge).max(), 1))
            artist = _draw_dots(
                axes, found.x[charged], found.y[charged], size, array, cmap="bwr", norm=norm
            )
            artist.set_array(charge[charged])
        else:
            image, extent = _raster.deposit(
                array, found.x, found.y, charge, _raster.pixel_size(array, spacing, 600)
            )
            artist = axes.imshow(
                image, origin="lower", extent=extent, cmap="bwr", norm=CenteredNorm()
            )
        draw_bar(axes, artist, "charge").ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        _drawing.frame(axes, array)
    return figure_of(axes)


def _draw_dots(ax: Axes, x: Floats, y: Floats, size: Any, array: Geometry, **style: Any) -> Any:
    dots = EllipseCollection(
        size,
        size,
        0,
        units="xy",
        offsets=np.column_stack([x, y]),
        offset_transform=ax.transData,
        edgecolors="black",
        linewidths=0.3 * (array.n <= _drawing.MOST_ARROWS),
        **style,
    )
    ax.add_collection(dots, autolim=False)
    return dots


def show_vertices(
    mm: Simulation,
    m: Any = None,
    *,
    z: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """The type of each whole vertex, from I for the lowest energy. From VI up they look alike."""
    array, spins = _drawing.layer_of(*state_of(mm, m), z)
    found, spacing = observables.vertices(mm, m), array.lattice.spacing
    kept = (found.type > 0) & (found.coordination > 1) & _drawing.near_height(array, found.z, z)
    x, y, types = found.x[kept], found.y[kept], found.type[kept]
    count = int(np.clip(types.max(initial=1), min(found.coordination.max(), 4), len(_TYPE_NAMES)))
    style: dict[str, Any] = {
        "cmap": ListedColormap(_TYPE_COLOURS[:count]),
        "norm": BoundaryNorm(np.arange(count + 1) + 0.5, count, clip=True),
    }
    with canvas(ax, show) as axes:
        if _drawing.draws_islands(array):
            few = array.n <= _drawing.MOST_ARROWS
            if few:
                _drawing.draw_arrows(axes, array, spins, "0.45")
            artist = _draw_dots(
                axes, x, y, np.full(len(x), (0.6 if few else 1.4) * spacing), array, **style
            )
            artist.set_array(types)
        else:
            pixel = _raster.pixel_size(array, spacing, 600)
            layers = [
                _raster.deposit(array, x, y, types.clip(max=count) == k + 1, pixel)
                for k in range(count)
            ]
            shares = np.array([image for image, _ in layers])
            commonest = np.ma.masked_where(shares.sum(axis=0) == 0, shares.argmax(axis=0) + 1)
            artist = axes.imshow(
                commonest, origin="lower", extent=layers[0][1], interpolation="nearest", **style
            )
        bar = draw_bar(axes, artist, "vertex type")
        bar.set_ticks(range(1, count + 1), labels=_TYPE_NAMES[:count])
        bar.minorticks_off()
        _drawing.frame(axes, array)
    return figure_of(axes)
