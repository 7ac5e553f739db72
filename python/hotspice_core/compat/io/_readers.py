from __future__ import annotations

from typing import Any

import numpy as np

from ... import io as ours
from ..._base.checks import Floats, Ints
from ..._magnets import Magnets
from ..._model import model_of
from ...io._docs import of_readers, of_reading


@of_readers
class OutputReader(ours.OutputReader):
    """Base of all readers, as `hotspice_core.io.OutputReader`.

    Here a subclass keeps its last readout in `state`, and may keep its nodes in `_node_coords`.

    Attributes
    ----------
    state : numpy.ndarray or None
        The last readout.
    """

    state: Any = None
    _node_coords: Floats

    @property
    def node_coords(self) -> Floats:
        """(n, 2): the x and y that each value of the readout comes from [m]. It can be set."""
        return self._node_coords

    @node_coords.setter
    def node_coords(self, value: Floats) -> None:
        self._node_coords = value

    @property
    def n(self) -> int:
        """The number of values in a readout: the size of `state`, unless it was set."""
        return super().n if self.state is None or "n" in vars(self) else int(np.size(self.state))

    @n.setter
    def n(self, value: int) -> None:
        vars(self)["n"] = value

    @of_reading
    def read_state(self, mm: Magnets | None = None, m: Any = None) -> Any:
        """Configures the reader for a new `mm`. A subclass extends this to compute `state`.

        Returns
        -------
        numpy.ndarray or None
            `state`, unchanged by this base method.
        """
        self._simulation(mm)
        return self.state


class _Remembering(OutputReader):
    def configure_for(self, mm: Magnets) -> None:
        """Prepares the reader for a simulation, and sets `state` to zeros.

        Parameters
        ----------
        mm : Magnets
            The simulation to read from now on.
        """
        super().configure_for(mm)
        self.state = np.zeros(len(self.node_coords))

    @of_reading
    def read_state(self, mm: Magnets | None = None, m: Any = None) -> Any:
        """Takes a readout as the main package's reader does, and keeps it in `state`.

        Returns
        -------
        numpy.ndarray
            One value for each of the `n` nodes.
        """
        self.state = super(OutputReader, self).read_state(mm, m)
        return self.state


@of_readers
class FullOutputReader(_Remembering, ours.FullOutputReader):
    """Reads every magnet, as `hotspice_core.io.FullOutputReader`, and keeps that in `state`."""

    @property
    def indices(self) -> tuple[Ints, ...]:
        """The rows and the columns of the magnets, in the order of the readout. Read-only."""
        return self._where


@of_readers
class RegionalOutputReader(_Remembering, ours.RegionalOutputReader):
    """Reads the mean magnetisation of regions, and keeps it in `state`.

    The regions and their order are those of `hotspice_core.io.RegionalOutputReader`.
    """

    @property
    def region(self) -> Ints:
        """The number of each cell's region, as a grid. Read-only."""
        return self._regions.reshape(self._simulation(None).shape)

    @property
    def n_regions(self) -> int:
        """The number of regions, nx × ny. Read-only."""
        return self.nx * self.ny

    @property
    def normalization_factor(self) -> Floats:
        """Per node, the sum of its magnets' weights, by which the mean is divided. Read-only.

        The weights are the moments [A m²], or 1 in an `OOPSquareChessOutputReader`.
        """
        return np.resize(self._sums(self._shares(self._simulation(None))), self.n)


@of_readers
class OOPSquareChessOutputReader(ours.OOPSquareChessOutputReader, RegionalOutputReader):
    """Reads the staggered magnetisation of regions, and keeps it in `state`.

    Unlike in `hotspice_core.io.OOPSquareChessOutputReader`, every magnet weighs the same.
    """

    def _shares(self, mm: Magnets) -> Floats:
        return model_of(mm).geometry.present.astype(float)

    @property
    def AFM_mask(self) -> Any:
        """The chessboard: +1 where ix + iy is odd and -1 elsewhere, as a grid. Read-only."""
        return self._directions(self._simulation(None))[0]
