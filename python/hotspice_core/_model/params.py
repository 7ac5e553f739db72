"""The choice of algorithm."""

from __future__ import annotations

import enum
import functools
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from .._base import checks, core
from .._base.docstrings import Shared
from .switching import RuleSettings

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Scheme(str, enum.Enum):
    """How `Magnets.update` and `Magnets.progress` choose what switches: the `UPDATE_SCHEME`.

    ``Scheme.NEEL``
        Néel-Arrhenius kinetics, in physical time. A magnet switches at the rate
        attempt_freq × exp(-barrier/kT), averaged over its two senses of rotation. Use it for
        relaxation, hysteresis and all else that depends on time.
    ``Scheme.METROPOLIS``
        Samples thermal equilibrium. A chosen magnet switches with the probability
        min(1, exp(-dE/kT)), where dE is the change in energy. Barriers play no part, and time
        stands still unless `METROPOLIS_TIME` is set.
    ``Scheme.WOLFF``
        Samples equilibrium by reversing clusters, which is quicker near a transition. It needs an
        `ExchangeEnergy` alone, with no field, and one temperature.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(400e-9, 9, seed=1)
    >>> mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    """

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


class _Settings(TypedDict, total=False):
    UPDATE_SCHEME: Scheme | str
    MULTISAMPLING_SCHEME: Literal["grid", "single", "Poisson"]
    ENERGY_BARRIER_METHOD: str
    VANISHED_BARRIER: Literal["continue", "paper", "balanced"]
    METROPOLIS_TIME: bool
    REDUCED_KERNEL_SIZE: int
    SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF: int


@Shared("")
class SimParams:
    """The update scheme and the barrier law of a simulation.

    Pass it to a lattice as `params`, or change ``mm.params`` at any time: each parameter is also an
    attribute that can be assigned. Choices may be written in any letter case.

    Parameters
    ----------
    UPDATE_SCHEME : Scheme or str, default "Néel"
        "Néel" (or "Neel") for kinetics, and "Metropolis" or "Wolff" for equilibrium. It reads as a
        `Scheme`.
    MULTISAMPLING_SCHEME : {"grid", "single", "Poisson"}, default "grid"
        Whether a Metropolis update tries a batch of well separated magnets, or a single magnet.
        "Poisson" means "grid".
    ENERGY_BARRIER_METHOD : {"simple", "parabolic", "coherent"}, default "simple"
        The barrier of a magnet whose switch changes the energy by dE. "simple" is
        E_B ± E_perp + dE/2, for the two senses of rotation. "parabolic" is E_B (1 + dE/(4 E_B))²,
        and in plane needs ``m_perp_factor=0``. "coherent" is exact for Stoner-Wohlfarth rotation,
        and suits ``E_B="shape"``: along its axis a magnet then switches at 2 E_B/moment, and under
        "simple" at half that field.
    VANISHED_BARRIER : {"continue", "paper", "balanced"}, default "continue"
        What stands in for a barrier that strong interactions have removed. "continue" gives the
        published results of Hotspice's paper, and "paper" is its printed formula. Use "balanced" if
        Néel dynamics must reach equilibrium there, since only that keeps detailed balance. The
        "coherent" law lacks it in any case, unless `m_perp_factor` is 0.
    METROPOLIS_TIME : bool, default False
        Whether Metropolis attempts advance the clock, by a wait at the Néel rate of the chosen
        magnet. That is not physical time, so use the Néel scheme for kinetics.
    REDUCED_KERNEL_SIZE : int, default 20
        Has no effect, since every pair interacts. Hotspice's scripts set it.
    SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF : int, default 50
        Has no effect either.

    Notes
    -----
    The equations are under The model in the manual.

    Examples
    --------
    >>> params = hotspice.SimParams(UPDATE_SCHEME="Metropolis")
    >>> mm = hotspice.ASI.IP_Square(400e-9, 9, params=params, seed=1)
    >>> mm.params.UPDATE_SCHEME = "Neel"
    >>> mm.params.ENERGY_BARRIER_METHOD = "coherent"
    """

    if TYPE_CHECKING:  # It takes a name, and gives a member.

        @property
        def UPDATE_SCHEME(self) -> Scheme: ...
        @UPDATE_SCHEME.setter
        def UPDATE_SCHEME(self, value: Scheme | str) -> None: ...

    MULTISAMPLING_SCHEME: str
    ENERGY_BARRIER_METHOD: str
    VANISHED_BARRIER: str
    METROPOLIS_TIME: bool
    REDUCED_KERNEL_SIZE: int
    SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF: int

    _key: tuple[str, bool, bool, int, str]
    """The settings that affect a run, as a key under which its `RunOptions` are cached."""

    def __init__(self, **settings: Unpack[_Settings]) -> None:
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
