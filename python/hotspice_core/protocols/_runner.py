"""Runs a schedule of fields and temperatures."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, core
from .._base.checks import Bools, Floats
from .._base.progress import progress_bar
from .._base.stacking import result_array, stack_padded
from .._magnets import Magnets
from .._model import model_of
from .._model.alarms import MCSTEPS_MAX, T_MAX, only_time_was_given
from .._model.switching import StonerWohlfarth
from .._model.terms import settings_of
from ..energies import ZeemanEnergy
from ._datasets import Observables, describe, grid_coordinates, labelled, warn_interrupted
from ._schedules import MomentScale, Schedule, per_point, present_angle, scales_at

if TYPE_CHECKING:
    import xarray as xr

_OLD = 1000  # lengths of a protocol


def _limit(name: str, value: Any, points: int) -> Floats:
    if np.ndim(value) == 0:
        return np.full(points, checks.number(name, value, "non-negative", infinite=True))
    return per_point(name, value, points, "non-negative")


def _snapshot_points(snapshots: Any, points: int) -> Bools:
    chosen = np.zeros(points, dtype=bool)
    if np.ndim(snapshots) == 0:
        if every := checks.count("snapshots", snapshots, least=0):
            chosen[every - 1 :: every] = True
        return chosen
    for point in snapshots:
        if checks.count("a snapshot's point", point, least=-points) >= points:
            raise IndexError(f"snapshots: point {point} is out of range 0..{points - 1}")
        chosen[int(point)] = True
    return chosen


def _loop(
    mm: Magnets,
    protocol: core.Protocol,
    order: core.Order,
    points: int,
    apply: Callable[[int], None],
    wanted: Observables,
    progress: bool,
) -> tuple[list[dict[str, Any]], bool]:
    """Returns what Python measured at each point, and whether Ctrl-C ended the run."""
    measured: list[dict[str, Any]] = []
    model, done = model_of(mm), 0
    stepwise = bool(wanted.functions or model.handle.user_terms)

    def advance(end: int) -> bool:
        engine = model.handle.engine
        before, finished = engine.switches, protocol.advance(end)
        model.runs.alarms.count(engine, order, engine.switches - before)
        return finished

    try:
        with progress_bar(points, "point", progress) as bar:
            while done < points:
                if stepwise:
                    apply(done)
                    model.runs.pass_on_user_terms()
                    while not advance(done + 1):
                        pass
                    model.handle.publish_spins()
                    values = {
                        name: result_array(function(mm))
                        for name, function in wanted.functions.items()
                    }
                    measured.append(values | {"E_tot": model.user_energy()})
                else:
                    advance(points)
                bar.update(protocol.done() - done)
                done = protocol.done()
    except KeyboardInterrupt:
        return measured, True
    finally:
        apply(min(protocol.done(), points - 1))
    return measured, False


def _keep_times_distinct(record: dict[str, Any], start: float) -> float:
    """On a clock too old to tell them apart, counts times from the start. Returns their origin."""
    pairs = (("t", "elapsed"), ("event_t", "event_elapsed"))
    if start <= _OLD * record["elapsed"].max(initial=0) or all(
        np.array_equal(
            np.diff(record[clock], prepend=start) > 0, np.diff(record[own], prepend=0) > 0
        )
        for clock, own in pairs
    ):
        return 0.0
    warnings.warn(
        f"a clock at {start:g} s cannot tell these times apart, so they count from the start of "
        "the protocol; attrs['t_origin'] is that moment",
        stacklevel=4,
    )
    record.update({clock: record[own] for clock, own in pairs})
    return start


def _along_the_field(
    mm: Magnets, schedule: Schedule, record: Any, done: int, tilt: float
) -> dict[str, Any]:
    turn, up = np.asarray(schedule.angle)[:done], tilt if mm.in_plane else math.pi / 2
    level = math.cos(up) * mm.in_plane
    along = np.stack([level * np.cos(turn), level * np.sin(turn), np.full(done, math.sin(up))])
    columns: dict[str, Any] = {}
    columns["m_parallel"] = sum(
        part * record[f"m_{k}"][:done] for part, k in zip(along, "xyz", strict=True)
    )
    if schedule.reads_moment:
        readings = record["readings"].reshape(-1, 2, 3)[:done]
        columns["M"], columns["M_mean"] = (readings * (along.T[:, None] / mm.n)).sum(axis=2).T
    return columns


def _add_events(variables: dict[str, Any], record: Any, initial: Any) -> None:
    variables["m_initial"] = (("iy", "ix"), initial)
    listed = dict(zip(("event_iy", "event_ix"), record["event_places"], strict=True))
    listed |= {key: record[key] for key in ("event_t", "event_step")}
    # A user's observable may have the name event_step, and keeps it.
    variables |= {key: (("event",), listed[key]) for key in listed if key not in variables}


def run_schedule(
    mm: Magnets,
    name: str,
    schedule: Schedule,
    *,
    t_max: Any = T_MAX,
    MCsteps_max: Any = MCSTEPS_MAX,
    observables: Any = (),
    snapshots: Any = 0,
    events: bool = False,
    rule: StonerWohlfarth | None = None,
    progress: bool = True,
    time_resolution: Any = None,
    moment_scale: MomentScale | None = None,
    tilt: float | None = None,
    **update_keywords: Any,
) -> xr.Dataset:
    xarray = checks.optional_module("xarray", "results")
    points, wanted = (
        schedule.points,
        observables if isinstance(observables, Observables) else Observables(observables),
    )
    durations, steps = _limit("t_max", t_max, points), _limit("MCsteps_max", MCsteps_max, points)
    kept = _snapshot_points(snapshots, points)
    core.require_memory(3.0 * kept.sum() * mm.nx * mm.ny, f"{kept.sum()} snapshots")
    if moment_scale is not None:
        schedule.moment_scale = scales_at(schedule.T, moment_scale)
    resolutions = np.empty(0)
    if time_resolution is not None:
        if rule is not None:
            raise ValueError("a rule relaxes without time, so time_resolution has no meaning")
        resolutions = per_point("time_resolution", time_resolution, points, "positive")
        update_keywords["time_resolution"] = float(resolutions.max())
    if tilt is not None and schedule.B is None:
        raise TypeError("tilt is for protocols that set the field")
    if schedule.B is not None:
        tilt = present_angle(mm, "tilt") if tilt is None else checks.number("tilt", tilt)
        if not tilt and mm.in_plane and model_of(mm).geometry.layout.upright.all():
            warnings.warn(
                "every magnet is upright and the field is level; give tilt=np.pi / 2",
                stacklevel=3,
            )
    model = model_of(mm)
    with model.handle as engine, schedule.applied_to(mm) as apply:
        order = model.runs.order(update_keywords)
        limits: dict[str, Any] = {"t_max": t_max, "MCsteps_max": MCsteps_max}
        if rule is not None:
            order, limits = model.runs.descent(False, True, rule), {"rule": rule}
            durations = steps = np.full(points, math.inf)
        elif steps.max() == math.inf and (
            durations.max() == math.inf or not model.runs.keeps_time()
        ):
            raise ValueError(
                "each point needs a limit that it can reach: MCsteps_max, or t_max "
                "under a scheme with time"
            )
        engine.check(
            order, schedule.T is not None, None if schedule.B is None else schedule.B.any()
        )
        attributes = describe(
            mm, name, {k: v for k, v in limits.items() if np.ndim(v) == 0} | update_keywords
        )
        if tilt is not None and np.any(
            settings_of(field := model.terms.ensure(ZeemanEnergy))["tilt"] != tilt
        ):
            field.tilt = tilt
        attributes |= {"tilt": tilt} if tilt else {}
        initial, start = engine.spins().astype(np.int8) if events else None, engine.time
        conditions = (
            schedule.conditions().get(key, np.empty(0))
            for key in ("B", "angle", "T", "moment_scale")
        )
        protocol = core.Protocol(
            engine,
            order,
            *conditions,
            resolutions,
            durations=durations,
            steps=steps,
            snapshots=kept,
            energy="E_tot" in wanted.names,
            moment="net_moment" in wanted.names,
            neighbours=wanted.neighbours(mm),
            weights=wanted.weights,
            events=bool(events),
            reads_moment=schedule.reads_moment,
        )
        apply(0)
        measured, interrupted = _loop(mm, protocol, order, points, apply, wanted, progress)
        record = protocol.record()
        reached = record["reached_time"].astype(bool)
        timed = np.isfinite(durations[: len(reached)])
        if only_time_was_given(t_max, MCsteps_max) and (timed & ~reached).any():
            model.runs.alarms.cut_short(engine, order, model.runs.keeps_time())
    attributes["t_origin"] = _keep_times_distinct(record, start)

    done = len(measured) if wanted.functions or model.handle.user_terms else protocol.done()
    columns = wanted.columns(mm, record) | {
        "MCsteps": record["attempts"] / mm.n,
        "switches": record["switches"],
        "reached_t_max": reached,
    }
    columns = {key: values[:done] for key, values in columns.items()}
    if schedule.angle is not None:
        columns |= _along_the_field(mm, schedule, record, done, tilt or 0.0)
    if measured and "E_tot" in columns:
        columns["E_tot"] += [values["E_tot"] for values in measured]
    columns |= {key: stack_padded([values[key] for values in measured]) for key in wanted.functions}

    variables = {
        key: (("step", *(f"{key}_dim_{axis}" for axis in range(values.ndim - 1))), values)
        for key, values in columns.items()
    }
    coords = {
        key: ("step", values[:done])
        for key, values in ({"t": record["t"]} | schedule.conditions()).items()
    }
    coords = {key: value for key, value in coords.items() if key not in variables}
    coords["step"] = ("step", np.arange(done))
    if len(np.unique(resolutions)) > 1:
        coords["time_resolution"] = ("step", resolutions[:done])
        del attributes["time_resolution"]
    if kept.any():
        taken = np.flatnonzero(kept[:done])
        variables["m"] = (("snapshot", "iy", "ix"), record["snapshots"][: len(taken)])
        coords["snapshot"] = ("snapshot", taken)
    if initial is not None:
        _add_events(variables, record, initial)
    if kept.any() or events:
        coords |= grid_coordinates(mm, variables)
    if protocol.frozen():
        warnings.warn(
            f"at {protocol.frozen()} of {points} points no magnet could ever switch and there was "
            "no time limit, so they ended early",
            stacklevel=3,
        )
    if interrupted:
        warn_interrupted(done, points)
    return labelled(
        xarray.Dataset(variables, coords, attributes | {"interrupted": int(interrupted)}),
        own=wanted.functions,
    )
