"""Turns a checkpoint into a simulation of its class."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from .._base import machine
from .._base.files import Arrays, PathLike
from .._magnets import Magnets
from .._storage import checkpoint
from ..energies import Energy


def _own_classes(kind: type[Magnets] = Magnets) -> Iterator[type[Magnets]]:
    if kind is Magnets or kind.__module__.startswith(__name__.rpartition(".")[0]):
        yield kind
        for subclass in kind.__subclasses__():
            yield from _own_classes(subclass)


def load(path: PathLike, **keywords: Any) -> Magnets:
    """Reads a checkpoint, with the keywords of `hotspice_core.load`."""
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
