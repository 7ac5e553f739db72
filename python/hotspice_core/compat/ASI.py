"""Hotspice's lattices, with its hierarchy of classes and its ways to give a size."""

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


class IP_ASI(Magnets, ours.IP_ASI):
    """Base of in-plane lattices."""


class OOP_ASI(Magnets, ours.OOP_ASI):
    """Base of out-of-plane lattices."""


class FreeForm(WithSettings, ours.FreeForm):
    """The main package's `FreeForm`, with Hotspice's `params` and `history`."""


class Tiling(WithSettings, ours.Tiling):
    """As `FreeForm`."""


class Network(WithSettings, ours.Network):
    """As `FreeForm`."""


class IP_Brickwork(Network, ours.IP_Brickwork):
    pass


class IP_Shakti_Long(Network, ours.IP_Shakti_Long):
    pass


class IP_Penrose(Network, ours.IP_Penrose):
    pass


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


class OOP_Square(_BuiltIn, OOP_ASI, ours.OOP_Square):
    _NEIGHBOURS, _AVERAGES, _AFM_MASK = _EDGES, "point square crossfour", ((0, -1), (-1, 2))

    def domain_size(self) -> float:
        return float(self.domain_sizes().mean())


class OOP_Triangle(_BuiltIn, OOP_ASI, ours.OOP_Triangle):
    _NEIGHBOURS, _AVERAGES, _DY_FOLLOWS_DX = _HEXAGON, "point triangle", True


class OOP_Honeycomb(_BuiltIn, OOP_ASI, ours.OOP_Honeycomb):
    _NEIGHBOURS, _AVERAGES = _HEXAGON, "point cross"
    _AFM_MASK = ((1, 1, 1), (0, 0, 0), (-1, -1, -1))


class IP_Ising(_BuiltIn, IP_ASI, ours.IP_Ising):
    _NEIGHBOURS, _AVERAGES, _AFM_MASK = _EDGES, "point cross squarefour", ((1, 1), (-1, -1))


class IP_Square_Closed(_BuiltIn, IP_ASI, ours.IP_Square):
    _NEIGHBOURS, _AVERAGES = _CORNERS, "cross square squarefour"


class IP_Square(IP_Square_Closed):
    pass


class IP_Square_Open(_BuiltIn, IP_ASI, ours.IP_Square_Open):
    _NEIGHBOURS, _AVERAGES = _EDGES, "squarefour"
    _AFM_MASK = ((0, 1, 0), (-1, 0, -1), (0, 1, 0))


class IP_Pinwheel_Diamond(ours.IP_Pinwheel, IP_Square_Closed):
    _AVERAGES = "squarefour cross"


class IP_Pinwheel(IP_Pinwheel_Diamond):
    pass


class IP_Pinwheel_LuckyKnot(ours.IP_Pinwheel_LuckyKnot, IP_Square_Open):
    _AVERAGES = "crossfour square"


class IP_Kagome(_BuiltIn, IP_ASI, ours.IP_Kagome):
    _NEIGHBOURS, _AVERAGES = _HEXAGON, "cross point triangle hexagon"
    _DY_FOLLOWS_DX = True


class IP_Triangle(ours.IP_Triangle, IP_Kagome):
    _AVERAGES = "point cross triangle"


class IP_Shakti(_BuiltIn, IP_ASI, ours.IP_Shakti):
    _NEIGHBOURS = _RIM

    def __init__(self, a: float, n: float | None = None, **keywords: Any) -> None:
        super().__init__(a, n, **keywords)
        self.a = a / 4


class _Cairo(_BuiltIn):
    _NEIGHBOURS = _RIM

    def _set_beta(self, beta: Any) -> None:
        # At a right angle, two lines of the grid would coincide.
        super()._set_beta(beta + 1e-9 if beta == math.pi / 2 else beta)  # type: ignore[misc]


class IP_Cairo(_Cairo, IP_ASI, ours.IP_Cairo):
    @property
    def _spec(self) -> CellSpec:
        return unit_cells.cairo(vars(self)["beta"], self.offset_factor)


class OOP_Cairo(_Cairo, OOP_ASI, ours.OOP_Cairo):
    def __init__(
        self, a: float, n: float | None = None, *, offset_factor: Any = 1, **keywords: Any
    ) -> None:
        super().__init__(a, n, **keywords)

    @property
    def _spec(self) -> CellSpec:
        return unit_cells.oop_cairo(vars(self)["beta"])
