"""A layout with its boundaries, and the neighbours and vertices that follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._base import checks, core
from .._base.checks import Bools, Floats, Ints
from .grids import grid_layout
from .islands.properties import Islands, charge_distances
from .layout import Layout, check_scattered, require_memory
from .supercells import shortest_repeat
from .topology.neighbours import checked_mask, mask_bonds
from .topology.proximity import first_shell, typical_spacing
from .topology.structure import Structure
from .topology.vertex_shapes import VertexShapes, classified
from .topology.vertices import CellVertices, find_vertices
from .unit_cells import CellSpec

_T = TypeVar("_T")
_BOUNDARIES = {
    False: core.Boundary.OPEN,
    True: core.Boundary.PERIODIC,
    "ewald": core.Boundary.EWALD,
}


def checked_boundary(value: Any) -> bool | str:
    if isinstance(value, str):
        return checks.choice("PBC (True, False or a name)", value, {"ewald": "ewald"})
    return checks.flag("PBC", value)


def warn_of(caution: str) -> None:
    if caution:
        checks.warn(caution)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Where magnets can be. It knows nothing of vacancies."""

    name: str
    layout: Layout
    motif: tuple[Bools, Floats | None]
    """The mask and angles of the lattice's own unit cell, which uneven spacings may multiply."""
    boundary: bool | str = False
    twist: float = 0.0
    """How far the magnets are turned from the lines that join their vertices [rad]."""
    has_box: bool = True
    """Whether the period is physical. That of an array of one cell may be a placeholder."""
    structure: Structure = field(default_factory=Structure)
    spec: CellSpec | None = None
    islands: Islands | None = None
    """The islands, with a number or a grid for each of their properties."""
    neighbour_mask: Callable[[], Any] = lambda: None
    """Gives a centred mask over grid cells, or None for the lattice's own neighbours."""
    _derived: dict[Any, Any] = field(default_factory=dict, init=False)

    def derive(self, key: Any, make: Callable[[], _T]) -> _T:
        """Caches `make()` under `key`, for values that depend on this lattice alone."""
        if key not in self._derived:
            self._derived[key] = make()
        value: _T = self._derived[key]
        return value

    def check(self, magnetostatic: bool) -> None:
        """Refuses boundaries that do not fit, and a size that this machine cannot hold."""
        layout = self.layout
        if self.boundary and not self.has_box:
            raise ValueError(
                f"a periodic {self.name} needs its size: box=(width, height) for a FreeForm, and "
                "period= for a Network"
            )
        if self.boundary:
            layout.check_periodic(self.name)
        require_memory(
            layout.shape,
            layout.cell,
            len(layout.positions),
            periodic=bool(self.boundary),
            in_plane=layout.angles is not None,
            magnetostatic=magnetostatic,
        )
        check_scattered(
            len(layout.positions), f"this {self.name} repeats only every", "let it repeat sooner"
        )

    @cached_property
    def compiled(self) -> core.Lattice:
        """Lattices with one layout share it if they can, and with it the tables of couplings."""
        lengths, known = self.dumbbell_lengths, self.layout.compiled
        key = self.boundary, core.MOST_DENSE, None if lengths is None else lengths.tobytes()
        if (found := known.get(key)) is None:
            known.clear()
            found = known[key] = self.layout.core_lattice(_BOUNDARIES[self.boundary], lengths)
        return found

    @cached_property
    def dumbbell_lengths(self) -> Floats | None:
        """The pole distance per site of the cell [m]; None unless islands repeat with the cell."""
        if self.islands is None or self.layout.angles is None:
            return None
        lengths = charge_distances(self.islands, self.layout.spread(self.layout.upright))
        cells = shortest_repeat(self.layout, lengths, self.layout.sites, False)
        return (
            np.nan_to_num(cells[0, 0], nan=float(np.nanmean(cells)))
            if cells.shape[:2] == (1, 1)
            else None
        )

    @cached_property
    def ideal(self) -> Layout:
        """The layout before any disorder."""
        return self.structure.ideal(self.layout)

    @cached_property
    def spacing(self) -> float:
        """The typical distance from a magnet to the nearest other [m]."""
        return typical_spacing(self.ideal)

    def steps(self, axis: int) -> Floats:
        """dx (axis 0) or dy (axis 1) over the whole grid [m]."""
        if self.layout.spacings is None:
            raise AttributeError(f"{self.name} is not on a grid, and has no dx or dy")
        return np.resize(self.layout.spacings[axis], self.layout.shape[1 - axis]).copy()

    def bonds(self, shell: int = 1) -> Ints:
        return self._shell(shell)[0]

    def neighbours(self, shell: int = 1) -> core.Neighbours:
        return self._shell(shell)[1]

    def _shell(self, shell: int) -> tuple[Ints, core.Neighbours]:
        def find() -> tuple[Ints, core.Neighbours]:
            bonds = self._nearest_bonds() if shell == 1 else self._shell_bonds(shell)
            return bonds, core.Neighbours(self.compiled, bonds)

        return self.derive(shell, find)

    def _nearest_bonds(self) -> Ints:
        if (mask := self.neighbour_mask()) is not None:
            return mask_bonds(self.layout, checked_mask(mask))
        if self.spec is not None and self.spec.neighbours_share_vertex:
            return self.vertices.bonds()
        if self.layout.spacings is not None:
            return self._shell_bonds(1)
        if (bonds := self.structure.bonds) is None:
            bonds, _, caution = first_shell(self.ideal, self.has_box)
            if self.layout.cells == (1, 1) and self._largest_part(bonds) <= 0.5:
                # As in Cairo and Shakti ice, whose closest pairs do not hold them together.
                if self.ideal.angles is not None:
                    found, unclear = self._found_vertices
                    if not unclear and self._largest_part(shared := found.bonds()) > 0.9:
                        return shared
                caution = caution or (
                    "the closest pairs, which were taken as neighbours, do not connect the array; "
                    "give neighbour_distance to decide"
                )
            warn_of(caution)
        return bonds

    def _largest_part(self, bonds: Ints) -> float:
        """For an array of one cell, the share of its sites in the largest connected part."""
        sites = len(self.layout.positions)
        return float(
            np.bincount(core.lowest_connected(sites, bonds[:, 0], bonds[:, 3])).max() / sites
        )

    def _shell_bonds(self, shell: int) -> Ints:
        if self.layout.spacings is not None:
            if (key := (self.boundary, shell)) not in (known := self.layout.shells):
                plan = self.layout.plan.core_lattice(_BOUNDARIES[self.boundary])
                known[key] = plan.shell_bonds(shell)
            return known[key]
        _, spread, caution = first_shell(self.ideal, self.has_box)
        warn_of(caution and "the distances between magnets do not fall into clear shells")
        return self.ideal.core_lattice(_BOUNDARIES[self.boundary]).shell_bonds(shell, 2 * spread)

    @cached_property
    def vertices(self) -> CellVertices:
        found, caution = self._found_vertices
        warn_of(caution)
        return found

    @cached_property
    def vertex_shapes(self) -> VertexShapes:
        return classified(self.vertices, self.layout, self.structure.vertices is None)

    @cached_property
    def _found_vertices(self) -> tuple[CellVertices, str]:
        layout = self.ideal if self.layout.spacings is None else self.layout.plan
        if layout.angles is None:
            raise ValueError("out-of-plane magnets do not meet at vertices")
        if self.structure.vertices is not None:
            return self.structure.vertices, ""
        angles = layout.angles - self.twist
        if self.spec is not None:  # Spacings other than its own may pull the axes off the vertices.
            (uy, ux), own = layout.mask.shape, self.spec.centred or self.spec
            dx, dy = np.resize(own.dx, ux), np.resize(own.dy, uy)
            layout = replace(grid_layout((uy, ux), dx, dy, layout.mask, None), angles=angles)
        return find_vertices(layout, angles, bool(self.boundary))
