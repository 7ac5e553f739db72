"""What an array off the grid knows of the lattice or the network that it was made from."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..._base import checks
from ..._base.checks import Bools, Floats, Ints
from ..layout import MOST_SITES, Layout, numbered
from .vertices import CellVertices

_VERTEX_KEYS = {f.name: f"vertices_{f.name}" for f in fields(CellVertices)}
_VERTEX_KEYS["offset"] = "vertices_reach"  # Its name in files.
_MOST_CELLS = 2002  # cells that a bond may span; a network's edges span up to 1,000


@dataclass(frozen=True, eq=False)
class Structure:
    """Ideal sites, bonds, sublattices and vertices. What is None is inferred from positions."""

    ideal_positions: Floats | None = None
    ideal_angles: Floats | None = None
    """The angles [rad] before disorder, as `ideal_positions` [m] are the positions."""
    bonds: Ints | None = None
    """Rows of (from, dy, dx, to)."""
    sublattices: Ints | None = None
    vertices: CellVertices | None = None

    def ideal(self, layout: Layout) -> Layout:
        if self.ideal_positions is None:
            return layout
        return replace(layout, positions=self.ideal_positions, angles=self.ideal_angles)

    def wrapped(self, crossings: Ints, box: tuple[float, float]) -> Structure:
        """The structure after magnets have been moved back by `crossings` boxes along x and y."""
        bonds, vertices = self.bonds, self.vertices
        if bonds is not None:
            bonds = bonds.copy()
            bonds[:, 1:3] += (crossings[bonds[:, 3]] - crossings[bonds[:, 0]])[:, ::-1]
        if vertices is not None:
            vertices = replace(vertices, shift=vertices.shift - crossings[:, None, ::-1])
        ideal = None if self.ideal_positions is None else self.ideal_positions - crossings * box
        return replace(self, ideal_positions=ideal, bonds=bonds, vertices=vertices)

    def grown(self, layout: Layout, copies: tuple[int, int]) -> Structure:
        """The bonds and vertices of a supercell of `copies` cells along y and x."""
        block = replace(layout, shape=(copies[0] * layout.cell.y, copies[1] * layout.cell.x))
        bonds, vertices = self.bonds, self.vertices
        return Structure(
            bonds=None if bonds is None else unrolled_bonds(block, block.sites, bonds, True),
            vertices=vertices and unrolled_vertices(block, block.sites, vertices, True),
        )

    def arrays(self) -> dict[str, Any]:
        arrays = {name: value for name, value in vars(self).items() if name != "vertices"}
        if self.vertices is not None:
            arrays |= {key: getattr(self.vertices, name) for name, key in _VERTEX_KEYS.items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any], layout: Layout) -> Structure:
        vertices = None
        if "vertices_vertex" in arrays:
            vertices = CellVertices(*(arrays[key] for key in _VERTEX_KEYS.values()))
        known: dict[str, Any] = {field.name: arrays.get(field.name) for field in fields(cls)}
        structure = replace(cls(**known), vertices=vertices)
        structure._check(len(layout.positions))
        return structure

    def _check(self, sites: int) -> None:
        """Numbers from a file index arrays and size them, so each must be in its range."""
        arrays = {name: array for name, array in self.arrays().items() if array is not None}
        absent, bonds = (
            len(np.atleast_1d(arrays.get(k, ()))) for k in ("vertices_absent_vertex", "bonds")
        )
        forms: dict[str, tuple[tuple[int, ...], float | None]] = {  # shape; largest whole number
            "ideal_positions": ((sites, 2), None),
            "ideal_angles": ((sites,), None),
            "bonds": ((bonds, 4), max(sites, _MOST_CELLS)),
            "sublattices": ((sites,), 4 * sites + MOST_SITES),
            "vertices_vertex": ((sites, 2), 2 * sites),
            "vertices_shift": ((sites, 2, 2), _MOST_CELLS),
            "vertices_reach": ((sites, 2, 2), None),
            "vertices_direction": ((sites, 2), None),
            "vertices_absent_vertex": ((absent,), 2 * sites),
            "vertices_absent_direction": ((absent,), None),
        }
        for name, array in arrays.items():
            shape, largest = forms[name]
            size = np.abs(checks.numbers(name, array)).max(initial=0)
            whole = largest is None or (array.dtype.kind == "i" and size <= largest)
            if array.shape != shape or not whole:
                raise ValueError(f"{name} does not fit the magnets")
        numbers = [arrays.get("sublattices", 0)]
        if self.bonds is not None:
            numbers += [self.bonds[:, ::3], sites - 1 - self.bonds[:, ::3]]
            numbers += [_MOST_CELLS - np.abs(self.bonds[:, 1:3])]
        if (cell := self.vertices) is not None:
            numbers += [cell.vertex, cell.absent_vertex, cell.count - 1 - cell.absent_vertex]
            numbers += [len(np.unique(cell.vertex)) - cell.count]
        if any(np.any(np.less(values, 0)) for values in numbers):
            raise ValueError(
                "its bonds, sublattices or vertices have numbers that are out of range"
            )


def _numbering(layout: Layout, magnets: Bools) -> Ints:
    """[cell_y][cell_x][q]: the place of each magnet in reading order, or -1."""
    return layout.site_values(numbered(magnets), -1)


def _places(layout: Layout, magnets: Bools) -> tuple[Ints, ...]:
    """cell_y, cell_x and q of each magnet, in reading order."""
    numbers = _numbering(layout, magnets)
    order = np.argsort(numbers[numbers >= 0])
    return tuple(index[order] for index in np.nonzero(numbers >= 0))


def unrolled_sublattices(layout: Layout, magnets: Bools) -> Ints:
    return _places(layout, magnets)[2]


def unrolled_bonds(layout: Layout, magnets: Bools, bonds: Ints, wraps: bool) -> Ints:
    """The bonds of the whole array, taken as one cell."""
    numbers, (cells_y, cells_x) = _numbering(layout, magnets), layout.cells
    source, dy, dx, target = bonds.T
    boxes_y, y = np.divmod(np.arange(cells_y)[:, None, None] + dy, cells_y)
    boxes_x, x = np.divmod(np.arange(cells_x)[:, None] + dx, cells_x)
    rows = np.stack(
        np.broadcast_arrays(numbers[..., source], boxes_y, boxes_x, numbers[y, x, target]), axis=-1
    ).reshape(-1, 4)
    kept = (rows[:, 0] >= 0) & (rows[:, 3] >= 0)
    return rows[kept & (wraps | ~rows[:, 1:3].any(axis=1))]


def unrolled_vertices(
    layout: Layout, magnets: Bools, cell: CellVertices, wraps: bool
) -> CellVertices:
    """The vertices of the whole array, taken as one cell whose period is the layout's box."""
    y, x, q = _places(layout, magnets)
    owners = np.column_stack([y, x])[:, None] + cell.shift[q]
    shift, owners = np.divmod(owners, layout.cells) if wraps else (0 * owners, owners)
    owners = owners - owners.min(axis=(0, 1))
    keys = (owners[..., 0] * (owners[..., 1].max() + 1) + owners[..., 1]) * cell.count
    distinct, vertex = np.unique(keys + cell.vertex[q], return_inverse=True)
    kind = distinct % cell.count
    vertex = vertex.reshape(-1, 2)

    # An arm of a vertex is named by its end within the unit cell.
    kinds = np.append(cell.vertex, cell.absent_vertex)
    by_kind, counts = np.argsort(kinds, kind="stable"), np.bincount(kinds)
    arms = counts[kind]
    owner = np.repeat(np.arange(len(distinct), dtype=np.int64), arms)
    within = np.arange(len(owner)) - np.repeat(np.cumsum(arms) - arms, arms)
    end = by_kind[(np.cumsum(counts) - counts)[kind[owner]] + within]
    absent = ~np.isin(owner * len(kinds) + end, vertex * len(kinds) + 2 * q[:, None] + (0, 1))
    directions = np.append(cell.direction, cell.absent_direction)
    offset = cell.offset[q] / layout.cells[::-1]
    return CellVertices(
        vertex, shift, offset, cell.direction[q], owner[absent], directions[end[absent]]
    )
