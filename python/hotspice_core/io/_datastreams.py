"""Sources of input values."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.seeds import checked_seed
from ._docs import of_streams


@of_streams
class Datastream:
    """Base of all sources of input values.

    For a stream of your own, subclass `BinaryDatastream`, `ScalarDatastream` or
    `IntegerDatastream`, and write `get_next`. Draw any random numbers from `rng`, so that `seed`
    repeats them.

    Examples
    --------
    >>> class Dice(hotspice.io.ScalarDatastream):
    ...     def get_next(self, n=1):
    ...         return self.rng.integers(1, 7, n) / 6
    >>> Dice(seed=1).get_next(5).shape
    (5,)
    """

    _seed: int | None = None
    _random: ClassVar[bool] = False

    def __init__(self, *, seed: int | None = None) -> None:
        # A stream that needs no chance must not use up a draw of NumPy's global generator.
        if seed is not None or self._random:
            self._seed = checked_seed(seed)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """The stream's own random generator. It can be replaced."""
        self._seed = checked_seed(self._seed)
        return np.random.default_rng(self._seed)

    def reset_rng(self, seed: int | None = None) -> None:
        """Restarts `rng`, so that the stream gives the same values again.

        Parameters
        ----------
        seed : int, optional
            A new seed, for other values. By default the stream keeps its own.
        """
        if seed is not None:
            self._seed = checked_seed(seed)
        vars(self).pop("rng", None)

    @of_streams
    def get_next(self, n: int = 1) -> NDArray[Any]:
        """Draws the next values. A subclass must implement this.

        Returns
        -------
        numpy.ndarray
            `n` values.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement get_next()")


@of_streams
class ScalarDatastream(Datastream):
    """Base of streams of real numbers: subclass it and write `get_next`."""


@of_streams
class BinaryDatastream(Datastream):
    """Base of streams of zeros and ones: subclass it and write `get_next`."""


@of_streams
class IntegerDatastream(Datastream):
    """Base of streams of integers from 0 to 2^num_bits - 1: subclass it and write `get_next`.

    Inputters apply an integer bit by bit, from the least significant. Only `PulseTrainInputter`
    takes it whole.
    """

    def __init__(self, num_bits: int = 8, *, seed: int | None = None) -> None:
        self.num_bits = checks.count("num_bits", num_bits)
        if self.num_bits > 53:
            raise ValueError(f"num_bits must be at most 53, got {num_bits}")
        super().__init__(seed=seed)

    def as_bits(self, value: int) -> NDArray[np.int64]:
        """Splits a value into the bits that an inputter applies.

        Parameters
        ----------
        value : int
            From 0 to 2^num_bits - 1.

        Returns
        -------
        numpy.ndarray
            `num_bits` zeros and ones, least significant first.

        Examples
        --------
        >>> hotspice.io.RandomIntegerDatastream(4, seed=1).as_bits(6).tolist()
        [0, 1, 1, 0]
        """
        if checks.count("an integer input", value, least=0) >= 2**self.num_bits:
            raise ValueError(f"the input {value} does not fit in {self.num_bits} bits")
        return int(value) >> np.arange(self.num_bits, dtype=np.int64) & 1


class ConstantDatastream(ScalarDatastream):
    """One value over and over, for a periodic drive.

    Parameters
    ----------
    constant : float, default 1
        The value.
    """

    def __init__(self, constant: float = 1) -> None:
        self.constant = checks.number("constant", constant)
        super().__init__()

    @of_streams
    def get_next(self, n: int = 1) -> NDArray[np.float64]:
        """Repeats the constant.

        Returns
        -------
        numpy.ndarray
            `n` equal floats.
        """
        return np.full(checks.count("n", n, least=0), self.constant)


@of_streams
class RandomBinaryDatastream(BinaryDatastream):
    """Independent random bits, the usual input for memory, parity and XOR.

    Parameters
    ----------
    p0 : float, default 0.5
        The probability of a 0.

    Examples
    --------
    >>> bits = hotspice.io.RandomBinaryDatastream(seed=1)
    >>> first = bits.get_next(100)
    >>> bits.reset_rng()
    >>> np.array_equal(bits.get_next(100), first)
    True
    """

    _random = True

    def __init__(self, p0: float = 0.5, *, seed: int | None = None) -> None:
        self.p0 = checks.fraction("p0", p0)
        super().__init__(seed=seed)

    @of_streams
    def get_next(self, n: int = 1) -> NDArray[np.int64]:
        """Draws the next bits.

        Returns
        -------
        numpy.ndarray
            `n` integers, each 0 or 1.
        """
        return (self.rng.random(checks.count("n", n, least=0)) >= self.p0).astype(np.int64)


@of_streams
class RandomScalarDatastream(ScalarDatastream):
    """Independent real numbers from a uniform distribution. The defaults suit NARMA-10.

    Parameters
    ----------
    low : float, default 0
        The lower end of the range.
    high : float, default 1
        The upper end, at least `low`.
    """

    _random = True

    def __init__(self, low: float = 0, high: float = 1, *, seed: int | None = None) -> None:
        self.low, self.high = checks.number("low", low), checks.number("high", high)
        if self.high < self.low:
            raise ValueError(f"high must be at least low, got low={low}, high={high}")
        super().__init__(seed=seed)

    @of_streams
    def get_next(self, n: int = 1) -> NDArray[np.float64]:
        """Draws the next numbers.

        Returns
        -------
        numpy.ndarray
            `n` floats from `low` to `high`.
        """
        return self.rng.uniform(self.low, self.high, checks.count("n", n, least=0))


@of_streams
class RandomIntegerDatastream(IntegerDatastream):
    """Independent integers, uniform from 0 to 2^num_bits - 1.

    Inputters apply an integer bit by bit, from the least significant, so an experiment reads the
    state once per `num_bits` bits. Only `PulseTrainInputter` takes it whole.
    """

    _random = True

    @of_streams
    def get_next(self, n: int = 1) -> NDArray[np.int64]:
        """Draws the next integers.

        Returns
        -------
        numpy.ndarray
            `n` integers.
        """
        return self.rng.integers(2**self.num_bits, size=checks.count("n", n, least=0))


def bookmark(stream: Datastream) -> Callable[[], None]:
    """A function that takes a built-in stream back to where it is now."""
    bits = stream.rng.bit_generator
    return functools.partial(setattr, bits, "state", bits.state)
