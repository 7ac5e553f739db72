"""Vertex charges and types."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, core
from .._base.checks import Bools
from .._geometry.array import Geometry
from .._model import model_of
from .._results.stacking import snapshots_of
from ._shared import shared
from ._stacks import States, site_spins, states_of

if TYPE_CHECKING:
    import xarray as xr

    from .._ensemble import Ensemble
    from .._magnets import Magnets


@dataclass(frozen=True)
class Vertices:
    """What `vertices` returns: arrays with one entry per vertex.

    `coordination`, `charge` and `type` keep the leading axes of a stack of states. From a Dataset
    they are DataArrays, whose last dimension is "vertex".

    Attributes
    ----------
    x, y : numpy.ndarray
        The position [m].
    coordination : numpy.ndarray
        The number of magnets that meet there.
    charge : numpy.ndarray
        The number that point in, less the number that point out.
    type : numpy.ndarray
        1 for the configurations of lowest energy, and so on up; 0 where magnets are missing.
    z : numpy.ndarray
        The mean height of its magnets [m].
    """

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    coordination: NDArray[np.int64]
    charge: NDArray[np.int64]
    type: NDArray[np.int64]
    z: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Monopoles:
    """What `monopoles` returns: arrays with one entry per monopole and state.

    Attributes
    ----------
    frame : numpy.ndarray
        The number of the state, from 0.
    t : numpy.ndarray or None
        The time of that state [s], if the states came in a Dataset with times.
    x, y, z : numpy.ndarray
        The position of the vertex [m].
    charge : numpy.ndarray
        The number of magnets that point in, less the number that point out.
    """

    frame: NDArray[np.int64]
    t: NDArray[np.float64] | None
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    z: NDArray[np.float64]
    charge: NDArray[np.int64]


def whole_vertices(array: Geometry) -> Bools:
    """Those that lack no magnet."""
    graph, shapes = array.vertex_graph, array.lattice.vertex_shapes
    return (graph.coordination == shapes.arms[graph.kind]) & ~shapes.cut[graph.kind]  # type: ignore[no-any-return]


def type_names(count: int) -> list[str]:
    """Roman numerals from I."""
    units = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
    tens = [name.translate(str.maketrans("IVX", "XLC")) for name in units]
    return ["C" * (k // 100) + tens[k // 10 % 10] + units[k % 10] for k in range(1, count + 1)]


def _union(states: States) -> Geometry:
    """The magnets that are readable in any of the states."""
    array = model_of(states.mm).geometry
    return array if states.whole else Geometry(array.lattice, (states.spins != 0).any(axis=0))


def _measure(states: States) -> Vertices:
    """The vertices that any of the states has, with a row per state."""
    array = _union(states)
    graph, shapes = array.vertex_graph, array.lattice.vertex_shapes
    count, spins = len(graph.kind), site_spins(array, states.spins).reshape(len(states.spins), -1)
    core.require_memory(60.0 * len(spins) * count, f"the vertices of {len(spins)} states")
    arms, charge, configuration = core.vertex_sums(
        spins, graph.ends, shapes.bits, count, states.mm.threads
    )
    whole = (arms == shapes.arms[graph.kind]) & ~shapes.cut[graph.kind]
    types = np.where(whole, shapes.table[shapes.starts[graph.kind] + configuration], 0)
    x, y = graph.positions.T.copy()
    z = np.zeros(count)
    if array.layout.heights is not None:
        present = graph.ends >= 0
        heights = np.broadcast_to(array.layout.points[:, 2:], present.shape)[present]
        z = np.bincount(graph.ends[present], heights, count) / graph.coordination
    return Vertices(x, y, arms, charge, types, z)


@shared
def vertices(mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None) -> Vertices:
    """The position, coordination, charge and type of every vertex.

    For only the shares of the types, use `vertex_populations`.

    Parameters
    ----------
    mm : Magnets or Ensemble
        An in-plane array.

    Returns
    -------
    Vertices
        An array per quantity, with an entry per vertex.

    See Also
    --------
    monopoles, vertex_magnets, hotspice_core.plottools.show_vertices

    Notes
    -----
    Vertices are where the magnets' axes meet before any rotation by `angle`, so a pinwheel has
    those of square ice. A vertex that lacks a magnet, at an edge, a vacancy or an unreadable
    island, has type 0.

    Types rank a vertex's configurations by the Coulomb energy of unit charges on a circle, or on a
    sphere in a `Network` with heights. That gives I to IV on square ice, and ice rule or not on
    kagome. Arms are compared to the nearest 30°, unless all their angles are whole degrees.
    Measured angles are first moved to the peaks of their histogram, so that scatter adds no types.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 5, pattern="AFM")
    >>> found = hotspice.observables.vertices(mm)
    >>> whole = found.coordination == 4
    >>> found.type[whole].tolist(), found.charge[whole].tolist()
    ([1], [0])
    """
    states = states_of(mm, m)
    found = _measure(states)
    axes = {"vertex": None}
    places = {name: ("vertex", getattr(found, name), {"units": "m"}) for name in "xyz"}
    columns: dict[str, Any] = {}
    for name in ("coordination", "charge", "type"):
        column = states.shaped(getattr(found, name))
        column = states.labelled(column, name, f"{name} of the vertex", axes=axes)
        columns[name] = column if states.labels is None else column.assign_coords(places)
    return replace(found, **columns)


def vertex_magnets(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """The magnets that meet at each vertex, anticlockwise from the +x direction.

    Parameters
    ----------
    mm : Magnets or Ensemble
        An in-plane array.
    m : array_like or xarray.Dataset, optional
        The states that were given to `vertices`, if they have unreadable islands. The vertices are
        then numbered as they are there.

    Returns
    -------
    iy, ix, inward : numpy.ndarray
        Each as (vertex, arm). `inward` is the state, +1 or -1, in which that magnet points at the
        vertex. Where a vertex has fewer arms than others, `inward` is 0, and `iy` and `ix` are -1.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 5, pattern="random", seed=1)
    >>> iy, ix, inward = hotspice.observables.vertex_magnets(mm)
    >>> charges = (mm.m[iy, ix] * inward).sum(axis=1)
    >>> bool((charges == hotspice.observables.vertices(mm).charge).all())
    True
    """
    array = _union(states_of(mm, m))
    graph = array.vertex_graph
    *_, site, end = where = np.nonzero(graph.ends >= 0)
    # An arm just below +x, as rounding or measurement leaves it, still comes first.
    turns = (array.lattice.vertices.direction[site, end] + 0.1) % (2 * np.pi)
    order = np.lexsort((turns, graph.ends[where]))
    vertex, firsts = graph.ends[where][order], np.cumsum(graph.coordination) - graph.coordination
    found = np.full((3, len(firsts), graph.coordination.max()), [[[-1]], [[-1]], [[0]]])
    iy, ix = np.divmod(array.layout.grid_indices[where[:3]][order], array.nx)
    found[:, vertex, np.arange(len(vertex)) - firsts[vertex]] = iy, ix, 1 - 2 * end[order]
    return found[0], found[1], found[2]


@shared
def vertex_populations(
    mm: Magnets | Ensemble, m: ArrayLike | xr.Dataset | None = None, coordination: int | None = None
) -> NDArray[np.float64] | xr.DataArray:
    """The share of each vertex type, such as types I to IV of square ice.

    Only vertices that lack no magnet count. `vertices` explains the types.

    Parameters
    ----------
    mm : Magnets or Ensemble
        An in-plane array.
    coordination : int, optional
        Counts the vertices at which so many magnets meet; by default the highest number there is.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        The shares, which add up to 1, from type I (the lowest energy) up. A DataArray has them
        along "type", as "I", "II" and so on.
        {stacks}

    Notes
    -----
    A state without any such vertex is refused. In a stack where others have one, it gives NaN and a
    warning.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 11, pattern="uniform")
    >>> hotspice.observables.vertex_populations(mm).tolist()
    [0.0, 1.0, 0.0, 0.0]
    """
    states = states_of(mm, m)
    found = _measure(states)
    whole = found.type > 0
    available = np.flatnonzero(np.bincount(found.coordination[whole])).tolist()
    if not available:
        raise ValueError("this array is too small to hold a whole vertex")
    arms = available[-1] if coordination is None else checks.count("coordination", coordination)
    if arms not in available:
        raise ValueError(f"no whole vertex has coordination {arms}; there are {available}")
    shapes = model_of(states.mm).geometry.lattice.vertex_shapes
    # The last configuration has every magnet pointing in, which costs most.
    highest = shapes.table[shapes.starts[(shapes.arms == arms) & ~shapes.cut] + 2**arms - 1].max()
    types = np.where(found.coordination == arms, found.type, 0)
    types += (highest + 1) * np.arange(len(types))[:, None]
    counts = np.bincount(types.ravel(), minlength=len(types) * (highest + 1)).reshape(
        len(types), -1
    )[:, 1:]
    if not (totals := counts.sum(axis=1, keepdims=True)).all():
        checks.warn(f"some states have no whole vertex of coordination {arms}, and so give NaN")
    shares = states.shaped(counts / np.where(totals > 0, totals, np.nan))
    axes = {"type": type_names(highest)}
    return states.labelled(shares, "population", "share of the vertices", axes=axes)


@shared
def monopoles(mm: Magnets | Ensemble, states: ArrayLike | xr.Dataset | None = None) -> Monopoles:
    """Lists the emergent monopoles: the vertices that break the ice rule, in each of some states.

    Those are the vertices that lack no magnet, and whose charge is 2 or more in size.

    Parameters
    ----------
    mm : Magnets or Ensemble
        An in-plane array.
    states : array_like or xarray.Dataset, optional
        A state as (ny, nx), a stack of them as (..., ny, nx), or a protocol's Dataset with
        snapshots. 0 or NaN marks an unreadable island. By default it is the present state, or the
        stack of the members' states.

    Returns
    -------
    Monopoles
        The frame, time, position and charge of each. Frames are numbered through all leading axes
        in order, so member after member for an ensemble.

    Examples
    --------
    One flip in the ground state makes a pair:

    >>> mm = hotspice.ASI.IP_Square(300e-9, 9, pattern="AFM")
    >>> mm.m[4, 3] *= -1
    >>> sorted(hotspice.observables.monopoles(mm).charge.tolist())
    [-2, 2]
    """
    times = None
    if hasattr(states, "data_vars"):
        states, conditions = snapshots_of(states)
        times = conditions.get("t")
    frames = None
    if states is not None:  # Frames in which no island is readable are passed over.
        stack = checks.real_array("m", states)
        stack = stack.reshape(-1, *stack.shape[-2:]) if stack.ndim > 2 else stack[None]
        frames = np.flatnonzero(
            np.nan_to_num(stack).reshape(len(stack), stack[:1].size).any(axis=1)
        )
        if not len(frames):
            x, y, z = np.empty((3, 0))
            return Monopoles(frames, None if times is None else times[frames], x, y, z, frames)
        states = stack[frames] if stack.ndim > 2 else stack[0]
    found = _measure(states_of(mm, states))
    rows, at = np.nonzero((found.type > 0) & (np.abs(found.charge) > 1))
    frame = rows if frames is None else frames[rows]
    t = None if times is None else times[frame]
    return Monopoles(frame, t, found.x[at], found.y[at], found.z[at], found.charge[rows, at])
