"""Arrays that are built from vertices and edges."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.checks import Bools, Floats
from .._base.docstrings import Shared
from .._geometry import networks
from .._geometry.islands.properties import Islands, checked_islands
from .._geometry.layout import Layout
from .._geometry.topology.structure import Structure
from .._geometry.topology.vertices import CellVertices
from .._magnets import Magnets
from .._model.keywords import LatticeKeywords, NetworkKeywords, describe_lattice
from ..energies import DiMonopolarEnergy
from ._off_grid import check_count, checked_cells, checked_period, off_grid, roomy_period

if TYPE_CHECKING:
    from typing_extensions import Unpack

_GAP, _WIDTH = 0.3, 0.12  # of the shortest edge; islands then clear each other down to 36 degrees
_THICKNESS = 3e-9  # m

_describe = Shared(
    """
    nx, ny : int, optional
        The number of cells along x and along y. Each overrides `n`.
    gap : float, optional
        By how much an island is shorter than its edge [m], by default 0.3 of the shortest edge.
        It is refused if the `islands` have a length.
    islands : Islands, optional
        The size, shape and material of the magnets, which set their moments. Unless given, the
        length follows from `gap`, the width is 0.12 of the shortest edge, and the thickness 3 nm.
    energies : Energy or list of Energy, optional
        The energy terms, by default ``[DiMonopolarEnergy()]``, since point dipoles would misplace
        the charges of long islands.
    pattern : str or array_like, optional
        The first state: "uniform", "vortex", a grid of +1 and -1, or by default "random".
    z : float or array_like, optional
        The heights [m]: a number, a grid, or the values of one cell. By default they are those of
        the vertices; if these have any, it is refused.
    """,
    base=describe_lattice,
)


def _sized(islands: Islands | None, gap: Any, lengths: Floats, layout: Layout) -> Islands:
    islands = Islands() if islands is None else checked_islands(islands)
    shortest = lengths.min()
    if islands.length is not None and gap is not None:
        raise ValueError("give the islands a length, or else a gap, but not both")
    gap = _GAP * shortest if gap is None else checks.number("gap", gap, "positive")
    if gap >= shortest:
        raise ValueError(
            f"a gap of {gap:g} m leaves no island on the shortest edge, of {shortest:g} m"
        )
    given = {
        "length": lengths - gap if islands.length is None else islands.length,
        "width": _WIDTH * shortest if islands.width is None else islands.width,
        "thickness": _THICKNESS if islands.thickness is None else islands.thickness,
    }
    if layout.upright.any():  # Upright islands are as thick as their edges are long.
        along, thin = (
            layout.per_magnet(k, given[k], layout.sites) for k in ("length", "thickness")
        )
        upright = layout.spread(layout.upright)
        given |= {
            "length": np.where(upright, thin, along),
            "thickness": np.where(upright, along, thin),
        }
    return replace(islands, **given)


def _cut(whole: CellVertices, kept: Bools) -> CellVertices:
    """The vertices of some of the magnets, which remember the arms that they have lost."""
    distinct, vertex = np.unique(whole.vertex[kept], return_inverse=True)
    lost = ~kept[:, None] & np.isin(whole.vertex, distinct)
    return CellVertices(
        vertex.reshape(-1, 2),
        whole.shift[kept],
        whole.offset[kept],
        whole.direction[kept],
        np.searchsorted(distinct, whole.vertex[lost]),
        whole.direction[lost],
    )


@_describe
class Network(Magnets):
    """An ice of your own design, with a magnet on each edge of a network of vertices.

    Its islands fill their edges but for a `gap`, so longer edges have larger moments, and they
    interact as dumbbells. Magnets that share a vertex are neighbours. Grids have the shape (1, E)
    for E edges, in the order given, or (ny, nx·E) if the network repeats.

    Parameters
    ----------
    vertices : array_like
        Rows of x, y and perhaps z [m]. Vertices at different heights tilt their edges.
    edges : array_like
        Rows (i, j) of vertex numbers; the state +1 points from i to j. With a `period`, an edge
        goes the shortest way round, or as (i, j, dx, dy) to vertex j in the cell that many further
        on.
    period : float or (float, float), optional
        Makes the network a cell of this width and height [m], which can repeat and be periodic.
    n : int, optional
        The number of cells along x and y, by default 1. It needs a `period`.

    Notes
    -----
    The vertices of the observables are those given, in their order, less any without an edge. Those
    in one place, to within 0.5% of the shortest edge, are one. As with a `FreeForm`, there is no
    `dx`, `dy`, "AFM" pattern or `autocorrelation`, and a large network has the same costs and
    limits.

    Examples
    --------
    A single square, and periodic square ice from a cell with one vertex:

    >>> a = 500e-9
    >>> corners = [(0, 0), (a, 0), (a, a), (0, a)]
    >>> hotspice.ASI.Network(corners, [(0, 1), (1, 2), (2, 3), (3, 0)], seed=1).n
    4
    >>> edges = [(0, 0, 1, 0), (0, 0, 0, 1)]
    >>> hotspice.ASI.Network([(0, 0)], edges, period=a, n=10, PBC=True, seed=1).shape
    (10, 20)
    """

    def __init__(
        self,
        vertices: ArrayLike,
        edges: ArrayLike,
        *,
        period: ArrayLike | None = None,
        n: int | None = None,
        nx: int | None = None,
        ny: int | None = None,
        gap: float | None = None,
        **keywords: Unpack[LatticeKeywords],
    ) -> None:
        repeats = (n, nx, ny) != (None, None, None)
        if repeats and period is None:
            raise ValueError("a Network needs a period to repeat")
        cells = checked_cells(type(self).__name__, n, nx, ny) if repeats else (1, 1)
        box = None if period is None else checked_period("period", period, np.zeros((1, 2)))
        found = networks.edges_of(networks.Graph(vertices, edges, box))
        self._build(found, np.ones(len(found.ends), bool), box, cells, gap, dict(keywords))

    def _build(
        self,
        edges: networks.Edges,
        kept: Bools,
        period: tuple[float, float] | None,
        cells: tuple[int, int],
        gap: float | None,
        keywords: dict[str, Any],
    ) -> None:
        check_count(int(kept.sum()))
        middles, vectors, (x, y, z) = (
            edges.middles[kept],
            edges.vectors[kept],
            edges.vectors[kept].T,
        )
        if "tilt" in keywords or (keywords.get("z") is not None and edges.middles[:, 2].any()):
            raise TypeError("the heights of the vertices set z and tilt")
        box = period or roomy_period(
            np.concatenate([middles + vectors / 2, middles - vectors / 2])[:, :2]
        )
        tilt = np.arctan2(z, np.hypot(x, y)) if z.any() else None
        turn = checks.number("angle", keywords.pop("angle", 0))
        lattice = off_grid(
            type(self).__name__, middles[:, :2], np.arctan2(y, x), tilt, box, cells, turn
        )
        vertices = _cut(edges.vertices(box), kept)
        lattice = replace(
            lattice,
            has_box=period is not None,
            structure=Structure(bonds=vertices.bonds(), vertices=vertices),
        )
        lengths = np.linalg.norm(vectors, axis=1)
        keywords["islands"] = _sized(keywords.get("islands"), gap, lengths, lattice.layout)
        for name, default in (("z", middles[:, 2]), ("energies", [DiMonopolarEnergy()])):
            if keywords.get(name) is None:
                keywords[name] = default
        self._set_up(lattice, keywords)


@_describe
class IP_Brickwork(Network):
    """Brickwork ice: square ice without every other vertical magnet, so three meet at a vertex.

    It is a `Network`, with dumbbells on its edges. The default pattern is "random".

    Parameters
    ----------
    a : float
        The length of an edge [m].
    n : int, optional
        The cells along each side. A cell is 2a × 2a, and holds 6 magnets. Give this, or both `nx`
        and `ny`.

    Examples
    --------
    >>> hotspice.ASI.IP_Brickwork(500e-9, 4, seed=1).n
    96
    """

    def __init__(self, a: float, n: int | None = None, **keywords: Unpack[NetworkKeywords]) -> None:
        self.a = checks.number("a", a, "positive")
        _repeat(self, networks.brickwork(self.a), n, dict(keywords))


@_describe
class IP_Shakti_Long(Network):
    """Shakti ice as it is made in the laboratory, with a long island across each plaquette.

    It is a `Network`, with dumbbells on its edges. Unlike `IP_Shakti`, it anneals to a state in
    which half of the threefold vertices are of type I. The default pattern is "random".

    Parameters
    ----------
    a : float
        The side of a plaquette, which is the length of a long edge [m]. The short ones are a/2.
    n : int, optional
        The cells along each side. A cell is 2a × 2a, and holds 20 magnets. Give this, or both `nx`
        and `ny`.

    Examples
    --------
    >>> islands = hotspice.Islands(width=80e-9, thickness=6e-9)
    >>> hotspice.ASI.IP_Shakti_Long(1e-6, 4, islands=islands, seed=1).n
    320
    """

    def __init__(self, a: float, n: int | None = None, **keywords: Unpack[NetworkKeywords]) -> None:
        self.a = checks.number("a", a, "positive")
        _repeat(self, networks.shakti(self.a), n, dict(keywords))


def _repeat(mm: Network, graph: networks.Graph, n: int | None, keywords: dict[str, Any]) -> None:
    ny, nx = checked_cells(type(mm).__name__, n, keywords.pop("nx", None), keywords.pop("ny", None))
    Network.__init__(mm, graph.vertices, graph.edges, period=graph.period, nx=nx, ny=ny, **keywords)


@_describe
class IP_Penrose(Network):
    """A quasicrystal: magnets on the edges of a five-fold disc of Penrose's rhombus tiling.

    It is a `Network`, with dumbbells on its edges, and cannot be periodic. The default pattern is
    "random".

    Parameters
    ----------
    a : float
        The length of an edge [m].
    n : int
        The diameter of the disc, in edges; at least 2. It holds up to about 1.9 n² magnets.

    Examples
    --------
    >>> hotspice.ASI.IP_Penrose(500e-9, 6, seed=1).n
    50
    """

    def __init__(
        self, a: float, n: int, *, gap: float | None = None, **keywords: Unpack[LatticeKeywords]
    ) -> None:
        self.a, radius = checks.number("a", a, "positive"), checks.count("n", n, least=2) / 2
        check_count(int(7.6 * (radius - 1) ** 2))  # There are 2.46 edges per unit area.
        graph = networks.penrose(radius + 1)
        inside = np.hypot(*graph.vertices.T)[graph.edges].max(axis=1) <= radius + 1e-9
        edges = networks.edges_of(graph._replace(vertices=self.a * graph.vertices))
        self._build(edges, inside, None, (1, 1), gap, dict(keywords))
