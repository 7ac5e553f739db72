"""Hotspice's interface on this engine, oddities included, for running existing scripts.

There are three ways in:

- `hotspice-core run script.py` runs a script that says `import hotspice`, with no edit.
- In a notebook, call `install()` and then `import hotspice`.
- In a script that you can edit, write `import hotspice_core.compat as hotspice`.

Each docstring here says how a name differs from its namesake in `hotspice_core`, which is the one
to use for new work. What this layer lacks, such as `protocols`, `observables` and `sweeps`, comes
from there, and keywords such as `seed` and `rule` work here too. `xp` is always NumPy. For the
results that differ from Hotspice's, see Coming from Hotspice in the manual.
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
