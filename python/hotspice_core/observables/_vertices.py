"""Vertex charges and types."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Bools, Floats, Ints
from .._base.stacking import at_snapshots
from .._geometry.array import Geometry
from .._model import Simulation, state_of

_ANGLE_STEP = 30  # degrees; uneven arms are compared at this, so that disorder adds no types
_MOST_ARMS = 12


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


def _type_table(gaps: Floats, lifts: Floats) -> Ints:
    """The type of each configuration, whose bit k says that arm k points in.

    Configurations are ranked by the Coulomb energy of unit charges on a sphere, with these shares
    of a turn between them, and at these latitudes [rad].
    """
    level = np.cos(lifts) * np.exp(2j * np.pi * (np.cumsum(gaps) - gaps) / max(gaps.sum(), 1))
    chords = np.hypot(np.abs(level[:, None] - level), np.sin(lifts)[:, None] - np.sin(lifts))
    chords = np.maximum(chords, 1e-3) + np.diag(np.full(len(gaps), np.inf))
    charges = 2 * (np.arange(2 ** len(gaps))[:, None] >> np.arange(len(gaps)) & 1) - 1
    energies = np.einsum("ci,ij,cj->c", charges, 1 / chords, charges)
    types: Ints = np.unique(np.round(energies, 6), return_inverse=True)[1] + 1
    return types


def _lifts(array: Geometry, arms: int) -> Floats:
    """The latitude of each arm [rad]. Vertices that were inferred are seen from above."""
    lifts, up = np.zeros(arms), array.layout.axes[:, 2]
    if array.lattice.structure.vertices is not None:
        lifts[: 2 * len(up)] = np.round(np.arcsin(up), 9).repeat(2) * np.tile([-1, 1], len(up))
    step = np.radians(_ANGLE_STEP)
    return lifts + 0 if len(np.unique(lifts)) <= _MOST_ARMS else np.round(lifts / step) * step + 0


@dataclass(frozen=True, eq=False)
class _Shapes:
    """How the vertices of a unit cell are classified."""

    bits: Ints
    """(Q, 2): the bit of each end within its vertex's configuration."""
    arms: Ints
    starts: Ints
    """Per vertex of the cell: its coordination, and where its types begin in `table`."""
    table: Ints

    @classmethod
    def of(cls, array: Geometry) -> _Shapes:
        cell = array.lattice.vertices
        if array.layout.upright.all() and array.lattice.structure.vertices is None:
            raise ValueError("upright magnets do not meet at vertices")
        directions = np.append(cell.direction, cell.absent_direction)
        owners = np.append(cell.vertex, cell.absent_vertex)
        arms = np.bincount(owners)
        if arms.max() > _MOST_ARMS:
            raise ValueError(
                f"{arms.max()} magnets meet at one vertex, and at most {_MOST_ARMS} may"
            )
        order, firsts = np.lexsort((directions, owners)), np.cumsum(arms) - arms
        arm = np.arange(len(owners)) - firsts[owners[order]]
        bits = np.empty(len(owners), np.int64)
        bits[order] = 1 << arm
        following = np.where(
            arm + 1 < arms[owners[order]], np.arange(len(arm)) + 1, firsts[owners[order]]
        )
        turns = np.degrees(directions[order][following] - directions[order]) % 360
        exact = np.abs(turns - np.round(turns)).max() < 1e-6
        lifts = _lifts(array, len(owners))[order]
        gaps = np.maximum(np.round(turns / (1 if exact else _ANGLE_STEP)), 0 if lifts.any() else 1)
        # Vertices are of one kind if they agree arm by arm.
        codes = np.zeros((arms.max(), len(arms)), np.int64)
        codes[arm, owners[order]] = np.unique(gaps + 1j * lifts, return_inverse=True)[1] + 1
        which = np.zeros(len(arms), np.int64)
        for code in codes:
            _, examples, which = np.unique(
                which * (codes.max() + 1) + code, return_index=True, return_inverse=True
            )
        parts = (slice(firsts[vertex], firsts[vertex] + arms[vertex]) for vertex in examples)
        tables = [_type_table(gaps[part], lifts[part]) for part in parts]
        starts = np.cumsum([0, *map(len, tables)])[which]
        return cls(bits[: cell.vertex.size].reshape(-1, 2), arms, starts, np.concatenate(tables))


def _shapes(array: Geometry) -> _Shapes:
    return array.derive("vertex shapes", lambda: _Shapes.of(array))


def whole_vertices(array: Geometry) -> Bools:
    """Those that lack no magnet."""
    return array.vertex_graph.coordination == _shapes(array).arms[array.vertex_graph.kind]  # type: ignore[no-any-return]


def _measure(array: Geometry, state: Floats) -> tuple[Vertices, Bools]:
    graph, shapes = array.vertex_graph, _shapes(array)
    spins = array.layout.site_values(state)
    inward = spins[..., None] * (1, -1)
    present, count = graph.ends >= 0, len(graph.kind)
    owners = graph.ends[present]
    charge = np.bincount(owners, inward[present], count).astype(np.int64)
    configuration = np.bincount(owners, (shapes.bits * (inward > 0))[present], count).astype(
        np.int64
    )
    whole = whole_vertices(array)
    whole[owners[inward[present] == 0]] = False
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
    shapes = _shapes(array)
    # The last configuration has every magnet pointing in, which costs most.
    highest = shapes.table[shapes.starts[shapes.arms == arms] + 2**arms - 1].max()
    counts = np.bincount(found.type[whole & (found.coordination == arms)], minlength=highest + 1)[
        1:
    ]
    fractions: Floats = counts / counts.sum()
    return fractions


def _with_gaps(array: Geometry, state: Any) -> Floats:
    known = checks.grid("m", state, array.shape) != 0
    spins: Floats = array.checked_spins(np.where(known, state, 1)).astype(float) * known
    return spins


def monopoles(mm: Simulation, states: Any = None) -> Monopoles:
    """The whole vertices that break the ice rule, in each of a series of `states`.

    Those are a stack of grids, or a protocol's Dataset with snapshots; by default the present one.
    A 0 on a magnet says that it is unreadable in that state.
    """
    times = None
    if hasattr(states, "data_vars"):
        run = at_snapshots(states)
        times, states = run["t"].values, run["m"].values
    columns: list[Any] = [(np.empty(0, np.int64), *np.empty((3, 0)), np.empty(0, np.int64))]
    array, present = state_of(mm)
    for frame, state in enumerate(states if np.ndim(states) == 3 else [states]):
        found, whole = _measure(array, present if state is None else _with_gaps(array, state))
        broken = whole & (np.abs(found.charge) > 1)
        columns.append(
            (
                np.full(broken.sum(), frame),
                *(values[broken] for values in (found.x, found.y, found.z, found.charge)),
            )
        )
    frames, x, y, z, charge = map(np.concatenate, zip(*columns, strict=True))
    return Monopoles(frames, None if times is None else times[frames], x, y, z, charge)
