from __future__ import annotations

from typing import Any

import numpy as np

from ... import io as ours
from ..._base.checks import Floats, Ints
from ..._magnets import Magnets
from ..._model import model_of


class OutputReader(ours.OutputReader):
    """A subclass keeps its last readout in `state`, and its nodes in `_node_coords`."""

    state: Any = None
    _node_coords: Floats

    @property
    def node_coords(self) -> Floats:
        return self._node_coords

    @node_coords.setter
    def node_coords(self, value: Floats) -> None:
        self._node_coords = value

    @property
    def n(self) -> int:
        return super().n if self.state is None or "n" in vars(self) else int(np.size(self.state))

    @n.setter
    def n(self, value: int) -> None:
        vars(self)["n"] = value

    def read_state(self, mm: Magnets | None = None, m: Any = None) -> Any:
        """Configures the reader for a new `mm`, and returns the last readout."""
        self._simulation(mm)
        return self.state


class _Remembering(OutputReader):
    def configure_for(self, mm: Magnets) -> None:
        super().configure_for(mm)
        self.state = np.zeros(len(self.node_coords))

    def read_state(self, mm: Magnets | None = None, m: Any = None) -> Any:
        self.state = super(OutputReader, self).read_state(mm, m)
        return self.state


class FullOutputReader(_Remembering, ours.FullOutputReader):
    @property
    def indices(self) -> tuple[Ints, ...]:
        return self._where


class RegionalOutputReader(_Remembering, ours.RegionalOutputReader):
    @property
    def region(self) -> Ints:
        """The region of each cell."""
        return self._regions.reshape(self._simulation(None).shape)

    @property
    def n_regions(self) -> int:
        return self.nx * self.ny

    @property
    def normalization_factor(self) -> Floats:
        """Per node, the sum of its magnets' weights."""
        return np.resize(self._sums(self._shares(self._simulation(None))), self.n)


class OOPSquareChessOutputReader(ours.OOPSquareChessOutputReader, RegionalOutputReader):
    """Every magnet weighs the same."""

    def _shares(self, mm: Magnets) -> Floats:
        return model_of(mm).geometry.present.astype(float)

    @property
    def AFM_mask(self) -> Any:
        return self._directions(self._simulation(None))[0]
