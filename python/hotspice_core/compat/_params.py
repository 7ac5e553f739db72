"""Hotspice's schemes and settings."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import Any

from .._model import params


class Scheme(enum.Enum):
    """The update schemes `NEEL`, `METROPOLIS` and `WOLFF`, with Hotspice's values 1, 2 and 3.

    Unlike those of `hotspice_core.Scheme`, they do not equal their names as strings.
    """

    NEEL = 1
    METROPOLIS = 2
    WOLFF = 3


@dataclass(eq=False)
class SimParams(params.SimParams):
    """The settings of the algorithm, as a dataclass whose fields can be set at any time.

    Unlike `hotspice_core.SimParams`, it takes them by position too, and holds this layer's
    `Scheme`.

    Parameters
    ----------
    SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF, REDUCED_KERNEL_SIZE : int, default 20
        Have no effect, since no interaction is truncated.
    UPDATE_SCHEME : Scheme or str, default Scheme.NEEL
        The dynamics. "Glauber" means Metropolis.
    MULTISAMPLING_SCHEME : {"grid", "single", "Poisson", "cluster"}, default "grid"
        Whether a Metropolis update tries many distant magnets or one. "Poisson" is "grid", and so
        is "cluster", except that `Magnets.select` then draws a Wolff cluster.
    ENERGY_BARRIER_METHOD : {"simple", "parabolic", "coherent"}, default "simple"
        How a barrier follows from the energies, as in the main package. In plane, "parabolic" needs
        `m_perp_factor=0`.
    METROPOLIS_TIME : bool, default False
        Whether Metropolis updates advance the time `t`.
    VANISHED_BARRIER : {"continue", "paper", "balanced"}, default "continue"
        The rule for a barrier that has vanished, as in the main package.
    """

    SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF: int = 20
    REDUCED_KERNEL_SIZE: int = 20
    UPDATE_SCHEME: Any = Scheme.NEEL
    MULTISAMPLING_SCHEME: str = "grid"
    ENERGY_BARRIER_METHOD: str = "simple"
    METROPOLIS_TIME: bool = False
    VANISHED_BARRIER: str = "continue"

    def __setattr__(self, name: str, value: Any) -> None:
        text = value.casefold() if isinstance(value, str) else None
        if name == "UPDATE_SCHEME":
            ours = value.name if isinstance(value, Scheme) else value
            super().__setattr__(name, "Metropolis" if text == "glauber" else ours)
            vars(self)[name] = Scheme[params.scheme_of(self).name]
        elif name == "MULTISAMPLING_SCHEME" and text in ("cluster", "poisson"):
            super().__setattr__(name, "grid")
            vars(self)[name] = value
        elif name.endswith(("_CUTOFF", "_SIZE")) and (value is None or value == math.inf):
            super().__setattr__(name, 0 if value is None else 2**31)  # Neither has any effect.
        else:
            super().__setattr__(name, value)
