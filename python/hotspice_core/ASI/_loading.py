"""Turns a checkpoint into a simulation of its class."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .._base import machine
from .._base.files import Arrays, PathLike, format_of
from .._magnets import Magnets
from .._storage import checkpoint
from ..energies import Energy

READERS: dict[str, Callable[..., Any]] = {}
"""By format, for the files of higher layers. Each takes the arguments of `load`."""


def _own_classes(kind: type[Magnets] = Magnets) -> Iterator[type[Magnets]]:
    if kind is Magnets or kind.__module__.startswith(__name__.rpartition(".")[0]):
        yield kind
        for subclass in kind.__subclasses__():
            yield from _own_classes(subclass)


def load(
    path: PathLike,
    *,
    energies: Iterable[Energy] = (),
    cls: type[Magnets] | None = None,
    threads: int | None = None,
    device: str | None = None,
) -> Any:
    """Reads a file from `Magnets.save` or `Ensemble.save`.

    Parameters
    ----------
    path : path-like
    energies : list of Energy, optional
        The user-defined terms, since a file holds no code.
    cls : type, optional
        A user-defined lattice, if its own methods are needed. Otherwise its base class serves.
    threads : int, optional
        By default, all cores.
    device : str, optional
        By default the one that was saved, or the CPU if that is missing.

    Returns
    -------
    Magnets or Ensemble
    """
    keywords: Any = {"energies": energies, "cls": cls, "threads": threads, "device": device}
    if (reader := READERS.get(format_of(path))) is not None:
        return reader(path, **keywords)
    return simulation_from(path, *checkpoint.read(path), **keywords)


def simulation_from(
    path: PathLike,
    header: dict[str, Any],
    arrays: Arrays,
    *,
    energies: Iterable[Energy] = (),
    cls: type[Magnets] | None = None,
    threads: int | None = None,
    device: str | None = None,
) -> Magnets:
    """The simulation in the contents of a checkpoint. `path` is for messages."""
    if cls is not None and not (isinstance(cls, type) and issubclass(cls, Magnets)):
        raise TypeError(f"cls must be a subclass of Magnets, got {cls!r:.60}")
    with checkpoint.as_damaged(path, "checkpoint"):
        terms = checkpoint.terms_of(header, arrays, energies)
        mm = object.__new__(
            cls or {kind.__name__: kind for kind in _own_classes()}[header["class"]]
        )
        Magnets.__setstate__(mm, checkpoint.state_of(header, arrays))
        for term in terms:
            mm.add_energy(term)
        saved_device = machine.checked_device(header["device"])
    if threads is not None:
        mm.threads = threads
    mm.device = machine.device_or_cpu(saved_device) if device is None else device
    return mm
