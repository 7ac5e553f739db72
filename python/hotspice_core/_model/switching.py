"""Field-driven switching rules."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._base import checks

# The core screens magnets with approximate powers, whose error grows with the exponent.
_LEAST_EXPONENT = 0.1


class StonerWohlfarth:
    """The generalised Stoner-Wohlfarth astroid, for `relax(rule=...)`.

    A magnet may switch when the field opposes it and
    ((B_par/(b B_k))²)^(1/gamma) + ((B_perp/(c B_k))²)^(1/beta) > 1.
    `B_k` [T] is a number or a grid.
    """

    __slots__ = ("__dict__", "__weakref__", "_version")
    _version: object
    """Stands for the values of `B_k`, for as long as nobody can have edited them."""

    def __init__(
        self, B_k: Any, b: float = 0.41, c: float = 1, beta: float = 1.5, gamma: float = 3.9
    ) -> None:
        values = checks.real_array("B_k", B_k)
        self.B_k = checks.number("B_k", B_k, "positive") if values.ndim == 0 else np.array(values)
        self.b, self.c, self.beta, self.gamma = b, c, beta, gamma
        astroid_of(self)

    @property
    def B_k(self) -> Any:
        self._version = None
        return vars(self)["B_k"]

    @B_k.setter
    def B_k(self, value: Any) -> None:
        self._version, vars(self)["B_k"] = None, value

    def __getstate__(self) -> dict[str, Any]:
        self._version = None  # A shallow copy shares the array.
        return vars(self)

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


def switching_fields_of(rule: StonerWohlfarth) -> tuple[Any, object]:
    """B_k, and its version; None while somebody else holds the array and could edit it unseen."""
    if type(rule).B_k is not StonerWohlfarth.B_k:
        return rule.B_k, None
    state = vars(rule)
    if getattr(rule, "_version", None) is None:
        owned = type(state["B_k"]) is np.ndarray and state["B_k"].base is None
        rule._version = object() if owned and _references(state) <= _UNSHARED else None
    return state["B_k"], rule._version


def _references(state: dict[str, Any]) -> int:
    return sys.getrefcount(state["B_k"])


_UNSHARED = _references({"B_k": np.zeros(1)})
