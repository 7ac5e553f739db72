"""Field-driven switching rules."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import checks
from .tracking import Tracked, TrackedArrays

# The core screens magnets with approximate powers, whose error grows with the exponent.
_LEAST_EXPONENT = 0.1


class StonerWohlfarth:
    """The generalised Stoner-Wohlfarth astroid, for `relax(rule=...)`.

    A magnet may switch when the field opposes it and
    ((B_par/(b B_k))²)^(1/gamma) + ((B_perp/(c B_k))²)^(1/beta) > 1.
    `B_k` [T] is a number or a grid.
    """

    __slots__ = ("__dict__", "__weakref__", "_tracked")
    _tracked: TrackedArrays
    """Tracks the array `B_k` that users see. `vars()` has a private copy, replaced at each edit."""

    def __init__(
        self, B_k: Any, b: float = 0.41, c: float = 1, beta: float = 1.5, gamma: float = 3.9
    ) -> None:
        values = checks.real_array("B_k", B_k)
        self.B_k = checks.number("B_k", B_k, "positive") if values.ndim == 0 else np.array(values)
        self.b, self.c, self.beta, self.gamma = b, c, beta, gamma
        astroid_of(self)

    @property
    def B_k(self) -> Any:
        return self._handed_out()

    @B_k.setter
    def B_k(self, value: Any) -> None:
        self._track(value)

    def _handed_out(self) -> Any:
        fields = vars(self)["B_k"]
        if type(fields) is not np.ndarray:
            return fields
        return self._tracked.hand_out("B_k", lambda _: fields.copy())

    def _track(self, fields: Any) -> None:
        self._tracked = TrackedArrays()
        if type(fields) is np.ndarray:
            self._tracked["B_k"] = entry = Tracked(fields)
            fields = entry.seen
        vars(self)["B_k"] = fields

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"B_k": self._handed_out()} if "B_k" in vars(self) else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "B_k" in state:
            self._track(state["B_k"])

    def __repr__(self) -> str:
        field = f"{self.B_k:g}" if np.ndim(self.B_k) == 0 else "per magnet"
        shape = f"b={self.b}, c={self.c}, beta={self.beta}, gamma={self.gamma}"
        return f"StonerWohlfarth({field}, {shape})"


def astroid_of(rule: StonerWohlfarth) -> list[float]:
    """b, c, beta and gamma, which may have been assigned since they were last checked."""
    if not isinstance(rule, StonerWohlfarth):
        raise TypeError(f"rule must be a StonerWohlfarth, got {rule!r:.60}")
    shape = [checks.number(k, getattr(rule, k), "positive") for k in ("b", "c", "beta", "gamma")]
    if min(shape[2:]) < _LEAST_EXPONENT:
        raise ValueError(
            f"beta and gamma must be at least {_LEAST_EXPONENT}, got {shape[2]}, {shape[3]}"
        )
    return shape


def switching_fields_of(rule: StonerWohlfarth) -> tuple[Any, bool]:
    """B_k, and whether that object will never change, so that it need not be read twice."""
    if type(rule).B_k is not StonerWohlfarth.B_k:
        return rule.B_k, False
    state = vars(rule)
    rule._tracked.collect(state.__setitem__)
    return state["B_k"], type(state["B_k"]) in (float, np.ndarray)
