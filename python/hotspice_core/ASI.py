"""Lattices. The built-in ones take `(a, n=None, *, nx, ny, dx, dy, angle)` and the keywords of
Magnets.
"""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from . import _checks
from ._checks import Bools, Floats
from ._freeform import FreeForm, Tiling
from ._geometry import unit_cells
from ._geometry.grids import grid_layout
from ._geometry.layout import Layout
from ._geometry.neighbours import Bond
from ._geometry.unit_cells import CellSpec
from ._magnets import Magnets
from ._magnets.state import checked_boundary

__all__ = [
    "IP_ASI",
    "OOP_ASI",
    "FreeForm",
    "IP_Cairo",
    "IP_Ising",
    "IP_Kagome",
    "IP_Pinwheel",
    "IP_Pinwheel_Diamond",
    "IP_Pinwheel_LuckyKnot",
    "IP_Shakti",
    "IP_Square",
    "IP_Square_Closed",
    "IP_Square_Open",
    "IP_Triangle",
    "OOP_Cairo",
    "OOP_Honeycomb",
    "OOP_Square",
    "OOP_Triangle",
    "Tiling",
]


class IP_ASI(Magnets):
    """Base of in-plane lattices: override `_get_occupation()` and `_get_angles()`."""

    def __init__(
        self, nx: int, ny: int, dx: Any, dy: Any, *, in_plane: bool = True, **keywords: Any
    ) -> None:
        if not in_plane:
            raise ValueError("IP_ASI is in plane; subclass OOP_ASI for in_plane=False")
        super().__init__(nx, ny, dx, dy, in_plane=True, **keywords)


class OOP_ASI(Magnets):
    """Base of out-of-plane lattices: override `_get_occupation()`."""

    def __init__(
        self, nx: int, ny: int, dx: Any, dy: Any, *, in_plane: bool = False, **keywords: Any
    ) -> None:
        if in_plane:
            raise ValueError("OOP_ASI is out of plane; subclass IP_ASI for in_plane=True")
        super().__init__(nx, ny, dx, dy, in_plane=False, **keywords)


class _Tabulated(Magnets):
    """A lattice from the table of unit cells. `a` [m] is its lattice parameter."""

    _spec: CellSpec

    def __init__(
        self,
        a: float,
        n: int | None = None,
        *,
        nx: int | None = None,
        ny: int | None = None,
        dx: Any = None,
        dy: Any = None,
        angle: float = 0,
        **keywords: Any,
    ) -> None:
        spec = self._spec
        self.a = _checks.number("a", a, "positive")
        if n is None and (nx is None or ny is None):
            raise ValueError(f"{type(self).__name__} needs a size: n, or both nx and ny")
        nx = _checks.count("n", n) if nx is None else _checks.count("nx", nx)
        if ny is None:
            periodic = bool(checked_boundary(keywords.get("PBC", False)))
            ny = spec.default_ny(_checks.count("n", n), periodic)
        shape = _checks.count("ny", ny), nx
        angle = _checks.number("angle", angle)
        mask = spec.mask()
        dx = self.a * np.resize(spec.dx, mask.shape[1]) if dx is None else dx
        dy = self.a * np.resize(spec.dy, mask.shape[0]) if dy is None else dy

        kind = type(self)
        if (
            kind._get_occupation is not _Tabulated._get_occupation
            or kind._get_angles is not _Tabulated._get_angles
        ):
            # A subclass has redrawn the lattice, so its unit cell has to be found again.
            dx, dy = np.resize(dx, shape[1]), np.resize(dy, shape[0])
            Magnets.__init__(
                self, nx, shape[0], dx, dy, in_plane=bool(spec.degrees), angle=angle, **keywords
            )
            self._twist = angle + math.radians(spec.twist)
            return
        self._motif = mask, spec.angles() + angle if spec.degrees else None
        self._twist = angle + math.radians(spec.twist)
        self._set_up(grid_layout(shape, dx, dy, *self._motif), None, **keywords)

    def _expected_cell(self) -> Bools | None:
        return self._spec.mask()

    def _get_occupation(self) -> Any:
        return self._layout.repeat(self._spec.mask()).astype(np.int64)

    def _get_angles(self) -> Any:
        return self._layout.repeat(self._spec.angles())

    def _get_groundstate(self) -> str:
        return self._spec.ground_states[bool(self._boundary)]

    def _antiferromagnet(self) -> Floats:
        return self._layout.repeat(self._spec.antiferromagnet_tile())

    def _vertex_layout(self) -> Layout:
        """The lattice at its own spacings, since others may pull the axes off the vertices."""
        uy, ux = self._layout.mask.shape
        spec = self._own_spacings()
        return grid_layout(
            (uy, ux),
            np.resize(spec.dx, ux),
            np.resize(spec.dy, uy),
            self._layout.mask,
            self._cell_angles(),
        )

    def _own_spacings(self) -> CellSpec:
        return self._spec

    def _cell_angles(self) -> Floats | None:
        if self._layout.angles is None:
            return None
        angles = np.zeros(self._layout.mask.shape)
        angles[self._layout.mask] = self._layout.angles
        return angles

    def _default_bonds(self) -> list[Bond]:
        if self._spec.neighbours_share_vertex:
            return self._cell_vertices().bonds()
        return super()._default_bonds()


class _Cairo(_Tabulated):
    BETA: ClassVar[float] = unit_cells.CAIRO_BETA
    """The default angle [rad], at which all sides of the pentagons are equal."""

    def _checked_beta(self, beta: float | None) -> float:
        self.beta = self.BETA if beta is None else _checks.number("beta", beta)
        if not math.pi / 2 < self.beta < 3 * math.pi / 4:
            raise ValueError(f"beta must lie between pi/2 and 3 pi/4, got {self.beta:g}")
        return self.beta


class IP_Ising(_Tabulated, IP_ASI):
    """Parallel magnets on a square lattice."""

    _spec = unit_cells.ISING


class IP_Square(_Tabulated, IP_ASI):
    """Square ice with closed edges."""

    _spec = unit_cells.SQUARE


class IP_Square_Open(_Tabulated, IP_ASI):
    """Square ice at 45 degrees to the edges, which leaves them open."""

    _spec = unit_cells.SQUARE_OPEN


class IP_Pinwheel(_Tabulated, IP_ASI):
    """IP_Square with each magnet turned by 45 degrees: "diamond" edges."""

    _spec = unit_cells.PINWHEEL


class IP_Pinwheel_LuckyKnot(_Tabulated, IP_ASI):
    """IP_Square_Open with each magnet turned by 45 degrees."""

    _spec = unit_cells.LUCKY_KNOT


class IP_Kagome(_Tabulated, IP_ASI):
    """Magnets on the edges of a honeycomb."""

    _spec = unit_cells.KAGOME


class IP_Triangle(_Tabulated, IP_ASI):
    """Magnets on the edges of a triangular lattice."""

    _spec = unit_cells.TRIANGLE


class IP_Shakti(_Tabulated, IP_ASI):
    """Square ice with magnets removed and joined, so that two, three or four meet at a vertex."""

    _spec = unit_cells.SHAKTI


class IP_Cairo(_Cairo, IP_ASI):
    """Magnets on the edges of a pentagonal tiling. `offset_factor` shifts the oblique ones."""

    def __init__(
        self,
        a: float,
        n: int | None = None,
        *,
        beta: float | None = None,
        offset_factor: float = 1,
        **keywords: Any,
    ) -> None:
        self.offset_factor = _checks.number("offset_factor", offset_factor, "positive")
        self._make_spec(beta)
        super().__init__(a, n, **keywords)

    def _make_spec(self, beta: float | None) -> None:
        self._spec = unit_cells.cairo(self._checked_beta(beta), self.offset_factor)

    def _own_spacings(self) -> CellSpec:
        return unit_cells.cairo(self.beta)


class OOP_Square(_Tabulated, OOP_ASI):
    _spec = unit_cells.OOP_SQUARE


class OOP_Triangle(_Tabulated, OOP_ASI):
    _spec = unit_cells.OOP_TRIANGLE


class OOP_Honeycomb(_Tabulated, OOP_ASI):
    _spec = unit_cells.OOP_HONEYCOMB


class OOP_Cairo(_Cairo, OOP_ASI):
    """Magnets on the vertices of a pentagonal tiling."""

    def __init__(
        self, a: float, n: int | None = None, *, beta: float | None = None, **keywords: Any
    ) -> None:
        self._make_spec(beta)
        super().__init__(a, n, **keywords)

    def _make_spec(self, beta: float | None) -> None:
        self._spec = unit_cells.oop_cairo(self._checked_beta(beta))


IP_Square_Closed = IP_Square
IP_Pinwheel_Diamond = IP_Pinwheel
