"""Vertex charges and types."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base import checks, core
from .._base.checks import Bools, Floats, Ints
from .._geometry.array import Geometry
from .._model import Simulation, model_of
from .._results.stacking import snapshots_of
from ._stacks import States, site_spins, states_of


@dataclass(frozen=True)
class Vertices:
    """One entry per vertex. `coordination`, `charge` and `type` keep a stack's leading axes."""

    x: Floats
    y: Floats
    coordination: Ints
    """The magnets that meet there."""
    charge: Ints
    """Those pointing in, less those pointing out."""
    type: Ints
    """1 for the configurations of lowest energy, and so on up; 0 where magnets are missing."""
    z: Floats = field(default_factory=lambda: np.empty(0))
    """The mean height of its magnets [m]."""


@dataclass(frozen=True)
class Monopoles:
    """One entry per monopole and state."""

    frame: Ints
    """The number of the state."""
    t: Floats | None
    """Its time [s], if it has one."""
    x: Floats
    y: Floats
    z: Floats
    charge: Ints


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


def vertices(mm: Simulation, m: Any = None) -> Vertices:
    """The vertices of an in-plane array, in its present state or in the state or states `m`."""
    states = states_of(mm, m)
    found = _measure(states)
    axes = {"vertex": None}
    places = {name: ("vertex", getattr(found, name), {"units": "m"}) for name in "xyz"}
    columns = {}
    for name in ("coordination", "charge", "type"):
        column = states.shaped(getattr(found, name))
        column = states.labelled(column, name, f"{name} of the vertex", axes=axes)
        columns[name] = column if states.labels is None else column.assign_coords(places)
    return replace(found, **columns)


def vertex_magnets(mm: Simulation, m: Any = None) -> tuple[Ints, Ints, Ints]:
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


def vertex_populations(mm: Simulation, m: Any = None, coordination: int | None = None) -> Any:
    """The fractions of types 1, 2, ... among whole vertices of one coordination.

    The default is the highest coordination that the lattice has.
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


def monopoles(mm: Simulation, states: Any = None) -> Monopoles:
    """The whole vertices that break the ice rule, in each of a series of `states`.

    Those are a stack of grids, or a protocol's Dataset with snapshots; by default the present one.
    Frames are numbered through all leading axes in order, so member after member for an ensemble.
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
