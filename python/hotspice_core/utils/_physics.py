"""Energy units and estimates."""

from __future__ import annotations

import math
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.checks import Floats

_ELECTRONVOLT = 1.602176634e-19  # J
_MU_0 = 4e-7 * math.pi  # T m/A


@overload
def eV_to_J(E: float) -> float: ...
@overload
def eV_to_J(E: ArrayLike) -> NDArray[np.float64]: ...
def eV_to_J(E: ArrayLike) -> float | NDArray[np.float64]:
    """Converts electronvolts to joules, the unit of every energy in this package.

    Parameters
    ----------
    E : float or array_like
        Energies [eV].

    Returns
    -------
    float or numpy.ndarray
        The same energies [J].

    Examples
    --------
    >>> float(hotspice.utils.eV_to_J(1))
    1.602176634e-19
    """
    return np.multiply(E, _ELECTRONVOLT)


@overload
def J_to_eV(E: float) -> float: ...
@overload
def J_to_eV(E: ArrayLike) -> NDArray[np.float64]: ...
def J_to_eV(E: ArrayLike) -> float | NDArray[np.float64]:
    """Converts joules to electronvolts.

    Parameters
    ----------
    E : float or array_like
        Energies [J].

    Returns
    -------
    float or numpy.ndarray
        The same energies [eV].

    Examples
    --------
    >>> round(float(hotspice.utils.J_to_eV(hotspice.kB * 300)), 4)
    0.0259
    """
    return np.divide(E, _ELECTRONVOLT)


def demagnetising_factors(a: float, b: float, c: float) -> Floats:
    """The demagnetising factors of an ellipsoid along its semi-axes a, b and c."""
    axes = np.array(
        [checks.number(k, v, "positive") for k, v in zip("abc", (a, b, c), strict=True)]
    )
    squares = (axes[:, None] / axes.max()) ** 2
    # N_i = (abc/2) ∫ ds / ((a_i² + s) sqrt((a² + s)(b² + s)(c² + s))), by trapezoids in ln s.
    step = 0.25
    s = np.exp(np.arange(math.log(squares.min()) - 40, 30, step))
    weights = step * s / 2 * np.sqrt(np.prod(squares / (squares + s), axis=0))
    factors: Floats = np.sum(weights / (squares + s), axis=1)
    return factors


def E_B_ellipsoid(a: float, b: float, c: float, Msat: float = 800e3) -> float:
    """Estimates the energy barrier of an ellipsoidal island from its shape anisotropy.

    This is the barrier to coherent rotation: the energy when uniformly magnetised along the middle
    axis, less that along the longest. For flat islands of other outlines, see `Islands`.

    Parameters
    ----------
    a, b, c : float
        The semi-axes [m], so half the length, width and thickness, in any order.
    Msat : float, default 800e3
        The saturation magnetisation [A/m].

    Returns
    -------
    float
        The barrier [J].

    Examples
    --------
    >>> E_B = hotspice.utils.E_B_ellipsoid(110e-9, 40e-9, 1.5e-9)
    >>> round(float(hotspice.utils.J_to_eV(E_B)), 1)
    1.8
    """
    long, middle, _ = np.sort(demagnetising_factors(a, b, c))
    density = 0.5 * _MU_0 * checks.number("Msat", Msat, "non-negative") ** 2 * (middle - long)
    return float(density * 4 / 3 * math.pi * a * b * c)
