"""Initial states."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Floats
from .state import State

# Turns a direction just enough that no magnet is exactly perpendicular to it.
_TIE_BREAK = 1e-6


class Patterns(State):
    _loaded_ground_state = "random"

    def initialize_m(self, pattern: Any = "random", *, angle: float = 0) -> None:
        """Sets every magnet, from an array or from "uniform", "AFM", "vortex" or "random".

        `angle` [rad] is the direction of "uniform", and reverses the same magnets in any pattern.
        """
        angle = _checks.number("angle", angle)
        with self._access:
            spins = self._checked_spins(self._pattern(pattern), "pattern")
            self.m = spins * self._uniform(angle) * self._uniform(0) if angle else spins

    def _pattern(self, pattern: Any) -> Any:
        if not isinstance(pattern, str):
            return pattern
        with self._access:
            self._draft = np.ones(self.shape)
            try:
                self._set_m(pattern.strip().lower())
                return self._draft
            finally:
                self._draft = None

    def _set_m(self, pattern: str) -> None:
        """Override to add patterns: assign `self.m`, or defer to this. Names come in lower case."""
        makers: dict[str, Callable[[], Any]] = {
            "uniform": lambda: self._uniform(0),
            "AFM": self._antiferromagnet,
            "vortex": self._vortex,
            "random": lambda: (
                2.0 * self._generator().integers(2, size=self.shape, dtype=np.int8) - 1
            ),
        }
        self.m = _checks.choice("pattern", pattern, makers)()

    def _get_groundstate(self) -> str:
        """Override to name the default pattern."""
        return self._loaded_ground_state

    def _uniform(self, angle: float) -> Floats:
        if self._layout.angles is None:
            return np.full(self.shape, math.copysign(1, math.cos(angle + _TIE_BREAK)))
        along = np.cos(self._layout.angles - (angle + _TIE_BREAK))
        return self._layout.spread(np.where(along >= 0, 1.0, -1.0))

    def _vortex(self) -> Floats:
        x, y = self.xx - (self.x_min + self.x_max) / 2, self.yy - (self.y_min + self.y_max) / 2
        if not self.in_plane:
            return np.where(x >= 0, -1.0, 1.0)
        flow = (x + 1j * y) * (_TIE_BREAK - 1j)
        cos, sin = np.moveaxis(self.orientation, -1, 0)
        return np.where(flow.real * cos + flow.imag * sin >= 0, 1.0, -1.0)

    def _antiferromagnet(self) -> Floats:
        """A checkerboard; or alternate rows, if all magnets are on squares of one colour."""
        if self._layout.spacings is None:
            raise ValueError(f"the pattern 'AFM' needs a grid, and {type(self).__name__} has none")
        odd = (self.ixx + self.iyy) % 2
        if np.ptp(odd[self._present]) == 0:
            odd = self.iyy % 2
        return 2.0 * odd - 1
