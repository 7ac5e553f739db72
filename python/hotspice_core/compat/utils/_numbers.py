"""Prefixes and small numerical helpers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import utils
from ..._base import checks
from ..._base.checks import Floats, Ints
from ...utils._physics import demagnetising_factors
from .._docs import like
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
    """The factor that an SI prefix stands for.

    Parameters
    ----------
    unit : str
        A prefix from "f" to "T", such as "n" or "µ", or "" for none.

    Returns
    -------
    float
        Such as 1e-9 for "n".
    """
    return float(f"1e{_power(unit)}")


def appropriate_SIprefix(
    n: Any, unit_prefix: str = "", only_thousands: bool = True
) -> tuple[Any, str]:
    """Rescales numbers to the SI prefix that suits them, for a label.

    Parameters
    ----------
    n : float or array_like
        The numbers. Their median decides.
    unit_prefix : str, default ""
        The prefix that they have now.
    only_thousands : bool, default True
        Whether to avoid "c", "d", "da" and "h".

    Returns
    -------
    values : float or numpy.ndarray
        `n` in the new unit.
    prefix : str
        From "f" to "T".

    Examples
    --------
    >>> value, prefix = hotspice.utils.appropriate_SIprefix(2.5e-8)
    >>> round(value, 6), prefix
    (25.0, 'n')
    """
    given, size = _power(unit_prefix), abs(float(np.median(n)))
    power = min(max(round(math.log10(size)) + given, -15), 12) if 0 < size < math.inf else -15
    chosen = max(q for q in magnitude_to_SIprefix if q <= power and not (only_thousands and q % 3))
    values = np.asarray(n) if isinstance(n, list | tuple) else n
    return values / 10.0 ** (chosen - given), magnitude_to_SIprefix[chosen]


def is_significant(i: int, N: int, order: float = 1) -> bool:
    """Picks the iterations of a loop that are worth a message.

    Parameters
    ----------
    i : int
        The iteration, from 0.
    N : int
        The number of iterations.
    order : float, default 1
        Between 10^order and ten times as many are picked, if there are enough.

    Returns
    -------
    bool
        True for the first, the last, and evenly spaced ones between.
    """
    return i in (0, N - 1) or bool((i + 1) % 10 ** (math.floor(math.log10(N)) - order) < 1)


@like(utils.as_2D_array)
def as_2D_array(value: Any, shape: tuple[int, int]) -> Floats:
    """Spreads values over a grid, as `hotspice_core.utils.as_2D_array`.

    Parameters
    ----------
    value : float or array_like
        Anything that broadcasts to `shape`. Here any array with one value per cell is reshaped.

    Returns
    -------
    numpy.ndarray
        A new array of floats.
    """
    return utils.as_2D_array(reshaped("value", value, (shape[0], shape[1])), shape)


def demag_factor_ellipsoid(a: float, b: float, c: float, axis: str) -> float:
    """The demagnetising factor of an ellipsoid along one of its axes.

    Parameters
    ----------
    a, b, c : float
        The semi-axes, in any one unit.
    axis : {"a", "b", "c"}
        Along which.

    Returns
    -------
    float
        The factor. The three add up to 1.
    """
    return float(
        demagnetising_factors(a, b, c)[checks.choice("axis", axis, {"a": 0, "b": 1, "c": 2})]
    )


def R_squared(a: Any, b: Any) -> float:
    """The squared correlation coefficient of two series.

    Parameters
    ----------
    a, b : array_like
        Equally many values. They are flattened.

    Returns
    -------
    float
        From 0 to 1, and 0 if either is constant.
    """
    a, b = checks.numbers("a", a).ravel(), checks.numbers("b", b).ravel()
    return float(np.corrcoef(a, b)[0, 1] ** 2) if np.ptp(a) and np.ptp(b) else 0.0


def strided(a: Any, W: int) -> Floats:
    """The recent past of a series at each step, as for a fit of memory.

    Parameters
    ----------
    a : array_like
        The series.
    W : int
        How many values each row holds.

    Returns
    -------
    numpy.ndarray
        (len(a), W), with a[i - j] at [i, j], and NaN before the start.
    """
    padded = np.append(np.full(checks.count("W", W) - 1, np.nan), a)
    return np.lib.stride_tricks.sliding_window_view(padded, W)[:, ::-1].copy()


def lower_than(x: Any, y: Any, rtol: float = 1e-10) -> Any:
    """Whether x is below y by more than rounding.

    Parameters
    ----------
    x, y : float or array_like
        What to compare.
    rtol : float, default 1e-10
        The difference, relative to `y`, up to which they count as equal.

    Returns
    -------
    bool or numpy.ndarray
        For each element.
    """
    return np.less(x, y) & ~np.isclose(x, y, rtol=rtol, atol=0)


def check_repetition(arr: Any, nx: int, ny: int) -> bool:
    """Whether an array is periodic along its first two axes.

    Parameters
    ----------
    arr : array_like
        With the rows first.
    nx, ny : int
        The period, in columns and in rows.

    Returns
    -------
    bool
        True if it repeats, to the tolerance of `numpy.allclose`. That includes an absolute 1e-8, so
        scale smaller values up first.
    """
    arr = np.asarray(arr)
    return np.allclose(arr, arr[np.arange(len(arr))[:, None] % ny, np.arange(arr.shape[1]) % nx])


def bresenham(start: Any, end: Any) -> Ints:
    """The cells that a straight line passes on a grid.

    Parameters
    ----------
    start, end : (int, int)
        Its ends, as (x, y).

    Returns
    -------
    numpy.ndarray
        (k, 2): the x and y of each cell, with both ends.
    """
    first, last = np.asarray(start, np.int64), np.asarray(end, np.int64)
    steps = int(np.abs(last - first).max())
    covered = (2 * np.abs(last - first) * np.arange(steps + 1)[:, None] + steps) // max(
        2 * steps, 1
    )
    cells: Ints = first + np.sign(last - first) * covered
    return cells
