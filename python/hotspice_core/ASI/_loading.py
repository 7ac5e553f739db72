"""Turns a checkpoint into a simulation of its class."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .._base import machine
from .._base.files import PathLike
from .._magnets import Magnets
from .._storage import checkpoint
from ..energies import Energy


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
) -> Magnets:
    """Reads a checkpoint from `Magnets.save`.

    A file holds no code. So pass user-defined terms in `energies`, and a user-defined lattice as
    `cls` if its own methods are needed; without that it returns as its base class.
    """
    if cls is not None and not (isinstance(cls, type) and issubclass(cls, Magnets)):
        raise TypeError(f"cls must be a subclass of Magnets, got {cls!r:.60}")
    header, arrays = checkpoint.read(path)
    try:
        terms = checkpoint.terms_of(header, arrays, energies)
        mm = object.__new__(
            cls or {kind.__name__: kind for kind in _own_classes()}[header["class"]]
        )
        Magnets.__setstate__(mm, checkpoint.state_of(header, arrays))
        for term in terms:
            mm.add_energy(term)
        saved_device = machine.checked_device(header["device"])
    except checkpoint.MissingTerm as error:
        raise ValueError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is a damaged checkpoint: {cause}") from error
    if threads is not None:
        mm.threads = threads
    mm.device = machine.device_or_cpu(saved_device) if device is None else device
    return mm
