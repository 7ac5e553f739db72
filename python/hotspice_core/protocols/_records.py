"""Turns the core's record of a protocol into variables along "step".

Every array of a record has a row per sample, and so has every variable here. For a single
simulation that axis is dropped at the end.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base import checks
from .._magnets import Magnets
from .._results.stacking import stack_padded
from ._datasets import Observables
from ._schedules import Schedule

Record = dict[str, Any]
Variables = dict[str, tuple[tuple[str, ...], Any]]
_OLD = 1000  # A clock that is this many protocols old may have too few digits for its times.


def keep_times_distinct(record: Record, starts: checks.Floats) -> checks.Floats:
    """On a clock too old to tell them apart, counts times from the start. Returns each origin."""
    pairs, start = (("t", "elapsed"), ("event_t", "event_elapsed")), float(starts.max())
    if start <= _OLD * np.fmax.reduce(record["elapsed"], axis=None, initial=0) or all(
        np.array_equal(
            np.diff(record[clock], prepend=starts[:, None]) > 0, np.diff(record[own], prepend=0) > 0
        )
        for clock, own in pairs
    ):
        return np.zeros(len(starts))
    checks.warn(
        f"a clock at {start:g} s cannot tell these times apart, so they count from the start of "
        "the protocol; attrs['t_origin'] is that moment, or the coordinate t_origin where it "
        "differs between members"
    )
    record.update({clock: record[own] for clock, own in pairs})
    return starts


def _along_the_field(
    mm: Magnets, schedule: Schedule, record: Record, tilt: float
) -> dict[str, Any]:
    turn = np.asarray(schedule.angle)[: record["t"].shape[1]]
    up = tilt if mm.in_plane else math.pi / 2
    level = math.cos(up) * mm.in_plane
    along = level * np.cos(turn), level * np.sin(turn), math.sin(up)

    def projected(x: Any, y: Any, z: Any) -> Any:
        return x * along[0] + y * along[1] + z * along[2]

    moments = record["averaged_moment" if schedule.averages_moment else "moment"]
    x, y, z = (moments[:, axis::3] for axis in range(3))
    if schedule.averages_moment:
        x, y, z = (values / np.maximum(record["magnets"], 1) for values in (x, y, z))
    return {
        "m_parallel": projected(record["m_x"], record["m_y"], record["m_z"]),
        "M": projected(x, y, z),
    }


def per_point(
    mm: Magnets,
    schedule: Schedule,
    record: Record,
    wanted: Observables,
    measured: list[dict[str, Any]],
    done: int,
    tilt: float,
) -> Variables:
    """The variables along "step". They are NaN where Ctrl-C came before a member got there."""
    magnets, switches, reached = record["magnets"], record["switches"], record["reached_time"]
    if record["done"].min() < magnets.shape[1]:
        magnets, switches, reached = np.where(magnets > 0, (magnets, switches, reached), np.nan)
    columns = wanted.columns(mm, record) | {
        "MCsteps": record["attempts"] / magnets,
        "switches": switches,
        "reached_t_max": reached,
    }
    if np.any(magnets[0, : record["done"][0]] != mm.n):
        columns["n_magnets"] = magnets
    if schedule.angle is not None:
        columns |= _along_the_field(mm, schedule, record, tilt)
    columns = {key: values[:, :done] for key, values in columns.items()}
    if measured and "E_tot" in columns:
        columns["E_tot"] += [values["E_tot"] for values in measured]
    for key in wanted.functions:
        columns[key] = stack_padded([values[key] for values in measured])[None]
    return {
        key: (("member", "step", *(f"{key}_dim_{axis}" for axis in range(values.ndim - 2))), values)
        for key, values in columns.items()
    }


def add_events(variables: Variables, record: Record, initial: Any) -> None:
    variables["m_initial"] = ("member", "iy", "ix"), initial
    for key in ("event_iy", "event_ix", "event_t", "event_step"):
        # A user's observable may have the name event_step, and keeps it.
        variables.setdefault(key, (("member", "event"), record[key]))


def without_members(variables: Variables) -> Variables:
    """The variables of a single simulation."""
    return {
        key: (dims[1:], values[0]) if dims[0] == "member" else (dims, values)
        for key, (dims, values) in variables.items()
    }
