"""Arrays that have been lent to the user.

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


class Loan:
    __slots__ = ("array", "seen")

    def __init__(self, array: Array) -> None:
        self.array, self.seen = array, array.copy()


def _unshared_references() -> int:
    loan = Loan(np.zeros(1))
    return sys.getrefcount(loan.array)


_UNSHARED = _unshared_references()
_PLACES = ("occupation", "unreadable")


class Loans(dict[str, Loan]):
    """By name. It refers to no owner, so that it keeps none alive."""

    def __init__(self) -> None:
        self._parked: dict[str, Loan] = {}
        """Arrays that nobody holds. They need no watching, and can be lent again while current."""
        self._collecting = False

    def lend(self, name: str, read: Callable[[str], Array]) -> Array:
        if name not in self:
            self[name] = self._parked.pop(name) if name in self._parked else Loan(read(name))
        return self[name].array

    def holds(self, name: str, array: object) -> bool:
        """Whether `array` is the loan itself, as after `mm.T *= 2`."""
        return name in self and self[name].array is array

    def recall(self, name: str) -> None:
        """Ends a loan, as rebinding an attribute would. The holder keeps the old values."""
        self.pop(name, None)
        self._parked.pop(name, None)

    def refresh(self, name: str, read: Callable[[str], Array]) -> None:
        """Shows the present values in a lent array, except where an edit is still waiting."""
        self._parked.pop(name, None)
        if (loan := self.get(name)) is not None:
            present = read(name)
            edited = not core.same_bytes(loan.array, loan.seen)
            untouched = loan.array == loan.seen if edited else True
            try:
                np.copyto(loan.array, present, where=untouched)
                loan.seen = present
            except KeyboardInterrupt:  # With only one of the two done, this would pass for an edit.
                np.copyto(loan.array, present, where=untouched)
                loan.seen = present
                raise

    def collect(self, change: Callable[[str, Array], None]) -> bool:
        """Passes on each edited array, and tells if any was. One that is refused is put back."""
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
                if (loan := self.get(name)) is None:
                    continue
                # Counted first: with no holder left, no edit can come after the comparison.
                abandoned = sys.getrefcount(loan.array) <= _UNSHARED
                if not core.same_bytes(loan.array, loan.seen):
                    _apply(name, loan, change)
                    edited = True
                if abandoned and name in self:
                    self._parked[name] = self.pop(name)
        finally:
            self._collecting = False
        return edited


def _apply(name: str, loan: Loan, change: Callable[[str, Array], None]) -> None:
    accepted, loan.seen = loan.seen, loan.array.copy()
    try:
        change(name, loan.seen)
    except BaseException as error:
        loan.array[...] = loan.seen = accepted
        if type(error) in (ValueError, TypeError, MemoryError):
            raise type(error)(f"an in-place edit of {name} was undone: {error}") from None
        raise
