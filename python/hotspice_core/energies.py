"""Energy terms. docs/model.md has their equations."""

from __future__ import annotations

import math
import zlib
from typing import Any

import numpy as np

from ._base import checks, core
from ._geometry.array import Geometry
from ._geometry.layout import frozen
from ._model.energy import Energy
from ._model.handle import check_dumbbells
from ._model.sparse import listed_pairs
from ._model.terms import BuiltIn, setting, short_name

__all__ = [
    "CouplingEnergy",
    "DiMonopolarEnergy",
    "DipolarEnergy",
    "Energy",
    "ExchangeEnergy",
    "ZeemanEnergy",
]


def _number_or_array(name: str, value: Any) -> Any:
    if isinstance(value, float) or (array := checks.real_array(name, value)).ndim == 0:
        return checks.number(name, value)
    return array.copy()


class ZeemanEnergy(BuiltIn):
    """An applied field of `magnitude` [T] at `angle` and `tilt` [rad], each a number or a grid.

    Out of plane the field is along the magnets' axis, and `angle` has no effect.
    """

    _KIND, _NAMES = core.TermKind.ZEEMAN, ("magnitude", "angle", "tilt")
    magnitude, angle, tilt = map(setting, _NAMES)
    _slot = "<field>"

    def __init__(self, magnitude: Any = 0, angle: Any = 0, tilt: Any = 0) -> None:
        super().__init__(magnitude, angle, tilt)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._settings = self._settings | {"tilt": self._settings.get("tilt", 0.0)}

    def _shown(self, settings: dict[str, Any]) -> dict[str, Any]:
        return {k: value for k, value in settings.items() if k != "tilt" or np.any(value)}

    def set_field(self, magnitude: Any = None, angle: Any = None, tilt: Any = None) -> None:
        """Changes them all at once. None keeps the present value."""
        handle = self._handle
        if handle is None or self._earlier or self._has_handed_out or tilt is not None:
            given = {"magnitude": magnitude, "angle": angle, "tilt": tilt}
            self._set({name: value for name, value in given.items() if value is not None})
            return
        with handle as engine:  # Scripts call this in a loop, so one engine is told directly.
            if not (magnitude is None or (isinstance(magnitude, float) and abs(magnitude) < 1e60)):
                magnitude = self._on(handle.geometry, "magnitude", magnitude)
            if not (angle is None or (isinstance(angle, float) and abs(angle) < 1e60)):
                angle = self._on(handle.geometry, "angle", angle)
            engine.change_field(magnitude, angle)

    def _on(self, geometry: Geometry, name: str, value: Any) -> Any:
        """A setting, checked where there are magnets. A grid keeps its values in empty cells."""
        checked = checks.per_magnet(name, value, geometry.present)
        return checks.real_array(name, value) if np.ndim(value) else checked

    def _checked(self, name: str, value: Any) -> Any:
        return _number_or_array(name, value)

    def _check_on(self, geometry: Geometry, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            self._on(geometry, name, value)
        tilts = np.broadcast_to(self._on(geometry, "tilt", settings["tilt"]), geometry.shape)
        tilts = tilts[geometry.present] if np.ndim(settings["tilt"]) else tilts[0, 0]
        checks.check_tilt("the tilt of the field", tilts)
        if not geometry.in_plane and np.any((tilts != 0) & (np.abs(tilts - math.pi / 2) > 1e-6)):
            raise ValueError(
                "out of plane the field is upright, and cannot have a tilt; give its vertical part "
                "as the magnitude"
            )


class ExchangeEnergy(BuiltIn):
    """-J s_i s_j (u_i · u_j) between nearest neighbours. `J` [J] is ferromagnetic if positive."""

    _KIND, _NAMES = core.TermKind.EXCHANGE, ("J",)
    J, _slot = setting("J"), "<exchange>"

    def __init__(self, J: float = 1) -> None:
        super().__init__(J)


class CouplingEnergy(BuiltIn):
    """Your own couplings: the pair i, j has the energy `matrix[i, j]` s_i s_j [J].

    The matrix is symmetric, and sparse (SciPy) or dense. Its rows are the magnets in the order of
    `mm.nonzero` when the term is added. `perp[i, j]` is the like for E_perp of magnet i.
    """

    _KIND, _slot = core.TermKind.LISTED, "<couplings>"
    _NAMES = ("rows", "columns", "along", "across", "magnets", "cells")
    """Rows and columns number the magnets while `cells` is 0. After that they number the cells of
    a grid, and `cells` is a checksum of its sites."""

    def __init__(self, matrix: Any, perp: Any = None) -> None:
        super().__init__(*listed_pairs(matrix, perp).values())

    def _checked(self, name: str, value: Any) -> Any:
        return _number_or_array(name, checks.numbers(name, value))

    def _fitted(self, geometry: Geometry, settings: dict[str, Any]) -> dict[str, Any]:
        if not geometry.in_plane and np.any(settings["across"]):
            raise ValueError("out-of-plane magnets have no direction across them; leave out perp")
        sites = geometry.layout.sites
        mark = 1.0 + zlib.crc32(np.packbits(sites).tobytes(), sites.shape[1])
        if settings["cells"] == mark:
            return settings
        if settings["cells"]:
            raise ValueError("this CouplingEnergy belongs to another lattice; make a new one")
        if settings["magnets"] != geometry.n:
            raise ValueError(
                f"the matrix has {settings['magnets']:.0f} rows, and the array {geometry.n} magnets"
            )
        cells = np.flatnonzero(geometry.present).astype(float)
        moved = {name: cells[settings[name].astype(np.int64)] for name in ("rows", "columns")}
        return settings | moved | {"cells": mark}

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<{len(self._current()['rows']) // 2} pairs>)"


class _Magnetostatic(BuiltIn):
    prefactor = setting("prefactor")
    _NN_WITH_IMAGES = False
    """Whether the interaction of two neighbours includes their images under PBC=True."""

    @property
    def _slot(self) -> str:  # type: ignore[override]
        return short_name(type(self).__name__)

    def _unit_interaction(self) -> float:
        handle = self._attached()
        with handle as engine:
            model, lattice = engine.pair_model(self._slot), handle.geometry.lattice
            model.prefactor = 1
            images = self._NN_WITH_IMAGES and lattice.boundary is True
            strongest = lattice.compiled.strongest_coupling(model, lattice.bonds(), images)
            return strongest * handle.mean("moment") ** 2

    def get_NN_interaction(self) -> float:
        """The largest energy of a pair of nearest neighbours, at the mean moment [J]."""
        return abs(float(self.prefactor)) * self._unit_interaction()

    def set_NN_interaction(self, value: float) -> None:
        """Scales `prefactor` so that `get_NN_interaction()` is `value` [J]."""
        value, unit = (
            checks.number("the nearest-neighbour interaction", value),
            self._unit_interaction(),
        )
        if unit == 0:
            raise ValueError("nearest neighbours do not interact, so no prefactor can scale it")
        self.prefactor = value / unit


class DipolarEnergy(_Magnetostatic):
    """Point dipoles, with a second-order correction if the simulation has a `major_axis`.

    The energy falls as r^`decay_exponent`, with r in metres, and ends beyond `cutoff_range` [m].
    """

    _KIND, _NAMES = core.TermKind.DIPOLES, ("prefactor", "decay_exponent", "cutoff_range")
    decay_exponent, cutoff_range = map(setting, _NAMES[1:])

    def __init__(
        self, prefactor: float = 1, decay_exponent: float = -3, cutoff_range: float = math.inf
    ) -> None:
        super().__init__(prefactor, decay_exponent, cutoff_range)

    def _checked(self, name: str, value: Any) -> float:
        if name == "cutoff_range":
            return checks.number(name, value, "non-negative", infinite=True)
        return checks.number(name, value)


class DiMonopolarEnergy(_Magnetostatic):
    """Dumbbells: charges ±moment/d, a distance `d` [m] apart. Not for out-of-plane arrays.

    `d` may be an array over the unit cell. The test charges of E_perp are `small_d` [m] apart.
    By default `d` follows the islands and `small_d` follows `d`; without islands both are 200 nm.
    """

    _KIND, _NAMES = core.TermKind.DUMBBELLS, ("prefactor", "d", "small_d")
    d, small_d = map(setting, _NAMES[1:])

    def __init__(self, prefactor: float = 1, d: Any = None, small_d: float | None = None) -> None:
        super().__init__(prefactor, d, small_d)

    def _checked(self, name: str, value: Any) -> Any:
        if name != "prefactor" and value is None:
            return 0.0  # The engine's mark for the default.
        if name == "d" and np.ndim(value) > 0:
            return _number_or_array(name, value)
        return checks.number(name, value, "any" if name == "prefactor" else "positive")

    def _restore(self, settings: dict[str, Any]) -> None:
        super()._restore(
            {k: None if k != "prefactor" and not np.any(v) else v for k, v in settings.items()}
        )

    def _get(self, name: str) -> Any:
        value = super()._get(name)
        if name == "prefactor" or np.any(value):
            return value
        lattice = None if self._handle is None else self._handle.geometry.lattice
        if lattice is None or (lengths := lattice.dumbbell_lengths) is None:
            return core.USUAL_DUMBBELL
        if np.any(given := super()._get("d")):
            return given
        cell = np.zeros(lattice.layout.mask.shape)
        cell[lattice.layout.mask] = lengths
        return float(lengths[0]) if np.ptp(lengths) == 0 else frozen(cell)

    def _shown(self, settings: dict[str, Any]) -> dict[str, Any]:
        return settings | {k: self._get(k) for k in self._NAMES[1:] if not np.any(settings[k])}

    def _check_on(self, geometry: Geometry, settings: dict[str, Any]) -> None:
        if not geometry.in_plane:
            raise ValueError(
                "dumbbells lie in plane; out of plane, use DipolarEnergy with a major_axis"
            )
        d, motif = settings["d"], geometry.lattice.motif[0]
        check_dumbbells(geometry.lattice, [d, settings["small_d"]])
        if type(d) is float:
            return
        cell = motif if np.shape(d) == motif.shape else geometry.layout.mask
        checks.per_magnet("d (over the unit cell)", d, cell, "positive")
