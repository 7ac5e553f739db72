"""The read-only geometry of a simulation."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .. import _core
from .._access import Access
from .._checks import Bools, Floats, Ints
from .._geometry.layout import Layout, UnitCell, frozen
from .._geometry.neighbours import Bond, bonded_pairs, checked_mask, mask_bonds
from .._geometry.proximity import first_shell, typical_spacing
from .._geometry.structure import Structure
from .._geometry.vertex_graph import VertexGraph
from .._geometry.vertices import CellVertices, find_vertices

_T = TypeVar("_T")


def warn_of(doubt: str) -> None:
    if doubt:
        warnings.warn(doubt, stacklevel=2)


class Geometry:
    a: float | None = None
    """The lattice parameter [m], where the lattice has one."""

    _layout: Layout
    _lattice: _core.Lattice
    _access: Access
    _present: Bools
    _count: int
    _boundary: bool | str
    _in_plane: bool
    _derived: dict[Any, Any]
    """What follows from the layout and the vacancies; emptied when they change."""
    _loaded_neighbour_mask: Bools | None = None
    _structure = Structure()
    _twist: float | Floats = 0.0
    """How far the magnets are turned from the lines that join their vertices [rad]."""

    def _derive(self, key: Any, make: Callable[[], _T]) -> _T:
        with self._access:
            if key not in self._derived:
                self._derived[key] = make()
            value: _T = self._derived[key]
            return value

    @property
    def shape(self) -> tuple[int, int]:
        return self._layout.shape

    @property
    def nx(self) -> int:
        return self.shape[1]

    @property
    def ny(self) -> int:
        return self.shape[0]

    @property
    def n(self) -> int:
        """The number of magnets."""
        with self._access:
            return self._count

    @property
    def in_plane(self) -> bool:
        return self._in_plane

    @property
    def unitcell(self) -> UnitCell:
        return self._current_layout().cell

    @property
    def ixx(self) -> Ints:
        return np.broadcast_to(np.arange(self.nx), self.shape)

    @property
    def iyy(self) -> Ints:
        return np.broadcast_to(np.arange(self.ny)[:, None], self.shape)

    @property
    def xx(self) -> Floats:
        return self._current_layout().coordinates(0)

    @property
    def yy(self) -> Floats:
        return self._current_layout().coordinates(1)

    @property
    def x(self) -> Floats:
        """x of each column [m]."""
        return self.xx[0, :]

    @property
    def y(self) -> Floats:
        """y of each row [m]; off a grid, of each magnet in the first row."""
        return self.yy[0] if self._layout.spacings is None else self.yy[:, 0]

    @property
    def x_min(self) -> float:
        return float(self.x.min())

    @property
    def x_max(self) -> float:
        return float(self.x.max())

    @property
    def y_min(self) -> float:
        return float(self.yy[0].min())

    @property
    def y_max(self) -> float:
        return float(self.yy[-1].max())

    @property
    def nonzero(self) -> tuple[Ints, ...]:
        """The rows and the columns of the magnets."""
        return self._derive("nonzero", lambda: tuple(map(frozen, np.nonzero(self._present))))

    @property
    def angles(self) -> Floats:
        """The direction of each magnet in the state +1 [rad]; zero out of plane."""
        return self._derive("angles", lambda: frozen(self._of_angles(lambda angles: angles)))

    @property
    def orientation(self) -> Floats:
        """The unit vectors of `angles`, with shape (ny, nx, 2); zero out of plane."""
        return self._derive(
            "orientation",
            lambda: frozen(np.stack([self._of_angles(np.cos), self._of_angles(np.sin)], axis=-1)),
        )

    def _of_angles(self, function: Callable[[Floats], Floats]) -> Floats:
        if self._layout.angles is None:
            return np.zeros(self.shape)
        return np.where(self._present, self._layout.spread(function(self._layout.angles)), 0.0)

    def _current_layout(self) -> Layout:
        with self._access:
            return self._layout

    def _magnets(self) -> Bools:
        """Where the magnets are, after any edits."""
        with self._access:
            return self._present

    def _site_values(self, grid: Any) -> Any:
        """A grid as [cell_y][cell_x][q], with 0 beyond its edge."""
        return np.append(grid, 0)[self._layout.grid_indices]

    def _spacing(self) -> float:
        """The typical distance from a magnet to the nearest other [m]."""
        return self._derive("spacing", lambda: typical_spacing(self._ideal_layout()))

    def _get_nearest_neighbors(self) -> Any:
        """Override to return a centred 0/1 mask over grid cells. None means the closest pairs."""
        return None

    def _neighbour_mask(self) -> Bools | None:
        mask = self._loaded_neighbour_mask
        if mask is None:
            mask = self._get_nearest_neighbors()
        return None if mask is None else checked_mask(mask)

    def _ideal_layout(self) -> Layout:
        """The layout before any disorder."""
        return self._structure.ideal(self._layout)

    def _default_bonds(self) -> list[Bond]:
        bonds = self._structure.bonds
        if bonds is None:
            if self._layout.spacings is not None:
                return self._lattice.shell_bonds(1)
            bonds, _, doubt = first_shell(self._ideal_layout(), self._wraps())
            warn_of(doubt)
        return [(a, dy, dx, b) for a, dy, dx, b in bonds.tolist()]

    def _wraps(self) -> bool:
        """Whether the period of a single cell has a meaning."""
        return True

    def _further_bonds(self, shell: int) -> list[Bond]:
        if self._layout.spacings is not None:
            return self._lattice.shell_bonds(shell)
        layout = self._ideal_layout()
        _, spread, doubt = first_shell(layout, self._wraps())
        warn_of(doubt and "the distances between magnets do not fall into clear shells")
        boundary = _core.Boundary.PERIODIC if self._boundary else _core.Boundary.OPEN
        return layout.core_lattice(boundary).shell_bonds(shell, 2 * spread)

    def _bonds(self, shell: int = 1) -> list[Bond]:
        def find() -> list[Bond]:
            if shell > 1:
                return self._further_bonds(shell)
            mask = self._neighbour_mask()
            return self._default_bonds() if mask is None else mask_bonds(self._layout, mask)

        return self._derive(("bonds", shell), find)

    def _neighbours(self, shell: int = 1) -> _core.Neighbours:
        return self._derive(
            ("neighbours", shell), lambda: _core.Neighbours(self._lattice, self._bonds(shell))
        )

    def _pairs(self, shell: int = 1) -> Ints:
        return self._derive(
            ("pairs", shell),
            lambda: bonded_pairs(
                self._layout, self._bonds(shell), self._present, bool(self._boundary)
            ),
        )

    def _vertex_layout(self) -> Layout:
        """A layout with the same sites, in which the magnets point at their vertices."""
        return self._ideal_layout()

    def _cell_vertices(self) -> CellVertices:
        def find() -> CellVertices:
            layout = self._vertex_layout()
            if layout.angles is None:
                raise ValueError("out-of-plane magnets do not meet at vertices")
            if self._structure.vertices is not None:
                return self._structure.vertices
            found, doubt = find_vertices(layout, layout.angles - self._twist, bool(self._boundary))
            warn_of(doubt)
            return found

        return self._derive("cell vertices", find)

    def _vertex_graph(self) -> VertexGraph:
        return self._derive(
            "vertex graph",
            lambda: VertexGraph.build(
                self._layout, self._cell_vertices(), self._present, bool(self._boundary)
            ),
        )
