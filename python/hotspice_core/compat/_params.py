"""Hotspice's schemes and settings."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import Any

from .._model import params


class Scheme(enum.Enum):
    """Hotspice's update schemes. Unlike the main package's, they do not equal strings."""

    NEEL = 1
    METROPOLIS = 2
    WOLFF = 3


@dataclass(eq=False)
class SimParams(params.SimParams):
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
