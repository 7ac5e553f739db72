"""Runs a schedule of fields and temperatures."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks, _core
from .._checks import Bools, Floats
from .._magnets import Magnets
from .._progress import progress_bar
from .._stacking import result_array, stack_padded
from .._switching import StonerWohlfarth
from ..energies import ZeemanEnergy, _zeeman_term
from ._datasets import Observables, describe, grid_coordinates, labelled, warn_interrupted

if TYPE_CHECKING:
    import xarray as xr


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

    def fields(self, in_plane: bool) -> Floats:
        if self.B is None or self.angle is None:
            return np.empty((0, 2))
        turn = self.angle * in_plane
        return np.column_stack([self.B * np.cos(turn), self.B * np.sin(turn)])

    def apply(self, mm: Magnets, point: int) -> None:
        if self.B is not None and self.angle is not None:
            _zeeman_term(mm).set_field(self.B[point], self.angle[point])
        if self.T is not None:
            mm._drive_temperature(self.T[point])


def per_point(name: str, value: Any, points: int, sign: _checks.Sign = "any") -> Floats:
    values = _checks.series(name, value, sign)
    if len(values) not in (1, points):
        raise ValueError(f"{name} needs one value or {points}, got {len(values)}")
    return np.resize(values, points)


def _limit(name: str, value: Any, points: int) -> Floats:
    if np.ndim(value) == 0:
        return np.full(points, _checks.number(name, value, "non-negative", infinite=True))
    return per_point(name, value, points, "non-negative")


def _snapshot_points(snapshots: Any, points: int) -> Bools:
    chosen = np.zeros(points, dtype=bool)
    if np.ndim(snapshots) == 0:
        if every := _checks.count("snapshots", snapshots, least=0):
            chosen[every - 1 :: every] = True
        return chosen
    for point in snapshots:
        if _checks.count("a snapshot's point", point, least=-points) >= points:
            raise IndexError(f"snapshots: point {point} is out of range 0..{points - 1}")
        chosen[int(point)] = True
    return chosen


def _loop(
    mm: Magnets, protocol: _core.Protocol, schedule: Schedule, wanted: Observables, progress: bool
) -> tuple[list[dict[str, Any]], bool]:
    """Returns what Python measured at each point, and whether Ctrl-C ended the run."""
    measured: list[dict[str, Any]] = []
    engine, done = mm._access.engine, 0
    stepwise = bool(wanted.functions or mm._custom)
    try:
        with progress_bar(schedule.points, "point", progress) as bar:
            while done < schedule.points:
                if stepwise:
                    schedule.apply(mm, done)
                    mm._ready()
                    while not protocol.advance(engine, done + 1):
                        pass
                    mm._access.publish_spins()
                    values = {
                        name: result_array(function(mm))
                        for name, function in wanted.functions.items()
                    }
                    measured.append(values | {"E_tot": mm._custom_total()})
                else:
                    protocol.advance(engine, schedule.points)
                bar.update(protocol.done() - done)
                done = protocol.done()
    except KeyboardInterrupt:
        return measured, True
    finally:
        # The core has changed the field and the temperature behind Python's back.
        schedule.apply(mm, min(protocol.done(), schedule.points - 1))
    return measured, False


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
    xarray = _checks.optional_module("xarray", "results")
    points, wanted = (
        schedule.points,
        observables if isinstance(observables, Observables) else Observables(observables),
    )
    durations, steps = _limit("t_max", t_max, points), _limit("MCsteps_max", MCsteps_max, points)
    kept = _snapshot_points(snapshots, points)
    _core.require_memory(3.0 * kept.sum() * mm.nx * mm.ny, f"{kept.sum()} snapshots")
    with mm._access as engine, mm._undoing_refusal():
        request = mm._request(update_keywords)
        if rule is not None:
            request, durations, steps = (
                mm._descent(False, True, rule),
                np.full(points, math.inf),
                np.full(points, math.inf),
            )
        elif steps.max() == math.inf and (durations.max() == math.inf or not mm._keeps_time()):
            raise ValueError(
                "each point needs a limit that it can reach: MCsteps_max, or t_max "
                "under a scheme with time"
            )
        limits: dict[str, Any] = (
            {"t_max": t_max, "MCsteps_max": MCsteps_max} if rule is None else {"rule": rule}
        )
        attributes = describe(
            mm, name, {k: v for k, v in limits.items() if np.ndim(v) == 0} | update_keywords
        )
        initial = engine.spins().astype(np.int8) if events else None
        protocol = _core.Protocol(
            request,
            schedule.fields(mm.in_plane),
            np.empty(0) if schedule.T is None else schedule.T,
            durations,
            steps * mm._attempts(1),
            kept.astype(np.uint8),
            "E_tot" in wanted.names,
            "net_moment" in wanted.names,
            wanted.neighbours(mm),
            bool(events),
        )
        schedule.apply(mm, 0)
        measured, interrupted = _loop(mm, protocol, schedule, wanted, progress)
        record, (places, times) = protocol.record(engine), protocol.events(engine)

    done = len(measured) if wanted.functions or mm._custom else protocol.done()
    columns = wanted.columns(mm, record) | {
        "MCsteps": record["attempts"] / mm.n,
        "switches": record["switches"],
    }
    columns = {key: values[:done] for key, values in columns.items()}
    if schedule.B is not None:
        along = Schedule(points, np.ones(points), schedule.angle).fields(mm.in_plane)[:done]
        columns["m_parallel"] = (
            along[:, 0] * record["m_x"][:done] + along[:, 1] * record["m_y"][:done]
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
        variables |= {
            f"event_{key}": (("event",), values)
            for key, values in zip(("iy", "ix", "t"), (*places, times), strict=True)
        }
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
    for term in mm._terms:
        if isinstance(term, ZeemanEnergy):
            return _checks.number("the angle of the present field", term.angle)
    return 0.0
