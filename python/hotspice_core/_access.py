"""The lock of a simulation, and the arrays that it has lent to the user.

Scripts edit arrays in place, through any view and at any later time. So an array that was handed
out is compared with a private copy at the start of each call, until nobody else refers to it.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core


class _Loan:
    __slots__ = ("accept", "array", "read", "seen")

    def __init__(self, read: Callable[[], NDArray[Any]], accept: Callable[[Any], None]) -> None:
        self.read, self.accept = read, accept
        self.array = read()
        self.seen = self.array.copy()

    def references(self) -> int:
        return sys.getrefcount(self.array)


_UNSHARED = _Loan(lambda: np.zeros(1), print).references()


class Access:
    """`with access as engine:` takes the lock, applies edits, and afterwards updates a lent `m`."""

    __slots__ = ("_collecting", "_loans", "_lock", "_spin_revision", "chores", "engine")
    engine: _core.Engine

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._loans: dict[str, _Loan] = {}
        self._collecting = False
        self._spin_revision = -1
        self.chores: dict[Any, Callable[[], None]] = {}
        """What to do at the start of the next call."""

    def __enter__(self) -> _core.Engine:
        self._lock.acquire()
        if self._loans or self.chores:
            try:
                self._collect()
            except BaseException:
                self._lock.release()
                raise
        return self.engine

    def __exit__(self, *_: object) -> None:
        try:
            if "m" in self._loans:
                self.publish_spins()
        finally:
            self._lock.release()

    def lend(
        self, name: str, read: Callable[[], NDArray[Any]], accept: Callable[[Any], None]
    ) -> NDArray[Any]:
        """The array called `name`. `read` makes a new one, and `accept` applies an edited one."""
        with self:
            if name not in self._loans:
                self._loans[name] = _Loan(read, accept)
                if name == "m":
                    self._spin_revision = self.engine.spin_revision()
            return self._loans[name].array

    def is_lent(self, name: str, array: object) -> bool:
        """Whether `array` is the loan itself, as after `mm.T *= 2`, whose edit is already applied."""
        return name in self._loans and self._loans[name].array is array

    def recall(self, name: str, unless: object = None) -> None:
        """Ends a loan, as rebinding an attribute would. The holder keeps the old values."""
        if not self.is_lent(name, unless):
            self._loans.pop(name, None)

    def refresh(self, name: str) -> None:
        """Shows the present values in a lent array, except where an edit is still waiting."""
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
        if "m" in self._loans:
            revision = self.engine.spin_revision()
            if force or revision != self._spin_revision:
                self.refresh("m")
                self._spin_revision = revision

    def _collect(self) -> None:
        if self._collecting:
            return
        self._collecting = True
        try:
            while self.chores:
                self.chores.popitem()[1]()
            # A magnet must be in its place before it can be given a spin or a parameter.
            if "occupation" in self._loans:
                self._collect_loan("occupation")
            for name in tuple(self._loans):
                self._collect_loan(name)
        finally:
            self._collecting = False

    def _collect_loan(self, name: str) -> None:
        loan = self._loans.get(name)
        if loan is None:
            return
        # Counted first: with no holder left, no edit can come after the comparison.
        abandoned = loan.references() <= _UNSHARED
        if not _core.same_bytes(loan.array, loan.seen):
            accepted, loan.seen = loan.seen, loan.array.copy()
            try:
                loan.accept(loan.seen)
            except (ValueError, TypeError, MemoryError) as error:
                loan.array[...] = loan.seen = accepted
                raise type(error)(f"an in-place edit of {name} was undone: {error}") from None
        if abandoned:
            self._loans.pop(name, None)
