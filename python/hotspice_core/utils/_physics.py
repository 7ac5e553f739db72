"""Energy units and estimates."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import checks

_ELECTRONVOLT = 1.602176634e-19  # J
_MU_0 = 4e-7 * math.pi  # T m/A


def eV_to_J(E: Any) -> Any:
    return np.multiply(E, _ELECTRONVOLT)


def J_to_eV(E: Any) -> Any:
    return np.divide(E, _ELECTRONVOLT)


def E_B_ellipsoid(a: float, b: float, c: float, Msat: float = 800e3) -> float:
    """The shape barrier [J] of a uniformly magnetised ellipsoid with semi-axes a, b, c [m].

    It is the energy along the middle axis less that along the longest.
    """
    axes = sorted(
        checks.number(name, value, "positive") for name, value in zip("abc", (a, b, c), strict=True)
    )
    Msat = checks.number("Msat", Msat, "non-negative")
    short, middle, long = (np.array(axes) / axes[-1]) ** 2
    # N_i = (abc/2) ∫ ds / ((a_i² + s) sqrt((a² + s)(b² + s)(c² + s))), by trapezoids in ln s.
    step = 0.25
    s = np.exp(np.arange(math.log(short) - 40, 30, step))
    weights = (
        step * s * math.sqrt(short * middle) / 2 / np.sqrt((short + s) * (middle + s) * (long + s))
    )
    difference = float(np.sum(weights * (1 / (middle + s) - 1 / (long + s))))
    return 0.5 * _MU_0 * Msat**2 * (4 / 3 * math.pi * math.prod(axes)) * difference
