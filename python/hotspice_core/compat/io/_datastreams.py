from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import io as ours
from ..._base import checks


class Datastream(ours.Datastream):
    dtype: Any = int
    _own_seed = 0

    def __init__(self, *, seed: int | None = None) -> None:
        ours.Datastream.__init__(self, seed=seed)
        if seed is not None:
            self._own_seed = seed

    def reset_rng(self, seed: int | None = None) -> None:
        """Restarts `rng` from 0, so that every run sees the same input; or from a seed given."""
        super().reset_rng(self._own_seed if seed is None else seed)


class ScalarDatastream(ours.ScalarDatastream, Datastream):
    dtype = float


class BinaryDatastream(ours.BinaryDatastream, Datastream):
    pass


class IntegerDatastream(ours.IntegerDatastream, Datastream):
    """A subclass defines `bits_per_int`."""

    @property
    def bits_per_int(self) -> int:
        return int(vars(self).get("bits_per_int", getattr(self, "num_bits", 8)))

    @bits_per_int.setter
    def bits_per_int(self, value: int) -> None:
        vars(self)["bits_per_int"] = value

    def __init__(self, num_bits: int | None = None, *, seed: int | None = None) -> None:
        if num_bits is None:
            Datastream.__init__(self, seed=seed)
        else:
            super().__init__(num_bits, seed=seed)

    def as_bits(self, integer: int, endianness: str = "little") -> NDArray[np.int64]:
        step = checks.choice("endianness", endianness, {"little": 1, "big": -1})
        return ours.IntegerDatastream(self.bits_per_int).as_bits(integer)[::step]


class ConstantDatastream(ours.ConstantDatastream, ScalarDatastream):
    pass


class RandomBinaryDatastream(ours.RandomBinaryDatastream, BinaryDatastream):
    def get_next(self, n: int = 1) -> NDArray[Any]:
        return super().get_next(n).astype(bool)


class RandomScalarDatastream(ours.RandomScalarDatastream, ScalarDatastream):
    pass


class RandomIntegerDatastream(ours.RandomIntegerDatastream, IntegerDatastream):
    def __init__(self, num_bits: int = 8, *, seed: int | None = None) -> None:
        super().__init__(num_bits, seed=seed)
