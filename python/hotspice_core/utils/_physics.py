"""Energy units and estimates."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats

_ELECTRONVOLT = 1.602176634e-19  # J
_MU_0 = 4e-7 * math.pi  # T m/A


def eV_to_J(E: Any) -> Any:
    return np.multiply(E, _ELECTRONVOLT)


def J_to_eV(E: Any) -> Any:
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
    """The shape barrier [J] of a uniformly magnetised ellipsoid with semi-axes a, b, c [m].

    It is the energy along the middle axis less that along the longest.
    """
    long, middle, _ = np.sort(demagnetising_factors(a, b, c))
    density = 0.5 * _MU_0 * checks.number("Msat", Msat, "non-negative") ** 2 * (middle - long)
    return float(density * 4 / 3 * math.pi * a * b * c)
