"""Field-driven switching rules."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .tracking import Tracked, TrackedArrays

if TYPE_CHECKING:
    from .._ensemble import Ensemble
    from .._magnets import Magnets

# The core screens magnets with approximate powers, whose error grows with the exponent.
_LEAST_EXPONENT = 0.1
_LARGEST_MOMENT = 1e-9  # A m², that of a cube of Permalloy with sides of 10 µm


class StonerWohlfarth:
    """A rule for field-driven switching: the generalised Stoner-Wohlfarth astroid.

    Use it for thick islands, which switch at a known field. Pass it as `rule` to `Magnets.relax`, a
    protocol or an inputter. It takes the place of `E_B`, `m_perp_factor` and the barrier settings
    of `params`. A magnet is outside its astroid, and may switch, when the total field opposes it
    and ((B_par/(b B_k))²)^(1/gamma) + ((B_perp/(c B_k))²)^(1/beta) > 1.

    Each parameter is also an attribute that can be assigned.

    Parameters
    ----------
    B_k : float or array_like
        The scale of the astroid [T], as a number or a grid. For an ensemble it may also have a
        number or a grid per member.
    b : float, default 0.41
        The switching field along the axis, over `B_k`.
    c : float, default 1
        The switching field across the axis, over `B_k`.
    beta : float, default 1.5
        Shapes the astroid through the field across the axis. It is at least 0.1.
    gamma : float, default 3.9
        The same for the field along the axis. The ideal astroid has b = c = 1 and beta = gamma = 3.
    nucleation_moment : float, optional
        Makes switching thermal [A m²]. Without it, magnets switch at once when they are outside,
        and never inside. With it, they switch at the rate
        attempt_freq × exp(-nucleation_moment × distance/kT), where the distance [T] is from their
        field to the astroid. `Magnets.progress`, protocols and inputters then run Néel dynamics for
        their `t_max`, whatever the `UPDATE_SCHEME`. `Magnets.relax` stays athermal.
    B_k_std : float, default 0
        The relative standard deviation of `B_k`: each magnet's is multiplied by a Gaussian factor
        around 1, cut off at 0.01. The factors follow from the simulation's seed, so checkpoints and
        sweeps keep them, `Magnets.reseed` draws new ones, and each member of an ensemble has its
        own. `switching_fields` shows the result.

    Notes
    -----
    The thermal rates have no detailed balance with the magnets' energies, so the protocols of
    equilibrium refuse them.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Ising(2e-6, 5, seed=1)  # all along +x
    >>> mm.add_energy(hotspice.ZeemanEnergy(-0.05))
    >>> mm.relax(rule=hotspice.StonerWohlfarth(0.2))  # switches at 0.41 × 0.2 T
    0
    >>> mm.relax(rule=hotspice.StonerWohlfarth(0.1))
    25

    Thermal switching, with disorder:

    >>> rule = hotspice.StonerWohlfarth(0.03, nucleation_moment=2e-17, B_k_std=0.05)
    >>> mm = hotspice.ASI.IP_Square(500e-9, 9, T=700, attempt_freq=1e9, seed=1)
    >>> elapsed, steps = mm.progress(t_max=1.0, MCsteps_max=np.inf, rule=rule)
    """

    __slots__ = ("__dict__", "__weakref__", "_tracked")
    _tracked: TrackedArrays
    """Tracks the array `B_k` that users see. `vars()` has a private copy, replaced at each edit."""

    # An instance has these only when they differ, so that the keys of sweeps stay as they were.
    nucleation_moment: float | None = None
    B_k_std: float = 0

    def __init__(
        self,
        B_k: ArrayLike,
        b: float = 0.41,
        c: float = 1,
        beta: float = 1.5,
        gamma: float = 3.9,
        *,
        nucleation_moment: float | None = None,
        B_k_std: float = 0,
    ) -> None:
        values = checks.real_array("B_k", B_k)
        self.B_k = checks.number("B_k", B_k, "positive") if values.ndim == 0 else np.array(values)
        self.b, self.c, self.beta, self.gamma = b, c, beta, gamma
        if nucleation_moment is not None:
            self.nucleation_moment = nucleation_moment
        if B_k_std := checks.number("B_k_std", B_k_std, "non-negative"):
            self.B_k_std = B_k_std
            if B_k_std >= 1:
                checks.warn(f"B_k_std is relative, so {B_k_std:g} means {100 * B_k_std:g}%")
        settings_of(self)

    def switching_fields(self, mm: Magnets | Ensemble) -> NDArray[np.float64]:
        """The B_k of each magnet of a simulation under this rule, with its disorder.

        Parameters
        ----------
        mm : Magnets or Ensemble
            Its seed sets the disorder.

        Returns
        -------
        numpy.ndarray
            The fields [T], as (ny, nx) or (member, ny, nx); 0 where there is no magnet.
        """
        if (members := getattr(mm, "_members", None)) is not None:
            return np.asarray(members.switching_fields(self))
        if (model := getattr(mm, "_model", None)) is None:
            raise TypeError(f"mm must be a simulation or an ensemble, got {mm!r:.60}")
        with model.handle as engine:
            model.runs.give_switching_fields(self)
            return np.asarray(engine.switching_fields())

    @property
    def B_k(self) -> float | NDArray[np.float64]:
        """The scale of the astroid [T], before disorder. Assign it, or edit an array in place."""
        return self._handed_out()  # type: ignore[no-any-return]

    @B_k.setter
    def B_k(self, value: ArrayLike) -> None:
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
        more = [f", {k}={v!r}" for k in ("nucleation_moment", "B_k_std") if (v := getattr(self, k))]
        return f"StonerWohlfarth({field}, {shape}{''.join(more)})"


class RuleSettings(NamedTuple):
    astroid: tuple[float, ...]
    """b, c, beta and gamma."""
    nucleation_moment: float
    """[A m²]; 0 for an athermal rule."""
    spread: float


def settings_of(rule: StonerWohlfarth) -> RuleSettings:
    """They may have been assigned since they were last checked."""
    if not isinstance(rule, StonerWohlfarth):
        raise TypeError(f"rule must be a StonerWohlfarth, got {rule!r:.60}")
    shape = [checks.number(k, getattr(rule, k), "positive") for k in ("b", "c", "beta", "gamma")]
    if min(shape[2:]) < _LEAST_EXPONENT:
        raise ValueError(
            f"beta and gamma must be at least {_LEAST_EXPONENT}, got {shape[2]}, {shape[3]}"
        )
    moment = rule.nucleation_moment
    moment = 0.0 if moment is None else checks.number("nucleation_moment", moment, "positive")
    if moment > _LARGEST_MOMENT:
        raise ValueError(
            f"nucleation_moment is in A m², such as 2e-17, and not a share; got {moment:g}"
        )
    spread = checks.number("B_k_std", rule.B_k_std, "non-negative")
    return RuleSettings(tuple(shape), moment, spread)


def is_thermal(rule: Any) -> bool:
    """Whether `rule` is one under which Néel dynamics runs."""
    return getattr(rule, "nucleation_moment", None) is not None


def warn_of_unused_barriers() -> None:
    checks.warn(
        "a rule switches by its own B_k, so the different E_B of the magnets (E_B_std) have no "
        "effect; leave them out, and use the rule's B_k_std, or a B_k per magnet such as "
        "2 * E_B / moment_avg"
    )


def switching_fields_of(rule: StonerWohlfarth) -> tuple[Any, bool]:
    """B_k, and whether that object will never change, so that it need not be read twice."""
    if type(rule).B_k is not StonerWohlfarth.B_k:
        return rule.B_k, False
    state = vars(rule)
    rule._tracked.collect(state.__setitem__)
    return state["B_k"], type(state["B_k"]) in (float, np.ndarray)
