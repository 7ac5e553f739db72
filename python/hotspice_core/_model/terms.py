"""The terms that the engine computes, and the list of all terms of a simulation."""

from __future__ import annotations

import functools
import warnings
import weakref
from collections.abc import Iterator
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._base import checks, core
from .._base.checks import Floats
from .._geometry.array import Geometry
from .energy import Energy, checked_energies
from .handle import Handle
from .loans import Loan, Loans

_T = TypeVar("_T", bound=Energy)


@functools.lru_cache(maxsize=128)
def short_name(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"an energy term is named by a string, got {name!r:.60}")
    return name.lower().replace("energy", "").strip(" _")


def setting(name: str) -> Any:
    """A parameter of a built-in term."""
    return property(lambda term: term._get(name), lambda term, value: term._set({name: value}))


class BuiltIn(Energy):
    """A term that holds its settings until it is added. From then on the engine does.

    It acts in every simulation that it was added to, and reads from the last. It keeps that one's
    engine alive, so it can still be read when the simulation has been dropped.
    """

    _KIND: ClassVar[core.TermKind]
    _NAMES: ClassVar[tuple[str, ...]]
    _slot: str
    """Its name in the engine, which has one field and one exchange."""
    _settings: dict[str, Any]
    _handle: Handle | None = None
    _earlier: tuple[weakref.ref[Handle], ...] = ()
    _loans: Loans
    _has_lent = False

    def __init__(self, *values: Any) -> None:
        self._settings = {
            name: self._checked(name, value)
            for name, value in zip(self._NAMES, values, strict=True)
        }

    def _checked(self, name: str, value: Any) -> Any:
        return checks.number(name, value)

    def _check_on(self, geometry: Geometry, settings: dict[str, Any]) -> None:
        """Refuses settings that do not suit this geometry."""

    def _attached(self) -> Handle:
        if self._handle is None:
            raise ValueError(
                f"this {type(self).__name__} is not part of a simulation; add it first"
            )
        return self._handle

    def _handles(self) -> list[Handle]:
        found = [*(ref() for ref in self._earlier), self._handle]
        return [handle for handle in found if handle is not None]

    def _current(self) -> dict[str, Any]:
        if self._handle is None:
            return self._settings
        with self._handle as engine:
            return dict(zip(self._NAMES, engine.settings(self._slot), strict=True))

    def _get(self, name: str) -> Any:
        value = self._current()[name]
        if self._handle is None or type(value) is float:
            return value
        for handle in self._handles():
            handle.watch(self)
        self._has_lent = True
        return self._loans.lend(name, lambda _: value.copy())

    def _set(self, changes: dict[str, Any]) -> None:
        """Applies all of `changes`, or none."""
        settings = self._current() | {k: self._checked(k, value) for k, value in changes.items()}
        if self._handle is None:
            self._settings = settings
            return
        self._write(settings, self._handles())
        for name, value in changes.items():
            if not self._loans.holds(name, value):
                self._loans.recall(name)

    def _write(self, settings: dict[str, Any], handles: list[Handle]) -> None:
        values = [settings[name] for name in self._NAMES]
        for handle in handles:
            self._check_on(handle.geometry, settings)
        for handle in handles[1:]:
            with handle as engine:
                engine.check_term(self._KIND, values)
        for handle in handles:
            with handle as engine:
                exchange = self._KIND is core.TermKind.EXCHANGE
                neighbours = handle.geometry.lattice.neighbours() if exchange else None
                engine.set_term(self._slot, self._KIND, values, neighbours)

    def collect_edits(self) -> None:
        self._loans.collect(
            lambda name, edited: self._write(self._current() | {name: edited}, self._handles())
        )
        for handle in () if self._loans else self._handles():
            handle.unwatch(self)

    def _serve(self, handles: list[Handle], settings: dict[str, Any]) -> None:
        """Books where the term acts. Arrays that the user may be holding stay live."""
        if self._handle is None:
            self._loans = Loans()
            self._loans.update({k: Loan(v) for k, v in settings.items() if type(v) is not float})
            self._has_lent = bool(self._loans)
        for handle in self._handles():
            handle.unwatch(self)
        for handle in handles if self._loans else ():
            handle.watch(self)
        self._earlier = tuple(map(weakref.ref, handles[:-1]))
        self._handle, self.mm = (handles[-1], handles[-1].owner()) if handles else (None, None)
        held = {name: loan.array for name, loan in self._loans.items()}
        self._settings = {} if handles else _copied(settings) | held

    def initialize(self, mm: Any) -> None:
        if type(self).update is not BuiltIn.update:
            raise TypeError(
                f"{type(self).__name__} overrides update() of a term that is computed in C++; "
                "subclass Energy instead"
            )
        mm._model.terms.install(self)

    def update(self) -> None:
        """Does nothing: the core keeps this term current."""

    @property
    def E(self) -> Floats:  # type: ignore[override]
        """This term's energy of each magnet [J]."""
        with self._attached() as engine:
            return engine.energies(False, self._slot)

    @property
    def E_perp(self) -> Floats:  # type: ignore[override]
        """The same for a magnet turned a quarter anticlockwise [J]; not times rho."""
        with self._attached() as engine:
            return engine.energies(True, self._slot)

    @property
    def E_tot(self) -> float:
        with self._attached() as engine:
            return engine.total_energy(self._slot)

    def __getstate__(self) -> dict[str, Any]:
        """A copy is unattached, until a simulation that is copied with it takes it up."""
        links = ("mm", "_handle", "_earlier", "_loans", "_has_lent")
        state = {name: value for name, value in vars(self).items() if name not in links}
        return state | {"_settings": settings_of(self)}

    def __repr__(self) -> str:
        shown = (
            f"{k}={v:g}" if isinstance(v, float) else f"{k}=<array>"
            for k, v in self._current().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def _copied(settings: dict[str, Any]) -> dict[str, Any]:
    return {k: v if type(v) is float else np.array(v) for k, v in settings.items()}


def settings_of(term: BuiltIn) -> dict[str, Any]:
    return _copied(term._current())


def _exclusive(a: Energy, b: Energy) -> bool:
    shared = isinstance(a, BuiltIn) and isinstance(b, BuiltIn) and a._slot == b._slot
    return shared or short_name(type(a).__name__) == short_name(type(b).__name__)


class Terms:
    """The energy terms of a simulation, in the order in which they were added."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        self._terms: list[Energy] = []

    def __iter__(self) -> Iterator[Energy]:
        return iter(self._terms)

    def find(self, name: str) -> Any:
        """The term of that name, or else one whose base class has it."""
        wanted = short_name(name)
        for term in self._terms:
            if short_name(type(term).__name__) == wanted:
                return term
        for term in self._terms:
            if any(short_name(kind.__name__) == wanted for kind in type(term).__mro__):
                return term
        return None

    def of_kind(self, kind: type[_T]) -> _T | None:
        for term in self._terms:
            if isinstance(term, kind):
                return term
        return None

    def ensure(self, kind: type[_T]) -> _T:
        """The term of this class, which is added with its defaults if there is none."""
        if (term := self.of_kind(kind)) is None:
            self._handle.owner().add_energy(term := kind())
        return term

    def add(self, term: Energy, warn: bool = True) -> None:
        if not isinstance(term, Energy):
            raise TypeError(f"expected an instance of an Energy class, got {term!r:.60}")
        handle = self._handle
        with handle as engine:
            rivals = [old for old in self._terms if old is not term and _exclusive(old, term)]
            if not isinstance(term, BuiltIn):
                handle.user_terms.check_runs_on(engine.device, term)
                handle.refresh_user_terms()
            term.initialize(handle.owner())
            if not isinstance(term, BuiltIn):
                checked_energies(term, handle.geometry)
                self.install(term)
        for old in rivals if warn else ():
            warnings.warn(
                f"the new {type(term).__name__} replaces the {type(old).__name__}", stacklevel=3
            )

    def install(self, term: Energy) -> None:
        """Puts a term in the place of its rivals. A user-defined one must be current."""
        handle = self._handle
        with handle as engine:
            rivals = {
                id(old): old for old in self._terms if old is not term and _exclusive(old, term)
            }
            theirs = {
                key: old._current() for key, old in rivals.items() if isinstance(old, BuiltIn)
            }
            if isinstance(term, BuiltIn):
                term._write(settings := term._current(), [handle])
                term._serve([*(h for h in term._handles() if h is not handle), handle], settings)
            else:
                term.mm = handle.owner()
                handle.user_terms.mark_current(engine, handle.geometry)
            self._terms = [*(old for old in self._terms if old is not term), term]
            for key, old in rivals.items():
                self._drop(old, theirs.get(key, {}))
            self._list_user_terms()

    def remove(self, name: str) -> None:
        with self._handle:
            if (term := self.find(name)) is None:
                raise checks.unknown("energy term", name, [type(t).__name__ for t in self._terms])
            self._drop(term, term._current() if isinstance(term, BuiltIn) else {})
            self._list_user_terms()

    def _drop(self, term: Energy, settings: dict[str, Any]) -> None:
        handle, kept = self._handle, [other for other in self._terms if other is not term]
        if isinstance(term, BuiltIn):
            if not any(isinstance(other, BuiltIn) and other._slot == term._slot for other in kept):
                handle.engine.remove_term(term._slot)
            term._serve([other for other in term._handles() if other is not handle], settings)
        self._terms = kept

    def _list_user_terms(self) -> None:
        handle = self._handle
        handle.user_terms[:] = [term for term in self._terms if not isinstance(term, BuiltIn)]
        handle.set_hook()
        if not handle.user_terms:
            handle.user_terms.push(handle.engine, handle.geometry)
