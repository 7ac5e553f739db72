"""Checkpoint files. docs/files.md describes the format."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import ASI, __version__, config, energies
from ._files import Arrays, PathLike, read_archive, write_archive
from ._magnets import Magnets
from ._snapshot import VERSION, capture, restore
from ._terms import Energy, _BuiltIn, stand_in

_FORMAT = "hotspice-core checkpoint"
_LATTICES = {name: getattr(ASI, name) for name in ASI.__all__} | {"Magnets": Magnets}
_TERMS = {name: getattr(energies, name) for name in energies.__all__ if name != "Energy"}


def _own_class(instance: object, known: dict[str, type]) -> str:
    """The name of the nearest class that this package provides."""
    return next(kind.__name__ for kind in type(instance).__mro__ if kind in known.values())


def save(mm: Magnets, path: PathLike) -> None:
    with mm._access:
        header, arrays = capture(mm)
        terms: list[dict[str, Any]] = []
        for index, term in enumerate(mm._terms):
            if isinstance(term, _BuiltIn):
                terms.append(
                    {
                        "class": _own_class(term, _TERMS),
                        "name": type(term).__name__,
                        "settings": list(term._settings),
                    }
                )
                arrays |= {
                    f"energy{index}_{name}": np.array(value)
                    for name, value in term._settings.items()
                }
            else:
                terms.append({"class": type(term).__name__, "user_defined": True})
    header |= {"class": _own_class(mm, _LATTICES), "energies": terms, "written_by": __version__}
    write_archive(path, _FORMAT, VERSION, header, arrays)


class _MissingTerm(ValueError):
    pass


def _built_in(entry: dict[str, Any], settings: Arrays, own: dict[str, Energy]) -> Energy:
    """A subclass returns as the instance supplied for it, or else as a stand-in of its name."""
    kind, name = _TERMS[entry["class"]], str(entry.get("name", entry["class"]))
    if name != kind.__name__ and isinstance(term := own.get(name), kind):
        own.pop(name)
        term._change(settings)
        return term  # type: ignore[no-any-return]
    return stand_in(kind, name, settings)


def _terms(header: dict[str, Any], arrays: Arrays, supplied: Iterable[Energy]) -> list[Energy]:
    own = {type(term).__name__: term for term in supplied}
    terms: list[Energy] = []
    for index, entry in enumerate(header["energies"]):
        name = entry["class"]
        if not entry.get("user_defined"):
            # Version 1 did not name subclasses, so a second term of a class needs a name.
            if "name" not in entry and any(type(term).__name__ == name for term in terms):
                entry = entry | {"name": f"{name}{index}"}
            settings = {key: arrays[f"energy{index}_{key}"] for key in entry["settings"]}
            terms.append(_built_in(entry, settings, own))
        elif name in own:
            terms.append(own.pop(name))
        else:
            raise _MissingTerm(
                f"this checkpoint has the user-defined term {name}, whose code a file cannot hold; "
                f"load it with energies=[{name}(...)]"
            )
    return terms + list(own.values())


def load(
    path: PathLike,
    *,
    energies: Iterable[Energy] = (),
    cls: type[Magnets] | None = None,
    threads: int | None = None,
    device: str | None = None,
) -> Magnets:
    """Reads a checkpoint from `Magnets.save`.

    A file holds no code. So pass user-defined terms in `energies`, and a user-defined lattice as
    `cls` if its own methods are needed; without that it returns as its base class.
    """
    if cls is not None and not (isinstance(cls, type) and issubclass(cls, Magnets)):
        raise TypeError(f"cls must be a subclass of Magnets, got {cls!r:.60}")
    header, arrays = read_archive(path, _FORMAT, VERSION)
    try:
        terms = _terms(header, arrays, energies)
        mm: Magnets = object.__new__(cls or _LATTICES[header["class"]])
        restore(mm, header, arrays, terms)
        for term in terms:
            mm.add_energy(term)
        saved_device = header["device"]
    except _MissingTerm as error:
        raise ValueError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is a damaged checkpoint: {cause}") from error
    if threads is not None:
        mm.threads = threads
    mm.device = config._device_or_cpu(saved_device) if device is None else device
    return mm
