"""The named states of a geometry."""

from __future__ import annotations

import math

import numpy as np

from .._base.checks import Floats
from .array import Geometry

# Turns a direction just enough that no magnet is exactly perpendicular to it.
_TIE_BREAK = 1e-6


def uniform(array: Geometry, angle: float = 0) -> Floats:
    if array.layout.angles is None:
        return np.full(array.shape, math.copysign(1, math.cos(angle + _TIE_BREAK)))
    along = np.cos(array.layout.angles - (angle + _TIE_BREAK))
    along = np.where(
        array.layout.upright, array.layout.axes[:, 2] * math.cos(angle + _TIE_BREAK), along
    )
    return array.layout.spread(np.where(along >= 0, 1.0, -1.0))


def vortex(array: Geometry) -> Floats:
    x, y = array.xx - (array.x_min + array.x_max) / 2, array.yy - (array.y_min + array.y_max) / 2
    if not array.in_plane:
        return np.where(x >= 0, -1.0, 1.0)
    flow = (x + 1j * y) * (_TIE_BREAK - 1j)
    cos, sin = np.moveaxis(array.orientation, -1, 0)
    return np.where(flow.real * cos + flow.imag * sin >= 0, 1.0, -1.0)


def antiferromagnet(array: Geometry) -> Floats:
    """The lattice's "AFM" pattern; else a checkerboard, or rows if all magnets share a colour."""
    if array.lattice.spec is not None:
        return array.layout.repeat(array.lattice.spec.antiferromagnet_tile())
    if not array.on_grid:
        raise ValueError(f"the pattern 'AFM' needs a grid, and {array.lattice.name} has none")
    odd = (array.ixx + array.iyy) % 2
    if np.ptp(odd[array.present]) == 0:
        odd = array.iyy % 2
    return 2.0 * odd - 1
