"""Readouts of a simulation's state."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, core
from .._base.checks import Floats, Ints
from .._magnets import Magnets
from .._model import model_of, state_of
from ._docs import of_readers, of_reading
from ._inputters import odd_cells
from ._stages import Readout, is_unchanged


def _whole_state(mm: Magnets, m: Any) -> Floats:
    """A readout has no way to leave out an unreadable island."""
    array, spins = state_of(mm)
    return spins if m is None else array.checked_spins(m).astype(float)


@of_readers
class OutputReader:
    """Base of all readers, which turn the state of a simulation into a vector: the readout.

    For a reader of your own, subclass it and write `read_state`. For the local metrics of an
    experiment, also extend `configure_for` to set `node_coords`.

    Attributes
    ----------
    {nodes}
    """

    mm: Magnets | None = None
    node_coords: NDArray[np.float64]

    def __init__(self, mm: Magnets | None = None) -> None:
        if mm is not None:
            self.configure_for(mm)

    def configure_for(self, mm: Magnets) -> None:
        """Prepares the reader for a simulation. Extend it to set `node_coords`.

        Parameters
        ----------
        mm : Magnets
            The simulation to read from now on.
        """
        self.mm = mm

    @property
    def n(self) -> int:
        """The number of nodes, or values in a readout. It needs a simulation, unless it was set."""
        if "n" in vars(self):
            return int(vars(self)["n"])
        self._simulation(None)
        return len(self.node_coords) if hasattr(self, "node_coords") else self.read_state().size

    @n.setter
    def n(self, value: int) -> None:
        vars(self)["n"] = value

    @of_reading
    def read_state(
        self, mm: Magnets | None = None, m: ArrayLike | None = None
    ) -> NDArray[np.float64]:
        """Takes a readout. A subclass must implement this.

        Returns
        -------
        numpy.ndarray
            One value for each of the `n` nodes.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement read_state()")

    def _simulation(self, mm: Magnets | None) -> Magnets:
        if mm is not None and mm is not self.mm:
            self.configure_for(mm)
        if self.mm is None:
            raise ValueError(
                f"this {type(self).__name__} has no simulation; call configure_for(mm)"
            )
        return self.mm

    def _terms(self, mm: Magnets) -> tuple[Ints, Ints, Floats] | None:
        """Of a linear readout: flat grid indices, the nodes that they add to, and their weights."""
        return None


def readout_of(reader: OutputReader, mm: Magnets) -> Readout | None:
    """What the core needs to read as `reader` does, unless the user's code takes part."""
    if (
        not is_unchanged(reader, "read_state")
        or (terms := reader._terms(reader._simulation(mm))) is None
    ):
        return None
    geometry = model_of(mm).geometry
    cells, nodes, weights = (column[geometry.present.ravel()[terms[0]]] for column in terms)
    sites = geometry.layout.site_numbers(*np.divmod(cells, geometry.shape[1]))
    return Readout(sites, nodes, weights, len(reader.read_state(mm)))


@of_readers
class FullOutputReader(OutputReader):
    """Reads the state of every magnet.

    A large array gives more nodes than a short run can train; `RegionalOutputReader` gives fewer.

    Attributes
    ----------
    {nodes}

    Examples
    --------
    >>> mm = hotspice.ASI.OOP_Square(1e-6, 2, pattern=[[1, -1], [1, 1]], seed=1)
    >>> hotspice.io.FullOutputReader(mm).read_state().tolist()
    [1.0, -1.0, 1.0, 1.0]
    """

    def configure_for(self, mm: Magnets) -> None:
        """Makes a node of each magnet that the simulation has now.

        Parameters
        ----------
        mm : Magnets
            The simulation to read from now on.
        """
        super().configure_for(mm)
        self._where = mm.nonzero
        self.node_coords = np.column_stack([mm.xx[self._where], mm.yy[self._where]])

    @of_reading
    def read_state(
        self, mm: Magnets | None = None, m: ArrayLike | None = None
    ) -> NDArray[np.float64]:
        """Takes a readout of every magnet.

        Returns
        -------
        numpy.ndarray
            +1 or -1 for each magnet, in the order of `mm.nonzero`: row by row, with x fastest.
        """
        return _whole_state(self._simulation(mm), m)[self._where]

    def _terms(self, mm: Magnets) -> tuple[Ints, Ints, Floats]:
        cells = np.ravel_multi_index(self._where, mm.shape)
        return cells, np.arange(len(cells)), np.ones(len(cells))


def _bands(places: Any, count: int) -> Ints:
    """Which of `count` equal bands each place is in. A place on a border is in the lower one."""
    offsets = places - places.min()
    bands: Ints = np.ceil(offsets * count / (offsets.max() or 1) - 1e-9).astype(np.int64) - 1
    return np.maximum(bands, 0)


@of_readers
class RegionalOutputReader(OutputReader):
    """Reads the mean magnetisation of rectangular regions, as coarse sensors would.

    Each value is the mean of the magnets' directions, weighted by their moments, so it lies from -1
    to 1. A region without magnets reads 0.

    Attributes
    ----------
    {nodes}

    Notes
    -----
    The regions are equal bands of the grid's columns and rows or, off a grid, of x and y. What lies
    on a border belongs to the lower band. A node is at the mean position of its region's cells.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Ising(1e-6, 8, pattern="uniform", seed=1)
    >>> reader = hotspice.io.RegionalOutputReader(2, 1, mm)
    >>> reader.read_state().round(6).tolist()  # x of both regions, and then y
    [1.0, 1.0, 0.0, 0.0]
    """

    def __init__(self, nx: int, ny: int, mm: Magnets | None = None) -> None:
        self.nx, self.ny = checks.count("nx", nx), checks.count("ny", ny)
        core.require_memory(100.0 * self.nx * self.ny, f"a reader of {nx} x {ny} regions")
        super().__init__(mm)

    def configure_for(self, mm: Magnets) -> None:
        """Divides a simulation into the regions, and sets `node_coords`.

        Parameters
        ----------
        mm : Magnets
            The simulation to read from now on.
        """
        x, y = (mm.xx, mm.yy) if not model_of(mm).geometry.on_grid else (mm.ixx, mm.iyy)
        self._regions = (_bands(y, self.ny) * self.nx + _bands(x, self.nx)).ravel()
        weights = self._weights_for(mm)
        super().configure_for(mm)
        row, column = np.divmod(np.arange(self.nx * self.ny), self.nx)
        centres = (
            mm.x_min + (column + 0.5) / self.nx * (mm.x_max - mm.x_min),
            mm.y_min + (row + 0.5) / self.ny * (mm.y_max - mm.y_min),
        )
        sizes = self._sums(np.ones(mm.shape))
        nodes = [
            np.divide(self._sums(places), sizes, out=centre, where=sizes > 0)
            for places, centre in zip((mm.xx, mm.yy), centres, strict=True)
        ]
        self.node_coords = np.tile(np.column_stack(nodes), (len(weights), 1))

    def _sums(self, grid: Any) -> Floats:
        return np.bincount(self._regions, grid.ravel(), self.nx * self.ny).astype(
            np.float64, copy=False
        )

    def _directions(self, mm: Magnets) -> list[Any]:
        return model_of(mm).geometry.components()

    def _shares(self, mm: Magnets) -> Floats:
        return np.where(model_of(mm).geometry.present, mm.moment, 0.0)

    def _weights_for(self, mm: Magnets) -> list[Floats]:
        def weigh() -> list[Floats]:
            shares = self._shares(mm)
            totals = self._sums(shares)[self._regions].reshape(mm.shape)
            shares = np.divide(shares, totals, out=np.zeros(mm.shape), where=totals > 0)
            return [shares * direction for direction in self._directions(mm)]

        weights: list[Floats] = model_of(mm).handle.derive((type(self), self.nx, self.ny), weigh)
        return weights

    @of_reading
    def read_state(
        self, mm: Magnets | None = None, m: ArrayLike | None = None
    ) -> NDArray[np.float64]:
        """Takes a readout of the regions.

        Returns
        -------
        numpy.ndarray
            Out of plane, nx × ny values from -1 to 1, with x fastest. In plane, the x components of
            all regions come first, then all y components, and then z if the magnets are tilted.
        """
        mm = self._simulation(mm)
        spins = _whole_state(mm, m)
        return np.concatenate([self._sums(spins * weights) for weights in self._weights_for(mm)])

    def _terms(self, mm: Magnets) -> tuple[Ints, Ints, Floats]:
        weights = self._weights_for(mm)
        nodes = self._regions + self.nx * self.ny * np.arange(len(weights))[:, None]
        return (
            np.tile(np.arange(self._regions.size), len(weights)),
            nodes.ravel(),
            np.ravel(weights),
        )


@of_readers
class OOPSquareChessOutputReader(RegionalOutputReader):
    """Reads the staggered magnetisation of rectangular regions.

    It is `RegionalOutputReader` for m times +1 where ix + iy is odd and -1 elsewhere, so the two
    chessboard states read +1 and -1. It needs out-of-plane magnets on a grid, as in
    `ASI.OOP_Square`.

    Attributes
    ----------
    {nodes}
    """

    def _directions(self, mm: Magnets) -> list[Any]:
        return [2 * odd_cells(mm) - 1]
