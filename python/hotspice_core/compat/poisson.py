"""Hotspice marks this module as unfinished, and it is left out."""

from typing import Any

import numpy as xp

__all__ = ["xp"]


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    raise NotImplementedError(
        f"hotspice.poisson.{name} is left out of hotspice-core; mm.select(r) draws magnets that "
        "are at least r apart, and scipy.stats.qmc.PoissonDisk draws such points"
    )
