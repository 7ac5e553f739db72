"""How Hotspice's arrays read and take edits."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .._geometry.array import checked_occupation
from .._model import handle
from .._model.parameters import PARAMETERS
from .._model.tracking import Array


def reshaped(name: str, value: Any, shape: tuple[int, int]) -> Any:
    """An array of one element as a number, and one with an element per cell as a grid."""
    if type(value) is float or getattr(value, "shape", None) == shape:
        return value
    array = checks.real_array(name, value)
    if array.size == 1:
        return array.item()
    return array.reshape(shape) if array.size == shape[0] * shape[1] else array


class Handle(handle.Handle):
    """A zero in `m` is a vacancy to the engine, but stays 1 in `occupation`."""

    zeroed: Any = False
    """The cells that a zero in `m` has emptied, as a grid; or False for none."""
    _STATE = (*handle.Handle._STATE, "zeroed")

    def checked(self, name: str, value: Any, where: checks.Bools | None = None) -> Any:
        value = reshaped(name, value, self.geometry.shape)
        if name == "E_B":
            return checks.per_magnet(name, value, self.geometry.present if where is None else where)
        return super().checked(name, value, where)

    def note_descent(self, switches: int) -> None:
        self.engine.attempts += switches

    def _read(self, name: str) -> Array:
        if name in PARAMETERS and name != "pinned":
            return np.full(self.geometry.shape, self.engine.parameter(PARAMETERS[name].place))
        grid = super()._read(name)
        return grid | self.zeroed if name == "occupation" else grid

    def _change(self, name: str, value: Any, detach: bool = False) -> None:
        geometry = self.geometry
        if name == "m":
            occupied = geometry.present | self.zeroed
            value = reshaped(name, value, geometry.shape)
            value = np.full(geometry.shape, value) if np.ndim(value) == 0 else value
            value = np.sign(checks.grid(name, value, geometry.shape))
            checks.numbers(name, value[occupied])
            if not np.array_equal(present := occupied & (value != 0), geometry.present):
                with self.whole_or_not_at_all():
                    self.zeroed = occupied & ~present
                    self._set_occupation(checked_occupation(present, geometry.shape))
        elif name == "occupation":
            occupied = checked_occupation(value, geometry.shape)
            with self.whole_or_not_at_all():
                self.zeroed = self.zeroed & occupied
                super()._change(name, occupied & ~self.zeroed, detach)
            return
        elif name in ("dx", "dy"):
            value = np.resize(checks.series(name, value), geometry.shape[name == "dx"])
        super()._change(name, value, detach)
