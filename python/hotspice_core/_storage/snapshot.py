"""A whole simulation as plain values: its geometry, and what the engine exports.

Running sums are not stored. Taking a snapshot clears them instead, so that the original and the
restored simulation recompute the same ones, and go on alike to the last bit.
"""

from __future__ import annotations

import contextlib
import sys
from typing import Any

import numpy as np

from .._base import checks, core, machine
from .._base.files import Arrays, check_version
from .._base.seeds import checked_seed, present_point
from .._geometry.array import Geometry
from .._geometry.islands.properties import Islands, placed, properties_of
from .._geometry.lattice import Lattice, checked_boundary
from .._geometry.layout import Layout
from .._geometry.topology.neighbours import checked_mask
from .._geometry.topology.structure import Structure
from .._model import Model
from .._model.members import History
from .._model.parameters import PARAMETERS
from .._model.params import SimParams, settings_of
from .._model.setup import Keywords, new_model
from .._model.terms import BuiltIn
from ..energies import DiMonopolarEnergy, DipolarEnergy

VERSION = 4
State = dict[str, Any]
RATE_SCALING = ("throttle", "throttle_transitions", "throttle_energies", "throttle_fields")
_COUNTS = ("step", "attempts", "switches")


def _lattice_arrays(lattice: Lattice) -> dict[str, Any]:
    layout, mask = lattice.layout, lattice.neighbour_mask()
    islands = {} if lattice.islands is None else properties_of(lattice.islands)
    return {
        "cell_mask": layout.mask,
        "cell_positions": layout.positions,
        "cell_angles": layout.angles,
        **dict(zip(("cell_dx", "cell_dy"), layout.spacings or (), strict=False)),
        **dict(zip(("motif_mask", "motif_angles"), lattice.motif, strict=True)),
        "neighbour_mask": None if mask is None else checked_mask(mask),
        **lattice.structure.arrays(),
        "cell_heights": layout.heights,
        "cell_tilts": layout.tilts,
        **{f"island_{name}": value for name, value in islands.items()},
    }


def _parameters(engine: core.Engine) -> dict[str, Any]:
    """The parameters per magnet that a snapshot stores.

    Those added in version 3 or later are left out while they have their defaults, so that the
    fingerprints and the seeds of sweeps stay the same.
    """
    values = {name: engine.parameter(row.place) for name, row in PARAMETERS.items()}
    return {
        name: value
        for name, value in values.items()
        if PARAMETERS[name].always_stored or np.any(value != PARAMETERS[name].default)
    }


class _SharedByCopies:
    """A deep copy of a simulation keeps its layout, and so its tables. A pickle holds None."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def __deepcopy__(self, memo: Any) -> _SharedByCopies:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def clock_of(engine: core.Clocked) -> tuple[dict[str, Any], Arrays]:
    """The entries of the header, and the arrays, that hold the counters and the rate scaling."""
    environment, *scaling = engine.rate_scaling
    header = {
        "seed": engine.seed,
        "disorder_seed": engine.disorder_seed,
        "timed_batch": engine.timed_batch,
        "counters": {name: getattr(engine, name) for name in (*_COUNTS, "time", "time_fraction")},
        "throttle_surroundings": environment,
    }
    return header, dict(zip(RATE_SCALING, map(np.asarray, scaling), strict=True))


def restore_clock(engine: core.Clocked, header: dict[str, Any], arrays: Arrays) -> None:
    """The reverse of `clock_of`, with checks."""
    engine.seed, counters = (
        checked_seed(checks.count("seed", header["seed"], 0)),
        header["counters"],
    )
    disorder_seed = header.get("disorder_seed", engine.seed)
    engine.disorder_seed = checked_seed(checks.count("disorder_seed", disorder_seed, 0))
    for name in _COUNTS:
        setattr(engine, name, checks.count(name, counters[name], least=0))
    engine.time = checks.number("t", counters["time"], "non-negative", infinite=True)
    engine.time_fraction = float(counters["time_fraction"])
    if not abs(engine.time_fraction) <= min(engine.time, sys.float_info.max):
        raise ValueError("time_fraction must be finite, and no larger than the time")
    engine.timed_batch = tuple(header["timed_batch"])
    if "throttle" in arrays:
        environment = checks.count("throttle_surroundings", header["throttle_surroundings"], 0)
        numbers, transitions, energies, fields = (arrays[name] for name in RATE_SCALING)
        if np.isnan(energies).any() or np.isnan(fields).any():
            raise ValueError("throttle_energies and throttle_fields must be numbers")
        engine.rate_scaling = environment, numbers.tolist(), transitions, energies, fields


def capture(model: Model, attributes: dict[str, Any]) -> State:
    """A snapshot. `attributes` are the simulation's: its history, and whatever a user has added."""
    with model.handle as engine:
        model.recompute()
        lattice, ordered = model.geometry.lattice, model.ordered
        if model.has_own_patterns():
            with contextlib.suppress(
                ValueError, NotImplementedError
            ):  # A hook may lack the pattern.
                ordered = model.known_order()
        header = {
            "has_box": lattice.has_box,
            "period": lattice.layout.period,
            "twist": lattice.twist,
            "PBC": lattice.boundary,
            "ground_state": model.default_pattern(),
            "params": settings_of(model.runs.params),
            "sweep_point": model.runs.sweep_point,
            "m_perp_factor": engine.rho,
            "axes": engine.axes,
            "device": engine.device,
        }
        clock, scaling = clock_of(engine)
        history = attributes.pop("history", History())
        arrays = {
            "m": engine.spins().astype(np.int8),
            "reference_state": ordered,
            "staggered_state": model.staggered,
            **scaling,
            **_lattice_arrays(lattice),
            **_parameters(engine),
            "unreadable": model.handle.unreadable if np.any(model.handle.unreadable) else None,
            **{f"history_{name}": getattr(history, name) for name in "ETtm"},
        }
        return {
            "version": VERSION,
            "header": header | clock,
            "layout": _SharedByCopies(lattice.layout),
            "arrays": {
                name: np.array(value) for name, value in arrays.items() if value is not None
            },
            "terms": list(model.terms),
            "threads": engine.threads,
            "others": attributes,
        }


def contents(model: Model, attributes: dict[str, Any]) -> dict[str, Any]:
    """What a simulation physically is, whatever its seed, device and unit cell: its key in a sweep.

    That key is frozen, so a later entry must be absent or None while it has its default.
    """
    with model.handle as engine:
        array, islands = model.geometry, model.handle.islands()
        whole, lattice = Geometry(array.lattice, islands), array.lattice
        grids = {"m": engine.spins(), "x": array.xx, "y": array.yy, "z": whole.z}
        grids |= {"angles": whole.angles, "tilt": whole.tilt, **_parameters(engine)}
        found: dict[str, Any] = {
            name: np.broadcast_to(values, array.shape)[islands] + 0.0
            for name, values in grids.items()
        }
        cell, mask = lattice.structure.vertices, lattice.neighbour_mask()
        found |= {
            "occupation": islands,
            "PBC": array.PBC,
            "box": array.layout.box if array.PBC else None,
            "twist": lattice.twist,
            "neighbours": lattice.structure.bonds if mask is None else checked_mask(mask),
            "vertices": None if cell is None else cell.vertex,
            "islands": array.islands,
            "m_perp_factor": engine.rho,
            "axes": list(engine.axes),
            "energies": list(model.terms),
            "params": model.runs.params,
            "counters": (engine.time, engine.attempts, engine.switches),
            "attributes": sorted((k, v) for k, v in attributes.items() if v is not model),
        }
        return {name: value for name, value in found.items() if value is not None}


def upgraded(state: State) -> State:
    check_version("this", "pickled simulation", state.get("version"), VERSION)
    if state["version"] > 1:
        return state
    # Version 1 let some of its own fields pass as the user's, and only a FreeForm had a box.
    internal = ("_has_box", "_listed_bonds", "_custom_revision", "_loaded_")
    header, arrays = state["header"], state["arrays"]
    lone_cell = "cell_dx" not in arrays and np.shape(arrays["m"]) == np.shape(arrays["cell_mask"])
    added = {
        "has_box": header["has_box"] or bool(header["PBC"]) or not lone_cell,
        "sweep_point": None,
        "timed_batch": (0, 0, 0, 0, 0.0),
        "counters": header["counters"] | {"time_fraction": 0.0},
    }
    others = {k: value for k, value in state["others"].items() if not k.startswith(internal)}
    return state | {"version": VERSION, "header": header | added, "others": others}


def attributes_of(state: State) -> dict[str, Any]:
    series = (state["arrays"][f"history_{name}"].astype(float).tolist() for name in "ETtm")
    return {**state["others"], "history": History(*series)}


def _layout(header: dict[str, Any], arrays: Arrays) -> Layout:
    spins, mask = arrays["m"], arrays["cell_mask"].astype(bool)
    positions = checks.numbers("cell_positions", arrays["cell_positions"])
    angles, heights, tilts = (
        checks.series(name, arrays[name]) if name in arrays else None
        for name in ("cell_angles", "cell_heights", "cell_tilts")
    )
    width, height = checks.series("period", header["period"], "positive").tolist()
    spacings = None
    if "cell_dx" in arrays:
        dx, dy = (checks.series(name, arrays[name], "positive") for name in ("cell_dx", "cell_dy"))
        spacings = dx, dy
    if (
        (spins.ndim, mask.ndim) != (2, 2)
        or positions.shape != (mask.sum(), 2)
        or (spacings is not None and (len(spacings[1]), len(spacings[0])) != mask.shape)
        or any(len(v) != len(positions) for v in (angles, heights, tilts) if v is not None)
        or (angles is None and tilts is not None)
        or not (mask.any() and spins.any())
    ):
        raise ValueError("its arrays do not fit together")
    return Layout(
        (spins.shape[0], spins.shape[1]),
        mask,
        positions,
        angles,
        (width, height),
        spacings,
        heights,
        tilts,
    )


def lattice_of(state: State, name: str) -> Lattice:
    header, arrays = state["header"], state["arrays"]
    layout = shared.layout if (shared := state.get("layout")) else _layout(header, arrays)
    mask = arrays.get("neighbour_mask")
    islands = {k.removeprefix("island_"): v for k, v in arrays.items() if k.startswith("island_")}
    lattice = Lattice(
        name,
        layout,
        (arrays["motif_mask"].astype(bool), arrays.get("motif_angles")),
        checked_boundary(header["PBC"]),
        checks.number("twist", header["twist"]),
        bool(header["has_box"]),
        Structure.from_arrays(arrays, layout),
        islands=placed(Islands(**islands), layout, layout.sites, None) if islands else None,
        neighbour_mask=lambda: mask,
    )
    lattice.check(
        any(isinstance(term, DipolarEnergy | DiMonopolarEnergy) for term in state["terms"])
    )
    return lattice


def restore(owner: Any, lattice: Lattice, state: State) -> Model:
    """The model of a snapshot, without terms: `restore_terms` adds those once `owner` has it."""
    header, arrays = state["header"], state["arrays"]
    if not np.all((np.abs(arrays["m"]) == 1) & lattice.layout.sites | (arrays["m"] == 0)):
        raise ValueError("m must be +1 or -1 on sites of the lattice, and 0 elsewhere")
    major, minor = header["axes"]
    given = Keywords(
        {
            name: arrays[name]
            for name, row in PARAMETERS.items()
            if name in arrays or row.always_stored
        },
        m_perp_factor=header["m_perp_factor"],
        major_axis=major,
        minor_axis=minor,
        params=SimParams(**header["params"]),
        seed=checks.count("seed", header["seed"], 0),
        threads=state["threads"] if present_point() is None else None,
        device=machine.device_or_cpu(header["device"]),
    )
    model = new_model(owner, lattice, arrays["m"] != 0, given)
    model.handle.assign("m", arrays["m"])
    if "unreadable" in arrays:
        marks = checks.grid("unreadable", arrays["unreadable"], lattice.layout.shape) != 0
        model.handle.unreadable = marks & lattice.layout.sites & (arrays["m"] == 0)
    model.ground_state, model.runs.sweep_point = str(header["ground_state"]), header["sweep_point"]
    model.ordered, model.staggered = (
        checks.numbers(name, checks.grid(name, arrays[name], lattice.layout.shape))
        if name in arrays
        else None
        for name in ("reference_state", "staggered_state")
    )
    restore_clock(model.handle.engine, header, arrays)
    return model


def restore_terms(model: Model, state: State) -> None:
    for term in state["terms"]:
        # A user-defined term arrives with its own state, which initialising it again would lose.
        (model.terms.add if isinstance(term, BuiltIn) else model.terms.install)(term)
