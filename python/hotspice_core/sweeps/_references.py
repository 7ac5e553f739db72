"""The values that a user's function refers to: its closure, defaults, globals and imports."""

from __future__ import annotations

import dis
import functools
import importlib.util
import inspect
import os
import random
import re
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

# Packages for display, logging and parallelism. The state of their objects differs from run to
# run, so only the type counts.
_OUTPUT_ONLY = {
    *("matplotlib", "tqdm", "logging", "IPython", "ipykernel", "ipywidgets", "_io"),
    *("distributed", "loky", "concurrent", "multiprocessing", "threading", "queue", "_pytest"),
}
_LOADS, _ATTRIBUTES = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"), ("LOAD_ATTR", "LOAD_METHOD")
_IMPORT = re.compile(r"^\s*(?:from\s+(\w[\w.]*)\s+import|import\s+([\w., ]+))", re.MULTILINE)


def package_of(thing: Any) -> str:
    name = thing.__name__ if inspect.ismodule(thing) else getattr(thing, "__module__", None)
    return str(name).partition(".")[0]


@functools.lru_cache(maxsize=1024)
def _installed(file: str) -> bool:
    path = Path(os.path.realpath(file))
    homes = (Path(sysconfig.get_path("stdlib")).resolve(), Path(__file__).resolve().parents[1])
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(
        map(path.is_relative_to, homes)
    )


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def is_output_only(value: Any) -> bool:
    kind = type(value)
    reports = package_of(kind) in _OUTPUT_ONLY and kind.__module__ != "matplotlib.path"
    return reports or value is os.environ


def owner_of(method: Any) -> Any:
    """The object of a bound method; None for the global generators, whose state must not count."""
    owner = getattr(method, "__self__", None)
    shared = any(owner is draw.__self__ for draw in (np.random.rand, random.random))  # type: ignore[attr-defined]
    return None if shared else owner


def closure_of(function: types.FunctionType) -> dict[str, Any]:
    """The variables of a function's closure and its own attributes, by name."""
    # functools.wraps copies the signature that this package gives its own functions for help().
    found = {name: value for name, value in vars(function).items() if name != "__signature__"}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # The variable has no value yet.
            continue
    return found


class References:
    """Follows the code of a job. That of installed packages is not followed."""

    def __init__(self, job: Any = None) -> None:
        while isinstance(job, functools.partial):
            job = job.func
        self._home = package_of(job if inspect.isroutine(job) else type(job))
        self.sources: dict[str, list[bytes]] = {}
        """The text of the modules that functions import as they run."""

    def is_users(self, thing: Any) -> bool:
        package = package_of(thing)
        if package in ("hotspice_core", "builtins"):
            return False
        module = thing if inspect.ismodule(thing) else sys.modules.get(thing.__module__)
        if package in ("__main__", self._home) or module is None:
            return True
        file = getattr(module, "__file__", None)
        return not _installed(file) if file else package not in sys.stdlib_module_names

    def of(self, function: types.FunctionType) -> dict[str, Any]:
        """The globals, closure, imports and defaults that a function refers to, by name."""
        closure, found = closure_of(function), dict[str, Any]()
        for inner in _codes(function.__code__):
            steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
            for index, step in enumerate(steps):
                if step.opname == "IMPORT_NAME":
                    found |= self._imported(step.argval)
                elif step.opname in _LOADS:
                    scope = closure if step.opname == "LOAD_DEREF" else function.__globals__
                    found |= self._referred_to(scope, step.argval, steps[index + 1 : index + 9])
        found |= {name: value for name, value in closure.items() if not inspect.ismodule(value)}
        found.pop("__file__", None)
        defaults = function.__defaults__, function.__kwdefaults__
        return found | {"default arguments": defaults}

    def _referred_to(
        self, scope: Mapping[str, Any], name: str, following: list[dis.Instruction]
    ) -> dict[str, Any]:
        """The value of `name`. For a user's module, only the member that is read, if one is."""
        if name not in scope:
            return {}
        value = scope[name]
        for step in following:
            if not (
                inspect.ismodule(value) and self.is_users(value) and step.opname in _ATTRIBUTES
            ):
                break
            name, value = f"{name}.{step.argval}", vars(value).get(step.argval)
        return {name: value}

    def _imported(self, name: str) -> dict[str, Any]:
        self.sources[name] = _users_sources(name, set())
        found: dict[str, Any] = {f"source of {name}": self.sources[name]}
        if name in sys.modules and self.is_users(module := sys.modules[name]):
            plain = (int, float, str, list, tuple, dict, np.ndarray)
            found[f"values of {name}"] = {
                k: v for k, v in members_of(module).items() if isinstance(v, plain)
            }
        return found


def members_of(module: types.ModuleType) -> dict[str, Any]:
    return {name: value for name, value in sorted(vars(module).items()) if name[:2] != "__"}


def _users_sources(module: str, seen: set[str]) -> list[bytes]:
    """The text of a user's module and of those that it imports, found without running any."""
    if (package := module.partition(".")[0]) in seen:
        return []
    seen.add(package)
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return []
    if spec is None or not spec.has_location or not spec.origin or _installed(spec.origin):
        return []
    file = Path(spec.origin)
    files = sorted(file.parent.rglob("*.py")) if spec.submodule_search_locations else [file]
    texts = [path.read_bytes() for path in files]
    for statement in _IMPORT.findall(b"\n".join(texts).decode(errors="replace")):
        for name in "".join(statement).split(","):
            texts += _users_sources(name.strip().partition(" ")[0], seen)
    return texts
