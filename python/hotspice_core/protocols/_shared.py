"""The keywords that protocols pass on, and the parts of their docstrings that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TypedDict

from numpy.typing import ArrayLike

from .._base.docstrings import Shared
from .._model.switching import StonerWohlfarth


class _Limits(TypedDict, total=False):
    t_max: ArrayLike
    MCsteps_max: ArrayLike


class _Output(TypedDict, total=False):
    observables: (
        str
        | Callable[..., object]
        | Iterable[str | Callable[..., object]]
        | Mapping[str, Callable[..., object]]
    )
    snapshots: int | ArrayLike
    events: bool
    progress: bool


class _Field(TypedDict, total=False):
    tilt: float | None
    field_pattern: ArrayLike | None
    angle_pattern: ArrayLike | None


class _Temperature(TypedDict, total=False):
    moment_scale: Callable[[float], float] | None


class _Rates(TypedDict, total=False):
    rule: StonerWohlfarth | None
    attempt_freq: float | None


class _Resolution(TypedDict, total=False):
    time_resolution: ArrayLike | None


class BatchKeywords(TypedDict, total=False):
    Q: float
    r: float


class RecordKeywords(_Output, _Rates, _Resolution, BatchKeywords): ...


class FieldKeywords(_Limits, _Field, RecordKeywords): ...


class AnnealKeywords(_Limits, _Temperature, RecordKeywords): ...


class DriveKeywords(_Field, _Temperature, RecordKeywords): ...


class ACKeywords(_Field, _Temperature, _Output, _Rates): ...


class ZFCKeywords(ACKeywords, _Resolution): ...


class EquilibriumKeywords(_Temperature, BatchKeywords, total=False):
    events: bool
    progress: bool
    attempt_freq: float | None


_PARAMETERS = """
mm : Magnets or Ensemble
    The sample. It starts from its present state, and is left as the last point leaves it.
angle : float, optional
    The direction of the field in the plane [rad], anticlockwise from the x axis. By default it
    is that of the present field, or 0 if there is none.
t_max : float or array_like, default 1.0
    The time for which each point is held [s], unless `MCsteps_max` ends it first; one number,
    or one per point. If you give it, and the default `MCsteps_max` cuts a point short, there
    is a warning.
MCsteps_max : float or array_like, default 4.0
    The most Monte Carlo steps (attempts per magnet) at each point; one number, or one per
    point. With the one number ``np.inf``, every point lasts its `t_max`.
observables : str, callable, list or dict, default ()
    What else to record at each point: "E_tot", "correlation_NN", and functions of the
    simulation. A function's result is stored under the function's name, or under its key in a
    dict. An ensemble takes no functions.
snapshots : int or sequence of int, default 0
    Keeps the state after every so many points, or after the listed points, which count from 0.
    Each takes one byte per cell. 0 keeps none.
events : bool, default False
    Whether to list every switch. The switches of one fine field step are an avalanche, so
    ``np.bincount(run["event_step"])`` gives the sizes of avalanches.
progress : bool, default True
    Whether a run of more than a second shows a progress bar, in a terminal or a notebook.
tilt : float, optional
    The angle of the field above the plane [rad]; by default that of the present field. An
    out-of-plane lattice refuses it, since its field is always upright.
field_pattern : array_like, optional
    A factor on the field at each magnet, as (ny, nx), for a local field. It may be zero or
    negative, and empty cells may hold anything. By default the field is uniform.
angle_pattern : array_like, optional
    What is added to the angle of the field at each magnet [rad], as (ny, nx). An out-of-plane
    lattice refuses it.
moment_scale : callable, optional
    A function of T [K] that gives the saturation magnetisation relative to the simulation's
    own, such as Ms(T)/Ms(300 K). It multiplies the moments, and a rule's `B_k` and
    `nucleation_moment`; its square multiplies the barriers. Exchange is left as it is. All are
    put back afterwards. Recorded moments and energies include the factor, and ``m_avg`` does not.
rule : StonerWohlfarth, optional
    Switches magnets by this astroid. Each point then relaxes at once, so that limits, rates and
    the temperature play no part. A rule with a `nucleation_moment` instead runs Néel dynamics
    under its own barriers, whatever the update scheme.
attempt_freq : float, optional
    The attempt frequency [Hz] for this run, in place of ``mm.attempt_freq``. It is refused if
    that differs between magnets.
time_resolution : float or array_like, optional
    Slows magnets that flicker faster than this time [s], so that a run can span hours; one
    number, or one per point. It is an approximation: start with a hundredth of the shortest time
    that you want to see, and check with a tenth of that. It needs Néel dynamics on the CPU. By
    default the dynamics is exact.
Q : float, default 0.05
    For Metropolis: the magnets of one batch are so far apart that they change each other's odds of
    switching by less than this. On the CPU it only sets the size of a batch, and adds no error.
r : float, default 0
    For Metropolis: the least distance between the magnets of one batch [m]. With 0 it follows
    from `Q`.
samples : int, default 1000
    The number of samples at each temperature, at least 2.
equilibrate : float, default 200
    The Monte Carlo steps (attempts per magnet) that are discarded first, at each temperature.
order : {"staggered", "charge"} or array_like, optional
    An order parameter to record: `observables.staggered_order`, `observables.charge_order`, or
    the sum of the states times a grid of weights, scaled so that it reaches 1. The
    susceptibility and the Binder cumulant are then those of this order parameter.
"""

_MAGNETISATION = """
- ``m_avg``: the length of the magnets' mean unit vector; out of plane, their mean state. In
  plane, ``m_avg_x`` and ``m_avg_y`` are its components, and ``m_avg_z`` too if magnets tilt."""

_COUNTERS = """
- ``MCsteps``, ``switches``: the simulation's running totals of attempts per magnet, and of
  switches."""

_EVENTS = """
- ``event_t`` [s], ``event_iy``, ``event_ix``, ``event_step``: with `events`, the time, the cell
  and the point of each switch, along "event". ``m_initial`` is the state before the first."""

_PLACES = """
- ``x``, ``y``, ``z`` [m] (coordinates): the positions of the cells, if the Dataset holds states or
  patterns; ``z`` only if the array has heights."""

_RARE = """
- ``n_magnets``: the number of magnets, if an observable has changed it.
- ``member`` (coordinate): for an ensemble, the first dimension of all that is measured.
- ``t_origin`` [s]: the clock at which times are 0. It is an attribute, or a coordinate if it
  differs between members."""

_PASSAGES = {
    "field": """
- ``M`` [A m²]: the moment along the field, per magnet, as a magnetometer measures it.
- ``m_parallel``: the mean unit vector along the field, in which all magnets count alike.""",
    "state": f"""{_MAGNETISATION}{_COUNTERS}
- ``reached_t_max``: whether the point had a time limit, and lasted that long.
- ``t`` [s] (coordinate): the simulation's clock at the end of the point.""",
    "on request": f"""
- ``E_tot`` [J], ``correlation_NN`` and your own functions: as asked for in `observables`.
- ``m``: with `snapshots`, the states as (snapshot, iy, ix). The coordinate ``snapshot`` is the
  number of the point, and ``snapshot_t`` [s] its time.{_EVENTS}{_PLACES}
- ``time_resolution`` [s] (coordinate): if it differs between points.{_RARE}""",
    "field on request": """
- ``snapshot_B`` [T], ``snapshot_angle`` [rad] (coordinates): the field of each snapshot.
- ``field_pattern``, ``angle_pattern`` [rad] (coordinates): as given, over (iy, ix).""",
    "temperature on request": """
- ``snapshot_T`` [K] (coordinate): the temperature of each snapshot.
- ``moment_scale`` (coordinate): the factor on the moments at each point.""",
    "averages": """
- ``energy`` [J], ``energy_error``: the mean energy per magnet.
- ``magnetization``, ``magnetization_error``: the mean size of ``m_avg``.
- ``heat_capacity``, ``heat_capacity_error``: per magnet, in units of kB.
- ``susceptibility`` [A m²/T], ``susceptibility_error``: per magnet; see the notes.
- ``binder_cumulant``, ``binder_cumulant_error``: of ``m_avg``, or of the `order`.
- ``order_parameter``, ``order_parameter_error``: with `order`, its mean size.
- ``energy_tau``, ``magnetization_tau``, ``order_parameter_tau``: autocorrelation times, in
  samples.
- ``moment_scale`` (coordinate): with that keyword, the factor on the moments.""",
    "samples": f"""
- ``E_tot`` [J]: the total energy.{_MAGNETISATION}
- ``net_moment`` [A m²]: the size of the total moment, per magnet.
- ``order``, ``correlation_NN``: if they were asked for.""",
    "counters": _COUNTERS,
    "equilibrium on request": _EVENTS + _PLACES + _RARE,
    "places": _PLACES,
    "estimates": """
Errors come from a jackknife over blocks of about 20 autocorrelation times, and are too small
unless the samples span some 100 of those times. There is a warning under 20 of them, and where
the array is frozen. If nothing ever changes, the errors are NaN.

The susceptibility is n var(``net_moment``)/kT, or with an `order` n μ² var(abs(order))/kT, for n
magnets of the mean moment μ. It peaks at a transition, but is not the response to a field: for
free upright spins it is 1 − 2/π of that. With `moment_scale`, μ includes the factor, and the heat
capacity is that at fixed moments, without the part from their change with T.""",
    "common": """
Ctrl-C returns the points so far. `hotspice_core.protocols` describes that, the Dataset's
attributes, and all else that protocols have in common.""",
}

shared = Shared(_PARAMETERS, _PASSAGES)
