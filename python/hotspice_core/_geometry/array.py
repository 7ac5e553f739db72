"""The magnets that are on a lattice."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._base import checks
from .._base.checks import Bools, Floats, Ints
from .lattice import Lattice
from .layout import frozen
from .topology.neighbours import bonded_pairs
from .topology.vertex_graph import VertexGraph

_T = TypeVar("_T")


def checked_occupation(value: Any, shape: tuple[int, int]) -> Bools:
    grid = checks.grid("occupation", value, shape)
    present: Bools = grid == 1
    if np.any(~present & (grid != 0)):
        raise ValueError("occupation must be 0 or 1")
    if not present.any():
        raise ValueError(f"occupation leaves no magnet in the {shape[1]}x{shape[0]} array")
    return present


class Geometry:
    """A lattice and which of its sites hold magnets. Immutable: a new vacancy makes a new one."""

    def __init__(self, lattice: Lattice, present: Bools) -> None:
        self.lattice, self.layout, self.present = lattice, lattice.layout, frozen(present)
        self.shape = self.ny, self.nx = self.layout.shape
        self.n = int(np.count_nonzero(present))
        self.PBC, self.unitcell = lattice.boundary, self.layout.cell
        self.in_plane = self.layout.angles is not None
        self.tilted = self.layout.tilts is not None
        self.islands = lattice.islands
        self.on_grid = self.layout.spacings is not None
        self.xx, self.yy = self.layout.coordinates(0), self.layout.coordinates(1)
        self.x: Floats = self.xx[0]
        self.y: Floats = self.yy[:, 0] if self.on_grid else self.yy[0]
        self._derived: dict[Any, Any] = {}

    def derive(self, key: Any, make: Callable[[], _T]) -> _T:
        """Caches `make()` under `key`, for values that depend on this geometry alone."""
        if key not in self._derived:
            self._derived[key] = make()
        value: _T = self._derived[key]
        return value

    @cached_property
    def ixx(self) -> Ints:
        return np.broadcast_to(np.arange(self.nx), self.shape)

    @cached_property
    def iyy(self) -> Ints:
        return np.broadcast_to(np.arange(self.ny)[:, None], self.shape)

    @cached_property
    def x_min(self) -> float:
        return float(self.x.min())

    @cached_property
    def x_max(self) -> float:
        return float(self.x.max())

    @cached_property
    def y_min(self) -> float:
        return float(self.yy[: self.unitcell.y].min())

    @cached_property
    def y_max(self) -> float:
        return float(self.yy[-self.unitcell.y :].max())

    @cached_property
    def nonzero(self) -> tuple[Ints, ...]:
        return tuple(map(frozen, np.nonzero(self.present)))

    @cached_property
    def angles(self) -> Floats:
        return self._of_sites(self.layout.angles)

    @cached_property
    def z(self) -> Floats:
        return self._of_sites(self.layout.heights)

    @cached_property
    def tilt(self) -> Floats:
        return (
            self._of_sites(self.layout.tilts) if self.in_plane else frozen(np.pi / 2 * self.present)
        )

    @cached_property
    def orientation(self) -> Floats:
        return frozen(np.stack([self._of_sites(part) for part in self.layout.axes.T[:2]], axis=-1))

    @cached_property
    def up(self) -> Floats:
        """The vertical component of each axis."""
        return self._of_sites(self.layout.axes[:, 2])

    def components(self) -> list[Floats]:
        """The components of the axes: x and y in plane, z out of plane, all three with tilts."""
        level = list(np.moveaxis(self.orientation, -1, 0)) if self.in_plane else []
        return level if self.in_plane and not self.tilted else [*level, self.up]

    def _of_sites(self, values: Floats | None) -> Floats:
        if values is None:
            return frozen(np.zeros(self.shape))
        return frozen(np.where(self.present, self.layout.spread(values), 0.0))

    def pairs(self, shell: int = 1) -> Ints:
        """The flat grid indices of neighbours, as a 2 x k array."""
        bonds = self.lattice.bonds(shell)
        return self.derive(
            shell, lambda: bonded_pairs(self.layout, bonds, self.present, bool(self.PBC))
        )

    @cached_property
    def vertex_graph(self) -> VertexGraph:
        return VertexGraph.build(self.layout, self.lattice.vertices, self.present, bool(self.PBC))

    def checked_spins(self, value: Any, name: str = "m") -> Any:
        """A state as int8, with 0 in empty cells."""
        grid = checks.grid(name, value, self.shape)
        wrong = self.present & (np.abs(grid) != 1)
        if wrong.any():
            iy, ix = np.argwhere(wrong)[0]
            raise ValueError(
                f"{name} must be +1 or -1 on every magnet, got {grid[iy, ix]:g} at (iy, ix) = "
                f"({iy}, {ix}); to remove a magnet, set its occupation to 0"
            )
        return np.where(self.present, grid, 0).astype(np.int8)
