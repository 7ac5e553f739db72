"""Whole experiments in one call. Each loops in C++ and returns an xarray Dataset.

They share these keywords, which docs/measuring.md explains: `t_max` and `MCsteps_max` (the limits
of each point), `observables`, `snapshots`, `events`, `rule`, `progress`, and those of `update()`.
Those that set the temperature also take `moment_scale`.

Those that set the field also take `tilt` [rad] and two grids of the shape (ny, nx): the field at a
magnet is then B times `field_pattern`, at the angle plus `angle_pattern` [rad].

All but `parallel_tempering` also take an `Ensemble`. The Dataset then has "member" as its first
dimension, and `observables.ensemble_mean` averages over it.
"""

from ._driving import anneal, demagnetize, drive, field_sweep, hysteresis, record
from ._equilibrium import parallel_tempering, temperature_sweep
from ._magnetometer import ac_susceptibility, forc, zfc_fc

__all__ = [
    "ac_susceptibility",
    "anneal",
    "demagnetize",
    "drive",
    "field_sweep",
    "forc",
    "hysteresis",
    "parallel_tempering",
    "record",
    "temperature_sweep",
    "zfc_fc",
]
