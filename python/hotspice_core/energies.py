"""Energy terms: the interactions between magnets, and the applied field.

A lattice starts with a `DipolarEnergy`. Give it other terms as ``energies=[...]``, or later with
`Magnets.add_energy`. `ZeemanEnergy` applies a field, `DiMonopolarEnergy` suits long islands that
lie close together, and `ExchangeEnergy` and `CouplingEnergy` add couplings of your choice. For
anything else, subclass `Energy`. The equations are under The model in the manual.

Every term has `E`, `E_perp` and `E_tot`. Its parameters, but for matrices, can be set at any time.
A built-in term that is added to several simulations acts in all, and reports on the last. If you
hold one after its simulation is dropped, it stays usable, and keeps that one's tables in memory.
"""

from __future__ import annotations

import math
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base import checks, core
from ._geometry.array import Geometry
from ._geometry.layout import frozen
from ._model.energy import Energy
from ._model.handle import check_dumbbells
from ._model.members import Member
from ._model.sparse import listed_pairs
from ._model.terms import BuiltIn, setting, short_name

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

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
    """An applied magnetic field B, in which a moment has the energy -moment · B.

    Protocols that apply a field add this term themselves. A simulation has at most one.

    Parameters
    ----------
    magnitude : float or array_like, default 0
        The flux density [T], as a number or a grid. A negative one reverses the field. On an
        out-of-plane array the field points up.
    angle : float or array_like, default 0
        Its direction, anticlockwise from x [rad], as a number or a grid. No effect out of plane.
    tilt : float or array_like, default 0
        Its angle above the plane, from -pi/2 to pi/2 [rad], as a number or a grid. An out-of-plane
        array refuses an oblique field.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(400e-9, 9, seed=1)
    >>> field = hotspice.ZeemanEnergy(0.1, angle=np.pi / 4)
    >>> mm.add_energy(field)
    >>> switches = mm.relax()
    >>> round(mm.m_avg_x, 3), round(mm.m_avg_y, 3)
    (0.5, 0.5)
    >>> field.magnitude = 0
    """

    _KIND, _NAMES = core.TermKind.ZEEMAN, ("magnitude", "angle", "tilt")
    magnitude: Member[float | NDArray[np.float64]] = setting(
        "magnitude", "The flux density [T], as a number or a grid. It can be set."
    )
    angle: Member[float | NDArray[np.float64]] = setting(
        "angle", "The direction in the plane [rad], as a number or a grid. It can be set."
    )
    tilt: Member[float | NDArray[np.float64]] = setting(
        "tilt", "The angle above the plane [rad], as a number or a grid. It can be set."
    )
    _slot = "<field>"

    def __init__(self, magnitude: ArrayLike = 0, angle: ArrayLike = 0, tilt: ArrayLike = 0) -> None:
        super().__init__(magnitude, angle, tilt)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._settings = self._settings | {"tilt": self._settings.get("tilt", 0.0)}

    def _shown(self, settings: dict[str, Any]) -> dict[str, Any]:
        return {k: value for k, value in settings.items() if k != "tilt" or np.any(value)}

    def set_field(
        self,
        magnitude: ArrayLike | None = None,
        angle: ArrayLike | None = None,
        tilt: ArrayLike | None = None,
    ) -> None:
        """Changes the field in one call. What is not given keeps its value.

        Parameters
        ----------
        magnitude : float or array_like, optional
            The flux density [T], as a number or a grid.
        angle, tilt : float or array_like, optional
            The direction in the plane, and the angle above it [rad], as numbers or grids.
        """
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
    """Exchange between nearest neighbours: -J s_i s_j (u_i · u_j), for states s and unit axes u.

    Nearest neighbours are the closest pairs; on `ASI.IP_Cairo`, `ASI.IP_Shakti` and networks, they
    are the magnets that share a vertex. A simulation has at most one such term.

    Parameters
    ----------
    J : float, default 1
        The coupling [J], which is ferromagnetic if positive. The default is huge beside kT, so give
        a value.

    Examples
    --------
    The square Ising model, near its critical point:

    >>> exchange = hotspice.ExchangeEnergy(J=hotspice.kB * 100)
    >>> mm = hotspice.ASI.OOP_Square(
    ...     1e-6, 16, T=227, PBC=True, energies=[exchange], pattern="uniform", seed=1
    ... )
    >>> round(mm.E_tot / mm.n / exchange.J, 6)
    -2.0
    """

    _KIND, _NAMES = core.TermKind.EXCHANGE, ("J",)
    J: Member[float] = setting("J", "The coupling [J], ferromagnetic if positive. It can be set.")
    _slot = "<exchange>"

    def __init__(self, J: float = 1) -> None:
        super().__init__(J)


class CouplingEnergy(BuiltIn):
    """Couplings of your own: the pair i, j has the energy ``matrix[i, j]`` s_i s_j.

    Use it for couplings from micromagnetics, or for a spin glass. It adds to the other terms, so
    list only a correction if dipoles remain. A simulation has at most one such term.

    Parameters
    ----------
    matrix : array_like or SciPy sparse matrix
        The energies [J], symmetric and with 0 on the diagonal. A negative entry favours equal
        states. The rows are the magnets in the order of `Magnets.nonzero` when the term is added,
        and they keep their couplings when others are removed.
    perp : array_like or SciPy sparse matrix, optional
        ``perp[i, j]`` s_i s_j is the part of magnet i's `E_perp` that is due to j [J]. By default
        0. Out-of-plane arrays refuse it.

    Notes
    -----
    The matrices cannot change, and do not follow the moments or the boundaries. Wolff clusters
    refuse the term. Metropolis batches keep their members further apart than its longest pair.

    Examples
    --------
    >>> coupling = hotspice.CouplingEnergy([[0, -1e-21], [-1e-21, 0]])
    >>> pair = hotspice.ASI.OOP_Square(1e-6, nx=2, ny=1, pattern="uniform", energies=[coupling])
    >>> print(f"{pair.E_tot:.1e}")
    -1.0e-21
    """

    _KIND, _slot = core.TermKind.LISTED, "<couplings>"
    _NAMES = ("rows", "columns", "along", "across", "magnets", "cells")
    """Rows and columns number the magnets while `cells` is 0. After that they number the cells of
    a grid, and `cells` is a checksum of its sites."""

    def __init__(
        self,
        matrix: ArrayLike | sparray | spmatrix,
        perp: ArrayLike | sparray | spmatrix | None = None,
    ) -> None:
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
    prefactor: Member[float] = setting("prefactor", "Multiplies the energy. It can be set.")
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
        """The strength of the coupling between nearest neighbours, to compare with kT or `E_B`.

        The term must be in a simulation.

        Returns
        -------
        float
            The largest size of the energy of such a pair, at the mean moment [J].
        """
        return abs(float(self.prefactor)) * self._unit_interaction()

    def set_NN_interaction(self, value: float) -> None:
        """Sets `prefactor` so that nearest neighbours couple with a given strength.

        Parameters
        ----------
        value : float
            What `get_NN_interaction` is to return [J]. A negative one reverses all couplings.
        """
        value, unit = (
            checks.number("the nearest-neighbour interaction", value),
            self._unit_interaction(),
        )
        if unit == 0:
            raise ValueError("nearest neighbours do not interact, so no prefactor can scale it")
        self.prefactor = value / unit


class DipolarEnergy(_Magnetostatic):
    """The magnetostatic interaction of point dipoles, between all pairs. It is the default term.

    If the simulation has a `major_axis`, a second-order correction for the size of the magnets is
    added. For long islands whose ends nearly touch, use `DiMonopolarEnergy`.

    Parameters
    ----------
    prefactor : float, default 1
        Multiplies the energy.
    decay_exponent : float, default -3
        The energy goes as this power of the distance in metres, so another value also changes its
        scale; `set_NN_interaction` restores that. ``PBC="ewald"`` needs -2.1 or less.
    cutoff_range : float, default inf
        The distance beyond which magnets do not interact [m].

    Examples
    --------
    >>> dipoles = hotspice.DipolarEnergy()
    >>> mm = hotspice.ASI.OOP_Square(200e-9, 5, moment=1e-17, energies=[dipoles], seed=1)
    >>> print(f"{dipoles.get_NN_interaction():.2e}")
    1.25e-21
    >>> dipoles.set_NN_interaction(2 * hotspice.kB * 300)
    """

    _KIND, _NAMES = core.TermKind.DIPOLES, ("prefactor", "decay_exponent", "cutoff_range")
    decay_exponent: Member[float] = setting(
        "decay_exponent", "The power of the distance in the energy. It can be set."
    )
    cutoff_range: Member[float] = setting(
        "cutoff_range", "The distance beyond which magnets do not interact [m]. It can be set."
    )

    def __init__(
        self, prefactor: float = 1, decay_exponent: float = -3, cutoff_range: float = math.inf
    ) -> None:
        super().__init__(prefactor, decay_exponent, cutoff_range)

    def _checked(self, name: str, value: Any) -> float:
        if name == "cutoff_range":
            return checks.number(name, value, "non-negative", infinite=True)
        return checks.number(name, value)


class DiMonopolarEnergy(_Magnetostatic):
    """The dumbbell model: each magnet is two magnetic charges ±moment/d, a distance d apart.

    It describes long islands that lie close together better than point dipoles do. Use it in place
    of `DipolarEnergy`, or the interaction counts twice. Out-of-plane arrays refuse it.

    Parameters
    ----------
    prefactor : float, default 1
        Multiplies the energy.
    d : float or array_like, optional
        The distance between the charges [m], as a number or an array over the unit cell. By default
        it is the area of an island over its width, or 200 nm without `islands`. Islands whose
        lengths do not repeat with the unit cell are refused; `ASI.FreeForm.from_magnets` can hold
        those.
    small_d : float, optional
        The distance between the test charges of `E_perp` [m], which keep the size moment/d. By
        default it is `d` with `islands`, and 200 nm without.

    Examples
    --------
    >>> islands = hotspice.Islands(220e-9, 80e-9, 3e-9)
    >>> dumbbells = hotspice.DiMonopolarEnergy()
    >>> mm = hotspice.ASI.IP_Square(320e-9, 9, islands=islands, energies=[dumbbells], seed=1)
    >>> round(dumbbells.d * 1e9)
    203
    """

    _KIND, _NAMES = core.TermKind.DUMBBELLS, ("prefactor", "d", "small_d")
    d: Member[float | NDArray[np.float64]] = setting(
        "d", "The distance between a magnet's charges [m]. It can be set; None is the default."
    )
    small_d: Member[float | NDArray[np.float64]] = setting(
        "small_d", "The same for the test charges of `E_perp` [m]. It can be set, also to None."
    )

    def __init__(
        self, prefactor: float = 1, d: ArrayLike | None = None, small_d: float | None = None
    ) -> None:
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
