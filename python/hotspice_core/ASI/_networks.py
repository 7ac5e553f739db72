"""Arrays that are built from vertices and edges."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Bools, Floats
from .._geometry import networks
from .._geometry.islands.properties import Islands, checked_islands
from .._geometry.layout import Layout
from .._geometry.topology.structure import Structure
from .._geometry.topology.vertices import CellVertices
from .._magnets import Magnets
from ..energies import DiMonopolarEnergy
from ._off_grid import check_count, checked_cells, checked_period, off_grid, roomy_period

_GAP, _WIDTH = 0.3, 0.12  # of the shortest edge; islands then clear each other down to 36 degrees
_THICKNESS = 3e-9  # m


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


class Network(Magnets):
    """A magnet on each of the `edges` between `vertices`. See docs/samples.md.

    Vertices are rows of x, y and perhaps z [m]. An edge (i, j) is +1 when it points from vertex i
    to j. With a `period` [m] the network is a cell that repeats n times, or nx by ny, and an edge
    goes the shortest way round, or as (i, j, dx, dy) to the cell that many further on. Islands are
    `gap` [m] shorter than their edges, and interact as dumbbells unless `energies` says otherwise.
    """

    def __init__(
        self,
        vertices: Any,
        edges: Any,
        *,
        period: Any = None,
        n: int | None = None,
        nx: int | None = None,
        ny: int | None = None,
        gap: float | None = None,
        **keywords: Any,
    ) -> None:
        repeats = (n, nx, ny) != (None, None, None)
        if repeats and period is None:
            raise ValueError("a Network needs a period to repeat")
        cells = checked_cells(type(self).__name__, n, nx, ny) if repeats else (1, 1)
        if period is not None:
            period = checked_period("period", period, np.zeros((1, 2)))
        found = networks.edges_of(networks.Graph(vertices, edges, period))
        self._build(found, np.ones(len(found.ends), bool), period, cells, gap, keywords)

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
        if "tilt" in keywords or ("z" in keywords and edges.middles[:, 2].any()):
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


class IP_Brickwork(Network):
    """Square ice without every other vertical magnet. Edges are `a` [m] long, and a cell is 2a
    wide.
    """

    def __init__(self, a: float, n: int | None = None, **keywords: Any) -> None:
        self.a = checks.number("a", a, "positive")
        _repeat(self, networks.brickwork(self.a), n, keywords)


class IP_Shakti_Long(Network):
    """Shakti ice with long islands. Plaquettes are `a` [m] wide, and a cell holds two by two."""

    def __init__(self, a: float, n: int | None = None, **keywords: Any) -> None:
        self.a = checks.number("a", a, "positive")
        _repeat(self, networks.shakti(self.a), n, keywords)


def _repeat(mm: Network, graph: networks.Graph, n: int | None, keywords: dict[str, Any]) -> None:
    ny, nx = checked_cells(type(mm).__name__, n, keywords.pop("nx", None), keywords.pop("ny", None))
    Network.__init__(mm, graph.vertices, graph.edges, period=graph.period, nx=nx, ny=ny, **keywords)


class IP_Penrose(Network):
    """A disc of the five-fold rhombus tiling, `n` edges wide. Edges are `a` [m] long."""

    def __init__(self, a: float, n: int, *, gap: float | None = None, **keywords: Any) -> None:
        self.a, radius = checks.number("a", a, "positive"), checks.count("n", n, least=2) / 2
        check_count(int(7.6 * (radius - 1) ** 2))  # There are 2.46 edges per unit area.
        graph = networks.penrose(radius + 1)
        inside = np.hypot(*graph.vertices.T)[graph.edges].max(axis=1) <= radius + 1e-9
        edges = networks.edges_of(graph._replace(vertices=self.a * graph.vertices))
        self._build(edges, inside, None, (1, 1), gap, keywords)
