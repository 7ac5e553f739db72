"""Runs a schedule of fields and temperatures."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, core
from .._base.checks import Bools, Floats
from .._base.progress import progress_bar
from .._magnets import Magnets
from .._model import model_of
from .._model.diagnostics import MCSTEPS_MAX, T_MAX, only_time_was_given
from .._model.switching import StonerWohlfarth
from .._model.terms import settings_of
from .._results.stacking import result_array, stack_padded
from .._results.unfinished import concluded, explain, whole_results_only
from ..energies import ZeemanEnergy
from ._datasets import Observables, describe, grid_coordinates, labelled
from ._schedules import Conditions, MomentScale, Schedule, per_point, present_angle, scales_at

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


def _measure(mm: Magnets, wanted: Observables) -> dict[str, Any]:
    """The user's observables, and the energy of their own terms."""
    model, values = model_of(mm), {}
    magnets = model.geometry.present
    with whole_results_only():
        for name, function in wanted.functions.items():
            try:
                values[name] = result_array(function(mm))
            except Exception as error:
                explain(error, f"raised by the observable {name!r}")
                raise
    if "order" in wanted.names and not np.array_equal(model.geometry.present, magnets):
        raise ValueError("an observable has added or removed magnets, which order= cannot follow")
    return values | {"E_tot": model.user_energy()}


def _loop(
    mm: Magnets,
    protocol: core.Protocol,
    present_options: Callable[[], core.RunOptions],
    points: int,
    conditions: Conditions,
    wanted: Observables,
    progress: bool,
) -> tuple[list[dict[str, Any]] | None, BaseException | None]:
    """Returns what Python measured at each point, if it ran, and what ended the run early."""
    model, done, options = model_of(mm), 0, present_options()
    measured: list[dict[str, Any]] | None = (
        [] if wanted.functions or model.handle.user_terms else None
    )

    def advance(end: int) -> bool:
        engine = model.handle.engine
        before, finished = engine.switches, protocol.advance(end)
        model.runs.diagnostics.count(engine, options, engine.switches - before)
        return finished

    try:
        with progress_bar(points, "point", progress) as bar, model.handle.fixed_geometry():
            while done < points:
                if measured is None:
                    advance(points)
                else:
                    conditions.apply(done)
                    protocol.set_options(
                        options := present_options()
                    )  # An observable may change it.
                    while not advance(done + 1):
                        pass
                    model.handle.publish_spins()
                    measured.append(_measure(mm, wanted))
                    conditions.check()
                bar.update(protocol.done() - done)
                done = protocol.done()
    except BaseException as stop:
        return measured, stop
    finally:
        if measured is None:
            conditions.apply(min(protocol.done(), points - 1))
    return measured, None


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
    checks.warn(
        f"a clock at {start:g} s cannot tell these times apart, so they count from the start of "
        "the protocol; attrs['t_origin'] is that moment"
    )
    record.update({clock: record[own] for clock, own in pairs})
    return start


def _along_the_field(
    mm: Magnets, schedule: Schedule, record: Any, done: int, tilt: float
) -> dict[str, Any]:
    turn, up = np.asarray(schedule.angle)[:done], tilt if mm.in_plane else math.pi / 2
    level = math.cos(up) * mm.in_plane
    along = np.column_stack(
        [level * np.cos(turn), level * np.sin(turn), np.full(done, math.sin(up))]
    )
    vectors = {
        "m_parallel": np.column_stack([record[f"m_{axis}"] for axis in "xyz"]),
        "M": record["moment"].reshape(-1, 3),
    }
    if schedule.averages_moment:
        vectors["M"] = record["averaged_moment"].reshape(-1, 3) / record["magnets"][:, None]
    return {name: (values[:done] * along).sum(axis=1) for name, values in vectors.items()}


def _per_point(
    mm: Magnets,
    schedule: Schedule,
    record: Any,
    wanted: Observables,
    measured: list[dict[str, Any]],
    done: int,
    tilt: float,
) -> dict[str, Any]:
    """The variables along "step", with their dimensions."""
    columns = wanted.columns(mm, record) | {
        "MCsteps": record["attempts"] / record["magnets"],
        "switches": record["switches"],
        "reached_t_max": record["reached_time"].astype(bool),
    }
    if np.any(record["magnets"] != mm.n):
        columns["n_magnets"] = record["magnets"]
    columns = {key: values[:done] for key, values in columns.items()}
    if schedule.angle is not None:
        columns |= _along_the_field(mm, schedule, record, done, tilt)
    if measured and "E_tot" in columns:
        columns["E_tot"] += [values["E_tot"] for values in measured]
    columns |= {key: stack_padded([values[key] for values in measured]) for key in wanted.functions}
    return {
        key: (("step", *(f"{key}_dim_{axis}" for axis in range(values.ndim - 1))), values)
        for key, values in columns.items()
    }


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
    rearrange: Callable[[xr.Dataset], xr.Dataset] = lambda flat: flat,
    /,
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
    """`rearrange` makes the result from one entry per point, also of an unfinished run."""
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
    elif rule is not None and schedule.T is not None:
        checks.warn(
            f"a rule switches without thermal activation, so the temperatures of {name} have no "
            "effect and its samples are not equilibrium ones; leave out the rule, or give "
            "moment_scale"
        )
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
            checks.warn("every magnet is upright and the field is level; give tilt=np.pi / 2")
    model = model_of(mm)
    limits: dict[str, Any] = {"t_max": t_max, "MCsteps_max": MCsteps_max}
    if rule is not None:
        limits = {"rule": rule}
        durations = steps = np.full(points, math.inf)
    uncounted, untimed = steps.max() == math.inf, durations.max() == math.inf

    def present_options() -> core.RunOptions:
        options = model.runs.options(update_keywords)
        if rule is not None:
            return model.runs.descent(False, True, rule)
        if uncounted and (untimed or not model.runs.keeps_time()):
            raise ValueError(
                "each point needs a limit that it can reach: MCsteps_max, or t_max "
                "under a scheme with time"
            )
        return options

    with model.handle as engine, schedule.applied_to(mm) as conditions:
        options = present_options()
        engine.check(
            options, schedule.T is not None, None if schedule.B is None else schedule.B.any()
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
        B, angle, T, scales = (
            schedule.conditions().get(key, np.empty(0))
            for key in ("B", "angle", "T", "moment_scale")
        )
        protocol = core.Protocol(
            engine,
            options,
            core.Schedule(
                B, angle, T, scales, resolutions, durations, steps, kept, schedule.averages_moment
            ),
            energy="E_tot" in wanted.names,
            moment="net_moment" in wanted.names or schedule.B is not None,
            neighbours=wanted.neighbours(mm),
            weights=wanted.weights,
            events=bool(events),
        )
        conditions.apply(0)
        measured, stop = _loop(mm, protocol, present_options, points, conditions, wanted, progress)
        record = protocol.record()
        reached = record["reached_time"].astype(bool)
        timed = np.isfinite(durations[: len(reached)])
        if stop is None and only_time_was_given(t_max, MCsteps_max) and (timed & ~reached).any():
            model.runs.diagnostics.cut_short(engine, options, model.runs.keeps_time())
    done = protocol.done() if measured is None else len(measured)

    def build() -> xr.Dataset:
        attributes["t_origin"] = _keep_times_distinct(record, start)
        variables = _per_point(mm, schedule, record, wanted, measured or [], done, tilt or 0.0)
        conditions = {"t": record["t"]} | schedule.conditions()
        if len(np.unique(resolutions)) > 1:
            conditions["time_resolution"] = resolutions
            del attributes["time_resolution"]
        coords = {
            key: ("step", values[:done])
            for key, values in (conditions | {"step": np.arange(done)}).items()
            if key not in variables
        }
        if kept.any():
            taken = np.flatnonzero(kept[:done])
            variables["m"] = (("snapshot", "iy", "ix"), record["snapshots"][: len(taken)])
            coords["snapshot"] = ("snapshot", taken)
            coords |= {
                f"snapshot_{key}": ("snapshot", conditions[key][taken])
                for key in ("t", "B", "angle", "T")
                if key in conditions and f"snapshot_{key}" not in variables
            }
        if initial is not None:
            _add_events(variables, record, initial)
        if kept.any() or events:
            coords |= grid_coordinates(mm, variables)
        if protocol.frozen():
            checks.warn(
                f"at {protocol.frozen()} of {points} points no magnet could ever switch and there "
                "was no time limit, so they ended early"
            )
        attributes["interrupted"] = int(stop is not None)
        flat = xarray.Dataset(variables, coords, attributes)
        return rearrange(labelled(flat, own=wanted.functions))

    return concluded(build, stop, done, points)
