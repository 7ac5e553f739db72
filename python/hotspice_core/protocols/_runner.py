"""Runs a schedule of fields and temperatures."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, core
from .._base.checks import Bools, Floats
from .._base.progress import progress_bar
from .._ensemble import Ensemble, template_of
from .._ensemble.members import OWN_PARAMETERS, Members
from .._magnets import Magnets
from .._model import model_of
from .._model.diagnostics import MCSTEPS_MAX, T_MAX, only_time_was_given
from .._model.keywords import RunKeywords
from .._model.parameters import PARAMETERS
from .._model.switching import StonerWohlfarth, is_thermal
from .._model.terms import settings_of
from .._results.stacking import result_array
from .._results.unfinished import concluded, explain, whole_results_only
from ..energies import ZeemanEnergy
from . import _records
from ._datasets import Observables, dataset_of, describe, grid_coordinates
from ._schedules import Conditions, MomentScale, Schedule, per_point, present_angle, scales_at

if TYPE_CHECKING:
    import xarray as xr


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
    counted: core.Engine | core.Ensemble,
    protocol: core.Protocol,
    options: core.RunOptions,
    present_options: Callable[[], core.RunOptions],
    points: int,
    conditions: Conditions,
    wanted: Observables,
    progress: bool,
) -> tuple[list[dict[str, Any]] | None, BaseException | None]:
    """Returns what Python measured at each point, if it ran, and what ended the run early."""
    model, done = model_of(mm), 0.0
    measured: list[dict[str, Any]] | None = (
        [] if wanted.functions or model.handle.user_terms else None
    )

    def advance(end: int) -> bool:
        before, finished = counted.switches, protocol.advance(end)
        model.runs.diagnostics.count(counted, options, counted.switches - before)
        return finished

    try:
        with progress_bar(points, "point", progress) as bar, model.handle.fixed_geometry():
            while done < points:
                if measured is None:
                    advance(points)
                else:
                    conditions.apply(point := protocol.done())
                    options = present_options()  # An observable may have changed them.
                    protocol.set_options(options)
                    while not advance(point + 1):
                        pass
                    model.handle.publish_spins()
                    measured.append(_measure(mm, wanted))
                    conditions.check()
                bar.update(int(done := protocol.mean_done()) - bar.n)
    except BaseException as stop:
        return measured, stop
    finally:
        protocol.close()
        if measured is None:
            conditions.apply(min(protocol.done(), points - 1))
    return measured, None


def _for_members(attributes: dict[str, Any], members: Members) -> dict[str, Any]:
    """The attributes of an ensemble's Dataset, from those of its template."""
    means = {f"{name}_avg": members.core.mean(PARAMETERS[name].place) for name in OWN_PARAMETERS}
    return attributes | means | {"seed": np.uint64(members.seed), "members": members.size}


def run_schedule(
    subject: Magnets | Ensemble,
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
    field_pattern: Any = None,
    angle_pattern: Any = None,
    **update_keywords: Any,
) -> xr.Dataset:
    """`rearrange` makes the result from one entry per point, also of an unfinished run."""
    for key in update_keywords.keys() - RunKeywords.__annotations__.keys():
        known = [*run_schedule.__kwdefaults__, *RunKeywords.__annotations__]  # type: ignore[misc]
        raise TypeError(str(checks.unknown("keyword", key, dict.fromkeys(known))))
    mm, members = template_of(subject), subject._members if isinstance(subject, Ensemble) else None
    size = 1 if members is None else members.size
    points, wanted = (
        schedule.points,
        observables if isinstance(observables, Observables) else Observables(observables),
    )
    durations, steps = _limit("t_max", t_max, points), _limit("MCsteps_max", MCsteps_max, points)
    kept = _snapshot_points(snapshots, points)
    core.require_memory(3.0 * size * kept.sum() * mm.nx * mm.ny, f"{size * kept.sum()} snapshots")
    if members is not None:
        core.require_memory(
            300.0 * size * points, f"a record of {points} points for {size} members"
        )
        for key in wanted.functions:
            raise ValueError(
                f"an ensemble runs no Python at each point, and so not the observable {key!r}; "
                "keep snapshots, and pass those to the observables"
            )
    if is_thermal(rule):  # It is then a keyword of update(), and the run has time.
        update_keywords["rule"], rule = rule, None
    if moment_scale is not None:
        schedule.moment_scale = scales_at(schedule.T, moment_scale)
    elif rule is not None and schedule.T is not None:
        checks.warn(
            f"a rule switches without thermal activation, so the temperatures of {name} have no "
            "effect and its samples are not equilibrium ones; leave out the rule, or give it a "
            "nucleation_moment"
        )
    resolutions = np.empty(0)
    if time_resolution is not None:
        if rule is not None:
            raise ValueError("a rule relaxes without time, so time_resolution has no meaning")
        resolutions = per_point("time_resolution", time_resolution, points, "positive")
        update_keywords["time_resolution"] = float(resolutions.max())
    schedule.set_patterns(mm, field_pattern=field_pattern, angle_pattern=angle_pattern)
    for key in schedule.patterns.keys() & wanted.functions.keys():
        raise ValueError(f"with {key}=, no observable can be called {key!r}")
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
    keeps_time = model.runs.keeps_time(update_keywords.get("rule"))
    uncounted, untimed = steps.max() == math.inf, durations.max() == math.inf

    def present_options() -> core.RunOptions:
        options = (model.runs if members is None else members).options(update_keywords)
        if rule is not None:
            return (model.runs if members is None else members).descent(False, True, rule)
        if uncounted and (untimed or not keeps_time):
            raise ValueError(
                "each point needs a limit that it can reach: MCsteps_max, or t_max "
                "under a scheme with time"
            )
        return options

    changed = ("m", "T") if schedule.T is not None else ("m",)
    locked = contextlib.nullcontext() if members is None else members.locked(changed)
    with locked as ensemble, model.handle as engine, schedule.applied_to(mm) as conditions:
        options = present_options()
        (engine if ensemble is None else ensemble).check(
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
        if members is None:
            initial, starts = engine.spins()[None] if events else None, np.array([engine.time])
        else:
            members.enter_sweep_point()
            attributes = _for_members(attributes, members)
            initial, starts = members.read("m") if events else None, members.core.times()
        B, angle, T, scales = (
            schedule.conditions().get(key, np.empty(0))
            for key in ("B", "angle", "T", "moment_scale")
        )
        protocol = core.Protocol(
            engine,
            ensemble,
            options,
            core.Schedule(
                B,
                angle,
                T,
                scales,
                resolutions,
                durations,
                steps,
                kept,
                schedule.averages_moment,
                **schedule.patterns,
            ),
            energy="E_tot" in wanted.names,
            moment="net_moment" in wanted.names or schedule.B is not None,
            neighbours=wanted.neighbours(mm),
            weights=wanted.weights,
            events=bool(events),
        )
        conditions.apply(0)
        counted = engine if ensemble is None else ensemble
        measured, stop = _loop(
            mm, counted, protocol, options, present_options, points, conditions, wanted, progress
        )
        if ensemble is not None and stop is not None:  # All take the conditions of the furthest.
            ensemble.take_field()
            if schedule.T is not None:
                ensemble.set_parameter(PARAMETERS["T"].place, [[model.handle.mean("T")]])
        record = protocol.record()
        reached = record["reached_time"]
        timed = np.isfinite(durations[: reached.shape[1]])
        if stop is None and only_time_was_given(t_max, MCsteps_max) and (timed & ~reached).any():
            model.runs.diagnostics.cut_short(counted, options, keeps_time)
    done = protocol.done() if measured is None else len(measured)

    def build() -> xr.Dataset:
        origins = _records.keep_times_distinct(record, starts)
        variables = _records.per_point(
            mm, schedule, record, wanted, measured or [], done, tilt or 0.0
        )
        conditions = {"t": record["t"]} | schedule.conditions()
        if len(resolutions) and np.ptp(resolutions) > 0:
            conditions["time_resolution"] = resolutions
            del attributes["time_resolution"]

        def along(dim: str, values: Any) -> tuple[tuple[str, ...], Any]:
            return ("member", dim)[-values.ndim :], values

        coords = {
            key: along("step", values[..., :done])
            for key, values in (conditions | {"step": np.arange(done)}).items()
            if key not in variables
        }
        if (origins == origins[0]).all():
            attributes["t_origin"] = float(origins[0])
        else:
            coords["t_origin"] = ("member",), origins
        if kept.any():
            taken = np.flatnonzero(kept[:done])
            variables["m"] = (
                ("member", "snapshot", "iy", "ix"),
                record["snapshots"][:, : len(taken)],
            )
            coords["snapshot"] = along("snapshot", taken)
            coords |= {
                f"snapshot_{key}": along("snapshot", conditions[key][..., taken])
                for key in ("t", "B", "angle", "T")
                if key in conditions and f"snapshot_{key}" not in variables
            }
        if initial is not None:
            _records.add_events(variables, record, initial.astype(np.int8))
        coords |= {key: (("iy", "ix"), grid) for key, grid in schedule.patterns.items()}
        if kept.any() or events or schedule.patterns:
            coords |= grid_coordinates(mm, variables)
        if protocol.frozen():
            checks.warn(
                f"at {protocol.frozen()} of {points} points no magnet could ever switch and there "
                "was no time limit, so they ended early"
            )
        attributes["interrupted"] = int(stop is not None)
        if members is None:
            variables, coords = map(_records.without_members, (variables, coords))
        else:
            coords = {"member": (("member",), np.arange(size))} | coords
        return rearrange(dataset_of(variables, coords, attributes, wanted.functions))

    return concluded(build, stop, done, points)
