"""Checkpoint files: a snapshot without any code. docs/files.md describes the format."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import energies
from .._base import checks
from .._base.files import Arrays, PathLike, read_archive, write_archive
from .._base.version import __version__
from .._model.energy import Energy
from .._model.terms import BuiltIn, settings_of
from .snapshot import VERSION, State

_FORMAT = "hotspice-core checkpoint"
_HOMES = ("hotspice_core.ASI", "hotspice_core._magnets", "hotspice_core.energies")
_LATTICE_NUMBERS = ("a", "beta", "offset_factor")
_TERMS = {name: getattr(energies, name) for name in energies.__all__ if name != "Energy"}

_BLANK: dict[type, tuple[Any, ...]] = {energies.CouplingEnergy: ([[0]],)}
"""Placeholder arguments for the terms whose constructors require some."""


class MissingTerm(ValueError):
    pass


def _own_class(kind: type) -> str:
    """The name of the nearest public class that this package provides."""
    return next(
        base.__name__
        for base in kind.__mro__
        if base.__module__.startswith(_HOMES) and base.__name__[0] != "_"
    )


def stand_in(kind: type[BuiltIn], name: str, settings: dict[str, Any]) -> BuiltIn:
    """A term of a built-in `kind` under the `name` of a subclass whose code is not at hand."""

    def reduce(term: BuiltIn) -> tuple[Any, ...]:
        return stand_in, (kind, name, {}), term.__getstate__()

    members = {"__reduce__": reduce, "__module__": "__main__"}
    named = kind if name == kind.__name__ else type(name, (kind,), members)
    term: BuiltIn = named(*_BLANK.get(kind, ()))
    term._restore(settings)
    return term


@contextlib.contextmanager
def as_damaged(path: PathLike, what: str) -> Iterator[None]:
    """Turns an error in restoring a file's contents into a ValueError that names the file."""
    try:
        yield
    except MissingTerm as error:
        raise ValueError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is a damaged {what}: {cause}") from error


def write(path: PathLike, kind: type, state: State) -> None:
    write_archive(path, _FORMAT, VERSION, *contents_of(kind, state))


def contents_of(kind: type, state: State) -> tuple[dict[str, Any], Arrays]:
    """The header and the arrays of a checkpoint."""
    arrays = state["arrays"]
    entries: list[dict[str, Any]] = []
    for index, term in enumerate(state["terms"]):
        name = type(term).__name__
        if isinstance(term, BuiltIn):
            settings = settings_of(term)
            entries.append(
                {"class": _own_class(type(term)), "name": name, "settings": list(settings)}
            )
            arrays |= {f"energy{index}_{key}": np.array(value) for key, value in settings.items()}
        else:
            entries.append({"class": name, "user_defined": True})
    numbers = {
        k: v for k, v in state["others"].items() if k in _LATTICE_NUMBERS and isinstance(v, float)
    }
    header = {
        "class": _own_class(kind),
        "lattice": numbers,
        "energies": entries,
        "written_by": __version__,
    }
    return state["header"] | header, arrays


def read(path: PathLike) -> tuple[dict[str, Any], Arrays]:
    return read_archive(path, _FORMAT, VERSION)


def terms_of(header: dict[str, Any], arrays: Arrays, supplied: Iterable[Energy]) -> list[Energy]:
    """The terms of a checkpoint. A subclass is the `supplied` instance, or else a `stand_in`."""
    own = {type(term).__name__: term for term in supplied}
    terms: list[Energy] = []
    for index, entry in enumerate(header["energies"]):
        name = str(entry.get("name", entry["class"]))
        if entry.get("user_defined"):
            if name not in own:
                raise MissingTerm(
                    f"this checkpoint has the user-defined term {name}, whose code a file cannot "
                    f"hold; load it with energies=[{name}(...)]"
                )
            terms.append(own.pop(name))
            continue
        kind = _TERMS[entry["class"]]
        settings = {key: arrays[f"energy{index}_{key}"] for key in entry["settings"]}
        if name != kind.__name__ and isinstance(own.get(name), kind):
            terms.append(own.pop(name))
            terms[-1]._restore(settings)  # type: ignore[attr-defined]
        else:  # Version 1 did not name subclasses, so a second term of a class needs a name.
            repeated = any(type(term).__name__ == name for term in terms)
            terms.append(stand_in(kind, f"{name}{index}" if repeated else name, settings))
    return terms + list(own.values())


def state_of(header: dict[str, Any], arrays: Arrays) -> State:
    """The snapshot in a checkpoint, without its terms and with the CPU as its device."""
    numbers = {
        k: checks.number(k, v) for k, v in header["lattice"].items() if k in _LATTICE_NUMBERS
    }
    return {
        "version": header["version"],
        "header": header | {"device": "cpu"},
        "arrays": arrays,
        "terms": [],
        "threads": None,
        "others": numbers,
    }
