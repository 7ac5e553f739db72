"""Hotspice's interface on this engine, oddities included. See docs/migration.md.

Use `import hotspice_core.compat as hotspice`, or call `install()` and then `import hotspice`.
"""

from __future__ import annotations

import importlib
from typing import Any

import numpy as xp

from .._model import kB
from . import ASI, config, core, energies
from ._alias import install
from ._forwarding import forwarding
from ._loading import load
from .core import History, Magnets, Scheme, SimParams, Unitcell
from .energies import DiMonopolarEnergy, DipolarEnergy, Energy, ExchangeEnergy, ZeemanEnergy

__all__ = [
    "ASI",
    "DiMonopolarEnergy",
    "DipolarEnergy",
    "Energy",
    "ExchangeEnergy",
    "History",
    "Magnets",
    "Scheme",
    "SimParams",
    "Unitcell",
    "ZeemanEnergy",
    "config",
    "core",
    "energies",
    "install",
    "kB",
    "load",
    "xp",
]

_LAZY_MODULES = ("experiments", "gui", "io", "plottools", "poisson", "scripts", "utils")
_forward = forwarding(__name__)


def __getattr__(name: str) -> Any:
    if name not in _LAZY_MODULES:
        return _forward(name)
    return importlib.import_module(f"{__name__}.{name}")
