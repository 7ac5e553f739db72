"""Protocols that follow the system out of equilibrium."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._ensemble import Ensemble, template_of
from .._magnets import Magnets
from .._model import model_of
from ._runner import run_schedule
from ._schedules import Schedule, checked_points, field_schedule, per_point

if TYPE_CHECKING:
    import xarray as xr


def field_sweep(mm: Magnets | Ensemble, B: Any, angle: Any = None, **keywords: Any) -> xr.Dataset:
    """Steps through the fields `B` [T], along `angle` [rad] or else the present direction."""
    schedule = field_schedule(mm, max(np.size(B), np.size(angle)), B, angle)
    return run_schedule(mm, "field_sweep", schedule, **keywords)


def hysteresis(
    mm: Magnets | Ensemble,
    B_max: float,
    angle: float | None = None,
    points: int = 1000,
    cycles: int = 1,
    **keywords: Any,
) -> xr.Dataset:
    """Sweeps from -`B_max` to `B_max` [T] and back, in `points` steps each way.

    The sweep starts from the present state, which the first point saturates if `B_max` suffices.
    """
    B_max = checks.number("B_max", B_max, "positive")
    total = checked_points("points", points, least=2, times=2 * checks.count("cycles", cycles))
    ramp = np.linspace(-B_max, B_max, int(points))
    schedule = field_schedule(mm, total, np.resize([ramp, ramp[::-1]], total), angle)
    return run_schedule(mm, "hysteresis", schedule, **keywords)


def demagnetize(
    mm: Magnets | Ensemble,
    B_max: float,
    turns: int = 100,
    points_per_turn: int = 36,
    *,
    B_min: float = 0,
    **keywords: Any,
) -> xr.Dataset:
    """Rotates a field that falls linearly from `B_max` [T] to `B_min`.

    Out of plane the field alternates instead, as a cosine with that amplitude.

    Parameters
    ----------
    mm : Magnets or Ensemble
        The sample, which starts from its present state.
    B_max : float
        The first field [T].
    turns : int
        Whole turns, anticlockwise from the x axis.
    points_per_turn : int
        Held fields per turn. One more point ends the last turn.
    B_min : float
        The last field [T], from 0 to `B_max`. It is left on.
    **keywords
        Those that all protocols share, such as `rule` and `field_pattern`.

    Returns
    -------
    xarray.Dataset
        The record of each point, along "step".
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


def anneal(
    mm: Magnets | Ensemble, T_start: float, T_end: float, points: int = 1000, **keywords: Any
) -> xr.Dataset:
    """Changes T [K] by a constant factor per point; or by a constant step, to or from zero."""
    ends = (
        checks.number("T_start", T_start, "non-negative"),
        checks.number("T_end", T_end, "non-negative"),
    )
    points = checked_points("points", points, least=2)
    T = np.geomspace(*ends, points) if min(ends) > 0 else np.linspace(*ends, points)
    return run_schedule(mm, "anneal", Schedule(points, T=T), **keywords)


def drive(
    mm: Magnets | Ensemble, t: Any, B: Any = None, angle: Any = None, T: Any = None, **keywords: Any
) -> xr.Dataset:
    """Follows any sampled B(t) [T], angle(t) [rad] and T(t) [K], each an array, a number or a
    function.

    `t` [s] rises from the present moment, which counts as 0. Sample i holds from t[i-1] until t[i].
    Under a scheme with time, there is no limit on the MC steps unless you give `MCsteps_max`.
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
    if model_of(template_of(mm)).runs.keeps_time(keywords.get("rule")):
        keywords.setdefault("MCsteps_max", math.inf)
    return run_schedule(mm, "drive", schedule, t_max=durations, **keywords)


def record(
    mm: Magnets | Ensemble,
    samples: int,
    *,
    t_max: float = math.inf,
    MCsteps_max: float | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Runs on under the present conditions, and takes a sample every `t_max` [s] or `MCsteps_max`.

    With neither, the interval is one MC step.
    """
    if MCsteps_max is None:
        MCsteps_max = 1.0 if np.all(t_max == math.inf) else math.inf
    schedule = Schedule(checked_points("samples", samples))
    return run_schedule(mm, "record", schedule, t_max=t_max, MCsteps_max=MCsteps_max, **keywords)
