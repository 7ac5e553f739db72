"""Checkpoints, as simulations of this layer."""

from __future__ import annotations

from typing import Any

from .._base.files import PathLike, format_of
from .._storage import checkpoint
from ..ASI import _loading
from . import ASI
from ._settings import WithSettings, adopt_settings


def load(path: PathLike, *, cls: Any = None, **keywords: Any) -> Any:
    """As `hotspice_core.load`."""
    single = format_of(path) not in _loading.READERS
    if cls is None and single and (name := checkpoint.read(path)[0].get("class")) in ASI.__all__:
        cls = getattr(ASI, name)
    mm = _loading.load(path, cls=cls, **keywords)
    if isinstance(mm, WithSettings):
        adopt_settings(mm)
    return mm
