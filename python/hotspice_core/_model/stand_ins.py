"""Types for public signatures in this package, which `Magnets` and `Ensemble` are built on.

It cannot import those, so these protocols bear their names, and `help()` shows what users know.
"""

from __future__ import annotations

from typing import Any, Protocol


class Magnets(Protocol):
    """Any `hotspice_core.Magnets`."""

    _model: Any

    @property
    def shape(self) -> tuple[int, int]: ...


class Ensemble(Protocol):
    """A `hotspice_core.Ensemble`."""

    _members: Any
