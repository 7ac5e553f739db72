"""The terms that the engine computes."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._base import checks, core
from .._geometry.array import Geometry
from .energy import Energy
from .handle import Handle
from .members import Member
from .tracking import Tracked, TrackedArrays

if TYPE_CHECKING:
    from .._magnets import Magnets


@functools.lru_cache(maxsize=128)
def short_name(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"an energy term is named by a string, got {name!r:.60}")
    return name.lower().replace("energy", "").strip(" _")


def setting(name: str, doc: str) -> Member[Any]:
    """A parameter of a built-in term."""
    member: Member[Any] = Member(
        lambda term: term._get(name), lambda term, value: term._set({name: value})
    )
    member.__doc__ = doc
    return member


class BuiltIn(Energy):
    """A term that holds its settings until it is added. From then on the engine does.

    It reads and writes the simulation that it was last added to, and keeps that one's engine alive.
    Earlier simulations copy `_settings` at their next call, so that no lock waits for another.
    """

    _KIND: ClassVar[core.TermKind]
    _NAMES: ClassVar[tuple[str, ...]]
    _slot: str
    """The term's key in the engine. All Zeeman terms share one, as do all exchange terms."""
    _settings: dict[str, Any]
    _handle: Handle | None = None
    _earlier: Any = ()
    """The handles of earlier simulations, as weak keys, each with the settings that it last got."""
    _tracked: TrackedArrays
    _has_handed_out = False

    def __init__(self, *values: Any) -> None:
        self._settings = {
            name: self._checked(name, value)
            for name, value in zip(self._NAMES, values, strict=True)
        }

    def _checked(self, name: str, value: Any) -> Any:
        return checks.number(name, value)

    def _check_on(self, geometry: Geometry, settings: dict[str, Any]) -> None:
        """Refuses settings that do not suit this geometry."""

    def _fitted(self, geometry: Geometry, settings: dict[str, Any]) -> dict[str, Any]:
        """The settings as the engine of this geometry takes them."""
        return settings

    def _shown(self, settings: dict[str, Any]) -> dict[str, Any]:
        """The settings that the repr shows. Frozen, since sweep folders of version 2 hold it."""
        return settings

    def _restore(self, settings: dict[str, Any]) -> None:
        """Takes the settings that a file holds."""
        for name in settings.keys() - self._NAMES:
            raise checks.unknown("setting", name, self._NAMES)
        self._set(settings)

    def _attached(self) -> Handle:
        if self._handle is None:
            raise ValueError(
                f"this {type(self).__name__} is not part of a simulation; add it first"
            )
        return self._handle

    def _current(self) -> dict[str, Any]:
        if self._handle is None:
            return self._settings
        with self._handle as engine:
            return dict(zip(self._NAMES, engine.settings(self._slot), strict=True))

    def _get(self, name: str) -> Any:
        value = self._current()[name]
        if self._handle is None or type(value) is float:
            return value
        return self._hand_out(name, value.copy)

    def _hand_out(self, name: str, make: Callable[[], NDArray[np.float64]]) -> NDArray[np.float64]:
        self._attached().watch(self)
        self._has_handed_out = True
        return self._tracked.hand_out(name, lambda _: make())

    def _set(self, changes: dict[str, Any], detach: bool = True) -> None:
        """Applies all of `changes`, or none."""
        settings = self._current() | {k: self._checked(k, value) for k, value in changes.items()}
        if self._handle is not None:
            before, tracked_before = self._current(), dict(self._tracked)
            try:
                self._write(settings, self._handle)
                for name, value in changes.items() if detach else ():
                    if not self._tracked.holds(name, value):
                        self._tracked.untrack(name)
                self._settings = settings if self._earlier else {}
            except KeyboardInterrupt:  # Undo, or a tracked array would disagree with the engine.
                self._write(before, self._handle)
                self._tracked.update(tracked_before)
                self._settings = before if self._earlier else {}
                raise
        else:
            self._settings = settings

    def _write(self, settings: dict[str, Any], handle: Handle) -> None:
        with handle as engine:
            settings = self._fitted(handle.geometry, settings)
            self._check_on(handle.geometry, settings)
            exchange = self._KIND is core.TermKind.EXCHANGE
            neighbours = handle.geometry.lattice.neighbours() if exchange else None
            engine.set_term(self._slot, self._KIND, [settings[k] for k in self._NAMES], neighbours)

    def catch_up(self, handle: Handle) -> None:
        """For internal use: applies edits of the term's arrays, and passes new settings on.

        Parameters
        ----------
        handle : Handle
            The engine of a simulation that watches the term, and calls this at the start of a call.
        """
        if self._handle is not None:
            self._tracked.collect(lambda name, edited: self._set({name: edited}, detach=False))
        if handle in self._earlier and self._earlier[handle] is not self._settings:
            seen, self._earlier[handle] = self._earlier[handle], self._settings
            try:
                self._write(self._settings, handle)
            except BaseException:
                self._earlier[handle] = seen
                raise
        elif handle is self._handle and not self._tracked:
            handle.unwatch(self)

    def _join(self, handle: Handle, settings: dict[str, Any]) -> None:
        """Attaches the term to `handle`. Settings that are arrays become or stay tracked."""
        self._write(settings, handle)
        previous, earlier = self._handle, self._earlier or weakref.WeakKeyDictionary()
        if previous is None:
            self._tracked = TrackedArrays()
            self._tracked.update(
                {k: Tracked(v) for k, v in settings.items() if type(v) is not float}
            )
        elif previous is not handle:
            earlier[previous] = settings
            previous.watch(self)
        earlier.pop(handle, None)
        self._untrack_numbers(settings)
        self._handle, self._earlier, self._has_handed_out, self.mm = (
            handle,
            earlier,
            bool(self._tracked),
            handle.owner(),
        )
        self._settings = settings if earlier else {}
        handle.watch(self)

    def _leave(self, handle: Handle, settings: dict[str, Any]) -> None:
        handle.unwatch(self)
        if handle in self._earlier:
            del self._earlier[handle]
        if handle is self._handle:
            self._untrack_numbers(settings)
            self._settings = _copied(settings) | {
                k: entry.array for k, entry in self._tracked.items()
            }
            self._handle = self.mm = None

    def _untrack_numbers(self, settings: dict[str, Any]) -> None:
        for name in [name for name, value in settings.items() if type(value) is float]:
            self._tracked.untrack(name)

    def initialize(self, mm: Magnets) -> None:
        """Attaches the term to a simulation. Call `Magnets.add_energy`, which does this.

        Parameters
        ----------
        mm : Magnets
            The simulation.
        """
        if type(self).update is not BuiltIn.update:
            raise TypeError(
                f"{type(self).__name__} overrides update() of a term that is computed in C++; "
                "subclass Energy instead"
            )
        mm._model.terms.install(self)

    def update(self) -> None:
        """Does nothing: the core keeps this term current."""

    @property
    def E(self) -> NDArray[np.float64]:  # type: ignore[override]
        """This term's energy of each magnet [J], as a grid. The term must be in a simulation."""
        with self._attached() as engine:
            return engine.energies(False, self._slot)

    @property
    def E_perp(self) -> NDArray[np.float64]:  # type: ignore[override]
        """`E` for a magnet turned a quarter anticlockwise [J], as a grid.

        Unlike `Magnets.E_perp`, it is not multiplied by `m_perp_factor`.
        """
        with self._attached() as engine:
            return engine.energies(True, self._slot)

    @property
    def E_tot(self) -> float:
        """This term's total energy [J], with each pair counted once."""
        with self._attached() as engine:
            return engine.total_energy(self._slot)

    def __getstate__(self) -> dict[str, Any]:
        """A copy is unattached, until a simulation that is copied with it adds it."""
        links = ("mm", "_handle", "_earlier", "_tracked", "_has_handed_out")
        state = {name: value for name, value in vars(self).items() if name not in links}
        return state | {"_settings": settings_of(self)}

    def __repr__(self) -> str:
        shown = (
            f"{k}={v:g}" if isinstance(v, float) else f"{k}=<array>"
            for k, v in self._shown(self._current()).items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def _copied(settings: dict[str, Any]) -> dict[str, Any]:
    return {k: v if type(v) is float else np.array(v) for k, v in settings.items()}


def settings_of(term: BuiltIn) -> dict[str, Any]:
    return _copied(term._current())
