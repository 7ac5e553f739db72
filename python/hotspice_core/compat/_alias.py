"""Makes `import hotspice` give this layer."""

from __future__ import annotations

import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

_LAYER = __name__.rpartition(".")[0]
_OUR_OWN = ("observables", "protocols", "sweeps")


class _Alias(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """`hotspice` and its submodules are the very same objects as the layer's."""

    @staticmethod
    def _target(name: str) -> str:
        inner = name.removeprefix("hotspice")
        return ("hotspice_core" if inner[1:].partition(".")[0] in _OUR_OWN else _LAYER) + inner

    def find_spec(
        self, name: str, path: Any = None, target: Any = None
    ) -> importlib.machinery.ModuleSpec | None:
        if name.partition(".")[0] != "hotspice":
            return None
        if importlib.util.find_spec(self._target(name)) is None:
            raise ModuleNotFoundError(f"hotspice-core has no module {name}", name=name)
        return importlib.machinery.ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._target(module.__name__))


def register() -> None:
    """Makes `import hotspice` give this layer, in this process only."""
    if not any(isinstance(finder, _Alias) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Alias())
    sys.modules["hotspice"] = sys.modules[_LAYER]


def install() -> None:
    """Makes `import hotspice` give this layer, here and in every process that this one starts.

    Submodules such as `hotspice.utils` can then be imported too. Child processes find the layer
    through a folder that is added to `PYTHONPATH`; no package called `hotspice` is installed.

    Raises
    ------
    RuntimeError
        If another `hotspice` has been imported already.
    """
    if sys.modules.get("hotspice", sys.modules[_LAYER]) is not sys.modules[_LAYER]:
        raise RuntimeError(
            "another hotspice has been imported; restart Python, and call this first"
        )
    register()
    # Children inherit one of these two paths, on which they find a module that calls register().
    folder = str(Path(__file__).with_name("_for_children"))
    if folder not in sys.path:
        sys.path.insert(1, folder)
    inherited = [entry for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys([folder, *inherited]))
