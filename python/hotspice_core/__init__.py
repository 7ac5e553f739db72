"""Fast, exact Monte Carlo simulation of artificial spin ice, with the interface of Hotspice.

Build an array from `ASI`, run it with `Magnets.progress` or one of the `protocols`, and measure it
with `observables`. Units are SI and radians. All examples assume these two imports:

>>> import numpy as np
>>> import hotspice_core as hotspice

This is square ice with 400 nm between its vertices, which relaxes for a second at 300 K:

>>> barrier = hotspice.utils.eV_to_J(0.6)
>>> mm = hotspice.ASI.IP_Square(400e-9, 21, moment=4e-17, E_B=barrier, pattern="random", seed=1)
>>> elapsed, steps = mm.progress(t_max=1.0, MCsteps_max=np.inf)
>>> shares = hotspice.observables.vertex_populations(mm)  # of the types I to IV

A protocol runs a whole experiment, and returns an xarray Dataset with units:

>>> loop = hotspice.protocols.hysteresis(mm, 0.02, angle=np.pi / 4, points=50, t_max=1e-6)
>>> coercivity = hotspice.observables.coercive_field(loop)  # [T]

Call ``help()`` on any of these next:

`ASI`, `Magnets`
    The lattices, and the members that every simulation has. `Islands` gives the magnets a shape.
`energies`, `SimParams`, `StonerWohlfarth`
    The interactions and the field, the dynamics, and switching on an astroid.
`protocols`, `observables`
    Hysteresis, annealing and magnetometry; vertices, correlations and structure factors.
`plottools`, `gui`
    Pictures, and a live view.
`Ensemble`, `sweeps`, `fit`
    Many disordered samples at once, parameter scans, and fits to measurements.
`io`, `experiments`
    Reservoir computing.
`load`, `utils`, `config`
    Checkpoints, small helpers, and settings from the environment.
`compat`
    Hotspice's own interface, for scripts that were written for it.

`kB` is the Boltzmann constant [J/K], and `xp` is NumPy, under the name that Hotspice's scripts use.
"""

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
