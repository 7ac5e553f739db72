"""Sources of input values."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.seeds import checked_seed


class Datastream:
    """Base of all streams: override `get_next`. Without a `seed`, `np.random.seed` decides."""

    _seed: int | None = None
    _random: ClassVar[bool] = False

    def __init__(self, *, seed: int | None = None) -> None:
        # A stream that needs no chance must not use up a draw of NumPy's global generator.
        if seed is not None or self._random:
            self._seed = checked_seed(seed)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        self._seed = checked_seed(self._seed)
        return np.random.default_rng(self._seed)

    def reset_rng(self, seed: int | None = None) -> None:
        """Restarts `rng` from the stream's seed, or from a new one."""
        if seed is not None:
            self._seed = checked_seed(seed)
        vars(self).pop("rng", None)

    def get_next(self, n: int = 1) -> NDArray[Any]:
        """The next `n` values."""
        raise NotImplementedError(f"{type(self).__name__} must implement get_next()")


class ScalarDatastream(Datastream):
    """Base of streams of real numbers."""


class BinaryDatastream(Datastream):
    """Base of streams of zeros and ones."""


class IntegerDatastream(Datastream):
    """Base of streams of integers from 0 to 2^num_bits - 1, which inputters apply bit by bit."""

    def __init__(self, num_bits: int = 8, *, seed: int | None = None) -> None:
        self.num_bits = checks.count("num_bits", num_bits)
        if self.num_bits > 53:
            raise ValueError(f"num_bits must be at most 53, got {num_bits}")
        super().__init__(seed=seed)

    def as_bits(self, value: int) -> NDArray[np.int64]:
        """The bits of a value, least significant first."""
        if checks.count("an integer input", value, least=0) >= 2**self.num_bits:
            raise ValueError(f"the input {value} does not fit in {self.num_bits} bits")
        return int(value) >> np.arange(self.num_bits, dtype=np.int64) & 1


class ConstantDatastream(ScalarDatastream):
    def __init__(self, constant: float = 1) -> None:
        self.constant = checks.number("constant", constant)
        super().__init__()

    def get_next(self, n: int = 1) -> NDArray[np.float64]:
        return np.full(checks.count("n", n, least=0), self.constant)


class RandomBinaryDatastream(BinaryDatastream):
    """Independent bits, each 0 with the probability `p0`."""

    _random = True

    def __init__(self, p0: float = 0.5, *, seed: int | None = None) -> None:
        self.p0 = checks.fraction("p0", p0)
        super().__init__(seed=seed)

    def get_next(self, n: int = 1) -> NDArray[np.int64]:
        return (self.rng.random(checks.count("n", n, least=0)) >= self.p0).astype(np.int64)


class RandomScalarDatastream(ScalarDatastream):
    """Independent values, uniform from `low` to `high`."""

    _random = True

    def __init__(self, low: float = 0, high: float = 1, *, seed: int | None = None) -> None:
        self.low, self.high = checks.number("low", low), checks.number("high", high)
        if self.high < self.low:
            raise ValueError(f"high must be at least low, got low={low}, high={high}")
        super().__init__(seed=seed)

    def get_next(self, n: int = 1) -> NDArray[np.float64]:
        return self.rng.uniform(self.low, self.high, checks.count("n", n, least=0))


class RandomIntegerDatastream(IntegerDatastream):
    _random = True

    def get_next(self, n: int = 1) -> NDArray[np.int64]:
        return self.rng.integers(2**self.num_bits, size=checks.count("n", n, least=0))


def bookmark(stream: Datastream) -> Callable[[], None]:
    """A function that takes a built-in stream back to where it is now."""
    bits = stream.rng.bit_generator
    return functools.partial(setattr, bits, "state", bits.state)
