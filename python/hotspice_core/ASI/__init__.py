"""Lattices. The built-in ones take `(a, n=None, *, nx, ny, dx, dy, angle)` and the keywords of
Magnets.
"""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from .._base import checks
from .._geometry import unit_cells
from .._geometry.grids import grid_layout
from .._geometry.lattice import Lattice, checked_boundary
from .._geometry.unit_cells import CellSpec
from .._magnets import Magnets
from ._freeform import FreeForm, Tiling
from ._networks import IP_Brickwork, IP_Penrose, IP_Shakti_Long, Network

__all__ = [
    "IP_ASI",
    "OOP_ASI",
    "FreeForm",
    "IP_Brickwork",
    "IP_Cairo",
    "IP_Ising",
    "IP_Kagome",
    "IP_Penrose",
    "IP_Pinwheel",
    "IP_Pinwheel_Diamond",
    "IP_Pinwheel_LuckyKnot",
    "IP_Shakti",
    "IP_Shakti_Long",
    "IP_Square",
    "IP_Square_Closed",
    "IP_Square_Open",
    "IP_Triangle",
    "Network",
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
        self.a = checks.number("a", a, "positive")
        if n is None and (nx is None or ny is None):
            raise ValueError(f"{type(self).__name__} needs a size: n, or both nx and ny")
        nx = checks.count("n", n) if nx is None else checks.count("nx", nx)
        periodic = bool(checked_boundary(keywords.get("PBC", False)))
        if ny is None:
            ny = spec.default_ny(checks.count("n", n), periodic)
        shape = checks.count("ny", ny), nx
        angle = checks.number("angle", angle)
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
            return
        motif = mask, spec.angles() + angle if spec.degrees else None
        layout = grid_layout(shape, dx, dy, *motif, periodic)
        twist = angle + math.radians(spec.twist)
        self._set_up(Lattice(kind.__name__, layout, motif, twist=twist), keywords)

    def _get_occupation(self) -> Any:
        return self._model.geometry.layout.repeat(self._spec.mask()).astype(np.int64)

    def _get_angles(self) -> Any:
        return self._model.geometry.layout.repeat(self._spec.angles())

    def _get_groundstate(self) -> str:
        return self._spec.ground_states[bool(self.PBC)]


class _Cairo(_Tabulated):
    BETA: ClassVar[float] = unit_cells.CAIRO_BETA
    """The default angle [rad], at which all sides of the pentagons are equal."""

    def _set_beta(self, beta: float | None) -> None:
        self.beta = self.BETA if beta is None else checks.number("beta", beta)
        if not math.pi / 2 < self.beta < 3 * math.pi / 4:
            raise ValueError(f"beta must lie between pi/2 and 3 pi/4, got {self.beta:g}")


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
    """Square ice with magnets removed and joined, so that two, three or four meet at a vertex.

    As in Hotspice, all moments are equal, so it anneals to a state that real Shakti ice does not
    have: no threefold vertex is of type I, where half should be. `IP_Shakti_Long` is the real one.
    """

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
        self.offset_factor = checks.number("offset_factor", offset_factor, "positive")
        self._set_beta(beta)
        super().__init__(a, n, **keywords)

    @property
    def _spec(self) -> CellSpec:  # type: ignore[override]
        return unit_cells.cairo(self.beta, self.offset_factor)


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
        self._set_beta(beta)
        super().__init__(a, n, **keywords)

    @property
    def _spec(self) -> CellSpec:  # type: ignore[override]
        return unit_cells.oop_cairo(self.beta)


IP_Square_Closed = IP_Square
IP_Pinwheel_Diamond = IP_Pinwheel
