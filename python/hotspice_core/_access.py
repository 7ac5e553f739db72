"""The lock of a simulation, and the arrays that it has lent to the user.

Scripts edit arrays in place, through any view and at any later time. So an array that was handed
out is compared with a private copy at the start of each call, until nobody else refers to it.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core


class _Loan:
    __slots__ = ("accept", "array", "read", "seen")

    def __init__(self, read: Callable[[], NDArray[Any]], accept: Callable[[Any], None]) -> None:
        self.read, self.accept = read, accept
        self.array = read()
        self.seen = self.array.copy()

    def apply(self, name: str) -> None:
        accepted, self.seen = self.seen, self.array.copy()
        try:
            self.accept(self.seen)
        except BaseException as error:
            self.array[...] = self.seen = accepted
            if type(error) in (ValueError, TypeError, MemoryError):
                raise type(error)(f"an in-place edit of {name} was undone: {error}") from None
            raise


def _unshared_references() -> int:
    loan = _Loan(lambda: np.zeros(1), print)
    return sys.getrefcount(loan.array)


_UNSHARED = _unshared_references()


class Access:
    """`with access as engine:` takes the lock, applies edits, and afterwards updates a lent `m`."""

    __slots__ = (
        "_collecting",
        "_loans",
        "_lock",
        "_parked",
        "_spin_revision",
        "engine",
        "watchers",
    )
    engine: _core.Engine

    def __init__(self) -> None:
        self.engine = None  # type: ignore[assignment]  # until the lattice is known
        self._lock = threading.RLock()
        self._loans: dict[str, _Loan] = {}
        self._parked: dict[str, _Loan] = {}
        """Arrays that nobody holds. They need no watching, and can be lent again while current."""
        self._collecting = False
        self._spin_revision = -1
        self.watchers: dict[Any, Callable[[], None]] = {}
        """What else to check at the start of each call."""

    if TYPE_CHECKING:

        def __enter__(self) -> _core.Engine: ...
        def __exit__(self, *exception: object) -> None: ...

    else:
        __enter__ = _core.enter_access
        __exit__ = _core.exit_access

    def lend(
        self,
        name: str,
        read: Callable[..., NDArray[Any]],
        accept: Callable[..., None],
        *owner: object,
    ) -> NDArray[Any]:
        """The array `name`. read(*owner) makes one, and accept(*owner, array) applies an edit."""
        with self:
            loan = self._loans.get(name)
            if loan is None:
                loan = self._parked.pop(name, None)
                if loan is None:
                    loan = _Loan(partial(read, *owner), partial(accept, *owner))
                    if name == "m":
                        self._spin_revision = self.engine.spin_revision()
                self._loans[name] = loan
            return loan.array

    def release(self, name: str) -> NDArray[Any] | None:
        """Ends a loan after applying its edits, and returns the array if someone may hold it."""
        with self:
            self._parked.pop(name, None)
            return self._loans.pop(name).array if name in self._loans else None

    def is_lent(self, name: str, array: object) -> bool:
        """Whether `array` is the loan itself, as after `mm.T *= 2`, whose edit is applied."""
        return name in self._loans and self._loans[name].array is array

    def recall(self, name: str, unless: object = None) -> None:
        """Ends a loan, as rebinding an attribute would. The holder keeps the old values."""
        if not self.is_lent(name, unless):
            self._loans.pop(name, None)
            self._parked.pop(name, None)

    def refresh(self, name: str) -> None:
        """Shows the present values in a lent array, except where an edit is still waiting."""
        self._parked.pop(name, None)
        loan = self._loans.get(name)
        if loan is None:
            return
        present = loan.read()
        if _core.same_bytes(loan.array, loan.seen):
            loan.array[...] = present
        else:
            np.copyto(loan.array, present, where=loan.array == loan.seen)
        loan.seen = present

    def publish_spins(self, force: bool = False) -> None:
        if force or ("m" in self._loans and self.engine.spin_revision() != self._spin_revision):
            self.refresh("m")
            self._spin_revision = self.engine.spin_revision()

    def _collect(self) -> None:
        if self._collecting:
            return
        self._collecting = True
        try:
            for watcher in tuple(self.watchers.values()):
                watcher()
            names = tuple(self._loans)
            # A magnet must be in its place before it can be given a spin or a parameter.
            for name in ("occupation", *names) if "occupation" in self._loans else names:
                loan = self._loans.get(name)
                if loan is None:
                    continue
                # Counted first: with no holder left, no edit can come after the comparison.
                abandoned = sys.getrefcount(loan.array) <= _UNSHARED
                if not _core.same_bytes(loan.array, loan.seen):
                    loan.apply(name)
                if abandoned and name in self._loans:
                    self._parked[name] = self._loans.pop(name)
        finally:
            self._collecting = False
