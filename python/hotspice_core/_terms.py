"""How an energy term attaches to a simulation, whether it is user-defined or built in."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from . import _checks, _core
from ._checks import Floats

if TYPE_CHECKING:
    from ._magnets import Magnets


@functools.lru_cache(maxsize=128)
def _short_name(name: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"an energy term is named by a string, got {name!r:.60}")
    return name.lower().replace("energy", "").strip(" _")


class Energy:
    """Base of user-defined terms.

    Fill `self.E`, and `self.E_perp` if wanted, with each magnet's energy [J] for the state
    `self.mm.m`. A magnet's energy must change sign when it switches. If the term couples pairs,
    override `E_tot` to halve the sum.
    """

    mm: Magnets
    E: Floats
    E_perp: Floats

    def initialize(self, mm: Magnets) -> None:
        """Attaches the term. `Magnets.add_energy` calls this."""
        self.mm = mm
        self.E, self.E_perp = np.zeros(mm.shape), np.zeros(mm.shape)
        self._initialize()
        self.update()

    def _initialize(self) -> None:
        """Override to prepare whatever depends on the geometry alone."""

    def update(self) -> None:
        """Override to compute `self.E` from scratch."""
        raise NotImplementedError(f"{type(self).__name__} must implement update()")

    def update_single(self, idx: tuple[int, int]) -> None:
        """Called after the magnet at (iy, ix) has switched. Override to do less than `update()`."""
        self.update()

    def update_multiple(self, idx: Any) -> None:
        """Accounts for the switches in a 2 x k array. The engine reports them singly instead."""
        self.update()

    @property
    def E_tot(self) -> float:
        """The total energy [J]. Override to halve the sum if the term couples pairs."""
        return float(np.sum(self.E))


class _Setting:
    """A parameter of a built-in term, checked by the term's `_checked`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, term: _BuiltIn | None, owner: type) -> Any:
        if term is None:
            return self
        if "mm" not in vars(term):
            return term._settings[self.name]
        with term.mm._access:
            value = term._settings[self.name]
            return term._lend(self.name, value.copy()) if isinstance(value, np.ndarray) else value

    def __set__(self, term: _BuiltIn, value: Any) -> None:
        term._change({self.name: value})


class _BuiltIn(Energy):
    """A term that the core computes. `mm` is the simulation that it was last added to."""

    _TERM: ClassVar[_core.Term]

    def __init__(self, **settings: Any) -> None:
        self._settings = {name: self._checked(name, value) for name, value in settings.items()}

    def _checked(self, name: str, value: Any) -> Any:
        return _checks.number(name, value)

    def _push(self, mm: Magnets) -> None:
        raise NotImplementedError

    def _remove(self, mm: Magnets) -> None:
        raise NotImplementedError

    def initialize(self, mm: Magnets) -> None:
        if type(self).update is not _BuiltIn.update:
            raise TypeError(
                f"{type(self).__name__} overrides update() of a term that is computed in C++; "
                "subclass Energy instead"
            )
        previous = vars(self).get("mm")
        arrays = self._take_arrays()
        try:
            self._push(mm)
            if previous is not None and previous is not mm:
                self._keep_serving(previous)
            mm._access.watchers.pop(id(self), None)
            self.mm = mm
        finally:
            if "mm" in vars(self):
                for name, array in arrays.items():
                    self._settings[name] = array.copy()
                    self._lend(name, array)

    def _lend(self, name: str, array: Floats) -> Any:
        """The array through which the user may edit a setting; `array`, unless one is out."""
        return self.mm._access.lend(
            f"{type(self).__name__}.{name}",
            lambda: array,
            lambda edited: self._change({name: edited}, recall=False),
        )

    def _take_arrays(self) -> dict[str, Floats]:
        """The array settings, in the arrays that the user may be holding."""
        arrays = {}
        for name in self._settings:
            held = (
                self.mm._access.release(f"{type(self).__name__}.{name}")
                if "mm" in vars(self)
                else None
            )
            if isinstance(self._settings[name], np.ndarray):
                arrays[name] = self._settings[name] if held is None else held
        return arrays

    def _keep_serving(self, mm: Magnets) -> None:
        """Lets a simulation that the term has moved on from catch up at each of its calls."""
        pushed = self._settings

        def catch_up() -> None:
            nonlocal pushed
            self._apply_edits()
            if pushed is not self._settings:
                self._push(mm)
                pushed = self._settings

        mm._access.watchers[id(self)] = catch_up

    def _apply_edits(self) -> None:
        if "mm" in vars(self):
            with self.mm._access:
                pass

    def _forget(self, mm: Magnets) -> None:
        mm._access.watchers.pop(id(self), None)
        if vars(self).get("mm") is mm:
            arrays = self._take_arrays()
            self._settings = self._settings | arrays
            del self.mm

    def _change(self, changes: dict[str, Any], recall: bool = True) -> None:
        """Applies all of `changes`, or none."""
        checked = {name: self._checked(name, value) for name, value in changes.items()}
        mm = vars(self).get("mm")
        if mm is None:
            self._settings = self._settings | checked
        else:
            with mm._access:
                before, self._settings = self._settings, self._settings | checked
                try:
                    self._push(mm)
                except BaseException:
                    self._settings = before
                    raise
                for name, value in changes.items():
                    if recall and type(before[name]) is not float:
                        mm._access.recall(f"{type(self).__name__}.{name}", unless=value)

    def update(self) -> None:
        """Does nothing: the core keeps this term current."""

    def _attached(self) -> Magnets:
        if "mm" not in vars(self):
            raise ValueError(
                f"this {type(self).__name__} is not part of a simulation; add it first"
            )
        return self.mm

    def _engine(self) -> _core.Engine:
        return self.mm._access.engine

    @property
    def E(self) -> Floats:  # type: ignore[override]
        """This term's energy of each magnet [J]."""
        with self._attached()._access:
            return self._engine().energies(self._TERM, 0)

    @property
    def E_perp(self) -> Floats:  # type: ignore[override]
        """The same for a magnet turned a quarter anticlockwise [J]; not times rho."""
        with self._attached()._access:
            return self._engine().energies(self._TERM, 1)

    @property
    def E_tot(self) -> float:
        with self._attached()._access:
            return self._engine().total_energy(self._TERM)

    def __getstate__(self) -> dict[str, Any]:
        """A copy is unattached, until a simulation that is copied with it takes it up."""
        self._apply_edits()
        state = {name: value for name, value in vars(self).items() if name != "mm"}
        return state | {"_settings": dict(self._settings)}

    def __repr__(self) -> str:
        shown = (
            f"{k}={v:g}" if isinstance(v, float) else f"{k}=<array>"
            for k, v in self._settings.items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def stand_in(kind: type[_BuiltIn], name: str, settings: dict[str, Any]) -> _BuiltIn:
    """A term of a built-in `kind` under the `name` of a subclass whose code is not at hand."""
    if name == kind.__name__:
        return kind(**settings)

    def reduce(term: _BuiltIn) -> tuple[Any, ...]:
        return stand_in, (kind, name, {}), term.__getstate__()

    term: _BuiltIn = type(name, (kind,), {"__reduce__": reduce})(**settings)
    return term
