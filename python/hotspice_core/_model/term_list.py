"""The list of all energy terms of a simulation."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any, TypeVar

from .._base import checks
from .energy import Energy, checked_energies
from .handle import Handle
from .terms import BuiltIn, short_name

_T = TypeVar("_T", bound=Energy)


def _exclusive(a: Energy, b: Energy) -> bool:
    shared = isinstance(a, BuiltIn) and isinstance(b, BuiltIn) and a._slot == b._slot
    return shared or short_name(type(a).__name__) == short_name(type(b).__name__)


def _without(terms: list[Energy], unwanted: list[Energy]) -> list[Energy]:
    return [term for term in terms if all(term is not other for other in unwanted)]


def _with_settings(terms: list[Energy]) -> list[tuple[BuiltIn, dict[str, Any]]]:
    return [(term, term._current()) for term in terms if isinstance(term, BuiltIn)]


class Terms:
    """The energy terms of a simulation, in the order in which they were added."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle
        self._terms: list[Energy] = []

    def __iter__(self) -> Iterator[Energy]:
        return iter(self._terms)

    def find(self, name: str) -> Any:
        """The term called `name`; else one with a base of that name and of the same `_KIND`."""
        wanted = short_name(name)
        for term in self._terms:
            if short_name(type(term).__name__) == wanted:
                return term
        for term in self._terms:
            physics = getattr(term, "_KIND", None)
            for base in type(term).__mro__:
                if (
                    short_name(base.__name__) == wanted
                    and getattr(base, "_KIND", physics) == physics
                ):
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

    def _conflicting(self, term: Energy) -> list[Energy]:
        return [old for old in self._terms if old is not term and _exclusive(old, term)]

    def add(self, term: Energy, warn: bool = True, in_place: bool = False) -> None:
        if not isinstance(term, Energy):
            raise TypeError(f"expected an instance of an Energy class, got {term!r:.60}")
        handle = self._handle
        with handle as engine:
            rivals, before = self._conflicting(term), self._terms
            with self._whole_or_not_at_all([term, *rivals]):
                if isinstance(term, BuiltIn):
                    term.initialize(handle.owner())
                else:
                    handle.user_terms.check_runs_on(engine.device, term)
                    handle.refresh_user_terms()
                    self._terms = [*_without(before, [term]), term]
                    term.initialize(handle.owner())
                    checked_energies(term, handle.geometry)
                    self.install(term)
            if in_place and rivals:
                self._terms.insert(before.index(rivals[0]), self._terms.pop())
        for old in rivals if warn else ():
            warnings.warn(
                f"the new {type(term).__name__} replaces the {type(old).__name__}", stacklevel=3
            )

    def install(self, term: Energy) -> None:
        """Adds a term, and removes any of its name or slot. A user-defined one must be current."""
        with (handle := self._handle) as engine:
            involved = [term, *self._conflicting(term)]
            self._arrange([*_without(self._terms, involved), term], _with_settings(involved))
            if not isinstance(term, BuiltIn):
                term.mm = handle.owner()
                handle.user_terms.mark_current(engine, handle.geometry)

    def remove(self, name: str) -> None:
        with self._handle:
            if (term := self.find(name)) is None:
                raise checks.unknown("energy term", name, [type(t).__name__ for t in self._terms])
            with self._whole_or_not_at_all([term]):
                self._arrange(_without(self._terms, [term]), _with_settings([term]))

    @contextlib.contextmanager
    def _whole_or_not_at_all(self, involved: list[Energy]) -> Iterator[None]:
        """Restores the list of terms if a term's own code raises, or after Ctrl-C."""
        before, known = self._terms, _with_settings(involved)
        try:
            yield
        except BaseException:
            self._arrange(before, known)
            raise

    def _arrange(self, wanted: list[Energy], changed: list[tuple[BuiltIn, dict[str, Any]]]) -> None:
        handle, slots = self._handle, [term._slot for term in wanted if isinstance(term, BuiltIn)]
        for term, settings in changed:
            if not _without([term], wanted):
                term._join(handle, settings)
        for term, settings in changed:
            if _without([term], wanted):
                term._leave(handle, settings)
                if term._slot not in slots:
                    handle.engine.remove_term(term._slot)
        self._terms = wanted
        self._list_user_terms()

    def _list_user_terms(self) -> None:
        handle = self._handle
        handle.user_terms[:] = [term for term in self._terms if not isinstance(term, BuiltIn)]
        handle.set_hook()
        if not handle.user_terms:
            handle.user_terms.push(handle.engine, handle.geometry)
