"""Maps of what follows from a state."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import (
    BoundaryNorm,
    CenteredNorm,
    Colormap,
    ListedColormap,
    LogNorm,
    Normalize,
)
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .. import observables
from .._base import checks
from .._base.checks import Bools, Floats, Ints
from .._geometry.array import Geometry
from .._geometry.topology.proximity import nearest
from .._model import model_of, state_of
from ..observables._stacks import states_of
from ..utils import J_to_eV
from . import _drawing, _raster
from ._colours import PAPER
from ._figures import canvas, drawable, figure_of, title_of
from ._keys import draw_bar
from ._shared import shared

if TYPE_CHECKING:
    from .._ensemble import Ensemble
    from .._magnets import Magnets

_MOST_WITH_ARROWS = 500  # magnets; in a journal's column an arrow is then 3 mm long
_TYPE_NAMES = ("I", "II", "III", "IV", "V", "VI+")
_TYPE_COLOURS = ("#dfe7ee", "#4477aa", "#ee6677", "#222222", "#ccbb44", "#aa3377")


@shared
def show_energy(mm: Magnets, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """Colours each island by its energy ``mm.E`` in the present state, in eV.

    Returns
    -------
    {figure}

    See Also
    --------
    show_values : Any other number per island, with a choice of colours and limits.
    """
    array = model_of(mm).geometry
    with canvas(ax, show) as axes:
        _raster.draw_values(axes, array, J_to_eV(model_of(mm).energies()), "E (eV)", cmap="viridis")
    return figure_of(axes)


@shared
def show_barriers(mm: Magnets, *, ax: Axes | None = None, show: bool = True) -> Figure:
    """Colours each island by its effective barrier against switching, in eV.

    That is the lower of the barriers for its two senses of rotation, in the present state and
    field. Dark islands are the first to switch.

    Returns
    -------
    {figure}

    See Also
    --------
    show_values : Any other number per island, such as ``mm.E_B``.
    """
    array = model_of(mm).geometry
    with canvas(ax, show) as axes:
        _raster.draw_values(
            axes, array, J_to_eV(np.minimum(*model_of(mm).barriers())), "barrier (eV)", cmap="magma"
        )
    return figure_of(axes)


@shared
def show_domains(
    mm: Magnets, m: ArrayLike | None = None, *, ax: Axes | None = None, show: bool = True
) -> Figure:
    """Shows the ordered domains, and so the walls between them.

    A magnet is yellow where it agrees with the pattern of `Magnets.get_domains`, and blue where it
    is reversed.

    Returns
    -------
    {figure}

    See Also
    --------
    hotspice_core.observables.domain_labels : Numbers the domains.
    """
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


def _per_magnet(array: Geometry, values: Any) -> Floats:
    """A grid, from one or from a value per magnet."""
    if {"iy", "ix"} <= set(getattr(values, "dims", ())):
        values = values.transpose(..., "iy", "ix")
    given = checks.real_array("values", values)
    if given.shape == (array.n,):
        grid = np.zeros(array.shape)
        grid[array.nonzero] = given
        return grid
    if given.ndim > 2:
        raise ValueError(
            f"values has the shape {given.shape}, and a map needs (ny, nx) = {array.shape}; pick "
            "one frame or member, or take their mean"
        )
    return checks.grid("values", given, array.shape)


@shared
def show_values(
    mm: Magnets | Ensemble,
    values: ArrayLike,
    label: str | None = None,
    *,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    log: bool = False,
    z: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Colours each island by a number, such as its flip rate or its barrier.

    Islands whose value is NaN are grey. Values beyond the limits, infinite ones too, take the
    colour of that end, and the bar then has a point there.

    Parameters
    ----------
    mm : Magnets or Ensemble
        The array.
    values : array_like
        A grid as (ny, nx), or one value per magnet in the order of `mm.nonzero`.
    label : str, optional
        Of the colour bar. A DataArray brings its own name and unit.
    cmap : str or matplotlib.colors.Colormap, optional
        By default "viridis", or "RdBu_r" centred on 0 if the values have both signs.
    vmin, vmax : float, optional
        The ends of the colour bar; by default the extremes of the finite values.
    log : bool, default False
        Whether the scale is logarithmic. Zeros then lie beyond its lower end.

    Returns
    -------
    {figure}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 11, E_B=1e-19, E_B_std=0.1, seed=1)
    >>> figure = hotspice.plottools.show_values(mm, mm.E_B / mm.kBT, "barrier (kT)", show=False)
    """
    array = model_of(states_of(mm).mm).geometry
    array, grid = _drawing.layer_of(array, _per_magnet(array, values), z)
    own = grid[array.present]
    if log and (own < 0).any():
        raise ValueError("a logarithmic scale cannot show negative values")
    usable = own[np.isfinite(own) & ((own > 0) | (not log))]
    low, high = (usable.min(), usable.max()) if len(usable) else (1.0, 1.0)
    if signed := low < 0 < high and vmin is None and vmax is None:
        low, high = -max(-low, high), max(-low, high)
    sign: checks.Sign = "positive" if log else "any"
    low = low if vmin is None else checks.number("vmin", vmin, sign)
    high = high if vmax is None else checks.number("vmax", vmax, sign)
    if low > high:
        raise ValueError(f"the colour bar would run backwards, from {low:g} to {high:g}")
    if low == high:
        low, high = low - (abs(low) / 2 or 1), high + (abs(high) / 2 or 1)
    ends = ("neither", "min", "max", "both")[int((own < low).any()) + 2 * int((own > high).any())]
    if label is None:
        label = title_of(values) if hasattr(values, "attrs") and hasattr(values, "dims") else ""
    colours = plt.get_cmap(cmap or ("RdBu_r" if signed else "viridis")).with_extremes(bad="0.8")
    with canvas(ax, show) as axes:
        style = {"cmap": colours, "norm": (LogNorm if log else Normalize)(low, high)}
        artist = _raster.draw_values(axes, array, np.clip(grid, low, high), None, **style)
        draw_bar(axes, artist, drawable(label), extend=ends)
    return figure_of(axes)


def _lack_an_unreadable_arm(mm: Magnets, readable: Geometry) -> Bools:
    """Per vertex of the `readable` magnets. The charge of such a vertex is unknown."""
    graph = readable.vertex_graph
    lacking = np.zeros(len(graph.coordination), bool)
    with (handle := model_of(mm).handle):
        islands = handle.islands()
    if (islands != readable.present).any():
        whole, ends = Geometry(readable.lattice, islands).vertex_graph, graph.ends >= 0
        fewer = whole.coordination[whole.ends[ends]] > graph.coordination[graph.ends[ends]]
        lacking[graph.ends[ends][fewer]] = True
    return lacking


class _VertexMap:
    """The vertices where two or more magnets of one layer meet, drawn as discs.

    Few get small discs between the magnets' arrows. Many get discs that touch and no arrows, since
    those could not be read in print.
    """

    def __init__(self, mm: Magnets, m: Any, z: float | None, arrows: bool | None) -> None:
        readable, spins = state_of(mm, m)
        self.array, self._spins = _drawing.layer_of(readable, spins, z)
        self.found = found = observables.vertices(mm, m)
        self.kept = (found.coordination > 1) & _drawing.near_height(self.array, found.z, z)
        self.kept &= ~_lack_an_unreadable_arm(mm, readable)
        self.arrows = self.array.n <= _MOST_WITH_ARROWS if arrows is None else arrows

    def _distance(self) -> float:
        """The usual one between two vertices [m]."""
        points = np.column_stack([self.found.x, self.found.y, 0 * self.found.x])[self.kept]
        if len(points) < 2:
            return self.array.lattice.spacing
        gaps = np.linalg.norm(points[nearest(points, points, 2)[:, 1]] - points, axis=1)
        return max(float(np.quantile(gaps, 0.75)), self.array.lattice.spacing)

    def draw(self, ax: Axes, shown: Bools, values: Ints, sizes: Any = 1.0, **style: Any) -> Any:
        if self.arrows:
            _drawing.draw_arrows(ax, self.array, self._spins, "0.45")
        diameters = np.broadcast_to(0.43 * sizes if self.arrows else 1.0, shown.shape)[shown]
        diameters = self._distance() * diameters
        discs = EllipseCollection(
            diameters,
            diameters,
            0,
            units="xy",
            offsets=np.column_stack([self.found.x[shown], self.found.y[shown]]),
            offset_transform=ax.transData,
            array=values[shown],
            edgecolors="black",
            linewidths=0.3 * self.arrows,
            **style,
        )
        ax.add_collection(discs, autolim=False)
        return discs

    def image(self, weights: Any) -> tuple[Floats, Any]:
        """The sum of `weights` per pixel, and the extent, for more vertices than can be drawn."""
        pixel = _raster.pixel_size(self.array, self.array.lattice.spacing, 600)
        return _raster.deposit(self.array, self.found.x, self.found.y, weights * self.kept, pixel)


def _steps(colours: Any, first: int) -> dict[str, Any]:
    """A colour per whole number, from `first` up."""
    edges = first - 0.5 + np.arange(len(colours) + 1)
    return {"cmap": ListedColormap(colours), "norm": BoundaryNorm(edges, len(colours), clip=True)}


@shared
def show_charges(
    mm: Magnets,
    m: ArrayLike | None = None,
    *,
    z: float | None = None,
    arrows: bool | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Shows the magnetic charge of each vertex: red for more magnets in than out, blue for fewer.

    Every vertex where two or more magnets meet is shown, at the edges too, unless one of its
    islands is unreadable. Above 20,000 magnets it is an image of the sum of the charges per pixel.

    Parameters
    ----------
    mm : Magnets
        An in-plane array.
    arrows : bool, optional
        Whether to draw the magnets as arrows, with small discs between them; by default if there
        are at most 500 magnets. Otherwise the discs touch.

    Returns
    -------
    {figure}

    See Also
    --------
    hotspice_core.observables.vertices, hotspice_core.observables.monopoles
    """
    vertices = _VertexMap(mm, m, z, arrows)
    charge = vertices.found.charge * vertices.kept
    with canvas(ax, show) as axes:
        if _drawing.draws_islands(vertices.array):
            most = max(np.abs(charge).max(), 1)
            # The root keeps a charge of 1 visible beside the largest.
            levels = np.linspace(-1, 1, 2 * most + 1)
            colours = plt.get_cmap("RdBu_r")(0.5 + 0.43 * np.sign(levels) * np.abs(levels) ** 0.7)
            colours[most] = PAPER, PAPER, PAPER, 1
            shown = charge != 0 if vertices.arrows else vertices.kept
            sizes = np.sqrt(np.abs(charge) / 2)
            artist = vertices.draw(axes, shown, charge, sizes, **_steps(colours, -most))
        else:
            image, extent = vertices.image(charge)
            artist = axes.imshow(
                image, origin="lower", extent=extent, cmap="RdBu_r", norm=CenteredNorm()
            )
        bar = draw_bar(axes, artist, "charge", ticks=MaxNLocator(integer=True))
        bar.minorticks_off()
        _drawing.frame(axes, vertices.array)
    return figure_of(axes)


@shared
def show_vertices(
    mm: Magnets,
    m: ArrayLike | None = None,
    *,
    z: float | None = None,
    arrows: bool | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Shows the type of each vertex, from I for the lowest energy.

    Vertices that lack a magnet are left out, and types from VI up look alike. Above 20,000 magnets
    it is an image of the commonest type per pixel.

    Parameters
    ----------
    mm : Magnets
        An in-plane array.
    arrows : bool, optional
        Whether to draw the magnets as arrows, with small discs between them; by default if there
        are at most 500 magnets. Otherwise the discs touch.

    Returns
    -------
    {figure}

    See Also
    --------
    hotspice_core.observables.vertices : Explains the types.
    hotspice_core.observables.vertex_populations : Their shares.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 11, pattern="random", seed=1)
    >>> figure = hotspice.plottools.show_vertices(mm, show=False)
    """
    vertices = _VertexMap(mm, m, z, arrows)
    types = vertices.found.type * vertices.kept
    fewest = 4 if vertices.found.coordination.max() > 3 else 2
    count = int(np.clip(types.max(), fewest, len(_TYPE_NAMES)))
    style = _steps(_TYPE_COLOURS[:count], 1)
    with canvas(ax, show) as axes:
        if _drawing.draws_islands(vertices.array):
            artist = vertices.draw(axes, types > 0, types, **style)
        else:
            layers = [vertices.image(types.clip(max=count) == k + 1) for k in range(count)]
            shares = np.array([image for image, _ in layers])
            commonest = np.ma.masked_where(shares.sum(axis=0) == 0, shares.argmax(axis=0) + 1)
            artist = axes.imshow(
                commonest, origin="lower", extent=layers[0][1], interpolation="nearest", **style
            )
        bar = draw_bar(axes, artist, "vertex type")
        bar.set_ticks(range(1, count + 1), labels=_TYPE_NAMES[:count])
        bar.minorticks_off()
        _drawing.frame(axes, vertices.array)
    return figure_of(axes)
