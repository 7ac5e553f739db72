"""Hotspice's lattices, with its hierarchy of classes and its ways to give a size.

Each is its namesake in `hotspice_core.ASI`, where its geometry and keywords are described. The
members that differ are those of this layer's `Magnets`.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import numpy as xp

from .. import ASI as ours
from .._base import checks
from .._geometry import unit_cells
from .._geometry.lattice import Lattice, checked_boundary
from .._geometry.unit_cells import CellSpec
from ._docs import like, of_lattices, of_magnets
from ._forwarding import forwarding
from ._settings import WithSettings
from .core import Magnets

__all__ = list(ours.__all__)
__all__ += ["Magnets", "xp"]
__getattr__ = forwarding(__name__)

_EDGES = ((0, 1, 0), (1, 0, 1), (0, 1, 0))
_CORNERS = ((1, 0, 1), (0, 0, 0), (1, 0, 1))
_HEXAGON = ((0, 1, 0, 1, 0), (1, 0, 0, 0, 1), (0, 1, 0, 1, 0))
_RIM = ((0, 1, 1, 1, 0), *[(1, 0, 0, 0, 1)] * 3, (0, 1, 1, 1, 0))
_Mask = tuple[tuple[int, ...], ...]


@of_magnets
class IP_ASI(Magnets, ours.IP_ASI):
    """Base of your own in-plane lattices: override `_get_occupation()` and `_get_angles()`.

    Parameters
    ----------
    **keywords
        Those of `hotspice_core.ASI.IP_ASI`.
    """


@of_magnets
class OOP_ASI(Magnets, ours.OOP_ASI):
    """Base of your own out-of-plane lattices: override `_get_occupation()`.

    Parameters
    ----------
    **keywords
        Those of `hotspice_core.ASI.OOP_ASI`.
    """


@like(ours.FreeForm)
class FreeForm(WithSettings, ours.FreeForm):
    """Magnets at any positions.

    It is `hotspice_core.ASI.FreeForm` with this layer's `SimParams` and `History`. Its other
    members keep the main package's meaning.
    """


@like(ours.Tiling)
class Tiling(WithSettings, ours.Tiling):
    """A cell of magnets at any positions, repeated.

    It is `hotspice_core.ASI.Tiling` with this layer's `SimParams` and `History`. Its other members
    keep the main package's meaning.
    """


@like(ours.Network)
class Network(WithSettings, ours.Network):
    """A magnet on each edge of a graph.

    It is `hotspice_core.ASI.Network` with this layer's `SimParams` and `History`. Its other members
    keep the main package's meaning.
    """


@like(ours.IP_Brickwork)
class IP_Brickwork(Network, ours.IP_Brickwork):
    """Brickwork ice.

    It is `hotspice_core.ASI.IP_Brickwork` with this layer's `SimParams` and `History`. Its other
    members keep the main package's meaning.
    """


@like(ours.IP_Shakti_Long)
class IP_Shakti_Long(Network, ours.IP_Shakti_Long):
    """Shakti ice with long islands.

    It is `hotspice_core.ASI.IP_Shakti_Long` with this layer's `SimParams` and `History`. Its other
    members keep the main package's meaning.
    """


@like(ours.IP_Penrose)
class IP_Penrose(Network, ours.IP_Penrose):
    """Ice on a Penrose tiling.

    It is `hotspice_core.ASI.IP_Penrose` with this layer's `SimParams` and `History`. Its other
    members keep the main package's meaning.
    """


class _BuiltIn(Magnets):
    _spec: CellSpec
    _NEIGHBOURS: ClassVar[_Mask]
    _AVERAGES = "point"
    _AFM_MASK: ClassVar[_Mask | None] = None
    _DY_FOLLOWS_DX = False

    def __init__(
        self,
        a: float,
        n: float | None = None,
        *,
        nx: Any = None,
        ny: Any = None,
        dx: Any = None,
        dy: Any = None,
        **keywords: Any,
    ) -> None:
        nx = n if nx is None else nx
        if ny is None:
            spec, ny = getattr(type(self), "_spec", None), n
            if nx is not None and isinstance(spec, CellSpec) and spec.row_multiple:
                periodic = bool(checked_boundary(keywords.get("PBC") or False))
                ny = spec.default_ny(checks.number("nx", nx, "positive"), periodic)  # type: ignore[arg-type]
        if dy is None and dx is not None and self._DY_FOLLOWS_DX:
            dy = math.sqrt(3) * np.asarray(dx)
        for axis, size, steps in (("x", nx, dx), ("y", ny, dy)):
            if size is not None:
                keywords[f"n{axis}"] = size = int(checks.number(f"n{axis}", size))
                keywords[f"d{axis}"] = None if steps is None else np.resize(steps, max(size, 1))
        keywords.pop("in_plane", None)
        super(Magnets, self).__init__(a, **keywords)  # type: ignore[arg-type]

    def _completed(self, lattice: Lattice) -> Lattice:
        """Ignores Hotspice's built-in neighbour masks, some of which include non-neighbours."""
        if type(self)._get_nearest_neighbors is _BuiltIn._get_nearest_neighbors:
            return replace(lattice, spec=self._spec)
        return super()._completed(lattice)

    def _get_nearest_neighbors(self) -> Any:
        return np.array(self._NEIGHBOURS)

    def _get_groundstate(self) -> str:
        return super()._get_groundstate().lower()

    def _get_appropriate_avg(self) -> Any:
        return self._AVERAGES.split()

    def _get_AFMmask(self) -> Any:
        return super()._get_AFMmask() if self._AFM_MASK is None else np.array(self._AFM_MASK, float)


@of_lattices
class OOP_Square(_BuiltIn, OOP_ASI, ours.OOP_Square):
    """Out-of-plane magnets on a square lattice.

    It is `hotspice_core.ASI.OOP_Square` with the members of this layer's `Magnets`.
    """

    _NEIGHBOURS, _AVERAGES, _AFM_MASK = _EDGES, "point square crossfour", ((0, -1), (-1, 2))

    def domain_size(self) -> float:
        """The mean size of the domains.

        Returns
        -------
        float
            The mean of `domain_sizes()`, in magnets.
        """
        return float(self.domain_sizes().mean())


@of_lattices
class OOP_Triangle(_BuiltIn, OOP_ASI, ours.OOP_Triangle):
    """Out-of-plane magnets on a triangular lattice.

    It is `hotspice_core.ASI.OOP_Triangle` with the members of this layer's `Magnets`. If only `dx`
    is given, `dy` is √3 times that.
    """

    _NEIGHBOURS, _AVERAGES, _DY_FOLLOWS_DX = _HEXAGON, "point triangle", True


@of_lattices
class OOP_Honeycomb(_BuiltIn, OOP_ASI, ours.OOP_Honeycomb):
    """Out-of-plane magnets on a honeycomb.

    It is `hotspice_core.ASI.OOP_Honeycomb` with the members of this layer's `Magnets`. Unlike in
    Hotspice, a magnet has three nearest neighbours, and `dx` and `dy` are not swapped.
    """

    _NEIGHBOURS, _AVERAGES = _HEXAGON, "point cross"
    _AFM_MASK = ((1, 1, 1), (0, 0, 0), (-1, -1, -1))


@of_lattices
class IP_Ising(_BuiltIn, IP_ASI, ours.IP_Ising):
    """Parallel in-plane magnets on a square lattice.

    It is `hotspice_core.ASI.IP_Ising` with the members of this layer's `Magnets`.
    """

    _NEIGHBOURS, _AVERAGES, _AFM_MASK = _EDGES, "point cross squarefour", ((1, 1), (-1, -1))


@of_lattices
class IP_Square_Closed(_BuiltIn, IP_ASI, ours.IP_Square):
    """Square ice with closed edges.

    It is `hotspice_core.ASI.IP_Square` with the members of this layer's `Magnets`.
    """

    _NEIGHBOURS, _AVERAGES = _CORNERS, "cross square squarefour"


@of_lattices
class IP_Square(IP_Square_Closed):
    """Square ice with closed edges.

    It is `hotspice_core.ASI.IP_Square` with the members of this layer's `Magnets`.
    """


@of_lattices
class IP_Square_Open(_BuiltIn, IP_ASI, ours.IP_Square_Open):
    """Square ice with open edges.

    It is `hotspice_core.ASI.IP_Square_Open` with the members of this layer's `Magnets`.
    """

    _NEIGHBOURS, _AVERAGES = _EDGES, "squarefour"
    _AFM_MASK = ((0, 1, 0), (-1, 0, -1), (0, 1, 0))


@of_lattices
class IP_Pinwheel_Diamond(ours.IP_Pinwheel, IP_Square_Closed):
    """Pinwheel ice with diamond edges.

    It is `hotspice_core.ASI.IP_Pinwheel` with the members of this layer's `Magnets`.
    """

    _AVERAGES = "squarefour cross"


@of_lattices
class IP_Pinwheel(IP_Pinwheel_Diamond):
    """Pinwheel ice with diamond edges.

    It is `hotspice_core.ASI.IP_Pinwheel` with the members of this layer's `Magnets`.
    """


@of_lattices
class IP_Pinwheel_LuckyKnot(ours.IP_Pinwheel_LuckyKnot, IP_Square_Open):
    """Pinwheel ice with lucky-knot edges.

    It is `hotspice_core.ASI.IP_Pinwheel_LuckyKnot` with the members of this layer's `Magnets`.
    """

    _AVERAGES = "crossfour square"


@of_lattices
class IP_Kagome(_BuiltIn, IP_ASI, ours.IP_Kagome):
    """Kagome ice.

    It is `hotspice_core.ASI.IP_Kagome` with the members of this layer's `Magnets`. If only `dx` is
    given, `dy` is √3 times that.
    """

    _NEIGHBOURS, _AVERAGES = _HEXAGON, "cross point triangle hexagon"
    _DY_FOLLOWS_DX = True


@of_lattices
class IP_Triangle(ours.IP_Triangle, IP_Kagome):
    """In-plane magnets on the edges of a triangular lattice.

    It is `hotspice_core.ASI.IP_Triangle` with the members of this layer's `Magnets`. If only `dx`
    is given, `dy` is √3 times that.
    """

    _AVERAGES = "point cross triangle"


@of_lattices
class IP_Shakti(_BuiltIn, IP_ASI, ours.IP_Shakti):
    """Shakti ice with equal moments.

    It is `hotspice_core.ASI.IP_Shakti` with the members of this layer's `Magnets`. As in Hotspice,
    the attribute `a` reads a quarter of the argument. The laboratory's lattice is `IP_Shakti_Long`.
    """

    _NEIGHBOURS = _RIM

    def __init__(self, a: float, n: float | None = None, **keywords: Any) -> None:
        super().__init__(a, n, **keywords)
        self.a = a / 4


class _Cairo(_BuiltIn):
    _NEIGHBOURS = _RIM

    def _set_beta(self, beta: Any) -> None:
        # At a right angle, two lines of the grid would coincide.
        super()._set_beta(beta + 1e-9 if beta == math.pi / 2 else beta)  # type: ignore[misc]


@of_lattices
class IP_Cairo(_Cairo, IP_ASI, ours.IP_Cairo):
    """In-plane magnets on the edges of a pentagonal tiling.

    It is `hotspice_core.ASI.IP_Cairo` with the members of this layer's `Magnets`. `beta` may also
    be π/2. Dipolar energies are direct sums over pairs, and differ from Hotspice's.
    """

    @property
    def _spec(self) -> CellSpec:
        return unit_cells.cairo(vars(self)["beta"], self.offset_factor)


@of_lattices
class OOP_Cairo(_Cairo, OOP_ASI, ours.OOP_Cairo):
    """Out-of-plane magnets on the vertices of a pentagonal tiling.

    It is `hotspice_core.ASI.OOP_Cairo` with the members of this layer's `Magnets`. `beta` may also
    be π/2. Dipolar energies are direct sums over pairs, and differ from Hotspice's, as does the
    "AFM" pattern.

    Parameters
    ----------
    offset_factor : float, default 1
        Has no effect.
    """

    def __init__(
        self, a: float, n: float | None = None, *, offset_factor: Any = 1, **keywords: Any
    ) -> None:
        super().__init__(a, n, **keywords)

    @property
    def _spec(self) -> CellSpec:
        return unit_cells.oop_cairo(vars(self)["beta"])
