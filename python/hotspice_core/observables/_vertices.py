"""Vertex charges and types."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Bools, Floats, Ints
from .._geometry.array import Geometry
from .._model import Simulation, state_of

_ANGLE_STEP = np.pi / 6  # arms are compared at this resolution, so that disorder adds no types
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


def _type_table(gaps: tuple[int, ...]) -> Ints:
    """The type of each configuration, whose bit k says that arm k points in.

    Configurations are ranked by the Coulomb energy of unit charges on a circle, at these gaps.
    """
    places = np.exp(2j * np.pi * np.cumsum((0, *gaps[:-1])) / sum(gaps))
    chords = np.abs(places[:, None] - places) + np.diag(np.full(len(gaps), np.inf))
    charges = 2 * (np.arange(2 ** len(gaps))[:, None] >> np.arange(len(gaps)) & 1) - 1
    energies = np.einsum("ci,ij,cj->c", charges, 1 / chords, charges)
    types: Ints = np.unique(np.round(energies, 6), return_inverse=True)[1] + 1
    return types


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
        directions = np.append(cell.direction, cell.absent_direction)
        owners = np.append(cell.vertex, cell.absent_vertex)
        arms = np.bincount(owners)
        if arms.max() > _MOST_ARMS:
            raise ValueError(
                f"{arms.max()} magnets meet at one vertex, and at most {_MOST_ARMS} may"
            )
        bits, starts = np.zeros(len(owners), np.int64), []
        tables: list[Ints] = []
        known: dict[tuple[int, ...], int] = {}
        for ends in np.split(np.lexsort((directions, owners)), np.cumsum(arms)[:-1]):
            bits[ends] = 1 << np.arange(len(ends))
            turns = np.diff(directions[ends], append=directions[ends[0]] + 2 * np.pi)
            gaps = tuple(np.maximum(np.round(turns / _ANGLE_STEP), 1).astype(int).tolist())
            if gaps not in known:
                known[gaps] = sum(map(len, tables))
                tables.append(_type_table(gaps))
            starts.append(known[gaps])
        return cls(
            bits[: cell.vertex.size].reshape(-1, 2), arms, np.array(starts), np.concatenate(tables)
        )


def _measure(array: Geometry, state: Floats) -> tuple[Vertices, Bools]:
    graph, shapes = array.vertex_graph, array.derive("vertex shapes", lambda: _Shapes.of(array))
    spins = array.layout.site_values(state)
    inward = spins[..., None] * (1, -1)
    present, count = graph.ends >= 0, len(graph.kind)
    owners = graph.ends[present]
    charge = np.bincount(owners, inward[present], count).astype(np.int64)
    configuration = np.bincount(owners, (shapes.bits * (inward > 0))[present], count).astype(
        np.int64
    )
    whole = graph.coordination == shapes.arms[graph.kind]
    types = np.where(whole, shapes.table[shapes.starts[graph.kind] + configuration], 0)
    x, y = graph.positions.T.copy()
    return Vertices(x, y, graph.coordination.copy(), charge, types), whole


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
    shapes = array.derive("vertex shapes", lambda: _Shapes.of(array))
    # The last configuration has every magnet pointing in, which costs most.
    highest = shapes.table[shapes.starts[shapes.arms == arms] + 2**arms - 1].max()
    counts = np.bincount(found.type[whole & (found.coordination == arms)], minlength=highest + 1)[
        1:
    ]
    fractions: Floats = counts / counts.sum()
    return fractions
