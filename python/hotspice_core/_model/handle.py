"""The engine of a simulation behind its lock, and the checked ways to change it."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks, core, machine
from .._geometry.array import Geometry, checked_occupation
from .._geometry.lattice import Lattice, checked_boundary
from .energy import UserTerms
from .loans import Array, Loans

PARAMETERS = {name: place for place, name in enumerate(core.PARAMETERS)}
_MOST_THREADS = 1024
_AXES = {"dx": 0, "dy": 1}


def _new_engine(lattice: Lattice, spins: Array, seed: int) -> core.Engine:
    layout, cell = lattice.layout, lattice.layout.mask
    return core.Engine(
        lattice.compiled,
        layout.shape,
        layout.grid_indices,
        cell.shape,
        np.flatnonzero(cell),
        spins,
        seed,
    )


class Handle(core.Access):
    """`with handle as engine:` takes the lock, applies edits, and afterwards updates a lent `m`.

    Every change is checked whole before the engine sees it.
    """

    def __init__(self, owner: Any, lattice: Lattice, spins: Array, seed: int) -> None:
        self.owner: Callable[[], Any] = weakref.ref(owner)
        self.engine = _new_engine(lattice, spins, seed)
        self.geometry = Geometry(lattice, self.engine.occupation())
        self.loans, self.user_terms = Loans(), UserTerms()
        self.watchers: dict[int, Callable[[], Any]] | None = None
        """Terms, weakly, that have lent arrays or have moved on to another simulation."""
        self._published = -1
        self._derived: dict[Any, Any] = {}

    def _collect(self) -> None:
        edited = self.loans.collect(self._change)
        if self.watchers:
            for link in tuple(self.watchers.values()):
                if (term := link()) is not None:
                    term.catch_up(self)
        if edited and self.user_terms:
            self.refresh_user_terms()

    def watch(self, term: Any) -> None:
        self.watchers = (self.watchers or {}) | {id(term): weakref.ref(term)}

    def unwatch(self, term: Any) -> None:
        self.watchers = {
            k: link for k, link in (self.watchers or {}).items() if k != id(term)
        } or None

    def publish_spins(self) -> None:
        if "m" in self.loans and self.engine.spin_revision() != self._published:
            self.loans.refresh("m", self._read)

    def lend(self, name: str) -> Array:
        """One of the arrays that can be edited in place."""
        with self:
            return self.loans.lend(name, self._read)

    def assign(self, name: str, value: Any) -> None:
        with self:
            if not self.loans.holds(name, value):
                self._change(name, value, detach=True)
                if self.user_terms:
                    self.refresh_user_terms()

    def drive(self, name: str, value: Any) -> None:
        """Sets an array on the user's behalf, so that one they hold follows and stays attached."""
        with self:
            self._change(name, value)
            self.loans.refresh(name, self._read)
            self.refresh_user_terms()

    def scale_moments(self, moment: Any, E_B: Any, factor: float) -> None:
        """Sets the moments to `factor` times these, as the engine gave them, and the barriers to
        its square times those. Vacancies and held arrays follow.
        """
        with self as engine:
            for name, value in (("moment", moment * factor), ("E_B", E_B * (factor * factor))):
                engine.set_parameter(PARAMETERS[name], value)
                self.loans.refresh(name, self._read)
            self.refresh_user_terms()

    def checked(self, name: str, value: Any) -> Any:
        """A parameter of the magnets, as a number or a grid."""
        return checks.per_magnet(name, value, self.geometry.present, "non-negative")

    def _read(self, name: str) -> Array:
        if name == "m":
            self._published = self.engine.spin_revision()
            return self.engine.spins()
        if name == "occupation":
            return self.geometry.present.astype(np.int64)
        if name in _AXES:
            return self.geometry.lattice.steps(_AXES[name])
        value = self.engine.parameter(PARAMETERS[name])
        return np.full(self.geometry.shape, value) if name == "T" else value * self.geometry.present

    def _change(self, name: str, value: Any, detach: bool = False) -> None:
        geometry = self.geometry
        altered: tuple[str, ...] = ()
        if name in PARAMETERS:
            value = self.checked(name, value)
            if name != "T" and geometry.n < geometry.present.size:
                altered = (name,)
                if type(value) is not float:  # A vacancy keeps its value for the day it is filled.
                    vacant = geometry.layout.sites & ~geometry.present
                    value = np.where(vacant, self.engine.parameter(PARAMETERS[name]), value)
            self.engine.set_parameter(PARAMETERS[name], value)
        elif name == "m":
            self.engine.set_spins(geometry.checked_spins(value))
            altered = ("m",)
        elif name == "occupation":
            self._set_occupation(checked_occupation(value, geometry.shape))
            altered = ("m", "E_B", "moment")
        else:
            self._move(
                replace(geometry.lattice, layout=geometry.lattice.respaced(_AXES[name], value))
            )
        if detach:
            self.loans.recall(name)
        for other in altered:
            self.loans.refresh(other, self._read)

    def _set_occupation(self, present: checks.Bools) -> None:
        if (strays := np.argwhere(present & ~self.geometry.layout.sites)).size:
            raise ValueError(
                f"occupation: the lattice has no site at (iy, ix) = {tuple(strays[0].tolist())}"
            )
        for value in dict(self.engine.terms()).get(core.TermKind.ZEEMAN, ()):
            checks.per_magnet("the applied field", value, present)
        self.engine.set_spins(np.where(self.engine.spins() < 0, -1, 1) * present)
        self.geometry = Geometry(self.geometry.lattice, self.engine.occupation())

    def set_boundary(self, value: Any) -> None:
        with self:
            self._move(replace(self.geometry.lattice, boundary=checked_boundary(value)))

    def _move(self, lattice: Lattice) -> None:
        """The old engine stays in use until the new one is complete."""
        old, kinds = self.engine, dict(self.engine.terms()).keys()
        lattice.check(bool(kinds & {core.TermKind.DIPOLES, core.TermKind.DUMBBELLS}))
        engine = _new_engine(lattice, old.spins(), old.seed)
        engine.copy_settings(old, lattice.neighbours() if core.TermKind.EXCHANGE in kinds else None)
        before = old, self.geometry
        try:
            self._use(engine, Geometry(lattice, engine.occupation()))
        except BaseException:  # A user-defined term can only refuse a geometry by seeing it.
            self._use(*before)
            raise

    def _use(self, engine: core.Engine, geometry: Geometry) -> None:
        self.engine, self.geometry, self._published = engine, geometry, -1
        self.set_hook()
        self.refresh_user_terms()

    def set_threads(self, value: Any) -> None:
        with self as engine:
            engine.threads = min(checks.count("threads", value), _MOST_THREADS)

    def set_device(self, value: Any) -> None:
        device = machine.checked_device(value)
        with self as engine:
            self.user_terms.check_runs_on(device)
            engine.set_device(device, machine.gpu_number(device))

    def mean(self, name: str) -> float:
        with self as engine:
            value = engine.parameter(PARAMETERS[name])
            return value if isinstance(value, float) else float(value[self.geometry.present].mean())

    def derive(self, key: Any, make: Callable[[], Any]) -> Any:
        """Keeps what follows from the geometry and the parameters."""
        with self as engine:
            stamp = self.geometry, engine.revision
            if key not in self._derived or self._derived[key][0] != stamp:
                self._derived[key] = stamp, make()
            return self._derived[key][1]

    def note_descent(self, switches: int) -> None:
        """A descent makes no attempts."""

    def refresh_user_terms(self) -> None:
        self.user_terms.refresh(self.owner(), self.engine, self.geometry)

    def set_hook(self) -> None:
        # A strong reference from inside the engine would be invisible to the garbage collector.
        handle = weakref.proxy(self)
        self.engine.set_hook(
            (lambda index: handle.follow_switch(index)) if self.user_terms else None
        )

    def follow_switch(self, index: int) -> None:
        self.publish_spins()
        self.user_terms.follow_switch(self.engine, self.geometry, index)
