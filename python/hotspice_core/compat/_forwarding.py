"""What a module of this layer lacks comes from its namesake in the main package."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any


def forwarding(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of that module."""

    def forward(name: str) -> Any:
        if name == "__version__" or not name.startswith("_"):
            namesake = importlib.import_module(module.replace(".compat", ""))
            if hasattr(namesake, name):
                return getattr(namesake, name)
        alias = module.replace("hotspice_core.compat", "hotspice")
        raise AttributeError(
            f"{alias} has no {name!r} in hotspice-core; see the page on migration in its manual"
        )

    return forward
