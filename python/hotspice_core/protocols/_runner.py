"""Runs a schedule of fields and temperatures."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, core
from .._base.checks import Bools, Floats
from .._base.progress import progress_bar
from .._base.stacking import result_array, stack_padded
from .._magnets import Magnets
from .._model import model_of
from .._model.switching import StonerWohlfarth
from .._model.terms import settings_of
from ..energies import ZeemanEnergy
from ._datasets import Observables, describe, grid_coordinates, labelled, warn_interrupted

if TYPE_CHECKING:
    import xarray as xr

_OLD = 1000  # lengths of a protocol


@dataclass
class Schedule:
    """Conditions per point. None leaves one as the simulation has it."""

    points: int
    B: Floats | None = None
    angle: Floats | None = None
    T: Floats | None = None

    def conditions(self) -> dict[str, Floats]:
        return {
            name: values
            for name in ("B", "angle", "T")
            if (values := getattr(self, name)) is not None
        }

    def apply(self, mm: Magnets, point: int) -> None:
        """As the engine does, but so that held arrays and shared terms follow."""
        model = model_of(mm)
        if self.B is not None and self.angle is not None:
            model.terms.ensure(ZeemanEnergy).set_field(self.B[point], self.angle[point])
        if self.T is not None:
            model.handle.drive("T", self.T[point])


def per_point(name: str, value: Any, points: int, sign: checks.Sign = "any") -> Floats:
    values = checks.series(name, value, sign)
    if len(values) not in (1, points):
        raise ValueError(f"{name} needs one value or {points}, got {len(values)}")
    return np.resize(values, points)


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
    mm: Magnets, protocol: core.Protocol, schedule: Schedule, wanted: Observables, progress: bool
) -> tuple[list[dict[str, Any]], bool]:
    """Returns what Python measured at each point, and whether Ctrl-C ended the run."""
    measured: list[dict[str, Any]] = []
    model, done = model_of(mm), 0
    stepwise = bool(wanted.functions or model.handle.user_terms)
    try:
        with progress_bar(schedule.points, "point", progress) as bar:
            while done < schedule.points:
                if stepwise:
                    schedule.apply(mm, done)
                    model.runs.pass_on_user_terms()
                    while not protocol.advance(done + 1):
                        pass
                    model.handle.publish_spins()
                    values = {
                        name: result_array(function(mm))
                        for name, function in wanted.functions.items()
                    }
                    measured.append(values | {"E_tot": model.user_energy()})
                else:
                    protocol.advance(schedule.points)
                bar.update(protocol.done() - done)
                done = protocol.done()
    except KeyboardInterrupt:
        return measured, True
    finally:
        schedule.apply(mm, min(protocol.done(), schedule.points - 1))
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


def run_schedule(
    mm: Magnets,
    name: str,
    schedule: Schedule,
    *,
    t_max: Any = 1.0,
    MCsteps_max: Any = 4.0,
    observables: Any = (),
    snapshots: Any = 0,
    events: bool = False,
    rule: StonerWohlfarth | None = None,
    progress: bool = True,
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
    model = model_of(mm)
    with model.handle as engine:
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
        initial, start = engine.spins().astype(np.int8) if events else None, engine.time
        conditions = (schedule.conditions().get(key, np.empty(0)) for key in ("B", "angle", "T"))
        protocol = core.Protocol(
            engine,
            order,
            *conditions,
            durations=durations,
            steps=steps,
            snapshots=kept,
            energy="E_tot" in wanted.names,
            moment="net_moment" in wanted.names,
            neighbours=wanted.neighbours(mm),
            events=bool(events),
        )
        schedule.apply(mm, 0)
        measured, interrupted = _loop(mm, protocol, schedule, wanted, progress)
        record = protocol.record()
    attributes["t_origin"] = _keep_times_distinct(record, start)

    done = len(measured) if wanted.functions or model.handle.user_terms else protocol.done()
    columns = wanted.columns(mm, record) | {
        "MCsteps": record["attempts"] / mm.n,
        "switches": record["switches"],
    }
    columns = {key: values[:done] for key, values in columns.items()}
    if schedule.angle is not None:
        turn = schedule.angle[:done] * mm.in_plane
        columns["m_parallel"] = (
            np.cos(turn) * record["m_x"][:done] + np.sin(turn) * record["m_y"][:done]
        )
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
    coords["step"] = ("step", np.arange(done))
    if kept.any():
        taken = np.flatnonzero(kept[:done])
        variables["m"] = (("snapshot", "iy", "ix"), record["snapshots"][: len(taken)])
        coords["snapshot"] = ("snapshot", taken)
    if initial is not None:
        variables["m_initial"] = (("iy", "ix"), initial)
        listed = dict(zip(("event_iy", "event_ix"), record["event_places"], strict=True))
        listed |= {key: record[key] for key in ("event_t", "event_step")}
        # A user's observable may have the name event_step, and keeps it.
        variables |= {key: (("event",), listed[key]) for key in listed if key not in variables}
    if kept.any() or events:
        coords |= grid_coordinates(mm)
    if protocol.frozen():
        warnings.warn(
            f"at {protocol.frozen()} of {points} points no magnet could ever switch and there was "
            "no time limit, so they ended early",
            stacklevel=3,
        )
    if interrupted:
        warn_interrupted(done, points)
    return labelled(
        xarray.Dataset(variables, coords, attributes | {"interrupted": int(interrupted)})
    )


def present_angle(mm: Magnets) -> float:
    """The angle of the applied field, if it has a single one."""
    term = model_of(mm).terms.of_kind(ZeemanEnergy)
    return (
        0.0
        if term is None
        else checks.number("the angle of the present field", settings_of(term)["angle"])
    )
