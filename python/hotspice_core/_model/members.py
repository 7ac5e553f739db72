"""The kinds of member that `Magnets` has many of."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, overload

_T = TypeVar("_T")


class _Member(Generic[_T]):
    def __init__(self, doc: str | None = None, source: str = "") -> None:
        self.__doc__, self.source = doc, source

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.source = name, self.source or name

    @overload
    def __get__(self, mm: None, owner: type) -> _Member[_T]: ...
    @overload
    def __get__(self, mm: object, owner: type) -> _T: ...
    def __get__(self, mm: Any, owner: type) -> Any:
        return self if mm is None else self.read(mm._model.handle)

    def __set__(self, mm: Any, value: Any) -> None:
        raise AttributeError(f"{self.name} of a {type(mm).__name__} cannot be set")

    def read(self, handle: Any) -> Any:
        raise NotImplementedError


class Fixed(_Member[_T]):
    """Of the geometry, and the same through every edit."""

    def read(self, handle: Any) -> Any:
        return getattr(handle.geometry, self.source)


class OfGeometry(_Member[_T]):
    def read(self, handle: Any) -> Any:
        with handle:
            return getattr(handle.geometry, self.source)


class OfEngine(_Member[_T]):
    def read(self, handle: Any) -> Any:
        with handle as engine:
            return getattr(engine, self.source)


class Mean(_Member[float]):
    """Of a parameter, over the magnets."""

    def read(self, handle: Any) -> Any:
        return handle.mean(self.source)


class Editable(_Member[_T]):
    """An array that may be assigned, or edited in place."""

    def read(self, handle: Any) -> Any:
        return handle.lend(self.name)

    def __set__(self, mm: Any, value: Any) -> None:
        mm._model.handle.assign(self.name, value)


@dataclass
class History:
    """What `history_save()` has stored: E_tot, T_avg, t and m_avg."""

    E: list[float] = field(default_factory=list)
    T: list[float] = field(default_factory=list)
    t: list[float] = field(default_factory=list)
    m: list[float] = field(default_factory=list)

    def clear(self) -> None:
        for values in vars(self).values():
            values.clear()
