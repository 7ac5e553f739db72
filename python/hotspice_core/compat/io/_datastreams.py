from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import io as ours
from ..._base import checks
from ...io._docs import of_streams
from .._docs import like


@of_streams
class Datastream(ours.Datastream):
    """Base of all streams, as `hotspice_core.io.Datastream`, except for `reset_rng`.

    Attributes
    ----------
    dtype : type
        `float` for a `ScalarDatastream`, and otherwise `int`.
    """

    dtype: Any = int
    _own_seed = 0

    def __init__(self, *, seed: int | None = None) -> None:
        ours.Datastream.__init__(self, seed=seed)
        if seed is not None:
            self._own_seed = seed

    def reset_rng(self, seed: int | None = None) -> None:
        """Restarts `rng`. A stream without a seed restarts from 0, so all runs see the same input.

        Parameters
        ----------
        seed : int, optional
            The seed to restart from. By default it is the one that the stream was given, or 0.
        """
        super().reset_rng(self._own_seed if seed is None else seed)


@of_streams
class ScalarDatastream(ours.ScalarDatastream, Datastream):
    """Base of streams of real numbers: subclass it and write `get_next`."""

    dtype = float


@of_streams
class BinaryDatastream(ours.BinaryDatastream, Datastream):
    """Base of streams of bits: subclass it and write `get_next`."""


@of_streams
class IntegerDatastream(ours.IntegerDatastream, Datastream):
    """Base of streams of integers, which inputters apply bit by bit.

    A subclass writes `get_next`, and here it may define `bits_per_int` in place of `num_bits`.

    Parameters
    ----------
    num_bits : int, optional
        The number of bits in a value, from 1 to 53. By default it is `bits_per_int`.
    """

    @property
    def bits_per_int(self) -> int:
        """The number of bits in a value: `num_bits`, or else 8. It can be set."""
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
        """Splits a value into its bits.

        Parameters
        ----------
        integer : int
            From 0 to 2^bits_per_int - 1.
        endianness : {"little", "big"}, default "little"
            Whether the least or the most significant bit comes first.

        Returns
        -------
        numpy.ndarray
            `bits_per_int` zeros and ones.
        """
        step = checks.choice("endianness", endianness, {"little": 1, "big": -1})
        return ours.IntegerDatastream(self.bits_per_int).as_bits(integer)[::step]


@like(ours.ConstantDatastream)
class ConstantDatastream(ours.ConstantDatastream, ScalarDatastream):
    """One value over and over, as `hotspice_core.io.ConstantDatastream`."""


@like(ours.RandomBinaryDatastream)
class RandomBinaryDatastream(ours.RandomBinaryDatastream, BinaryDatastream):
    """Independent random bits, as `hotspice_core.io.RandomBinaryDatastream`, but as booleans."""

    @of_streams
    def get_next(self, n: int = 1) -> NDArray[Any]:
        """Draws the next bits.

        Returns
        -------
        numpy.ndarray
            `n` booleans.
        """
        return super().get_next(n).astype(bool)


@like(ours.RandomScalarDatastream)
class RandomScalarDatastream(ours.RandomScalarDatastream, ScalarDatastream):
    """Independent uniform real numbers, as `hotspice_core.io.RandomScalarDatastream`."""


@of_streams
class RandomIntegerDatastream(ours.RandomIntegerDatastream, IntegerDatastream):
    """Independent uniform integers, as `hotspice_core.io.RandomIntegerDatastream`."""

    def __init__(self, num_bits: int = 8, *, seed: int | None = None) -> None:
        super().__init__(num_bits, seed=seed)
