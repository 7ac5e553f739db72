"""Turns a checkpoint into a simulation of its class."""

from __future__ import annotations

import os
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
    path: str | os.PathLike[str],
    *,
    energies: Iterable[Energy] = (),
    cls: type[Magnets] | None = None,
    threads: int | None = None,
    device: str | None = None,
) -> Magnets | Any:  # An Ensemble belongs to a higher layer, and cannot be named here.
    """Reads a simulation or an ensemble that `Magnets.save` or `Ensemble.save` wrote.

    It goes on exactly as the one that was saved, given the same release and the same kind of CPU or
    GPU. For independent runs from one file, call `Magnets.reseed`. Files of earlier releases open
    too, and those in a newer format are refused. A file holds no code, so loading it runs none.

    Parameters
    ----------
    path : str or os.PathLike
        The file.
    energies : list of Energy, default ()
        New instances of the user-defined terms that the simulation had. A subclass of a built-in
        term returns with its name and parameters; pass an instance to have its code too.
    cls : type, optional
        A user-defined lattice, if its own methods are needed. Otherwise it returns as its base
        class, with its geometry and neighbours.
    threads : int, optional
        The most threads that a run uses, by default as for a new simulation.
    device : str, optional
        By default the one that was saved, or the CPU if that is missing.

    Returns
    -------
    Magnets or Ensemble
        Whichever was saved.

    Examples
    --------
    >>> mm = hotspice.ASI.IP_Square(400e-9, 9, pattern="random", seed=1)
    >>> mm.save("run.npz")
    >>> resumed = hotspice.load("run.npz")
    >>> resumed.progress() == mm.progress()
    True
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
