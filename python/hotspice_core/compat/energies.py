"""Hotspice's energy terms: those of `hotspice_core.energies`, with the members that it adds.

A subclass of a built-in term cannot replace `update`. For a term of your own, subclass `Energy`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import numpy as xp
from numpy.typing import NDArray

from .. import energies as ours
from .._base import checks
from .._base.checks import Floats, Ints
from .._geometry.array import Geometry
from .._geometry.layout import UnitCell, numbered
from .._model.terms import BuiltIn, short_name
from . import _kernels
from ._docs import like, of_magnets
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
    """Base of your own energy terms, as `hotspice_core.Energy`.

    `update_single` is called after every switch, and here it gets (iy, ix) as a 2 × 1 array.
    """

    @property
    def shortname(self) -> str:
        """The name under which `Magnets.get_energy` finds the term, such as "zeeman"."""
        return short_name(type(self).__name__)

    @of_magnets
    def energy_switch(self, indices2D: Any = None) -> Any:
        """The change in this term's energy if a magnet switched.

        Returns
        -------
        numpy.ndarray
            -2 `E` [J] at those magnets.
        """
        return picked(-2 * self.E, indices2D)

    def _report_switch(self, iy: int, ix: int) -> None:
        place: Any = np.array([[iy], [ix]])
        self.update_single(place)


def _always_current(read: Any, doc: str) -> Any:
    """An energy property that ignores assignment: scripts restore copies, but it is never stale."""
    return property(read.fget, lambda term, value: None, doc=f"{doc} Assigning it has no effect.")


class _BuiltIn(BuiltIn, Energy):
    E = _always_current(BuiltIn.E, "The energy of each magnet [J].")
    E_perp = _always_current(BuiltIn.E_perp, "`E` for each magnet turned by a quarter [J].")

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


@like(ours.ZeemanEnergy)
class ZeemanEnergy(ours.ZeemanEnergy, _BuiltIn):
    """An applied field, as `hotspice_core.ZeemanEnergy`.

    Here `magnitude` and `angle` read as grids while the term is part of a simulation.
    """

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
        """What `E` would be with every magnet in the state +1 [J]. Read-only."""
        return np.asarray(self.E * self._spins())

    @property
    def E_factor_perp(self) -> Floats:
        """What `E_perp` would be with every magnet in the state +1 [J]. Read-only."""
        return np.asarray(self.E_perp * self._spins())


@like(ours.ExchangeEnergy)
class ExchangeEnergy(ours.ExchangeEnergy, _BuiltIn):
    """Exchange between nearest neighbours, as `hotspice_core.ExchangeEnergy`."""

    @property
    def local_interaction(self) -> Any:
        """The lattice's centred mask of nearest neighbours, or None if it has none. Read-only.

        For a built-in lattice it is Hotspice's mask, which may include magnets that are not
        coupled.
        """
        return self.mm._get_nearest_neighbors()


@like(ours.DipolarEnergy)
class DipolarEnergy(ours.DipolarEnergy, _BuiltIn):
    """The interaction of point dipoles, as `hotspice_core.DipolarEnergy`, with Hotspice's kernels.

    With `PBC=True`, `get_NN_interaction` here includes the pair's periodic images.
    `set_NN_interaction` differs too.
    """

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
        """Scales `prefactor` so that nearest neighbours interact with `value` over the old one.

        That division is a bug of Hotspice's on which published scripts rest. It warns unless the
        old `prefactor` was 1, so set that first to get `value` itself, as the main package gives.

        Parameters
        ----------
        value : float
            The energy of a pair of nearest neighbours [J].
        """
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

    @property
    def kernel_unitcell(self) -> NDArray[np.float64]:
        """Pair energies at unit moments and prefactor [J/(A m²)²], as a read-only table.

        Entry [q, ny - 1 + dy, nx - 1 + dx] is for magnet q of the unit cell and the one at the
        offset (dy, dx), in cells, both in the state +1.
        """
        return self._kernel("neither")

    @property
    def kernel_perpself_unitcell(self) -> NDArray[np.float64]:
        """`kernel_unitcell` with the central magnet turned by a quarter. Read-only."""
        return self._kernel("self")

    @property
    def kernel_perpother_unitcell(self) -> NDArray[np.float64]:
        """`kernel_unitcell` with the other magnet of each pair turned by a quarter. Read-only."""
        return self._kernel("other")

    @property
    def kernel_unitcell_indices(self) -> Ints:
        """Over the unit cell, each magnet's index q in the kernels; -1 where empty. Read-only."""
        return numbered(self._geometry().layout.mask)

    @property
    def unitcell(self) -> UnitCell:
        """The size of the simulation's unit cell, in grid cells. Read-only."""
        return self._geometry().unitcell


def _absent(name: str) -> Any:
    def refuse(term: Any, value: Any = None) -> None:
        raise AttributeError(f"dumbbells have no {name}; only DipolarEnergy does")

    return property(refuse, refuse, doc=f"Raises `AttributeError`: dumbbells have no `{name}`.")


@like(ours.DiMonopolarEnergy)
class DiMonopolarEnergy(ours.DiMonopolarEnergy, DipolarEnergy):
    """The interaction of dumbbells, as `hotspice_core.DiMonopolarEnergy`.

    Here it has the kernels and the `set_NN_interaction` of this layer's `DipolarEnergy`. A pair's
    energy has the product of both moments, where Hotspice squares one of them.
    """

    decay_exponent, cutoff_range = map(_absent, ("decay_exponent", "cutoff_range"))

    @property
    def charge(self) -> Any:
        """The magnetic charge at the ends of each magnet, moment/d [A m], as a grid. Read-only."""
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
