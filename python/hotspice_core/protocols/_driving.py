"""Protocols that follow the system out of equilibrium."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._ensemble import Ensemble, template_of
from .._magnets import Magnets
from .._model import model_of
from .._model.diagnostics import MCSTEPS_MAX
from ._runner import run_schedule
from ._schedules import Schedule, checked_points, field_schedule, per_point
from ._shared import AnnealKeywords, DriveKeywords, FieldKeywords, RecordKeywords, shared

if TYPE_CHECKING:
    import xarray as xr
    from typing_extensions import Unpack


@shared
def field_sweep(
    mm: Magnets | Ensemble,
    B: ArrayLike,
    angle: ArrayLike | None = None,
    **keywords: Unpack[FieldKeywords],
) -> xr.Dataset:
    """Steps through any series of applied fields, and measures at each.

    Use it for minor loops, rotating fields, or a signal. If each field has a time of its own, use
    `drive`.

    Parameters
    ----------
    B : float or array_like
        The field at each point [T], or one for all. A negative field points against `angle`.
    angle : float or array_like, optional
        The direction of the field in the plane [rad], anticlockwise from the x axis; one number, or
        one per point. By default it is that of the present field, or 0 if there is none.

    Returns
    -------
    xarray.Dataset
        Along the coordinate ``step``, which numbers the points:

        - ``B`` [T], ``angle`` [rad] (coordinates): the applied field.
        {field}
        {state}

        Where they apply:

        {on request}
        {field on request}

    See Also
    --------
    hysteresis, demagnetize, drive

    Notes
    -----
    {common}

    Examples
    --------
    A field of 30 mT that turns once, on the left half of the array only:

    >>> mm = hotspice.ASI.IP_Pinwheel(600e-9, 11, moment=5.9e-16, E_B=1.1e-17, seed=1)
    >>> angles = np.linspace(0, 2 * np.pi, 36)
    >>> run = hotspice.protocols.field_sweep(mm, 0.03, angles, field_pattern=mm.ixx < 5)
    >>> run["M"].shape
    (36,)
    """
    points = max(np.size(B), 1 if angle is None else np.size(angle))
    schedule = field_schedule(mm, points, B, angle)
    return run_schedule(mm, "field_sweep", schedule, **keywords)


@shared
def hysteresis(
    mm: Magnets | Ensemble,
    B_max: float,
    angle: float | None = None,
    points: int = 1000,
    cycles: int = 1,
    **keywords: Unpack[FieldKeywords],
) -> xr.Dataset:
    """Measures a hysteresis loop, from ``-B_max`` to `B_max` and back.

    There is no virgin curve: the first point is at ``-B_max``, and saturates the sample if that
    field suffices.

    Parameters
    ----------
    B_max : float
        The largest field [T], above 0.
    points : int, default 1000
        The number of evenly spaced fields each way, with both ends; at least 2.
    cycles : int, default 1
        The number of whole loops.

    Returns
    -------
    xarray.Dataset
        Along the coordinate ``step``, which numbers the points:

        - ``B`` [T], ``angle`` [rad] (coordinates): the applied field.
        {field}
        {state}

        Where they apply:

        {on request}
        {field on request}

    See Also
    --------
    hotspice_core.observables.coercive_field : Half the width of the loop.
    hotspice_core.plottools.show_curve : Draws the loop.
    field_sweep : Any other series of fields.

    Notes
    -----
    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Pinwheel(600e-9, 11, moment=5.9e-16, E_B=1.1e-17, seed=1)
    >>> loop = hotspice.protocols.hysteresis(mm, 0.1, angle=0.5, points=100)
    >>> loop["M"].shape
    (200,)
    >>> round(hotspice.observables.coercive_field(loop), 2)
    0.02
    """
    B_max = checks.number("B_max", B_max, "positive")
    total = checked_points("points", points, least=2, times=2 * checks.count("cycles", cycles))
    ramp = np.linspace(-B_max, B_max, int(points))
    schedule = field_schedule(mm, total, np.resize([ramp, ramp[::-1]], total), angle)
    return run_schedule(mm, "hysteresis", schedule, **keywords)


@shared
def demagnetize(
    mm: Magnets | Ensemble,
    B_max: float,
    turns: int = 100,
    points_per_turn: int = 36,
    *,
    B_min: float = 0,
    **keywords: Unpack[FieldKeywords],
) -> xr.Dataset:
    """Demagnetises the sample in a rotating field that falls linearly from `B_max` to `B_min`.

    This is the usual way to a state of low energy for islands that heat cannot switch. Out of plane
    the field alternates instead, as a cosine with that amplitude.

    Parameters
    ----------
    B_max : float
        The first field [T], above 0.
    turns : int, default 100
        Whole turns, anticlockwise from the x axis.
    points_per_turn : int, default 36
        Held fields per turn, at least 2. One more point ends the last turn.
    B_min : float, default 0
        The last field [T], from 0 to `B_max`. It is left on.

    Returns
    -------
    xarray.Dataset
        Along the coordinate ``step``, which numbers the points:

        - ``B`` [T], ``angle`` [rad] (coordinates): the applied field.
        {field}
        {state}

        Where they apply:

        {on request}
        {field on request}

    See Also
    --------
    anneal : Lowers the energy by heat instead.

    Notes
    -----
    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 11, moment=2.7e-16, seed=1)
    >>> rule = hotspice.StonerWohlfarth(0.2, B_k_std=0.05)
    >>> run = hotspice.protocols.demagnetize(mm, 0.12, turns=20, B_min=0.05, rule=rule)
    >>> run.sizes["step"], float(run["B"][-1])
    (721, 0.05)
    """
    B_max, turns = checks.number("B_max", B_max, "positive"), checks.count("turns", turns)
    if (B_min := checks.number("B_min", B_min, "non-negative")) > B_max:
        raise ValueError(f"B_min must be at most B_max, got {B_min} and {B_max}")
    points = checked_points("points_per_turn", points_per_turn, least=2, times=turns) + 1
    B, angle = np.linspace(B_max, B_min, points), np.linspace(0, 2 * np.pi * turns, points)
    schedule = (
        Schedule(points, B, angle)
        if mm.in_plane
        else Schedule(points, B * np.cos(angle), 0 * angle)
    )
    return run_schedule(mm, "demagnetize", schedule, **keywords)


@shared
def anneal(
    mm: Magnets | Ensemble,
    T_start: float,
    T_end: float,
    points: int = 1000,
    **keywords: Unpack[AnnealKeywords],
) -> xr.Dataset:
    """Cools or heats the sample along a temperature ramp.

    The temperature changes by a constant factor per point; or by a constant step, if one end is 0.
    To set the rate in real time, give `t_max` with ``MCsteps_max=np.inf``.

    Parameters
    ----------
    T_start, T_end : float
        The first and the last temperature [K].
    points : int, default 1000
        The number of temperatures, with both ends; at least 2.

    Returns
    -------
    xarray.Dataset
        Along the coordinate ``step``, which numbers the points:

        - ``T`` [K] (coordinate): the temperature.
        {state}

        Where they apply:

        {on request}
        {temperature on request}

    See Also
    --------
    temperature_sweep : Equilibrium averages at each temperature, with error bars.
    drive : A ramp of any other shape.

    Notes
    -----
    A `rule` without a `nucleation_moment` feels the temperature only through `moment_scale`, and
    warns if there is none.

    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(600e-9, 11, pattern="random", seed=1)
    >>> mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    >>> run = hotspice.protocols.anneal(mm, 10_000, 300, points=100, observables="E_tot")
    >>> bool(run["E_tot"][-1] < run["E_tot"][0])
    True
    """
    ends = (
        checks.number("T_start", T_start, "non-negative"),
        checks.number("T_end", T_end, "non-negative"),
    )
    points = checked_points("points", points, least=2)
    T = np.geomspace(*ends, points) if min(ends) > 0 else np.linspace(*ends, points)
    return run_schedule(mm, "anneal", Schedule(points, T=T), **keywords)


@shared
def drive(
    mm: Magnets | Ensemble,
    t: ArrayLike,
    B: ArrayLike | Callable[[float], float] | None = None,
    angle: ArrayLike | Callable[[float], float] | None = None,
    T: ArrayLike | Callable[[float], float] | None = None,
    *,
    MCsteps_max: ArrayLike | None = None,
    **keywords: Unpack[DriveKeywords],
) -> xr.Dataset:
    """Follows any field B(t) and temperature T(t) in real time, and measures at the times `t`.

    Point i holds its conditions from ``t[i - 1]`` until ``t[i]``. With `t` alone the sample relaxes
    under the present conditions, and can be measured at times that span many decades.

    Parameters
    ----------
    t : array_like
        The end of each point [s], counted from the present moment. The times must not fall.
    B : float, array_like or callable, optional
        The field [T]: a number, one per point, or a function of the time. By default the field is
        left as it is, and `angle`, `tilt` and the patterns are refused.
    angle : float, array_like or callable, optional
        The direction of the field in the plane [rad], in the same forms. By default it is that of
        the present field, or 0 if there is none.
    T : float, array_like or callable, optional
        The temperature [K], in the same forms. By default it is left as it is, and `moment_scale`
        is refused.
    MCsteps_max : float or array_like, optional
        The most Monte Carlo steps (attempts per magnet) at each point. By default there is no
        limit; or 4 under a scheme in which no time passes, with a warning.

    Returns
    -------
    xarray.Dataset
        Along the coordinate ``step``, which numbers the points:

        {state}
        - ``T`` [K] (coordinate): the temperature, if it was given.

        If `B` was given:

        - ``B`` [T], ``angle`` [rad] (coordinates): the applied field.
        {field}

        Where they apply:

        {on request}
        {field on request}
        {temperature on request}

    See Also
    --------
    record : Samples at a fixed interval.
    field_sweep : A series of fields without times.

    Notes
    -----
    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 11, moment=1e-17, E_B=1.2e-19, seed=1)
    >>> run = hotspice.protocols.drive(mm, [0.5, 1, 2], B=lambda t: 1e-4 * t, snapshots=1)
    >>> run["B"].values.tolist()
    [5e-05, 0.0001, 0.0002]
    >>> run["m"].shape
    (3, 11, 11)
    """
    times = checks.series("t", t, "non-negative")
    durations = np.diff(times, prepend=0)
    if durations.min() < 0:
        raise ValueError(f"t must not fall, but does at index {durations.argmin()}")
    if "t_max" in keywords:
        raise TypeError("drive() takes the length of each point from t, and not from t_max")
    B, angle, T = (
        [value(time) for time in times] if callable(value) else value for value in (B, angle, T)
    )
    if B is None and angle is not None:
        raise ValueError("an angle needs a field B")
    schedule = Schedule(len(times)) if B is None else field_schedule(mm, len(times), B, angle)
    if T is not None:
        schedule.T = per_point("T", T, len(times), "non-negative")
    if MCsteps_max is None:
        timed = model_of(template_of(mm)).runs.keeps_time(keywords.get("rule"))
        MCsteps_max = math.inf if timed else MCSTEPS_MAX
    return run_schedule(mm, "drive", schedule, t_max=durations, MCsteps_max=MCsteps_max, **keywords)


@shared
def record(
    mm: Magnets | Ensemble,
    samples: int,
    *,
    t_max: ArrayLike = math.inf,
    MCsteps_max: ArrayLike | None = None,
    **keywords: Unpack[RecordKeywords],
) -> xr.Dataset:
    """Records a time series under the present field and temperature.

    A sample is taken every `t_max` or every `MCsteps_max`, whichever comes first. With neither, the
    interval is one Monte Carlo step.

    Parameters
    ----------
    samples : int
        The number of points.
    t_max : float or array_like, default inf
        The time between two samples [s]; one number, or one per point.
    MCsteps_max : float or array_like, optional
        The Monte Carlo steps (attempts per magnet) between two samples; one number, or one per
        point. By default there is no limit if you give `t_max`, and otherwise it is 1.

    Returns
    -------
    xarray.Dataset
        Along the coordinate ``step``, which numbers the points:

        {state}

        Where they apply:

        {on request}

    See Also
    --------
    drive : Samples at any times, and under changing conditions.
    hotspice_core.observables.mean : The mean of such a series, with its error.

    Notes
    -----
    {common}

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(300e-9, 11, moment=1e-17, E_B=1.2e-19, seed=1)
    >>> def type_I(mm):
    ...     return hotspice.observables.vertex_populations(mm)[0]
    >>> run = hotspice.protocols.record(mm, 4, t_max=0.5, observables=["E_tot", type_I])
    >>> run["type_I"]["t"].values.round(6).tolist()
    [0.5, 1.0, 1.5, 2.0]
    """
    if MCsteps_max is None:
        MCsteps_max = 1.0 if np.all(t_max == math.inf) else math.inf
    schedule = Schedule(checked_points("samples", samples))
    return run_schedule(mm, "record", schedule, t_max=t_max, MCsteps_max=MCsteps_max, **keywords)
