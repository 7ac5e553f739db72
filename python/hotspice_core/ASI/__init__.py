"""Lattices: the arrays of magnets that can be simulated.

Most are built as ``Lattice(a, n, **keywords)``, from a lattice parameter `a` [m] and a size `n`.
Each is a `Magnets`, and they share their keywords. Start with `IP_Square`.

In plane, on a grid
    `IP_Square`, `IP_Square_Open`, `IP_Pinwheel`, `IP_Pinwheel_LuckyKnot`, `IP_Kagome`,
    `IP_Triangle`, `IP_Cairo`, `IP_Shakti` and `IP_Ising`.
Out of plane, on a grid
    `OOP_Square`, `OOP_Triangle`, `OOP_Honeycomb` and `OOP_Cairo`.
From vertices and edges
    `IP_Brickwork`, `IP_Shakti_Long`, `IP_Penrose`, and `Network` for your own.
At any positions
    `Tiling` for a cell that repeats, and `FreeForm` for measured or disordered arrays.
Your own, on a grid
    Subclass `IP_ASI` or `OOP_ASI`.

On a grid, `n` counts grid cells, of which many may be empty; ``mm.n`` is the number of magnets.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._geometry import unit_cells
from .._geometry.grids import grid_layout
from .._geometry.lattice import Lattice, checked_boundary
from .._geometry.unit_cells import CellSpec
from .._magnets import Magnets
from .._model.keywords import GridKeywords, LatticeKeywords, MagnetsKeywords, describe_lattice
from ._freeform import FreeForm, Tiling
from ._networks import IP_Brickwork, IP_Penrose, IP_Shakti_Long, Network

if TYPE_CHECKING:
    from typing_extensions import Unpack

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


@describe_lattice
class IP_ASI(Magnets):
    """The base of in-plane lattices. Subclass it to draw a lattice of your own on a grid.

    Override ``_get_occupation()`` and ``_get_angles()``; the Notes list all hooks. For a cell that
    fits no grid, `Tiling` and `Network` need no subclass.

    Parameters
    ----------
    {bare grid}
    in_plane : bool, default True
        Must be True.

    Notes
    -----
    {hooks}

    Examples
    --------
    >>> class Chevrons(hotspice.ASI.IP_ASI):
    ...     def __init__(self, a, n, **keywords):
    ...         super().__init__(n, n, a, a, **keywords)
    ...
    ...     def _get_angles(self):
    ...         return np.where(self.ixx % 2, 0.6, -0.6)
    >>> Chevrons(1e-6, 10, seed=1).unitcell
    UnitCell(x=2, y=1)
    """

    def __init__(
        self,
        nx: int,
        ny: int,
        dx: ArrayLike,
        dy: ArrayLike,
        *,
        in_plane: bool = True,
        **keywords: Unpack[LatticeKeywords],
    ) -> None:
        if not in_plane:
            raise ValueError("IP_ASI is in plane; subclass OOP_ASI for in_plane=False")
        super().__init__(nx, ny, dx, dy, in_plane=True, **keywords)


@describe_lattice
class OOP_ASI(Magnets):
    """The base of out-of-plane lattices. Subclass it to draw a lattice of your own on a grid.

    Override ``_get_occupation()``; the Notes list all hooks. For a cell that fits no grid, `Tiling`
    needs no subclass.

    Parameters
    ----------
    {bare grid}
    in_plane : bool, default False
        Must be False.

    Notes
    -----
    {hooks}

    Examples
    --------
    >>> class Lieb(hotspice.ASI.OOP_ASI):
    ...     def _get_occupation(self):
    ...         return 1 - (self.ixx % 2) * (self.iyy % 2)
    >>> Lieb(8, 8, 200e-9, 200e-9, seed=1).n
    48
    """

    def __init__(
        self,
        nx: int,
        ny: int,
        dx: ArrayLike,
        dy: ArrayLike,
        *,
        in_plane: bool = False,
        **keywords: Unpack[LatticeKeywords],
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
        dx: ArrayLike | None = None,
        dy: ArrayLike | None = None,
        angle: float = 0,
        **keywords: Unpack[MagnetsKeywords],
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
        self._set_up(Lattice(kind.__name__, layout, motif, twist=twist), dict(keywords))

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


@describe_lattice
class IP_Ising(_Tabulated, IP_ASI):
    """Parallel in-plane magnets on a square lattice, all with their axis along x.

    The default pattern is "uniform". In "AFM", the rows alternate.

    Parameters
    ----------
    a : float
        The distance between neighbouring magnets [m].
    n : int, optional
        The magnets along each side. Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Ising(500e-9, 10)
    >>> mm.n, mm.m_avg_x
    (100, 1.0)
    """

    _spec = unit_cells.ISING


@describe_lattice
class IP_Square(_Tabulated, IP_ASI):
    """Square ice: in-plane magnets on the edges of a square lattice, with closed edges.

    Four magnets meet at each vertex. Those in even rows of the grid lie along x, and the others
    along y. The default pattern is "AFM", the ground state, in which every vertex is of type I.
    `IP_Square_Closed` is another name for this class. See `Magnets` for what a simulation can do.

    Parameters
    ----------
    a : float
        The distance between neighbouring vertices [m].
    n : int, optional
        The grid cells along each side, which are a/2 apart and half of which hold a magnet.
        n = 2k + 1 gives k × k closed squares, with 2k(k + 1) magnets. Periodic boundaries need an
        even number. Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(400e-9, 21, moment=4e-17, E_B=1e-19, E_B_std=0.05, seed=1)
    >>> mm.n, mm.shape
    (220, (21, 21))
    >>> hotspice.observables.vertex_populations(mm).tolist()  # types I to IV
    [1.0, 0.0, 0.0, 0.0]
    >>> elapsed, steps = mm.progress(t_max=1.0, MCsteps_max=np.inf)
    """

    _spec = unit_cells.SQUARE


@describe_lattice
class IP_Square_Open(_Tabulated, IP_ASI):
    """Square ice that is cut at 45 degrees to its magnets, which leaves the edges open.

    Every grid cell holds a magnet, at ±45 degrees. The default pattern is "AFM", the ground state,
    in which every vertex is of type I.

    Parameters
    ----------
    a : float
        The distance between neighbouring vertices [m].
    n : int, optional
        The magnets along each side, which are a/√2 apart. Periodic boundaries need an even number.
        Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square_Open(400e-9, 10)
    >>> mm.n, mm.shape
    (100, (10, 10))
    """

    _spec = unit_cells.SQUARE_OPEN


@describe_lattice
class IP_Pinwheel(_Tabulated, IP_ASI):
    """Pinwheel ice with "diamond" edges: `IP_Square` with each magnet turned by -45 degrees.

    It orders ferromagnetically. The default pattern is "vortex" with open boundaries, and "uniform"
    with periodic ones. `IP_Pinwheel_Diamond` is another name for this class.

    Parameters
    ----------
    a : float
        The distance between the centres of neighbouring pinwheels, the vertices of the square ice
        [m].
    n : int, optional
        The grid cells along each side, which are a/2 apart and half of which hold a magnet. An odd
        number gives four like edges. Periodic boundaries need an even number. Give this, or both
        `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(600e-9, 21, pattern="uniform")
    >>> mm.n, round(mm.m_avg, 3)
    (220, 0.707)
    """

    _spec = unit_cells.PINWHEEL


@describe_lattice
class IP_Pinwheel_LuckyKnot(_Tabulated, IP_ASI):
    """Pinwheel ice with "lucky knot" edges: `IP_Square_Open` with magnets turned by -45 degrees.

    Every grid cell holds a magnet, along x or y. The default pattern is "vortex" with open
    boundaries, and "uniform" with periodic ones.

    Parameters
    ----------
    a : float
        The distance between the centres of neighbouring pinwheels, the vertices of the square ice
        [m].
    n : int, optional
        The magnets along each side, which are a/√2 apart. Periodic boundaries need an even number.
        Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel_LuckyKnot(600e-9, 10)
    >>> mm.n, mm.shape
    (100, (10, 10))
    """

    _spec = unit_cells.LUCKY_KNOT


@describe_lattice
class IP_Kagome(_Tabulated, IP_ASI):
    """Kagome ice: in-plane magnets on the edges of a honeycomb, so that three meet at each vertex.

    The default pattern is "uniform", which obeys the ice rule.

    Parameters
    ----------
    a : float
        The distance between the centres of neighbouring hexagons [m]. Their edges are a/√3 long,
        and neighbouring magnets a/2 apart.
    n : int, optional
        The columns of the grid, which are a/4 apart. The rows number n/√3, rounded down to a
        multiple of 4, less 1 if the boundaries are open. Periodic boundaries need multiples of 4.
        Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Kagome(1e-6, 21)
    >>> mm.n, mm.shape
    (88, (11, 21))
    """

    _spec = unit_cells.KAGOME


@describe_lattice
class IP_Triangle(_Tabulated, IP_ASI):
    """In-plane magnets on the edges of a triangular lattice, so that six meet at each vertex.

    It is `IP_Kagome` with each magnet turned by -90 degrees. The default pattern is "AFM".

    Parameters
    ----------
    a : float
        The side of a triangle [m].
    n : int, optional
        The columns of the grid, which are a/4 apart. The rows number n/√3, rounded down to a
        multiple of 4, less 1 if the boundaries are open. Periodic boundaries need multiples of 4.
        Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Triangle(1e-6, 21)
    >>> mm.n, mm.shape
    (88, (11, 21))
    """

    _spec = unit_cells.TRIANGLE


@describe_lattice
class IP_Shakti(_Tabulated, IP_ASI):
    """Shakti ice as in Hotspice: two, three or four magnets of equal moment meet at a vertex.

    With equal moments it anneals to a state that real Shakti ice does not have: no threefold vertex
    is of type I, where half should be. `IP_Shakti_Long` is the real one. The default pattern is
    "AFM", and neighbours are the magnets that share a vertex.

    Parameters
    ----------
    a : float
        The side of a plaquette, which is the length of a long edge [m]. The short ones are a/2.
    n : int, optional
        The grid cells along each side, which are a/4 apart. n = 4k + 1 gives k × k closed
        plaquettes. Periodic boundaries need a multiple of 8. Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Shakti(1e-6, 16, PBC=True)
    >>> mm.n, mm.shape
    (80, (16, 16))
    """

    _spec = unit_cells.SHAKTI


@describe_lattice
class IP_Cairo(_Cairo, IP_ASI):
    """Cairo ice: in-plane magnets on the edges of a tiling of pentagons.

    Three or four magnets meet at a vertex, and those are each other's neighbours. The default
    pattern is "AFM".

    Parameters
    ----------
    a : float
        The side of a pentagon [m]. At another `beta`, that of the four oblique sides.
    n : int, optional
        The grid cells along each side. A unit cell is 10 × 10 of them, and holds 20 magnets.
        Periodic boundaries need a multiple of 10. Give this, or both `nx` and `ny`.
    beta : float, optional
        The pentagons' angle at the ends of an edge along x or y [rad], between pi/2 and 3 pi/4. By
        default it is `BETA`, at which all their sides are equal.
    offset_factor : float, default 1
        Shifts the oblique magnets, by scaling the spacings of the grid around them. At 1, each
        magnet is in the middle of its edge.

    Attributes
    ----------
    BETA : float
        The default `beta`, about 114.3 degrees [rad].
    beta, offset_factor : float
        The values that the lattice was built with.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Cairo(500e-9, 20)
    >>> mm.n, mm.shape
    (80, (20, 20))
    """

    def __init__(
        self,
        a: float,
        n: int | None = None,
        *,
        beta: float | None = None,
        offset_factor: float = 1,
        **keywords: Unpack[GridKeywords],
    ) -> None:
        self.offset_factor = checks.number("offset_factor", offset_factor, "positive")
        self._set_beta(beta)
        super().__init__(a, n, **keywords)

    @property
    def _spec(self) -> CellSpec:  # type: ignore[override]
        return unit_cells.cairo(self.beta, self.offset_factor)


@describe_lattice
class OOP_Square(_Tabulated, OOP_ASI):
    """Out-of-plane magnets on a square lattice.

    Their dipolar coupling is antiferromagnetic. The default pattern is "AFM", a checkerboard.

    Parameters
    ----------
    a : float
        The distance between neighbouring magnets [m].
    n : int, optional
        The magnets along each side. Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(200e-9, 10)
    >>> mm.n, mm.correlation_NN()
    (100, -1.0)
    """

    _spec = unit_cells.OOP_SQUARE


@describe_lattice
class OOP_Triangle(_Tabulated, OOP_ASI):
    """Out-of-plane magnets on a triangular lattice, where their dipolar coupling is frustrated.

    The default pattern is "AFM", which has stripes.

    Parameters
    ----------
    a : float
        The distance between neighbouring magnets [m].
    n : int, optional
        The columns of the grid, which are a/2 apart; half of the cells hold a magnet. The rows
        number n/√3, rounded down to a multiple of 2, less 1 if the boundaries are open. Periodic
        boundaries need even numbers. Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Triangle(200e-9, 21)
    >>> mm.n, mm.shape
    (115, (11, 21))
    """

    _spec = unit_cells.OOP_TRIANGLE


@describe_lattice
class OOP_Honeycomb(_Tabulated, OOP_ASI):
    """Out-of-plane magnets on the vertices of a honeycomb.

    The default pattern is "AFM", in which each magnet opposes its three neighbours.

    Parameters
    ----------
    a : float
        The distance between neighbouring magnets [m].
    n : int, optional
        The columns of the grid, which are √3 a/2 apart. The rows number n/√3, rounded down to a
        multiple of 2, less 1 if the boundaries are open. They are a/2 apart, so `n` alone gives a
        strip about three times as wide as tall. A unit cell has 2 columns, 6 rows and 4 magnets,
        and periodic boundaries need whole cells. Give this, or both `nx` and `ny`.

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Honeycomb(200e-9, nx=10, ny=18, PBC=True)
    >>> mm.n, mm.correlation_NN()
    (60, -1.0)
    """

    _spec = unit_cells.OOP_HONEYCOMB


@describe_lattice
class OOP_Cairo(_Cairo, OOP_ASI):
    """Out-of-plane magnets on the vertices of a tiling of pentagons.

    The default pattern is "AFM".

    Parameters
    ----------
    a : float
        The side of a pentagon [m]. At another `beta`, that of the sides along x and y.
    n : int, optional
        The grid cells along each side. A unit cell is 8 × 8 of them, and holds 12 magnets. Periodic
        boundaries need a multiple of 8. Give this, or both `nx` and `ny`.
    beta : float, optional
        Sets the shape of the pentagons [rad], between pi/2 and 3 pi/4. By default it is `BETA`, at
        which all their sides are equal, and two of their angles are `beta`.

    Attributes
    ----------
    BETA : float
        The default `beta`, about 114.3 degrees [rad].
    beta : float
        The value that the lattice was built with [rad].

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Cairo(200e-9, 16)
    >>> mm.n, mm.shape
    (48, (16, 16))
    """

    def __init__(
        self,
        a: float,
        n: int | None = None,
        *,
        beta: float | None = None,
        **keywords: Unpack[GridKeywords],
    ) -> None:
        self._set_beta(beta)
        super().__init__(a, n, **keywords)

    @property
    def _spec(self) -> CellSpec:  # type: ignore[override]
        return unit_cells.oop_cairo(self.beta)


IP_Square_Closed = IP_Square
IP_Pinwheel_Diamond = IP_Pinwheel
