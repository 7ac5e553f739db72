"""Readouts of a simulation's state."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks, core
from .._base.checks import Floats, Ints
from .._magnets import Magnets
from .._model import model_of, state_of
from ._inputters import odd_cells
from ._stages import Readout, is_unchanged


def _whole_state(mm: Magnets, m: Any) -> Floats:
    """A readout has no way to leave out an unreadable island."""
    array, spins = state_of(mm)
    return spins if m is None else array.checked_spins(m).astype(float)


class OutputReader:
    """Base of all readers: override `read_state`, and set `node_coords` in `configure_for`."""

    mm: Magnets | None = None
    node_coords: Floats
    """(n, 2): where each readout value comes from [m]."""

    def __init__(self, mm: Magnets | None = None) -> None:
        if mm is not None:
            self.configure_for(mm)

    def configure_for(self, mm: Magnets) -> None:
        """Prepares the reader for a simulation."""
        self.mm = mm

    @property
    def n(self) -> int:
        """The number of readout values."""
        if "n" in vars(self):
            return int(vars(self)["n"])
        self._simulation(None)
        return len(self.node_coords) if hasattr(self, "node_coords") else self.read_state().size

    @n.setter
    def n(self, value: int) -> None:
        vars(self)["n"] = value

    def read_state(self, mm: Magnets | None = None, m: Any = None) -> Floats:
        """The readout of `mm`, or of the configured simulation; with `m`, of that state instead."""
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


class FullOutputReader(OutputReader):
    """The state of every magnet, in reading order."""

    def configure_for(self, mm: Magnets) -> None:
        super().configure_for(mm)
        self._where = mm.nonzero
        self.node_coords = np.column_stack([mm.xx[self._where], mm.yy[self._where]])

    def read_state(self, mm: Magnets | None = None, m: Any = None) -> Floats:
        return _whole_state(self._simulation(mm), m)[self._where]

    def _terms(self, mm: Magnets) -> tuple[Ints, Ints, Floats]:
        cells = np.ravel_multi_index(self._where, mm.shape)
        return cells, np.arange(len(cells)), np.ones(len(cells))


def _bands(places: Any, count: int) -> Ints:
    """Which of `count` equal bands each place is in. A place on a border is in the lower one."""
    offsets = places - places.min()
    bands: Ints = np.ceil(offsets * count / (offsets.max() or 1) - 1e-9).astype(np.int64) - 1
    return np.maximum(bands, 0)


class RegionalOutputReader(OutputReader):
    """The moment-weighted mean magnetisation of `nx` by `ny` regions, x fastest.

    In plane, all x components come first, then all y, and z if there are tilts. A region without
    magnets reads 0.
    """

    def __init__(self, nx: int, ny: int, mm: Magnets | None = None) -> None:
        self.nx, self.ny = checks.count("nx", nx), checks.count("ny", ny)
        core.require_memory(100.0 * self.nx * self.ny, f"a reader of {nx} x {ny} regions")
        super().__init__(mm)

    def configure_for(self, mm: Magnets) -> None:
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

    def read_state(self, mm: Magnets | None = None, m: Any = None) -> Floats:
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


class OOPSquareChessOutputReader(RegionalOutputReader):
    """The regional mean of m times +1 where ix + iy is odd and -1 elsewhere."""

    def _directions(self, mm: Magnets) -> list[Any]:
        return [2 * odd_cells(mm) - 1]
