"""Factories for the properties of `Magnets`, and the types `PathTaken` and `History`."""

from __future__ import annotations

import inspect
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, overload

from .parameters import PARAMETERS

_T = TypeVar("_T")


class Member(property, Generic[_T]):
    """A typed property. Its getter is a single function, since scripts read it in hot loops."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override, no-overload-impl]
        def __get__(self, mm: None, owner: type) -> Member[_T]: ...
        @overload
        def __get__(self, mm: object, owner: type) -> _T: ...


def _member(doc: str | None, read: Any, write: Any = None) -> Member[Any]:
    member: Member[Any] = Member(read, write)
    member.__doc__ = doc
    return member


def fixed(name: str, doc: str | None = None) -> Member[Any]:
    """An attribute of the geometry that no edit changes, so it is read without the lock."""
    return _member(doc, attrgetter(f"_model.handle.geometry.{name}"))


def of_geometry(name: str, doc: str | None = None) -> Member[Any]:
    def read(mm: Any) -> Any:
        with (handle := mm._model.handle):
            return getattr(handle.geometry, name)

    return _member(doc, read)


def of_engine(name: str, doc: str | None = None) -> Member[Any]:
    def read(mm: Any) -> Any:
        with mm._model.handle as engine:
            return getattr(engine, name)

    return _member(doc, read)


def mean_of(name: str) -> Member[float]:
    doc = f"The mean `{name}` of the magnets [{PARAMETERS[name].unit}]."
    return _member(doc, lambda mm: mm._model.handle.mean(name))


def editable(name: str, doc: str) -> Member[Any]:
    """An array that may be assigned, or edited in place."""
    return _member(
        doc,
        lambda mm: mm._model.handle.hand_out(name),
        lambda mm, value: mm._model.handle.assign(name, value),
    )


def parameter(name: str, remark: str = "") -> Member[Any]:
    usage = "It reads as a grid. Edit that in place, or assign one value or a grid."
    return editable(name, f"{PARAMETERS[name].doc}\n\n{usage}\n{inspect.cleandoc(remark)}".strip())


class PathTaken(NamedTuple):
    """How a run was computed. All paths sample the same distribution, and differ only in speed.

    Attributes
    ----------
    name : str
        Such as "eager", "deferred" or "ranked". Performance, in the manual, lists them.
    field : str
        What computed the stray field: "table", "particle mesh", or "none" without that term.
    reason : str
        Why each path that is tried before this one was passed over.
    """

    name: str
    field: str
    reason: str


def path_taken() -> Member[PathTaken | None]:
    def read(mm: Any) -> PathTaken | None:
        with mm._model.handle as engine:
            return None if (path := engine.last_path()) is None else PathTaken(*path)

    doc = """The algorithm that the latest run took, as a named tuple; None before any run.

    Its `name` is one such as "eager" or "deferred", `field` is what computed the stray field, and
    `reason` says why other paths were passed over. The paths differ only in speed.
    """
    return _member(doc, read)


def overridable(name: str, member: Member[Any]) -> Member[Any]:
    """Wraps a member whose name scripts may already use for an attribute of their own.

    The script's attribute takes precedence if it was set before the array was built, or on a
    subclass where the member is read-only.
    """

    def read(mm: Any) -> Any:
        return vars(mm)[name] if name in vars(mm) else member.__get__(mm, type(mm))

    def write(mm: Any, value: Any) -> None:
        subclass = not type(mm).__module__.startswith("hotspice_core.")
        if name in vars(mm) or "history" not in vars(mm) or (subclass and member.fset is None):
            vars(mm)[name] = value
        elif member.fset is None:
            raise AttributeError(f"{name} cannot change; give {name}= when you build the array")
        else:
            member.fset(mm, value)

    return _member(member.__doc__, read, write)


@dataclass
class History:
    """What `Magnets.history_save` has stored, with an entry per call.

    Attributes
    ----------
    E : list of float
        The total energy [J].
    T : list of float
        The mean temperature [K].
    t : list of float
        The elapsed time [s].
    m : list of float
        The mean magnetisation `m_avg`.
    """

    E: list[float] = field(default_factory=list)
    T: list[float] = field(default_factory=list)
    t: list[float] = field(default_factory=list)
    m: list[float] = field(default_factory=list)

    def clear(self) -> None:
        """Empties all four lists."""
        for values in vars(self).values():
            values.clear()
