"""Checkpoints, as simulations of this layer."""

from __future__ import annotations

from typing import Any

from .._base.files import PathLike, format_of
from .._storage import checkpoint
from ..ASI import _loading
from . import ASI
from ._settings import WithSettings, adopt_settings


def load(path: PathLike, *, cls: Any = None, **keywords: Any) -> Any:
    """Reads a checkpoint as `hotspice_core.load` does, but into a lattice of this layer.

    Parameters
    ----------
    path : str or os.PathLike
        A file from `Magnets.save` or `Ensemble.save`.
    cls : type, optional
        The class to load it as. For a built-in lattice, the default is this layer's.
    **keywords
        Those of `hotspice_core.load`: `energies`, `threads` and `device`.

    Returns
    -------
    Magnets or Ensemble
        What was saved.
    """
    single = format_of(path) not in _loading.READERS
    if cls is None and single and (name := checkpoint.read(path)[0].get("class")) in ASI.__all__:
        cls = getattr(ASI, name)
    mm = _loading.load(path, cls=cls, **keywords)
    if isinstance(mm, WithSettings):
        adopt_settings(mm)
    return mm
