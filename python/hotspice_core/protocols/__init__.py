"""Whole experiments in one call. Each runs in C++ and returns an xarray Dataset.

- In a field: `hysteresis`, `field_sweep`, `demagnetize` and `forc`.
- In time: `record`, `anneal`, `zfc_fc` and `ac_susceptibility`, or `drive` for any B(t) and T(t).
- In equilibrium: `temperature_sweep` and `parallel_tempering`.

A protocol holds a series of conditions, its *points*, and measures at the end of each. It starts
from the present state, replaces the field or the temperature that it drives by a uniform one, and
leaves the last value in place. `plottools.show_curve` draws a result, and its ``to_netcdf`` saves
it. Variables carry their units, and the attributes hold the parameters, the seed and the version.

Notes
-----
**Ensembles.** All but `parallel_tempering` also take an `Ensemble`. What is measured, the time
``t`` included, then has "member" as its first dimension, and `observables.ensemble_mean` averages
over that. Members share the patterns of a local field, and a protocol that sets the temperature
sets that of every member. Lists of events are filled up to the longest, with −1 and NaN. A limit
in Monte Carlo steps leaves the members with different clocks, so call ``reset_stats()`` before a
run whose times are to be common.

**Local fields.** The field at a magnet is ``B`` × `field_pattern`, at ``angle`` + `angle_pattern`.
``B`` and ``angle`` in the result are the signal: the field where the factor is 1 and the offset 0.
Coercive fields, FORC axes and susceptibilities refer to it. ``M`` and ``m_parallel`` are those of
all magnets along ``angle``, so a loop that drives less than half of the moment may never cross 0.
For the driven part alone, weight the snapshots with the pattern. The last local field stays on
until the next protocol sets a field, which has a pattern only if it is given one again. After an
`angle_pattern` the field has no single direction, so that protocol needs its `angle`.

**A run that ends early keeps its points**, and has ``attrs["interrupted"] == 1``. After Ctrl-C it
warns and returns them. An error, such as an observable's or a list of events that outgrows the
memory, is raised with them as ``error.results``; at a prompt, that is ``sys.last_value.results``.
A point that a member of an ensemble has not reached is NaN, with an empty snapshot, and each
member's state and clock stay where it stopped. Within a point of a sweep, Ctrl-C raises instead.

**An observable may change the simulation**, and the run follows. It cannot change `z`, `dx`, `dy`
or `PBC`, nor the moments and barriers under `moment_scale`.

**Times** are on the simulation's clock, ``mm.t``. If that is over 1000 times as old as the protocol
is long, and too coarse to tell the times apart, they count from the start of the protocol instead,
with a warning. Adding ``t_origin`` always gives the clock.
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
