"""The key of a value: JSON that says what it holds, and is the same in every process.

Seeds and the fingerprints of folders derive from keys, so the rules below are frozen, and
docs/files.md lists them. They use neither `repr` nor the layout of a checkpoint. What a later
release adds to a class stays out of the key while it is None or has its default.
"""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import decimal
import enum
import fractions
import functools
import hashlib
import inspect
import json
import os
import random
import re
import tokenize
import types
import weakref
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, Literal

import numpy as np

from .._ensemble import Ensemble
from .._magnets import Magnets
from .._model.params import SimParams, changed_settings
from .._model.switching import StonerWohlfarth
from .._model.terms import BuiltIn
from .._storage.snapshot import contents
from ._references import References, closure_of, is_output_only, members_of, owner_of, package_of

_TEXTS = (complex, range, datetime.date, datetime.timedelta, decimal.Decimal, fractions.Fraction)
_CONTAINERS = (list, tuple, set, frozenset, dict, int, float, str)
_METHODS = (
    *(types.MethodType, types.BuiltinFunctionType, types.MethodWrapperType, np.ufunc),
    *(types.MethodDescriptorType, types.WrapperDescriptorType),
)
_WIDEST = {"i": "<i8", "u": "<i8", "f": "<f8", "c": "<c16"}


def short_hash(data: Any) -> str:
    encoded = data if isinstance(data, bytes) else json.dumps(data).encode()
    return hashlib.sha256(encoded).hexdigest()[:24]


class Keys:
    """Computes the keys of values.

    `code` says how the user's functions and classes count: by "name", or with all that they refer
    to and their "source" or their "bytecode".
    """

    def __init__(self, code: Literal["name", "source", "bytecode"], job: Any = None) -> None:
        self.references, self._code = References(job), code
        self._known: dict[int, tuple[Any, Any]] = {}
        self._disorder_seeds: list[int] = []
        self._templates: set[int] = set()
        self._draws_disorder = False

    def disorder_seeds(self) -> list[int]:
        """Those of the simulations seen so far, if any value or code has mentioned `B_k_std`."""
        return self._disorder_seeds if self._draws_disorder else []

    def _note_seed(self, subject: Magnets | Ensemble) -> None:
        if isinstance(subject, Ensemble):
            self._templates.add(id(subject._members.template))  # Its own seed plays no part.
            self._disorder_seeds.append(subject._members.seed)
        elif id(subject) not in self._templates:
            self._disorder_seeds.append(subject._model.handle.engine.disorder_seed)

    def __call__(self, value: Any) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in "biufcU" and value.itemsize <= 16:
            value = value.item()
        if type(value) is float:
            if value.is_integer() and abs(value) < 2**53:  # 1.0 is 1.
                return int(value)
            return float.__repr__(value) if self._code == "name" else value
        if type(value) is int and value.bit_length() > 1000:
            return hex(value)
        if value is None or type(value) in (bool, int, str):
            self._draws_disorder |= type(value) is str and "B_k_std" in value
            return value
        if id(value) not in self._known:
            if isinstance(value, Magnets | Ensemble):
                self._note_seed(value)
            self._known[id(value)] = value, "itself"
            self._known[id(value)] = value, self._compound(value)
        return self._known[id(value)][1]

    def parts(self, job: Any) -> dict[str, Any]:
        """The keys of a job's code and references, by name, so an error can say what changed."""
        if not isinstance(job, types.FunctionType):
            return {"code or settings": self(job)}
        self._known[id(job)] = job, "itself"
        return {name: self(value) for name, value in self._function(job).items()}

    def _compound(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple):
            return [self(item) for item in value]
        if kind in (set, frozenset):
            return sorted(json.dumps(self(item)) for item in value)
        if kind is dict and all(type(name) is str for name in value):
            return {name: self(item) for name, item in list(value.items())}
        if isinstance(value, np.ndarray | np.generic):
            array = np.asarray(value)
            if array.dtype.hasobject or array.dtype.kind == "T":
                return self(array.tolist())
            array = array.astype(_WIDEST.get(array.dtype.kind, array.dtype), copy=False)
            key = f"array {array.shape} {array.dtype} {short_hash(array.tobytes())}"
            return [key, self(np.ma.getmaskarray(value))] if np.ma.is_masked(value) else key
        if inspect.isclass(value):
            followed = self._code != "name" and self.references.is_users(value)
            return short_hash(self(_class_members(value))) if followed else value.__qualname__
        return short_hash(self(self._object(value)))

    def _object(self, value: Any) -> Any:
        """Simpler values from which the key of an object is computed."""
        kind = type(value)
        if isinstance(value, bytes | bytearray):
            return short_hash(bytes(value))
        if isinstance(value, os.PathLike):
            return "path", PurePath(os.fsdecode(value)).as_posix()
        if isinstance(value, functools.partial | functools.partialmethod):
            return "partial", value.func, value.args, sorted(value.keywords.items())
        if is_output_only(value) or isinstance(value, weakref.ref):
            return kind.__name__
        if inspect.ismodule(value):
            whole = self.references.is_users(value) and value.__name__ != "__main__"
            return members_of(value) if whole and self._code != "name" else value.__name__
        if isinstance(value, types.FunctionType | types.CodeType):
            return sorted(self._function(value).items()) if callable(value) else _bytecode(value)
        if isinstance(value, _METHODS):
            function = getattr(value, "__func__", None)
            return value.__name__, owner_of(value), inspect.isfunction(function) and function
        if isinstance(value, property | functools.cached_property | staticmethod | classmethod):
            return [getattr(value, name, None) for name in ("fget", "fset", "func", "__func__")]
        if "__wrapped__" in getattr(value, "__dict__", ()) and not self.references.is_users(kind):
            return (
                sorted(self._function(value.__wrapped__).items())
                if inspect.isfunction(value.__wrapped__)
                else value.__wrapped__
            )
        if (state := _library_state(value)) is not None:
            return state
        return kind, _state(value)

    def _function(self, function: types.FunctionType) -> dict[str, Any]:
        if self._code == "name" or not self.references.is_users(function):
            # A closure of a library, such as a decorator's, may hold the user's values.
            local = "<locals>" in function.__code__.co_name + function.__qualname__
            given = (
                function.__defaults__,
                function.__kwdefaults__,
                sorted(closure_of(function).items()),
            )
            return {
                "name": function.__qualname__,
                "values": given if local or self.references.is_users(function) else None,
            }
        code: Any = function.__code__
        if self._code == "source":
            # Code that was typed in has only its bytecode.
            with contextlib.suppress(OSError, SyntaxError, tokenize.TokenError):
                code = inspect.getsource(code)
        return self.references.of(function) | {"code": code}


def _bytecode(code: types.CodeType) -> Any:
    return code.co_code, code.co_argcount, code.co_varnames, code.co_names, code.co_consts


def _class_members(kind: type) -> Any:
    """A class's name, bases and members, without the members that Python or a decorator adds."""
    members: dict[str, Any] = {}
    for name, item in vars(kind).items():
        if name[0] == name[-1] == "_" or name == "_abc_impl":
            code = getattr(item, "__code__", None)
            generated = (
                dataclasses.is_dataclass(kind)
                and name != "__call__"
                and code is not None
                and code.co_filename[0] == "<"
                and "ipython" not in code.co_filename
            )
            if (
                code is None
                or generated
                or item.__globals__.get("__name__") != kind.__module__
                or name.startswith("__annotate")
            ):
                continue
        if isinstance(item, property) or not inspect.isdatadescriptor(item):
            members[name] = item
    if issubclass(kind, enum.Enum):
        members = {k: v for k, v in members.items() if k[0] != "_" and not isinstance(v, kind)}
        members |= {name: member.value for name, member in kind.__members__.items()}
    if dataclasses.is_dataclass(kind):
        factories = {field.name: field.default_factory for field in dataclasses.fields(kind)}
        members |= {k: v for k, v in factories.items() if v is not dataclasses.MISSING}
    return kind.__name__, sorted(members.items()), kind.__bases__


def _library_state(value: Any) -> Any:
    """The contents of common library types, whose attributes vary by version; None for others."""
    package = package_of(type(value))
    if isinstance(value, _TEXTS):
        return type(value).__name__, str(value)
    if isinstance(value, types.MappingProxyType | np.lib.npyio.NpzFile):
        return dict(value)
    if isinstance(value, re.Pattern):
        return value.pattern, int(value.flags)
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    if isinstance(value, np.random.RandomState | random.Random):
        return value.getstate() if isinstance(value, random.Random) else value.get_state()
    if package == "scipy" and hasattr(value, "tocoo"):
        return value.shape, (listed := value.tocoo()).row, listed.col, listed.data
    if package == "pandas" and hasattr(value, "to_numpy"):
        labels = [axis.to_numpy() for axis in getattr(value, "axes", ())]
        name = None if hasattr(type(value), "columns") else getattr(value, "name", None)
        return value.to_numpy(), labels, name, getattr(value, "attrs", None)
    if package == "xarray" and hasattr(value, "coords"):
        named = value.variables if hasattr(value, "data_vars") else {"": value, **value.coords}
        return {
            str(k): (part.dims, part.values, part.attrs) for k, part in named.items()
        }, value.attrs
    return None


def _state(value: Any) -> Any:
    """What an instance holds."""
    if isinstance(value, enum.Enum):
        return value.name, value.value
    if isinstance(value, Magnets):
        return sorted(contents(value._model, vars(value)).items())
    if isinstance(value, Ensemble):
        members = value._members
        with members.locked() as ensemble:
            stacks = [members.read(name) for name in ("m", "T", "E_B", "moment")]
            return members.template, stacks, ensemble.times(), ensemble.attempt_counts()
    if isinstance(value, SimParams):
        return sorted(changed_settings(value).items())
    attributes = dict(getattr(value, "__dict__", {}))
    if isinstance(value, StonerWohlfarth):
        attributes = StonerWohlfarth.__getstate__(value)
    if isinstance(value, BuiltIn):
        attributes = value.__getstate__()
        attributes |= {k: v if np.any(v) else None for k, v in attributes.pop("_settings").items()}
    held: Any = None
    for base in type(value).__mro__[-2::-1]:
        if package_of(base) != "hotspice_core":
            slots = (
                k
                for k, slot in vars(base).items()
                if inspect.ismemberdescriptor(slot) and not k.endswith("__")
            )
            attributes |= {name: getattr(value, name, None) for name in slots}
        if base in _CONTAINERS:
            held = list(value.items()) if base is dict else base(value)
        elif held is None and (
            base.__module__ == "builtins" or inspect.isbuiltin(vars(base).get("__new__"))
        ):
            held = _hidden_state(value)
    if isinstance(value, Mapping) and held is None:
        held = list(value.items())
    if package_of(type(value)) == "hotspice_core" or isinstance(value, BuiltIn):
        attributes = {name: item for name, item in attributes.items() if item is not None}
    return sorted(attributes.items()), held


def _hidden_state(value: Any) -> Any:
    """The state of an extension type that `_library_state` does not know, as pickle sees it."""
    try:
        arguments, state, items = [*value.__reduce_ex__(2), None, None][1:4]
        return arguments, state, items and list(items)
    except Exception:
        return None
