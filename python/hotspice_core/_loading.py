"""Opens a saved simulation or ensemble."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ._base.files import PathLike, format_of
from ._ensemble import Ensemble, storage
from ._magnets import Magnets
from .ASI import _loading
from .energies import Energy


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
        A user-defined lattice, if its own methods are needed. Otherwise it returns as its base class.
    threads : int, optional
        By default, all cores.
    device : str, optional
        By default the one that was saved, or the CPU if that is missing.

    Returns
    -------
    Magnets or Ensemble
    """
    if format_of(path) != storage.FORMAT:
        return _loading.load(path, energies=energies, cls=cls, threads=threads, device=device)
    if device not in (None, "cpu"):
        raise ValueError(f"{path} holds an ensemble, which runs on the CPU and not on {device!r}")
    ensemble = object.__new__(Ensemble)
    ensemble._members = storage.read(path, energies=energies, cls=cls, threads=threads)
    return ensemble
