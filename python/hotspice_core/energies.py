"""Energy terms. docs/model.md has their equations."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks, _core
from ._checks import Floats
from ._terms import Energy, _BuiltIn, _Setting

if TYPE_CHECKING:
    from ._magnets import Magnets

__all__ = ["DiMonopolarEnergy", "DipolarEnergy", "Energy", "ExchangeEnergy", "ZeemanEnergy"]


def _number_or_array(name: str, value: Any) -> float | Floats:
    if isinstance(value, float) or (array := _checks.real_array(name, value)).ndim == 0:
        return _checks.number(name, value)
    return array.copy()


class ZeemanEnergy(_BuiltIn):
    """An applied field of `magnitude` [T] at `angle` [rad], each a number or a grid.

    Out of plane the field is along the magnets' axis, and `angle` has no effect.
    """

    _TERM = _core.Term.ZEEMAN
    magnitude = _Setting()
    angle = _Setting()

    def __init__(self, magnitude: Any = 0, angle: Any = 0) -> None:
        super().__init__(magnitude=magnitude, angle=angle)

    def set_field(self, magnitude: Any = None, angle: Any = None) -> None:
        """Changes both at once. None keeps the present value."""
        if type(magnitude) is np.ndarray or not self._set_uniform_field(magnitude, angle):
            changes = {} if magnitude is None else {"magnitude": magnitude}
            self._change(changes if angle is None else changes | {"angle": angle})

    def _set_uniform_field(self, magnitude: Any, angle: Any) -> bool:
        """What `_change` does for two floats, without its overhead: sweeps call this in a loop."""
        mm = self.__dict__.get("mm")
        if mm is None:
            return False
        with mm._access as engine:
            old_magnitude, old_angle = self._settings.values()
            magnitude = old_magnitude if magnitude is None else magnitude
            angle = old_angle if angle is None else angle
            if not (
                type(old_magnitude) is type(old_angle) is float
                and isinstance(magnitude, float)
                and isinstance(angle, float)
            ):
                return False
            magnitude, angle = (
                _checks.number("magnitude", magnitude),
                _checks.number("angle", angle),
            )
            turn = angle if mm._in_plane else 0.0
            engine.set_field(magnitude * math.cos(turn), magnitude * math.sin(turn))
            self._settings = {"magnitude": magnitude, "angle": angle}
        return True

    def _checked(self, name: str, value: Any) -> Any:
        return _number_or_array(name, value)

    def _push(self, mm: Magnets) -> None:
        engine = mm._access.engine
        magnitude, angle = self._settings["magnitude"], self._settings["angle"]
        if type(magnitude) is not float:
            magnitude = _checks.per_magnet("magnitude", magnitude, mm._present)
        if type(angle) is not float:
            angle = _checks.per_magnet("angle", angle, mm._present)
        if not mm._in_plane:
            engine.set_field_along(magnitude)
        elif type(magnitude) is float and type(angle) is float:
            engine.set_field(magnitude * math.cos(angle), magnitude * math.sin(angle))
        else:
            engine.set_field_along(magnitude * np.cos(angle - mm.angles))
            engine.set_field_across(magnitude * np.sin(angle - mm.angles))

    def _remove(self, mm: Magnets) -> None:
        mm._access.engine.set_field(0, 0)


def _zeeman_term(mm: Magnets) -> ZeemanEnergy:
    """The simulation's applied field, which is added if there is none."""
    for term in mm._terms:
        if isinstance(term, ZeemanEnergy):
            return term
    mm.add_energy(zeeman := ZeemanEnergy())
    return zeeman


class ExchangeEnergy(_BuiltIn):
    """-J s_i s_j (u_i · u_j) between nearest neighbours. `J` [J] is ferromagnetic if positive."""

    _TERM = _core.Term.EXCHANGE
    J = _Setting()

    def __init__(self, J: float = 1) -> None:
        super().__init__(J=J)

    def _push(self, mm: Magnets) -> None:
        mm._access.engine.set_neighbours(mm._neighbours())
        mm._access.engine.set_exchange(self._settings["J"])

    def _remove(self, mm: Magnets) -> None:
        mm._access.engine.set_neighbours(None)


class _Magnetostatic(_BuiltIn):
    _TERM = _core.Term.MAGNETOSTATIC
    prefactor = _Setting()

    def _model(self, mm: Magnets) -> _core.PairModel:
        raise NotImplementedError

    def _push(self, mm: Magnets) -> None:
        mm._push_pair_models()

    _remove = _push

    def _engine(self) -> _core.Engine:
        """The simulation's engine; or, if that sums several such terms, one with this alone."""
        mm = self.mm
        if sum(isinstance(term, _Magnetostatic) for term in mm._terms) == 1:
            return mm._access.engine
        engine = _core.Engine(mm._lattice, mm._layout.grid_indices, mm.shape, 0, mm.threads)
        engine.set_spins(mm._access.engine.spins().astype(np.int8))
        engine.set_moment(mm._values["moment"])
        engine.set_pair_models([self._model(mm)])
        return engine

    def get_NN_interaction(self) -> float:
        """The largest energy of a pair of nearest neighbours, at the mean moment [J]."""
        mm = self._attached()
        with mm._access:
            return mm._lattice.strongest_coupling(self._model(mm), mm._bonds()) * mm.moment_avg**2

    def set_NN_interaction(self, value: float) -> None:
        """Scales `prefactor` so that `get_NN_interaction()` is `value` [J]."""
        value = _checks.number("the nearest-neighbour interaction", value)
        mm = self._attached()
        with mm._access:
            model = self._model(mm)
            model.prefactor = 1
            unit = mm._lattice.strongest_coupling(model, mm._bonds()) * mm.moment_avg**2
            if unit == 0:
                raise ValueError("nearest neighbours do not interact, so no prefactor can scale it")
            self.prefactor = value / unit


class DipolarEnergy(_Magnetostatic):
    """Point dipoles, with a second-order correction if the simulation has a `major_axis`.

    The energy falls as r^`decay_exponent`, with r in metres, and ends beyond `cutoff_range` [m].
    """

    decay_exponent = _Setting()
    cutoff_range = _Setting()

    def __init__(
        self, prefactor: float = 1, decay_exponent: float = -3, cutoff_range: float = math.inf
    ) -> None:
        super().__init__(
            prefactor=prefactor, decay_exponent=decay_exponent, cutoff_range=cutoff_range
        )

    def _checked(self, name: str, value: Any) -> float:
        if name == "cutoff_range":
            return _checks.number(name, value, "non-negative", infinite=True)
        return _checks.number(name, value)

    def _model(self, mm: Magnets) -> _core.PairModel:
        settings = self._settings
        inertia = (mm.major_axis**2 + mm.minor_axis**2) / 16
        return _core.PairModel(
            settings["prefactor"], settings["decay_exponent"], settings["cutoff_range"], inertia
        )


class DiMonopolarEnergy(_Magnetostatic):
    """Dumbbells: charges ±moment/d, a distance `d` [m] apart. In plane only.

    `d` may be an array over the unit cell. The test charges of E_perp are `small_d` [m] apart.
    """

    d = _Setting()
    small_d = _Setting()

    def __init__(self, prefactor: float = 1, d: Any = 200e-9, small_d: float = 200e-9) -> None:
        super().__init__(prefactor=prefactor, d=d, small_d=small_d)

    def _checked(self, name: str, value: Any) -> Any:
        if name == "d" and np.ndim(value) > 0:
            return _number_or_array(name, value)
        return _checks.number(name, value, "any" if name == "prefactor" else "positive")

    def _model(self, mm: Magnets) -> _core.PairModel:
        if not mm.in_plane:
            raise ValueError(
                "dumbbells lie in plane; out of plane, use DipolarEnergy with a major_axis"
            )
        mask, motif, d = mm._layout.mask, mm._motif[0], self._settings["d"]
        if np.shape(d) == motif.shape:
            d = np.tile(d, (len(mask) // len(motif), mask.shape[1] // motif.shape[1]))
        lengths = np.broadcast_to(
            _checks.per_magnet("d (over the unit cell)", d, mask, "positive"), mask.shape
        )
        return _core.PairModel(
            self._settings["prefactor"],
            lengths=lengths[mask].tolist(),
            test_length=self._settings["small_d"],
        )
