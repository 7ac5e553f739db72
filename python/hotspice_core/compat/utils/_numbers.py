"""Prefixes and small numerical helpers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import utils
from ..._base import checks
from ..._base.checks import Floats, Ints
from ...utils._physics import demagnetising_factors
from .._handle import reshaped

Field = int | float | list[Any] | np.ndarray
"""For annotations: a number or a grid."""

SIprefix_to_magnitude = dict(
    zip(
        ("f", "p", "n", "µ", "m", "c", "d", "", "da", "h", "k", "M", "G", "T"),
        (-15, -12, -9, -6, -3, -2, -1, 0, 1, 2, 3, 6, 9, 12),
        strict=True,
    )
)
magnitude_to_SIprefix = {power: prefix for prefix, power in SIprefix_to_magnitude.items()}


def _power(prefix: str) -> int:
    known = prefix.replace("\N{GREEK SMALL LETTER MU}", "µ") if isinstance(prefix, str) else prefix
    if known not in SIprefix_to_magnitude:
        raise checks.unknown("SI prefix", prefix, SIprefix_to_magnitude)
    return SIprefix_to_magnitude[known]


def SIprefix_to_mul(unit: str) -> float:
    return float(f"1e{_power(unit)}")


def appropriate_SIprefix(
    n: Any, unit_prefix: str = "", only_thousands: bool = True
) -> tuple[Any, str]:
    """`n` rescaled, and the prefix that suits it, or its median."""
    given, size = _power(unit_prefix), abs(float(np.median(n)))
    power = min(max(round(math.log10(size)) + given, -15), 12) if 0 < size < math.inf else -15
    chosen = max(q for q in magnitude_to_SIprefix if q <= power and not (only_thousands and q % 3))
    values = np.asarray(n) if isinstance(n, list | tuple) else n
    return values / 10.0 ** (chosen - given), magnitude_to_SIprefix[chosen]


def is_significant(i: int, N: int, order: float = 1) -> bool:
    """Whether iteration `i` of `N` is worth a message: about 10^order of them are."""
    return i in (0, N - 1) or bool((i + 1) % 10 ** (math.floor(math.log10(N)) - order) < 1)


def as_2D_array(value: Any, shape: tuple[int, int]) -> Floats:
    return utils.as_2D_array(reshaped("value", value, (shape[0], shape[1])), shape)


def demag_factor_ellipsoid(a: float, b: float, c: float, axis: str) -> float:
    return float(
        demagnetising_factors(a, b, c)[checks.choice("axis", axis, {"a": 0, "b": 1, "c": 2})]
    )


def R_squared(a: Any, b: Any) -> float:
    """The squared correlation, or 0 if either is constant."""
    a, b = checks.numbers("a", a).ravel(), checks.numbers("b", b).ravel()
    return float(np.corrcoef(a, b)[0, 1] ** 2) if np.ptp(a) and np.ptp(b) else 0.0


def strided(a: Any, W: int) -> Floats:
    """a[i - j] at [i, j], with NaN before the start."""
    padded = np.append(np.full(checks.count("W", W) - 1, np.nan), a)
    return np.lib.stride_tricks.sliding_window_view(padded, W)[:, ::-1].copy()


def lower_than(x: Any, y: Any, rtol: float = 1e-10) -> Any:
    return np.less(x, y) & ~np.isclose(x, y, rtol=rtol, atol=0)


def check_repetition(arr: Any, nx: int, ny: int) -> bool:
    """Whether the first two axes repeat every `ny` and `nx`."""
    arr = np.asarray(arr)
    return np.allclose(arr, arr[np.arange(len(arr))[:, None] % ny, np.arange(arr.shape[1]) % nx])


def bresenham(start: Any, end: Any) -> Ints:
    """The (x, y) cells of a raster line, with both ends."""
    first, last = np.asarray(start, np.int64), np.asarray(end, np.int64)
    steps = int(np.abs(last - first).max())
    covered = (2 * np.abs(last - first) * np.arange(steps + 1)[:, None] + steps) // max(
        2 * steps, 1
    )
    cells: Ints = first + np.sign(last - first) * covered
    return cells
