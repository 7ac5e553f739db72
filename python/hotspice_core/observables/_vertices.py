"""Vertex charges and types."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Bools, Floats, Ints
from .._geometry.array import Geometry
from .._model import Simulation, state_of
from .._results.stacking import snapshots_of


@dataclass(frozen=True)
class Vertices:
    """One entry per vertex."""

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


def _measure(array: Geometry, state: Floats) -> tuple[Vertices, Bools]:
    graph, shapes = array.vertex_graph, array.lattice.vertex_shapes
    spins = array.layout.site_values(state)
    inward = spins[..., None] * (1, -1)
    present, count = graph.ends >= 0, len(graph.kind)
    owners = graph.ends[present]
    charge = np.bincount(owners, inward[present], count).astype(np.int64)
    configuration = np.bincount(owners, (shapes.bits * (inward > 0))[present], count).astype(
        np.int64
    )
    whole = whole_vertices(array)
    types = np.where(whole, shapes.table[shapes.starts[graph.kind] + configuration], 0)
    x, y = graph.positions.T.copy()
    heights = np.broadcast_to(array.layout.points[:, 2:], present.shape)[present]
    z = np.bincount(owners, heights, count) / graph.coordination
    return Vertices(x, y, graph.coordination.copy(), charge, types, z), whole


def vertices(mm: Simulation, m: Any = None) -> Vertices:
    """The vertices of an in-plane array, in its present state or in the state `m`."""
    array, spins = state_of(mm, m)
    return _measure(array, spins)[0]


def vertex_populations(mm: Simulation, m: Any = None, coordination: int | None = None) -> Floats:
    """The fractions of types 1, 2, ... among whole vertices of one coordination.

    The default is the highest coordination that the lattice has.
    """
    array, spins = state_of(mm, m)
    found, whole = _measure(array, spins)
    available = np.unique(found.coordination[whole]).tolist()
    if not available:
        raise ValueError("this array is too small to hold a whole vertex")
    arms = available[-1] if coordination is None else checks.count("coordination", coordination)
    if arms not in available:
        raise ValueError(f"no whole vertex has coordination {arms}; there are {available}")
    shapes = array.lattice.vertex_shapes
    # The last configuration has every magnet pointing in, which costs most.
    highest = shapes.table[shapes.starts[(shapes.arms == arms) & ~shapes.cut] + 2**arms - 1].max()
    counts = np.bincount(found.type[whole & (found.coordination == arms)], minlength=highest + 1)[
        1:
    ]
    fractions: Floats = counts / counts.sum()
    return fractions


def monopoles(mm: Simulation, states: Any = None) -> Monopoles:
    """The whole vertices that break the ice rule, in each of a series of `states`.

    Those are a stack of grids, or a protocol's Dataset with snapshots; by default the present one.
    """
    times = None
    if hasattr(states, "data_vars"):
        states, conditions = snapshots_of(states)
        times = conditions.get("t")
    columns: list[Any] = [(np.empty(0, np.int64), *np.empty((3, 0)), np.empty(0, np.int64))]
    for frame, state in enumerate(states if np.ndim(states) == 3 else [states]):
        if state is not None and not np.any(np.nan_to_num(checks.real_array("m", state))):
            continue  # No island is readable in this frame.
        found, whole = _measure(*state_of(mm, state))
        broken = whole & (np.abs(found.charge) > 1)
        columns.append(
            (
                np.full(broken.sum(), frame),
                *(values[broken] for values in (found.x, found.y, found.z, found.charge)),
            )
        )
    frames, x, y, z, charge = map(np.concatenate, zip(*columns, strict=True))
    return Monopoles(frames, None if times is None else times[frames], x, y, z, charge)
