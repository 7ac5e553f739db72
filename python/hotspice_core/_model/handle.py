"""The engine of a simulation behind its lock, and the checked ways to change it."""

from __future__ import annotations

import contextlib
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._base import checks, core, machine
from .._geometry.array import Geometry, checked_occupation
from .._geometry.lattice import Lattice, checked_boundary
from .._geometry.overlaps import warn_of_overlaps
from .._geometry.reshaping import respaced, with_boundary, with_heights
from .energy import UserTerms
from .parameters import PARAMETERS
from .tracking import Array, TrackedArrays

_MOST_THREADS = 1024
_EVERYWHERE = [name for name, row in PARAMETERS.items() if row.in_empty_cells]
_OF_MAGNETS = (
    "occupation",
    "m",
    *(k for k in PARAMETERS if k not in _EVERYWHERE),
    "z",
    "unreadable",
)
"""The names of the arrays that read 0 in empty cells."""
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


def check_dumbbells(lattice: Lattice, lengths: list[Any]) -> None:
    """Refuses a dumbbell length of 0, meaning "as the islands", if those differ between cells."""
    unsized = any(type(length) is float and length == 0 for length in lengths)
    if unsized and lattice.islands is not None and lattice.dumbbell_lengths is None:
        raise ValueError(
            "dumbbells take their lengths from the islands, and those do not repeat with the unit "
            "cell; give d and small_d, or use FreeForm.from_magnets"
        )


class Handle(core.Access):
    """Guards the engine, and keeps it in step with the tracked arrays.

    `with handle as engine:` takes the lock and applies in-place edits of tracked arrays. On exit it
    updates `m`, if that has been handed out.

    Every change is checked whole before the engine sees it.
    """

    unreadable: Any = False
    """The vacancies that stand for islands of unknown state, as a grid."""
    _fixed = False
    """Whether a run is under way, so that the engine must not be replaced."""
    _STATE: tuple[str, ...] = ("engine", "geometry", "unreadable")
    """The attributes that a change may replace."""

    def __init__(self, owner: Any, lattice: Lattice, spins: Array, seed: int) -> None:
        self.owner: Callable[[], Any] = weakref.ref(owner)
        self.engine = _new_engine(lattice, spins, seed)
        self.geometry = Geometry(lattice, self.engine.occupation())
        self.tracked, self.user_terms = TrackedArrays(), UserTerms()
        self.watchers: dict[int, Callable[[], Any]] | None = None
        """Weak references to terms that have tracked arrays, or joined another simulation since."""
        self._published = -1
        self._derived: dict[Any, Any] = {}

    def _collect(self) -> None:
        try:
            edited = self.tracked.collect(self._change)
        except KeyboardInterrupt:  # The engine may hold an edit that was undone in the array.
            for name in tuple(self.tracked):
                self.tracked.refresh(name, self._read)
            raise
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
        if "m" in self.tracked and self.engine.spin_revision() != self._published:
            self.tracked.refresh("m", self._read)

    def hand_out(self, name: str) -> Array:
        """The tracked array `name`, which the caller may edit in place."""
        with self:
            return self.tracked.hand_out(name, self._read)

    def assign(self, name: str, value: Any) -> None:
        with self:
            if not self.tracked.holds(name, value):
                self._change(name, value, detach=True)
                if self.user_terms:
                    self.refresh_user_terms()

    def drive(self, name: str, value: Any) -> None:
        """Sets the array `name`. Unlike after `assign`, an array that was handed out follows."""
        with self:
            try:
                self._change(name, value)
            finally:
                self.tracked.refresh(name, self._read)
            self.refresh_user_terms()

    def islands(self) -> checks.Bools:
        """Where there is a magnet, or an island of unknown state."""
        return self.geometry.present | self.unreadable  # type: ignore[no-any-return]

    @contextlib.contextmanager
    def fixed_geometry(self) -> Iterator[None]:
        """Forbids changes that replace the engine, during a run that calls the user's code."""
        before, self._fixed = self._fixed, True
        try:
            yield
        finally:
            self._fixed = before

    @contextlib.contextmanager
    def whole_or_not_at_all(self) -> Iterator[None]:
        """Puts the magnets and the geometry back after an error or Ctrl-C."""
        before = {name: getattr(self, name) for name in self._STATE}
        spins, tracked_before = self.engine.spins(), dict(self.tracked)
        try:
            yield
        except (Exception, KeyboardInterrupt, SystemExit):
            for name, value in before.items():
                setattr(self, name, value)
            if not np.array_equal(spins, self.engine.spins()):
                self.engine.set_spins(spins)
            self.tracked.update(tracked_before)
            self._use(self.engine, self.geometry)
            raise

    def scale_moments(self, moment: Any, E_B: Any, factor: float) -> None:
        """Sets the moments to `factor` * `moment`, and the barriers to `factor`² * `E_B`.

        Both come unchecked, in the form that the engine gave them. Vacancies are scaled too, and
        tracked arrays are refreshed.
        """
        with self as engine:
            for name, value in (("moment", moment * factor), ("E_B", E_B * (factor * factor))):
                engine.set_parameter(PARAMETERS[name].place, value)
                self.tracked.refresh(name, self._read)
            self.refresh_user_terms()

    def checked(self, name: str, value: Any, where: checks.Bools | None = None) -> Any:
        """A parameter of the magnets, or of those in `where`, as a number or a grid."""
        present = self.geometry.present if where is None else where
        if name in PARAMETERS:
            return PARAMETERS[name].checked(value, present)
        return checks.per_magnet(name, value, present, "non-negative")

    def _read(self, name: str) -> Array:
        if name == "m":
            self._published = self.engine.spin_revision()
            return self.engine.spins()
        if name == "occupation":
            return self.geometry.present.astype(np.int64)
        if name in _AXES:
            return self.geometry.lattice.steps(_AXES[name])
        if name == "z":
            return self.geometry.z.copy()
        if name == "unreadable":
            return self.unreadable & ~self.geometry.present  # type: ignore[no-any-return]
        row = PARAMETERS[name]
        return row.shown(self.engine.parameter(row.place), self.geometry.present)  # type: ignore[no-any-return]

    def _change(self, name: str, value: Any, detach: bool = False) -> None:
        """Checks and applies a new value. `detach` untracks the old array, as for an assignment."""
        if name in PARAMETERS or name == "m":
            self._set_values(name, value, detach)
            return
        with self.whole_or_not_at_all():
            if detach:
                self.tracked.untrack(name)
            if name == "occupation":
                self._set_occupation(checked_occupation(value, self.geometry.shape))
            elif name == "unreadable":
                self._set_unreadable(value)
            elif name == "z":
                self._move(with_heights(self.geometry.lattice, value, self.geometry.present))
            else:
                self._move(respaced(self.geometry.lattice, _AXES[name], value))

    def _set_values(self, name: str, value: Any, detach: bool) -> None:
        geometry = self.geometry
        masked = name not in _EVERYWHERE and geometry.n < geometry.present.size
        given, value = (
            value,
            geometry.checked_spins(value) if name == "m" else self.checked(name, value),
        )
        if masked and name != "m" and type(value) is not float:
            value = self._with_vacancies(name, value, given)
        try:
            if detach:
                self.tracked.untrack(name)
            if name == "m":
                self.engine.set_spins(value)
            else:
                self.engine.set_parameter(PARAMETERS[name].place, value)
        finally:
            if masked or name == "m":  # An edit of an empty cell reads 0 again.
                self.tracked.refresh(name, self._read)

    def _with_vacancies(self, name: str, grid: Array, given: Any) -> Array:
        """`grid` with the engine's values at vacancies, which need them if they are refilled.

        An unreadable island takes its value from `given`, unless that is the 0 that it reads as.
        """
        vacant = self.geometry.layout.sites & ~self.geometry.present
        grid = np.where(vacant, self.engine.parameter(PARAMETERS[name].place), grid)
        if self.unreadable is False:
            return grid
        taken = self.unreadable & (checks.real_array(name, given).reshape(grid.shape) > 0)
        return np.where(taken, self.checked(name, given, taken), grid) if taken.any() else grid

    def _set_occupation(self, present: checks.Bools, unreadable: Any = None) -> None:
        if (outside := np.argwhere(present & ~self.geometry.layout.sites)).size:
            raise ValueError(
                f"occupation: the lattice has no site at (iy, ix) = {tuple(outside[0].tolist())}"
            )
        for value in dict(self.engine.terms()).get(core.TermKind.ZEEMAN, ()):
            checks.per_magnet("the applied field", value, present)
        self.engine.set_spins(np.where(self.engine.spins() < 0, -1, 1) * present)
        self.geometry = Geometry(self.geometry.lattice, self.engine.occupation())
        unreadable = (self.unreadable if unreadable is None else unreadable) & ~present
        self.unreadable = unreadable if unreadable.any() else False
        for name in _OF_MAGNETS:
            self.tracked.refresh(name, self._read)

    def _set_unreadable(self, value: Any) -> None:
        islands = self.islands()
        marks = checks.per_magnet("unreadable", value, islands)
        if np.any((marks != 0) & (marks != 1) & islands):
            raise ValueError("unreadable must be True or False for each magnet")
        unreadable = islands & (marks == 1)
        if np.array_equal(unreadable, islands):
            raise ValueError("every magnet is unreadable")
        self._set_occupation(islands & ~unreadable, unreadable)

    def set_boundary(self, value: Any) -> None:
        with self, self.whole_or_not_at_all():
            self._move(with_boundary(self.geometry.lattice, checked_boundary(value)))

    def _move(self, lattice: Lattice) -> None:
        """Replaces the engine by one for `lattice`, once the new one is complete."""
        if self._fixed:
            raise ValueError(
                "z, dx, dy and PBC cannot change within a run, from an observable or a "
                "user-defined energy; change them between two runs"
            )
        old, kinds = self.engine, dict(self.engine.terms()).keys()
        lattice.check(bool(kinds & {core.TermKind.DIPOLES, core.TermKind.DUMBBELLS}))
        for kind, values in old.terms():
            if kind == core.TermKind.DUMBBELLS:
                check_dumbbells(lattice, list(values[1:]))
        warn_of_overlaps(lattice, self.geometry.present)
        engine = _new_engine(lattice, old.spins(), old.seed)
        engine.copy_settings(old, lattice.neighbours() if core.TermKind.EXCHANGE in kinds else None)
        # A user-defined term can only refuse a geometry by seeing it.
        self._use(engine, Geometry(lattice, engine.occupation()))

    def _use(self, engine: core.Engine, geometry: Geometry) -> None:
        self.engine, self.geometry, self._published = engine, geometry, -1
        self.set_hook()
        for name in (*_OF_MAGNETS, *_AXES):
            self.tracked.refresh(name, self._read)
        self.refresh_user_terms()

    def refresh_arrays(self) -> None:
        """After a change of the engine from outside, shows it in the arrays that a script holds."""
        for name in ("m", *PARAMETERS):
            self.tracked.refresh(name, self._read)

    def set_threads(self, value: Any) -> None:
        with self as engine:
            engine.threads = min(checks.count("threads", value), _MOST_THREADS)

    def set_device(self, value: Any) -> None:
        device = machine.checked_device(value)
        if device == "auto" and machine.obstacle_to(device):
            device = "cpu"
        with self as engine:
            self.user_terms.check_runs_on(device)
            engine.set_device(device, machine.gpu_number(device))

    def mean(self, name: str) -> float:
        with self as engine:
            value = engine.parameter(PARAMETERS[name].place)
            return value if isinstance(value, float) else float(value[self.geometry.present].mean())

    def everywhere(self, name: str) -> Any:
        """A parameter as a number or a grid, with the values that vacancies keep."""
        with self as engine:
            return engine.parameter(PARAMETERS[name].place)

    def count_pinned(self) -> int:
        with self as engine:
            pins = engine.parameter(PARAMETERS["pinned"].place)
            return int(
                pins * engine.magnets
                if isinstance(pins, float)
                else pins[self.geometry.present].sum()
            )

    def derive(self, key: Any, make: Callable[[], Any]) -> Any:
        """Caches `make()` under `key`, until the geometry or the engine's revision changes."""
        with self as engine:
            stamp = self.geometry, engine.revision
            if key not in self._derived or self._derived[key][0] != stamp:
                self._derived[key] = stamp, make()
            return self._derived[key][1]

    def note_descent(self, switches: int) -> None:
        """A hook for subclasses, called after a descent. By default a descent adds no attempts."""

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
        with self.fixed_geometry():
            self.user_terms.follow_switch(self.engine, self.geometry, index)
