"""The choice of algorithm."""

from __future__ import annotations

import enum
import functools
from typing import Any

from .._base import checks, core
from .switching import RuleSettings


class Scheme(str, enum.Enum):
    """How `update()` and `progress()` choose what switches."""

    NEEL = "Néel"
    METROPOLIS = "Metropolis"
    WOLFF = "Wolff"


_KEYWORDS = ("attempt_freq", "time_resolution", "rule", "Q", "r")
_SCHEMES = {"Neel": Scheme.NEEL} | {scheme.value: scheme for scheme in Scheme}
_CHOICES: dict[str, dict[str, Any]] = {
    "UPDATE_SCHEME": _SCHEMES,
    "MULTISAMPLING_SCHEME": {"grid": "grid", "single": "single", "Poisson": "grid"},
    "ENERGY_BARRIER_METHOD": {name: name for name in core.BARRIER_LAWS},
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

    _key: tuple[str, bool, bool, int, str]
    """The settings that affect a run, as a key under which its `RunOptions` are cached."""

    def __init__(self, **settings: Any) -> None:
        vars(self).update(_DEFAULTS)
        for name, value in ({"METROPOLIS_TIME": False} | settings).items():  # One makes the key.
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _DEFAULTS:
            raise checks.unknown("simulation parameter", name, _DEFAULTS)
        if name in _CHOICES:
            value = checks.choice(name, value, _CHOICES[name])
        elif name == "METROPOLIS_TIME":
            value = checks.flag(name, value)
        else:
            value = checks.count(name, value, least=0)
        vars(self)[name] = value
        vars(self)["_key"] = (
            self.UPDATE_SCHEME.name,
            self.MULTISAMPLING_SCHEME == "single",
            self.METROPOLIS_TIME,
            core.BARRIER_LAWS.index(self.ENERGY_BARRIER_METHOD),
            self.VANISHED_BARRIER,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A setting that an older pickle lacks takes its default."""
        SimParams.__init__(self, **{name: state[name] for name in _DEFAULTS if name in state})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SimParams) and settings_of(self) == settings_of(other)

    def __repr__(self) -> str:
        return f"SimParams({', '.join(f'{k}={v!r}' for k, v in settings_of(self).items())})"


def scheme_of(params: SimParams) -> Scheme:
    return Scheme[params._key[0]]


def settings_of(params: SimParams) -> dict[str, Any]:
    settings = {name: getattr(params, name) for name in _DEFAULTS}
    return settings | {
        "UPDATE_SCHEME": scheme_of(params).value,
        "MULTISAMPLING_SCHEME": "single" if params._key[1] else "grid",
    }


def changed_settings(params: SimParams) -> dict[str, Any]:
    """The settings that differ from their defaults."""
    return {k: value for k, value in settings_of(params).items() if value != _DEFAULTS[k]}


def checked_resolution(value: Any) -> float | None:
    return None if value is None else checks.number("time_resolution", value, "positive")


@functools.lru_cache(maxsize=256)
def _options(
    key: tuple[Any, ...],
    attempt_freq: Any = None,
    Q: Any = 0.05,
    r: Any = 0,
    time_resolution: Any = None,
    rule: RuleSettings | None = None,
) -> core.RunOptions:
    scheme, single, timed, law, vanished = key
    thermal: dict[str, Any] = {}
    if rule is not None:
        scheme = "NEEL"
        thermal = {"astroid": rule.astroid, "nucleation_moment": rule.nucleation_moment}
    if time_resolution is not None and scheme != "NEEL":
        raise ValueError(
            f"time_resolution is for the Néel scheme, and not for {Scheme[scheme].value}"
        )
    return core.RunOptions(
        getattr(core.Method, scheme),
        law,
        getattr(core.VanishedBarrier, vanished.upper()),
        attempt_frequency=0
        if attempt_freq is None
        else checks.number("attempt_freq", attempt_freq, "positive"),
        time_resolution=checked_resolution(time_resolution) or 0,
        tolerance=checks.number("Q", Q, "positive", infinite=True),
        distance=checks.number("r", r, "non-negative", infinite=True),
        single=single,
        timed=timed,
        **thermal,
    )


def sampling_options(params: SimParams, keywords: dict[str, Any]) -> core.RunOptions:
    """What the engine needs to run the present scheme with these keywords of `update()`."""
    try:
        return _options(params._key, **keywords)
    except TypeError:
        for name in keywords.keys() - _KEYWORDS:
            raise TypeError(
                f"unknown keyword {name!r}; choose from {', '.join(_KEYWORDS)}"
            ) from None
        return _options.__wrapped__(params._key, **keywords)  # Arrays cannot be cache keys.


def descent_options(params: SimParams, method: core.Method, **settings: Any) -> core.RunOptions:
    vanished = getattr(core.VanishedBarrier, params.VANISHED_BARRIER.upper())
    return core.RunOptions(method, params._key[3], vanished, **settings)
