"""Energy terms that are written in Python."""

from __future__ import annotations

import operator
import weakref
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks, core
from .._base.checks import Floats
from .._geometry.array import Geometry

if TYPE_CHECKING:
    from .._magnets import Magnets


class _Link(weakref.ref[Any]):
    """A weak reference from a term to its simulation.

    It is copied and pickled as the simulation itself, which then makes the reference weak again.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, ((self(),), 0)


class Energy:
    """The base of all energy terms. Subclass it to write a term of your own in Python.

    Override `update` to fill ``self.E`` for the state ``self.mm.m``. A magnet's energy must change
    sign when it switches. **If the term couples pairs, override** `E_tot` **to halve the sum**, or
    every pair counts twice in `Magnets.E_tot` and in heat capacities.

    The term is called after every switch, so the simulation runs at the speed of Python.
    `ZeemanEnergy` with a grid, and `CouplingEnergy`, cover local fields and pair couplings at full
    speed.

    Attributes
    ----------
    E : numpy.ndarray
        The energy of each magnet [J], as (ny, nx).
    E_perp : numpy.ndarray
        The same for a magnet turned a quarter anticlockwise [J], which enters the barriers. It
        stays 0 unless you fill it.

    Notes
    -----
    Two more methods may be overridden. ``_initialize()`` prepares whatever depends on the geometry
    alone, and runs when the term is added and whenever the geometry changes. `update_single` can do
    less work than `update` after one switch.

    A GPU, an `Ensemble`, loop moves, Wolff clusters and parallel tempering refuse a user-defined
    term. A checkpoint holds no code, so pass the term to `load` again.

    Examples
    --------
    >>> class EdgeBias(hotspice.Energy):
    ...     def update(self):
    ...         self.E = -1e-20 * self.mm.m * (self.mm.iyy == 0)
    >>> mm = hotspice.ASI.OOP_Square(200e-9, 4, pattern="uniform", energies=[EdgeBias()], seed=1)
    >>> print(f"{mm.E_tot:.1e}")
    -4.0e-20
    """

    E: NDArray[np.float64]
    E_perp: NDArray[np.float64]

    @property
    def mm(self) -> Any:
        """The simulation that the term was last added to.

        The term does not keep it alive. Without one, reading this raises `AttributeError`.
        """
        link = self.__dict__.get("mm")
        mm = link() if type(link) is _Link else link
        if mm is None:
            raise AttributeError(
                f"this {type(self).__name__} has no mm: it is not part of a simulation, or that "
                "has been dropped"
            )
        return mm

    @mm.setter
    def mm(self, mm: Magnets | None) -> None:
        self.__dict__["mm"] = None if mm is None else _Link(mm)

    @mm.deleter
    def mm(self) -> None:
        self.__dict__.pop("mm", None)

    def initialize(self, mm: Magnets) -> None:
        """Attaches the term to a simulation. Call `Magnets.add_energy`, which does this.

        It sets `E` and `E_perp` to 0, and then calls ``_initialize()`` and `update`.

        Parameters
        ----------
        mm : Magnets
            The simulation.
        """
        self.mm = mm
        self.E, self.E_perp = np.zeros(mm.shape), np.zeros(mm.shape)
        self._initialize()
        self.update()

    def _initialize(self) -> None:
        """Override to prepare whatever depends on the geometry alone."""

    def update(self) -> None:
        """Computes `E`, and `E_perp` if wanted, from scratch. Every subclass must override it."""
        raise NotImplementedError(f"{type(self).__name__} must implement update()")

    def update_single(self, idx: tuple[int, int]) -> None:
        """Brings `E` up to date after one switch. By default it calls `update`.

        Parameters
        ----------
        idx : (int, int)
            The (iy, ix) of the magnet, which already has its new state.
        """
        self.update()

    def _report_switch(self, iy: int, ix: int) -> None:
        self.update_single((iy, ix))

    def update_multiple(self, idx: ArrayLike) -> None:
        """Brings `E` up to date after several switches. By default it calls `update`.

        A run never calls this: it reports each switch to `update_single`.

        Parameters
        ----------
        idx : array_like
            The rows and columns of the magnets, as a 2 × k array.
        """
        self.update()

    @property
    def E_tot(self) -> float:
        """The total energy [J]. Override to halve the sum if the term couples pairs."""
        return float(np.sum(self.E))


def checked_energies(term: Energy, geometry: Geometry) -> list[float | Floats]:
    return [
        checks.per_magnet(f"{type(term).__name__}.{name}", getattr(term, name), geometry.present)
        for name in ("E", "E_perp")
    ]


class UserTerms(list[Energy]):
    """The user-defined terms of a simulation, with a stamp of the revisions that they describe."""

    _geometry: Geometry | None = None
    _stamp: tuple[int, int] | None = None

    def check_runs_on(self, device: str, *added: Energy) -> None:
        for term in (*self, *added) if device.startswith("cuda") else ():
            raise ValueError(
                f"{type(term).__name__} is written in Python and cannot run on a GPU; "
                "use device='cpu'"
            )

    def mark_current(self, engine: core.Engine, geometry: Geometry) -> None:
        self._geometry, self._stamp = geometry, (engine.revision, engine.spin_revision())

    def mark_stale(self) -> None:
        self._stamp = None

    def refresh(self, mm: Any, engine: core.Engine, geometry: Geometry) -> None:
        """Updates stale terms, and initialises them anew for another geometry or simulation."""
        before = self._geometry, self._stamp
        self.mark_current(engine, geometry)  # First, since a term may read the simulation.
        try:
            for term in self if mm is not None else ():
                if before[0] is not geometry or getattr(term, "mm", None) is not mm:
                    term.initialize(mm)
                elif before[1] != self._stamp:
                    term.update()
        except BaseException:
            self._geometry, self._stamp = geometry if before[0] is geometry else None, None
            raise

    def follow_switch(self, engine: core.Engine, geometry: Geometry, index: int) -> None:
        self.mark_current(engine, geometry)
        try:
            for term in self:
                term._report_switch(*divmod(index, geometry.nx))
        except BaseException:
            self.mark_stale()
            raise
        self.push(engine, geometry)

    def push(self, engine: core.Engine, geometry: Geometry) -> None:
        energies = [checked_energies(term, geometry) for term in self]
        spins = engine.spins() if self else 0.0
        for component in (0, 1):
            engine.set_custom(component, spins * sum(each[component] for each in energies))

    def total(self) -> float:
        totals: Any = (term.E_tot for term in self)
        return float(sum(total() if callable(total) else total for total in totals))
