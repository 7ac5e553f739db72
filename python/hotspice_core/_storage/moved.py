"""Aliases for the private modules of earlier releases, which their pickles still name."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType
from typing import Any

_PACKAGE = "hotspice_core"
_MOVED = {
    "_checkpoint": "ASI._loading",
    "_freeform": "ASI._freeform",
    "_magnets.state": "_model.members",
    "_parameter_grid": "_base.parameter_grid",
    "_params": "_model.params",
    "_switching": "_model.switching",
    "_terms": "_model.energy",
}


class _Forwarding(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        target = _MOVED[self.__name__.partition(".")[2]]
        return getattr(importlib.import_module(f"{_PACKAGE}.{target}"), name)


def register() -> None:
    for old in _MOVED:
        sys.modules[f"{_PACKAGE}.{old}"] = _Forwarding(f"{_PACKAGE}.{old}")
