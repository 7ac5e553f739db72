"""Digests of everything that a job can be seen to depend on, with no memory address in them.

The user's functions and classes are followed into their code and all that it refers to. Those of
installed packages count by name, and other objects by what a pickle of them would hold.
"""

from __future__ import annotations

import dis
import functools
import hashlib
import importlib.util
import inspect
import json
import os
import random
import re
import sys
import sysconfig
import tokenize
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._magnets import Magnets
from .._model.terms import BuiltIn, identity_of

# Their objects report or carry the work, and have a state that differs from run to run.
_BYSTANDERS = {
    *("matplotlib", "tqdm", "logging", "IPython", "ipykernel", "ipywidgets", "_io"),
    *("distributed", "loky", "concurrent", "multiprocessing", "threading", "queue", "_pytest"),
}
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__slotnames__", "__firstlineno__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__static_attributes__"),
    *("__dataclass_fields__", "__dataclass_params__", "__orig_bases__", "__parameters__"),
    *("_abc_impl", "_value2member_map_"),
}
_LOADS, _ATTRIBUTES = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"), ("LOAD_ATTR", "LOAD_METHOD")
_IMPORT = re.compile(r"^\s*(?:from\s+(\w[\w.]*)\s+import|import\s+([\w., ]+))", re.MULTILINE)
_WRAPPED = ("__wrapped__", "__func__", "fget", "fset")


def short_hash(data: Any) -> str:
    encoded = data if isinstance(data, bytes) else json.dumps(data).encode()
    return hashlib.sha256(encoded).hexdigest()[:24]


def _package(thing: Any) -> str:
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


class Fingerprinter:
    """`by_source` reads code as text, which outlasts a change of Python, and not as bytecode."""

    def __init__(self, job: Any = None, by_source: bool = False) -> None:
        while isinstance(job, functools.partial):
            job = job.func
        self._home = _package(job if inspect.isroutine(job) else type(job))
        self._by_source = by_source
        self.sources: dict[str, list[bytes]] = {}
        self._known: dict[int, tuple[Any, str]] = {}

    def parts(self, job: Any) -> dict[str, str]:
        """Digests by name, so that a refusal can say what has changed."""
        if not isinstance(job, types.FunctionType):
            return {"code or settings": self.digest(job)}
        self._known[id(job)] = job, "itself"
        return {name: self.digest(value) for name, value in self._ingredients(job).items()}

    def digest(self, value: Any) -> str:
        if isinstance(value, np.generic) and isinstance(item := value.item(), int | float | str):
            value = item
        if type(value) is float and value.is_integer():  # 1.0 is 1, as it is for the seeds.
            value = int(value)
        if type(value) is int:
            return hex(value)
        if value is None or type(value) in (bool, float, complex, str, type(...)):
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            self._known[id(value)] = value, short_hash(self._content(value))
        return self._known[id(value)][1]

    def _all(self, *values: Any) -> list[str]:
        return [self.digest(value) for value in values]

    def _is_users(self, thing: Any) -> bool:
        package = _package(thing)
        if package in ("hotspice_core", "builtins"):
            return False
        module = thing if inspect.ismodule(thing) else sys.modules.get(thing.__module__)
        if package in ("__main__", self._home) or module is None:
            return True
        file = getattr(module, "__file__", None)
        return not _installed(file) if file else package not in sys.stdlib_module_names

    def _content(self, value: Any) -> Any:
        kind = type(value)
        if kind in (bytes, bytearray):
            return bytes(value)
        if kind in (list, tuple):
            return self._all(*value)
        if kind in (set, frozenset):
            return sorted(self._all(*value))
        if kind in (dict, types.MappingProxyType):
            return [self._all(*item) for item in list(value.items())]
        if isinstance(value, np.ndarray | np.generic):
            array = np.asarray(value)
            data = self._all(*array.flat) if array.dtype.hasobject else short_hash(array.tobytes())
            mask = self.digest(np.ma.getmaskarray(value)) if np.ma.is_masked(value) else None
            return [array.shape, str(array.dtype), data, mask]
        if isinstance(value, types.CodeType):
            layout = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_names
            return [value.co_code.hex(), layout, self._all(*value.co_consts)]
        if inspect.ismodule(value):
            whole = self._is_users(value) and value.__name__ != "__main__"
            return self.digest(_members(value)) if whole else value.__name__
        if inspect.isclass(value):
            return self._class(value)
        if isinstance(value, types.FunctionType):
            # A closure of a library, such as a decorator's, may hold the user's values.
            if self._is_users(value) or "<locals>" in value.__code__.co_name + value.__qualname__:
                return self.digest(sorted(self._ingredients(value).items()))
            return [_package(value), value.__qualname__]
        return self._object(value)

    def _class(self, kind: type) -> Any:
        if not self._is_users(kind):
            return [_package(kind), kind.__qualname__]
        members = {
            name: item for name, item in sorted(vars(kind).items()) if name not in _BOOKKEEPING
        }
        return [kind.__name__, self._all(members, *kind.__bases__)]

    def _object(self, value: Any) -> Any:
        kind = type(value)
        if (
            _package(kind) in _BYSTANDERS and kind.__module__ != "matplotlib.path"
        ) or value is os.environ:
            return kind.__qualname__
        if isinstance(value, Magnets):
            return self._all(kind, _starting_point(value))
        if isinstance(value, functools.cached_property | functools.partialmethod):
            return self._all(value.func, getattr(value, "args", ()), getattr(value, "keywords", {}))
        if inspect.isroutine(value) or isinstance(value, property):
            owner = getattr(value, "__self__", None)
            # A point seeds the global generators, or else they are new in every process.
            if any(owner is draw.__self__ for draw in (np.random.rand, random.random)):  # type: ignore[attr-defined]
                owner = None
            wrapped = (getattr(value, name, None) for name in _WRAPPED)
            return [getattr(value, "__name__", ""), self._all(owner, *wrapped)]
        try:
            reduced = value.__reduce_ex__(2)
            if isinstance(value, BuiltIn):
                reduced = (*reduced[:2], identity_of(value), *reduced[3:])
        except Exception:  # Whatever refuses to be pickled counts by its attributes.
            reduced = None
        if not isinstance(reduced, tuple):
            return [reduced, self._all(kind, getattr(value, "__dict__", None))]
        items = [None if iterator is None else list(iterator) for iterator in reduced[3:5]]
        return self._all(kind, *reduced[:3], *items)

    def _code(self, function: types.FunctionType) -> Any:
        if not self._by_source:
            return function.__code__
        try:
            return inspect.getsource(function.__code__)
        except (OSError, SyntaxError, tokenize.TokenError):
            return function.__code__

    def _ingredients(self, function: types.FunctionType) -> dict[str, Any]:
        code = function.__code__
        found = dict(vars(function))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                found[name] = cell.cell_contents
            except ValueError:  # It has no value yet.
                continue
        if not self._is_users(function):
            return found | {"code ": function.__qualname__}
        closure, found = found, {}
        for inner in _codes(code):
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
        return found | {"code ": self._code(function), "default arguments": defaults}

    def _referred_to(
        self, scope: Mapping[str, Any], name: str, following: list[dis.Instruction]
    ) -> dict[str, Any]:
        """Of a module, only the member that is read; or all of it, if it is passed on."""
        if name not in scope:
            return {}
        value = scope[name]
        for step in following:
            if not (
                inspect.ismodule(value) and self._is_users(value) and step.opname in _ATTRIBUTES
            ):
                break
            name, value = f"{name}.{step.argval}", vars(value).get(step.argval)
        return {name: value}

    def _imported(self, name: str) -> dict[str, Any]:
        self.sources[name] = _users_sources(name, set())
        found: dict[str, Any] = {f"source of {name}": self.sources[name]}
        if name in sys.modules and self._is_users(module := sys.modules[name]):
            plain = (int, float, str, list, tuple, dict, np.ndarray)
            found[f"values of {name}"] = {
                k: v for k, v in _members(module).items() if isinstance(v, plain)
            }
        return found


def _members(module: types.ModuleType) -> dict[str, Any]:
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


def _starting_point(mm: Magnets) -> Mapping[str, Any]:
    """A simulation without what each point replaces or is indifferent to."""
    state = Magnets.__getstate__(mm)
    for name in ("seed", "sweep_point", "device", "timed_batch"):
        del state["header"][name]
    del state["header"]["counters"]["step"], state["threads"], state["version"]
    return state


def digest_of(value: Any) -> str:
    return Fingerprinter().digest(value)
