"""A unit cell, repeated over an array of shape (ny, nx)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks, core
from .._base.checks import Bools, Floats, Ints

MOST_SITES = 20_000
"""The limit on the sites Q of a repeated cell, whose table takes over 8 Q² bytes per component."""
MOST_SCATTERED = 4_000_000
"""The limit on the magnets of a free-form array, which is a single cell."""

_UPRIGHT = 1e-6  # rad from the vertical, as in the core


class UnitCell(NamedTuple):
    """The size of a unit cell in grid cells.

    Attributes
    ----------
    x : int
        Its columns.
    y : int
        Its rows.
    """

    x: int
    y: int


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Makes an array read-only, so that an edit raises instead of being silently ignored."""
    array.flags.writeable = False
    return array


def numbered(mask: Bools) -> Ints:
    """The place of each true cell in reading order, and -1 elsewhere."""
    return np.where(mask, np.cumsum(mask).reshape(mask.shape) - 1, -1)


def prefers_one_cell(cell_sites: float, sites: float) -> bool:
    """Whether an array whose unit cell has had to grow is better off as one cell, on a mesh.

    The table of couplings takes 64 bytes per magnet and site of the cell, and a mesh some 1,300 per
    magnet. Small tables are kept, since they are exact and quicker.
    """
    costly = cell_sites > 64 and 64 * cell_sites * sites > 5e8 and sites <= MOST_SCATTERED
    return costly or cell_sites > MOST_SITES


def check_scattered(magnets: int, what: str, advice: str) -> None:
    if magnets > MOST_SCATTERED:
        raise MemoryError(f"{what} {magnets} magnets, over the limit of {MOST_SCATTERED}; {advice}")


def require_memory(
    shape: tuple[int, int],
    cell: UnitCell,
    basis: int,
    *,
    periodic: bool = False,
    in_plane: bool = False,
    magnetostatic: bool = False,
) -> None:
    """Refuses, before anything is allocated, an array that this machine cannot hold."""
    ny, nx = shape
    cells_x, cells_y = -(-nx // cell.x), -(-ny // cell.y)
    sites = cells_x * cells_y * basis
    size = 40.0 * min(nx * ny, 10**300)
    if sites < 2**28:
        size += core.bytes_needed(cells_x, cells_y, basis, periodic, in_plane, magnetostatic)
    else:
        size += min(sites, 10**300) * (80.0 + 64.0 * basis * magnetostatic)
    core.require_memory(size, f"an array of {nx} x {ny} cells, with {basis} sites per unit cell,")


@dataclass(frozen=True, eq=False)
class Layout:
    shape: tuple[int, int]
    mask: Bools
    """Which grid cells of a unit cell are sites. Sites are numbered in reading order."""
    positions: Floats
    """(Q, 2) [m]."""
    angles: Floats | None
    """(Q,) [rad], or None out of plane."""
    period: tuple[float, float]
    spacings: tuple[Floats, Floats] | None
    """dx and dy over a unit cell, or None if the sites are not on a rectilinear grid."""
    heights: Floats | None = None
    """(Q,) [m], or None if all are 0."""
    tilts: Floats | None = None
    """(Q,) [rad] above the plane, or None if none were given."""

    @cached_property
    def axes(self) -> Floats:
        """(Q, 3): the unit vector of each site."""
        if self.angles is None:
            return frozen(np.tile([0.0, 0.0, 1.0], (len(self.positions), 1)))
        tilts = np.zeros(len(self.angles)) if self.tilts is None else self.tilts
        upright = np.abs(np.cos(tilts)) < _UPRIGHT
        level = np.where(upright, 0, np.cos(tilts))
        up = np.where(upright, np.round(np.sin(tilts)), np.sin(tilts))
        return frozen(
            np.column_stack([level * np.cos(self.angles), level * np.sin(self.angles), up])
        )

    @property
    def upright(self) -> Bools:
        """(Q,): whether the axis of each site is vertical."""
        return np.hypot(self.axes[:, 0], self.axes[:, 1]) == 0  # type: ignore[no-any-return]

    @property
    def points(self) -> Floats:
        """(Q, 3): x, y and z of each site [m]."""
        heights = np.zeros(len(self.positions)) if self.heights is None else self.heights
        return np.column_stack([self.positions, heights])

    @property
    def plan(self) -> Layout:
        """The layout as seen from above, that is, without heights."""
        return self if self.heights is None else replace(self, heights=None)

    def part(self, sites: Ints) -> Layout:
        """A layout of only these `sites` of each cell, which is not on a grid."""
        angles, heights, tilts = (
            None if values is None else values[sites]
            for values in (self.angles, self.heights, self.tilts)
        )
        shape, mask = (self.cells[0], self.cells[1] * len(sites)), np.ones((1, len(sites)), bool)
        return Layout(shape, mask, self.positions[sites], angles, self.period, None, heights, tilts)

    @property
    def cell(self) -> UnitCell:
        return UnitCell(self.mask.shape[1], self.mask.shape[0])

    @property
    def cells(self) -> tuple[int, int]:
        """Unit cells along y and x, counting partial ones."""
        return -(-self.shape[0] // self.cell.y), -(-self.shape[1] // self.cell.x)

    @property
    def box(self) -> tuple[float, float]:
        return self.cells[1] * self.period[0], self.cells[0] * self.period[1]

    def repeat(self, tile: NDArray[Any]) -> NDArray[Any]:
        """Covers the grid with copies of a tile."""
        ny, nx = self.shape
        return np.tile(tile, (-(-ny // tile.shape[0]), -(-nx // tile.shape[1])))[:ny, :nx].copy()

    def spread(self, per_site: NDArray[Any]) -> NDArray[Any]:
        """A grid from one value per site of the unit cell, and 0 elsewhere."""
        tile = np.zeros(self.mask.shape, per_site.dtype)
        tile[self.mask] = per_site
        return self.repeat(tile)

    @cached_property
    def compiled(self) -> dict[Any, core.Lattice]:
        """The latest `Lattice.compiled` on this layout, by what else that depends on."""
        return {}

    @cached_property
    def sites(self) -> Bools:
        """Where a magnet can be."""
        return frozen(self.repeat(self.mask))

    @cached_property
    def grid_indices(self) -> NDArray[np.int32]:
        """The flat grid index of each site as [cell_y][cell_x][q], or -1 beyond the grid."""
        ny, nx = self.shape
        rows, columns = (index.astype(np.int32) for index in np.nonzero(self.mask))
        iy = np.arange(self.cells[0], dtype=np.int32)[:, None, None] * self.cell.y + rows
        ix = np.arange(self.cells[1], dtype=np.int32)[:, None] * self.cell.x + columns
        return np.where((iy < ny) & (ix < nx), iy * nx + ix, np.int32(-1))

    def site_numbers(self, iy: Ints, ix: Ints) -> Ints:
        """The engine's numbers for the sites at these grid cells."""
        within = numbered(self.mask)
        cell = iy // self.cell.y * self.cells[1] + ix // self.cell.x
        numbers: Ints = cell * len(self.positions) + within[iy % self.cell.y, ix % self.cell.x]
        return numbers

    def site_values(self, grid: NDArray[Any], beyond: float = 0) -> NDArray[Any]:
        """A grid as [cell_y][cell_x][q], with a value for `beyond` its edge."""
        return np.append(grid, beyond)[self.grid_indices]

    def per_magnet(
        self, name: str, value: Any, magnets: Bools, sign: checks.Sign = "any"
    ) -> float | Floats:
        """A number or a grid, from either of those or from the values of one unit cell."""
        array = checks.real_array(name, value)
        if self.mask.shape[0] == 1 and array.shape == self.mask.shape[1:]:
            array = array[None]
        if array.shape == self.mask.shape:
            array = self.repeat(array)
        return checks.per_magnet(name, array, magnets, sign)

    def coordinates(self, axis: int) -> Floats:
        """x (axis 0) or y (axis 1) of every grid cell [m], as a read-only grid."""
        return self._coordinates[axis]

    @cached_property
    def _coordinates(self) -> tuple[Floats, Floats]:
        return self._coordinates_along(0), self._coordinates_along(1)

    @cached_property
    def shells(self) -> dict[Any, Ints]:
        """The bonds of each shell on a grid, by the boundary and the number of the shell."""
        return {}

    def _coordinates_along(self, axis: int) -> Floats:
        ny, nx = self.shape
        if self.spacings is None:
            cell = (
                np.arange(nx) // self.cell.x if axis == 0 else np.arange(ny)[:, None] // self.cell.y
            )
            inner: Any = self.positions[:, axis].reshape(self.mask.shape)
            inner = np.resize(inner, nx) if len(inner) == 1 else self.repeat(inner)
            values = inner + cell * self.period[axis]
        else:
            values = line_positions(np.resize(self.spacings[axis], self.shape[1 - axis]))
            values = values if axis == 0 else values[:, None]
        return np.broadcast_to(values, self.shape)

    def check_periodic(self, name: str) -> None:
        ny, nx = self.shape
        ux, uy = self.cell
        if nx % ux or ny % uy:
            raise ValueError(
                f"periodic {name} needs nx and ny in multiples of its {ux}x{uy} unit cell, "
                f"got {nx}x{ny}; try {self.cells[1] * ux}x{self.cells[0] * uy}"
            )

    def core_lattice(self, boundary: core.Boundary, lengths: Floats | None = None) -> core.Lattice:
        """The layout as a C++ lattice. `lengths` [m] are those of the dumbbells, per site."""
        spacing = [(2, 0.0)] * 2
        if self.spacings is not None:
            spacing = [(len(steps), float(steps.min())) for steps in self.spacings]
        angles, heights, tilts, lengths = (
            np.empty(0) if values is None else values
            for values in (self.angles, self.heights, self.tilts, lengths)
        )
        cells_y, cells_x = self.cells
        return core.Lattice(
            cells_x,
            cells_y,
            self.period,
            self.positions,
            angles,
            heights,
            tilts,
            lengths,
            boundary,
            spacing[0],
            spacing[1],
            core.MOST_DENSE,
        )


def line_positions(steps: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(steps[:-1])])
