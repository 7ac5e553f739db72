"""Whole experiments in one call. Each loops in C++ and returns an xarray Dataset.

They share these keywords, which docs/measuring.md explains: `t_max` and `MCsteps_max` (the limits
of each point), `observables`, `snapshots`, `events`, `rule`, `progress`, and those of `update()`.
"""

from ._equilibrium import parallel_tempering, temperature_sweep
from ._schedules import anneal, demagnetize, drive, field_sweep, hysteresis, record

__all__ = [
    "anneal",
    "demagnetize",
    "drive",
    "field_sweep",
    "hysteresis",
    "parallel_tempering",
    "record",
    "temperature_sweep",
]
