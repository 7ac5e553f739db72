"""The choice of algorithm."""

from __future__ import annotations

import enum
from typing import Any

from . import _checks, _core


class Scheme(str, enum.Enum):
    """How `update()` and `progress()` choose what switches."""

    NEEL = "Néel"
    METROPOLIS = "Metropolis"
    WOLFF = "Wolff"


_SCHEMES = {"Neel": Scheme.NEEL} | {scheme.value: scheme for scheme in Scheme}
_CHOICES: dict[str, dict[str, Any]] = {
    "UPDATE_SCHEME": _SCHEMES,
    "MULTISAMPLING_SCHEME": {"grid": "grid", "single": "single", "Poisson": "grid"},
    "ENERGY_BARRIER_METHOD": {name: name for name in ("simple", "parabolic")},
    "VANISHED_BARRIER": {name: name for name in ("continue", "paper", "balanced")},
}
_DEFAULTS = {
    "UPDATE_SCHEME": Scheme.NEEL,
    "MULTISAMPLING_SCHEME": "grid",
    "ENERGY_BARRIER_METHOD": "simple",
    "VANISHED_BARRIER": "continue",
    "METROPOLIS_TIME": False,
    "REDUCED_KERNEL_SIZE": 20,
    "SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF": 50,
}


class SimParams:
    """Algorithm settings, given as keywords or assigned later. See docs/api.md."""

    UPDATE_SCHEME: Scheme
    MULTISAMPLING_SCHEME: str
    ENERGY_BARRIER_METHOD: str
    VANISHED_BARRIER: str
    METROPOLIS_TIME: bool
    REDUCED_KERNEL_SIZE: int
    SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF: int

    # Digests, so that a hot loop can look settings up quickly.
    _sampling: tuple[str, bool, bool]
    _barrier: tuple[bool, str]

    def __init__(self, **settings: Any) -> None:
        vars(self).update(_DEFAULTS)
        for name, value in (_DEFAULTS | settings).items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _DEFAULTS:
            raise _checks.unknown("simulation parameter", name, _DEFAULTS)
        if name in _CHOICES:
            value = _checks.choice(name, value, _CHOICES[name])
        elif name == "METROPOLIS_TIME":
            value = _checks.flag(name, value)
        else:
            value = _checks.count(name, value, least=0)
        state = vars(self)
        state[name] = value
        single = self.MULTISAMPLING_SCHEME == "single"
        state["_sampling"] = (self.UPDATE_SCHEME.name, single, self.METROPOLIS_TIME)
        state["_barrier"] = (self.ENERGY_BARRIER_METHOD == "parabolic", self.VANISHED_BARRIER)

    def _settings(self) -> dict[str, Any]:
        settings = {name: getattr(self, name) for name in _DEFAULTS}
        return settings | {"UPDATE_SCHEME": self.UPDATE_SCHEME.value}

    def _push_barrier(self, engine: _core.Engine, rho: float) -> None:
        parabolic, vanished = self._barrier
        engine.set_barrier_model(parabolic, getattr(_core.VanishedBarrier, vanished.upper()), rho)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SimParams) and self._settings() == other._settings()

    def __repr__(self) -> str:
        return f"SimParams({', '.join(f'{k}={v!r}' for k, v in self._settings().items())})"
