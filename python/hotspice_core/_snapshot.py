"""A whole simulation as plain values and arrays, for checkpoints, pickles and copies.

Running sums are not stored. Taking a snapshot clears them instead, so that the original and the
restored simulation recompute the same ones, and go on alike to the last bit.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import ASI, _checks, config
from ._files import Arrays, check_version
from ._geometry.layout import Layout
from ._geometry.structure import Structure
from ._magnets import Magnets
from ._magnets.state import COUNTERS, History, checked_boundary
from ._params import SimParams
from ._seeds import checked_seed, present_point
from ._terms import Energy, _BuiltIn

VERSION = 2
_LATTICE_NUMBERS = ("a", "beta", "offset_factor")
_INTERNALS = {
    *("_access", "_axes", "_boundary", "_count", "_custom", "_derived", "_device", "_draft"),
    *("_in_plane", "_lattice", "_layout", "_motif", "_params", "_present", "_pushed_barrier"),
    *("_rho", "_seed", "_spec", "_terms", "_threads", "_twist", "_values", "history"),
    *("_structure", "_sweep_point"),
}


def _own_reference(mm: Magnets) -> Any:
    """The ordered state that defines domains, if only the user's code can make it."""
    return mm._known_order() if mm._has_own_patterns() else mm._loaded_reference


def capture(mm: Magnets) -> tuple[dict[str, Any], Arrays]:
    """Everything but the energy terms."""
    with mm._access as engine:
        mm.update_energy()
        layout = mm._layout
        header = {
            "lattice": {
                name: vars(mm)[name]
                for name in _LATTICE_NUMBERS
                if isinstance(vars(mm).get(name), float)
            },
            "has_box": getattr(mm, "_has_box", False),
            "ground_state": str(mm._get_groundstate()),
            "period": layout.period,
            "twist": mm._twist,
            "PBC": mm._boundary,
            "axes": mm._axes,
            "m_perp_factor": mm._rho,
            "params": mm.params._settings(),
            "seed": mm._seed,
            "sweep_point": mm._sweep_point,
            "timed_batch": engine.timed_batch,
            "device": mm._device,
            "counters": {name: getattr(engine, name) for name in COUNTERS},
        }
        arrays = {
            "m": engine.spins().astype(np.int8),
            "cell_mask": layout.mask,
            "cell_positions": layout.positions,
            "cell_angles": layout.angles,
            "motif_mask": mm._motif[0],
            "motif_angles": mm._motif[1],
            **mm._structure.arrays(),
            "neighbour_mask": mm._neighbour_mask(),
            "reference_state": _own_reference(mm),
            **dict(zip(("cell_dx", "cell_dy"), layout.spacings or (), strict=False)),
            **{f"history_{name}": values for name, values in vars(mm.history).items()},
            **mm._values,
        }
        return header, {
            name: np.array(value) for name, value in arrays.items() if value is not None
        }


def _layout(header: dict[str, Any], arrays: Arrays) -> Layout:
    spins, mask = arrays["m"], arrays["cell_mask"].astype(bool)
    positions = _checks.numbers("cell_positions", arrays["cell_positions"])
    angles = (
        _checks.series("cell_angles", arrays["cell_angles"]) if "cell_angles" in arrays else None
    )
    width, height = _checks.series("period", header["period"], "positive").tolist()
    spacings = None
    if "cell_dx" in arrays:
        dx, dy = (_checks.series(name, arrays[name], "positive") for name in ("cell_dx", "cell_dy"))
        spacings = dx, dy
    if (
        (spins.ndim, mask.ndim) != (2, 2)
        or positions.shape != (mask.sum(), 2)
        or (spacings is not None and (len(spacings[1]), len(spacings[0])) != mask.shape)
        or not (mask.any() and spins.any())
    ):
        raise ValueError("its arrays do not fit together")
    return Layout(
        (spins.shape[0], spins.shape[1]), mask, positions, angles, (width, height), spacings
    )


def restore(
    mm: Magnets, header: dict[str, Any], arrays: Arrays, terms: Iterable[Energy] = ()
) -> None:
    """Turns a bare instance into the captured simulation, on the CPU. The caller adds `terms`."""
    for name in _LATTICE_NUMBERS:
        if name in header["lattice"]:
            setattr(mm, name, _checks.number(name, header["lattice"][name]))
    if isinstance(mm, ASI.IP_Cairo | ASI.OOP_Cairo):
        mm._make_spec(mm.beta)
    if isinstance(mm, ASI.FreeForm):
        mm._has_box = bool(header["has_box"])
    layout, boundary = _layout(header, arrays), checked_boundary(header["PBC"])
    mm._in_plane = layout.angles is not None
    mm._check_layout(layout, boundary, list(terms))
    if not np.all((np.abs(arrays["m"]) == 1) & layout.sites | (arrays["m"] == 0)):
        raise ValueError("m must be +1 or -1 on sites of the lattice, and 0 elsewhere")

    mm._motif = arrays["motif_mask"].astype(bool), arrays.get("motif_angles")
    mm._twist = _checks.number("twist", header["twist"])
    mm._loaded_neighbour_mask = arrays.get("neighbour_mask")
    if "reference_state" in arrays:
        mm._loaded_reference = _checks.grid(
            "reference_state", arrays["reference_state"], layout.shape
        )
    mm._structure = Structure.from_arrays(arrays, layout)
    mm._loaded_ground_state = str(header["ground_state"])
    major, minor = _checks.series("axes", header["axes"], "non-negative").tolist()
    mm._axes = major, minor
    mm._start(layout, boundary, arrays["m"], checked_seed(_checks.count("seed", header["seed"], 0)))
    mm.threads = config._default_threads()
    mm.params, mm.m_perp_factor = SimParams(**header["params"]), header["m_perp_factor"]
    mm.T, mm.E_B, mm.moment = arrays["T"], arrays["E_B"], arrays["moment"]
    mm.history = History(*(arrays[f"history_{name}"].astype(float).tolist() for name in "ETtm"))
    engine, counters = mm._access.engine, header["counters"]
    for name in COUNTERS:
        if name != "time":
            setattr(engine, name, _checks.count(name, counters[name], least=0))
    engine.time = _checks.number("t", counters["time"], "non-negative", infinite=True)
    if "timed_batch" in header:  # These two came with version 2.
        engine.timed_batch = tuple(header["timed_batch"])
    mm._sweep_point = header.get("sweep_point")


def pickled_state(mm: Magnets) -> dict[str, Any]:
    with mm._access:
        header, arrays = capture(mm)
        others = {name: value for name, value in vars(mm).items() if name not in _INTERNALS}
        return {
            "version": VERSION,
            "header": header,
            "arrays": arrays,
            "terms": list(mm._terms),
            "threads": mm.threads,
            "others": others,
        }


def restore_pickled(mm: Magnets, state: dict[str, Any]) -> None:
    check_version("this", "pickled simulation", state.get("version"), VERSION)
    vars(mm).update(state["others"])
    restore(mm, state["header"], state["arrays"], state["terms"])
    if present_point() is None:
        mm.threads = state["threads"]
    for term in state["terms"]:
        if isinstance(term, _BuiltIn):
            mm.add_energy(term)
        else:
            # It arrives with its own state, which initialising it again would lose.
            term.mm = mm
            mm._terms.append(term)
            mm._custom.append(term)
    mm._custom_revision = mm._access.engine.spin_revision()
    mm._set_hook()
    mm.device = config._device_or_cpu(state["header"]["device"])
