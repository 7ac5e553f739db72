"""Hotspice's energy terms."""

from __future__ import annotations

from typing import Any

import numpy as np
import numpy as xp

from .. import energies as ours
from .._base import checks
from .._base.checks import Floats, Ints
from .._geometry.array import Geometry
from .._geometry.layout import UnitCell, numbered
from .._model.terms import BuiltIn, short_name
from . import _kernels
from ._handle import reshaped

__all__ = ["DiMonopolarEnergy", "DipolarEnergy", "Energy", "ExchangeEnergy", "ZeemanEnergy", "xp"]


def picked(grid: Floats, indices2D: Any) -> Any:
    """The grid, or its values at (iy, ix) or a 2 x k array, which may count from the end."""
    if indices2D is None:
        return grid
    places, shape = np.asarray(checks.unmasked(indices2D)), (grid.shape[0], grid.shape[1])
    if places.ndim and len(places) == 2:
        places = (places.T + (places.T < 0) * shape).T
    return grid[checks.indices("indices2D", places, shape)]


class Energy(ours.Energy):
    """Base of user-defined terms. `update_single` gets a 2 x 1 array."""

    @property
    def shortname(self) -> str:
        return short_name(type(self).__name__)

    def energy_switch(self, indices2D: Any = None) -> Any:
        return picked(-2 * self.E, indices2D)

    def _report_switch(self, iy: int, ix: int) -> None:
        place: Any = np.array([[iy], [ix]])
        self.update_single(place)


def _always_current(read: Any) -> Any:
    """An energy property that ignores assignment: scripts restore copies, but it is never stale."""
    return read.setter(lambda term, value: None)


class _BuiltIn(BuiltIn, Energy):
    E, E_perp = _always_current(BuiltIn.E), _always_current(BuiltIn.E_perp)

    def _spins(self) -> Floats:
        with self._attached() as engine:
            return engine.spins()

    def _geometry(self) -> Geometry:
        with (handle := self._attached()):
            return handle.geometry


def _plain(name: str, value: Any, shape: tuple[int, int]) -> Any:
    """Arithmetic on a uniform field, as in `term.angle += 1`, must leave it one number."""
    value = reshaped(name, value, shape)
    if type(value) is np.ndarray and value.shape == shape and (value == value.flat[0]).all():
        return value.item(0)
    return value


class ZeemanEnergy(ours.ZeemanEnergy, _BuiltIn):
    """`magnitude` and `angle` read as grids while it is part of a simulation."""

    def _get(self, name: str) -> Any:
        value = super()._get(name)
        if self._handle is None or type(value) is not float:
            return value
        return self._hand_out(name, lambda: np.full(self._geometry().shape, value))

    def _on(self, geometry: Geometry, name: str, value: Any) -> Any:
        return super()._on(geometry, name, _plain(name, value, geometry.shape))

    def _checked(self, name: str, value: Any) -> Any:
        shape = (0, 0) if self._handle is None else self._handle.geometry.shape
        return super()._checked(name, _plain(name, value, shape))

    @property
    def E_factor(self) -> Floats:
        """`E` in the state +1."""
        return np.asarray(self.E * self._spins())

    @property
    def E_factor_perp(self) -> Floats:
        return np.asarray(self.E_perp * self._spins())


class ExchangeEnergy(ours.ExchangeEnergy, _BuiltIn):
    @property
    def local_interaction(self) -> Any:
        return self.mm._get_nearest_neighbors()


class DipolarEnergy(ours.DipolarEnergy, _BuiltIn):
    """The kernels are read-only tables of pair energies, at unit moments and prefactor."""

    def _kernel(self, turned: str) -> Floats:
        with (handle := self._attached()) as engine:
            settings = [1.0, *engine.settings(self._slot)[1:]]
            key = (
                "kernels",
                self._KIND.name,
                *engine.axes,
                *(np.asarray(s).tobytes() for s in settings),
            )
            geometry = handle.geometry
            return geometry.derive(
                key, lambda: _kernels.kernels(geometry, self._KIND, settings, engine.axes)
            )[turned]

    _NN_WITH_IMAGES = True

    def set_NN_interaction(self, value: float) -> None:
        """As in Hotspice, the interaction [J] becomes `value` over the earlier `prefactor`."""
        earlier = float(self.prefactor)
        if earlier == 0:
            raise ValueError("set_NN_interaction divides by the prefactor, which is 0; set it to 1")
        super().set_NN_interaction(
            checks.number("the nearest-neighbour interaction", value) / earlier
        )
        if earlier != 1:
            checks.warn(
                "as in Hotspice, set_NN_interaction(J) gives J over the earlier prefactor, which "
                "was not 1; set prefactor = 1 first to get J itself"
            )

    kernel_unitcell = property(lambda term: term._kernel("neither"))
    kernel_perpself_unitcell = property(lambda term: term._kernel("self"))
    kernel_perpother_unitcell = property(lambda term: term._kernel("other"))

    @property
    def kernel_unitcell_indices(self) -> Ints:
        return numbered(self._geometry().layout.mask)

    @property
    def unitcell(self) -> UnitCell:
        return self._geometry().unitcell


def _absent(name: str) -> Any:
    def refuse(term: Any, value: Any = None) -> None:
        raise AttributeError(f"dumbbells have no {name}; only DipolarEnergy does")

    return property(refuse, refuse)


class DiMonopolarEnergy(ours.DiMonopolarEnergy, DipolarEnergy):
    decay_exponent, cutoff_range = map(_absent, ("decay_exponent", "cutoff_range"))

    @property
    def charge(self) -> Any:
        """moment/d [A m]."""
        d = self._geometry().layout.repeat(np.atleast_2d(self.d))
        return np.divide(self._attached().hand_out("moment"), d, out=np.zeros(d.shape), where=d > 0)


_OWN = {
    getattr(ours, kind.__name__): kind
    for kind in (ZeemanEnergy, ExchangeEnergy, DipolarEnergy, DiMonopolarEnergy)
}


def adopted(term: Any) -> Any:
    """A plain term of the main package, such as a protocol adds, becomes one of this layer."""
    if type(term) in _OWN:
        term.__class__ = _OWN[type(term)]
    return term
