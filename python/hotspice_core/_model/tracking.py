"""Tracked arrays: those that a script may hold, and edit in place without notice.

Scripts edit arrays in place, through any view and at any later time. So an array that was handed
out is compared with a private copy at the start of each call, until nobody else refers to it.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import core

Array = NDArray[Any]


class Tracked:
    __slots__ = ("array", "seen")

    def __init__(self, array: Array) -> None:
        self.array, self.seen = array, array.copy()

    def is_held(self) -> bool:
        """Whether anyone else can still edit the array: by a reference, or through its base."""
        return sys.getrefcount(self.array) > _UNSHARED or self.array.base is not None


def _unshared_references() -> int:
    entry = Tracked(np.zeros(1))
    return sys.getrefcount(entry.array)


_UNSHARED = _unshared_references()
_PLACES = ("occupation", "unreadable")


class TrackedArrays(dict[str, Tracked]):
    """The tracked arrays of one owner, by name. It has no reference that keeps the owner alive."""

    def __init__(self) -> None:
        self._unheld: dict[str, Tracked] = {}
        """Arrays that no script holds: not compared, and handed out again while current."""
        self._collecting = False

    def hand_out(self, name: str, read: Callable[[str], Array]) -> Array:
        if name not in self:
            self[name] = (
                self._unheld.pop(name) if name in self._unheld else Tracked(_owning(read(name)))
            )
        return self[name].array

    def holds(self, name: str, array: object) -> bool:
        """Whether `array` is the tracked array itself, as after `mm.T *= 2`."""
        return name in self and self[name].array is array

    def untrack(self, name: str) -> None:
        """Stops tracking an array, as when an attribute is rebound. It keeps its old values."""
        self.pop(name, None)
        self._unheld.pop(name, None)

    def drop_unheld(self) -> None:
        """Frees the arrays that are kept only to be handed out again."""
        self._unheld.clear()

    def refresh(self, name: str, read: Callable[[str], Array]) -> None:
        """Writes the present values into a tracked array, except where an edit is still waiting."""
        self._unheld.pop(name, None)
        if (entry := self.get(name)) is not None:
            present = read(name)
            edited = not core.same_bytes(entry.array, entry.seen)
            untouched = entry.array == entry.seen if edited else True
            try:
                np.copyto(entry.array, present, where=untouched)
                entry.seen = present
            except KeyboardInterrupt:  # If `array` and `seen` differed, it would look like an edit.
                np.copyto(entry.array, present, where=untouched)
                entry.seen = present
                raise

    def collect(self, change: Callable[[str, Array], None]) -> bool:
        """Calls `change` for each edited array, and returns whether any was. Undoes bad edits."""
        if self._collecting:
            return False
        try:
            self._collecting, edited = True, False
            # A magnet must be in its place before it can be given a spin or a parameter.
            for name in (
                sorted(self, key=_PLACES.__contains__, reverse=True)
                if len(self) > 1
                else tuple(self)
            ):
                if (entry := self.get(name)) is None:
                    continue
                # References are counted first: with no holder, no edit can follow the comparison.
                abandoned = not entry.is_held()
                if not core.same_bytes(entry.array, entry.seen):
                    _apply(name, entry, change)
                    edited = True
                if abandoned and name in self:
                    self._unheld[name] = self.pop(name)
        finally:
            self._collecting = False
        return edited


def _owning(array: Array) -> Array:
    return array if array.base is None else array.copy()


def _apply(name: str, entry: Tracked, change: Callable[[str, Array], None]) -> None:
    accepted, entry.seen = entry.seen, entry.array.copy()
    try:
        change(name, entry.seen)
    except BaseException as error:
        entry.array[...] = entry.seen = accepted
        if type(error) in (ValueError, TypeError, MemoryError):
            raise type(error)(f"an in-place edit of {name} was undone: {error}") from None
        raise
