"""Field-driven switching rules."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _checks, _core
from ._checks import Bools

# The core screens magnets with approximate powers, whose error grows with the exponent.
_LEAST_EXPONENT = 0.1


class StonerWohlfarth:
    """The generalised Stoner-Wohlfarth astroid, for `relax(rule=...)`.

    A magnet may switch when the field opposes it and
    ((B_par/(b B_k))²)^(1/gamma) + ((B_perp/(c B_k))²)^(1/beta) > 1.
    `B_k` [T] is a number or a grid.
    """

    def __init__(
        self, B_k: Any, b: float = 0.41, c: float = 1, beta: float = 1.5, gamma: float = 3.9
    ) -> None:
        values = _checks.real_array("B_k", B_k)
        self.B_k = _checks.number("B_k", B_k, "positive") if values.ndim == 0 else np.array(values)
        self.b, self.c, self.beta, self.gamma = b, c, beta, gamma
        self._shape()

    def _shape(self) -> tuple[float, float, float, float]:
        b, c, beta, gamma = (
            _checks.number(name, getattr(self, name), "positive")
            for name in ("b", "c", "beta", "gamma")
        )
        if min(beta, gamma) < _LEAST_EXPONENT:
            raise ValueError(
                f"beta and gamma must be at least {_LEAST_EXPONENT}, got {beta}, {gamma}"
            )
        return b, c, beta, gamma

    def _request(self, engine: _core.Engine, magnets: Bools) -> _core.Request:
        shape = self._shape()
        engine.set_switching_field(_checks.per_magnet("B_k", self.B_k, magnets, "positive"))
        return _core.Request(_core.Method.ASTROID, astroid=shape)

    def __repr__(self) -> str:
        field = f"{self.B_k:g}" if np.ndim(self.B_k) == 0 else "per magnet"
        shape = f"b={self.b}, c={self.c}, beta={self.beta}, gamma={self.gamma}"
        return f"StonerWohlfarth({field}, {shape})"
