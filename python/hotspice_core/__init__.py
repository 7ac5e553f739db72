"""Fast, exact Monte Carlo simulation of artificial spin ice, with the interface of Hotspice."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

import numpy as xp

from . import ASI, config, energies
from ._magnets import Magnets
from ._magnets.parameters import kB
from ._params import Scheme, SimParams
from ._switching import StonerWohlfarth
from .energies import DiMonopolarEnergy, DipolarEnergy, Energy, ExchangeEnergy, ZeemanEnergy

if TYPE_CHECKING:
    from . import experiments, gui, io, observables, protocols, sweeps, utils
    from . import plottools as plottools
    from ._checkpoint import load

__version__ = "0.1.0"

# `import *` must work without matplotlib, so plottools is not listed.
__all__ = [
    "ASI",
    "DiMonopolarEnergy",
    "DipolarEnergy",
    "Energy",
    "ExchangeEnergy",
    "Magnets",
    "Scheme",
    "SimParams",
    "StonerWohlfarth",
    "ZeemanEnergy",
    "config",
    "energies",
    "experiments",
    "gui",
    "io",
    "kB",
    "load",
    "observables",
    "protocols",
    "sweeps",
    "utils",
    "xp",
]

_LAZY_MODULES = (
    "experiments",
    "gui",
    "io",
    "observables",
    "plottools",
    "protocols",
    "sweeps",
    "utils",
)


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name == "load":
        return importlib.import_module(f"{__name__}._checkpoint").load
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY_MODULES})
