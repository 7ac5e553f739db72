"""Fast, exact Monte Carlo simulation of artificial spin ice, with the interface of Hotspice."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

import numpy as xp

from . import ASI, config, energies, observables
from ._base.version import __version__ as __version__
from ._ensemble import Ensemble
from ._fitting import Fit, fit
from ._geometry.islands.properties import Islands
from ._magnets import Magnets
from ._model import kB
from ._model.params import Scheme, SimParams
from ._model.switching import StonerWohlfarth
from ._storage import moved as _moved
from .ASI._loading import load
from .energies import (
    CouplingEnergy,
    DiMonopolarEnergy,
    DipolarEnergy,
    Energy,
    ExchangeEnergy,
    ZeemanEnergy,
)

if TYPE_CHECKING:
    from . import experiments, gui, io, protocols, sweeps, utils
    from . import plottools as plottools

_moved.register()

# plottools is not listed, so that `import *` does not wait for matplotlib.
__all__ = [
    "ASI",
    "CouplingEnergy",
    "DiMonopolarEnergy",
    "DipolarEnergy",
    "Energy",
    "Ensemble",
    "ExchangeEnergy",
    "Fit",
    "Islands",
    "Magnets",
    "Scheme",
    "SimParams",
    "StonerWohlfarth",
    "ZeemanEnergy",
    "config",
    "energies",
    "experiments",
    "fit",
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

_LAZY_MODULES = ("compat", "experiments", "gui", "io", "plottools", "protocols", "sweeps", "utils")


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY_MODULES})
