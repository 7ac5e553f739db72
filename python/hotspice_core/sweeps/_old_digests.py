"""The digests that sweep folders of version 2 hold. Only such a folder's first resume uses them.

Nothing here may change. The user's functions and classes are followed into their code and all that
it refers to, and other objects count by what a pickle of them would hold.
"""

from __future__ import annotations

import functools
import inspect
import tokenize
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._magnets import Magnets
from .._model.params import SimParams
from .._model.terms import BuiltIn, settings_of
from ._keys import short_hash
from ._references import References, closure_of, is_output_only, members_of, owner_of, package_of

_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__slotnames__", "__firstlineno__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__static_attributes__"),
    *("__dataclass_fields__", "__dataclass_params__", "__orig_bases__", "__parameters__"),
    *("_abc_impl", "_value2member_map_"),
}
_WRAPPED = ("__wrapped__", "__func__", "fget", "fset")
# What a simulation's snapshot held, in that order. Later additions do not count.
_HEADER = ("has_box", "period", "twist", "PBC", "ground_state", "params", "m_perp_factor", "axes")
_PARAMS = (
    *("UPDATE_SCHEME", "MULTISAMPLING_SCHEME", "ENERGY_BARRIER_METHOD", "VANISHED_BARRIER"),
    *("METROPOLIS_TIME", "REDUCED_KERNEL_SIZE", "SIMULTANEOUS_SWITCHES_CONVOLUTION_OR_SUM_CUTOFF"),
)
_COUNTERS = ("attempts", "switches", "time", "time_fraction")
_ARRAYS = (
    *("m", "reference_state", "neighbour_mask", "bonds", "sublattices", "T", "E_B", "moment"),
    *("attempt_freq", "pinned", "unreadable"),
)
_FAMILIES = ("throttle", "cell_", "motif_", "ideal_", "vertices_", "island_", "history_")


class Fingerprinter:
    """Computes digests. `by_source` reads code as text, which outlasts a change of Python."""

    def __init__(self, job: Any = None, by_source: bool = False) -> None:
        self._references, self._by_source = References(job), by_source
        self.missed_arguments = False
        """Whether a `partial` was digested without its arguments, as happens on Python 3.14."""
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
            whole = self._references.is_users(value) and value.__name__ != "__main__"
            return self.digest(members_of(value)) if whole else value.__name__
        if inspect.isclass(value):
            return self._class(value)
        if isinstance(value, types.FunctionType):
            # A closure of a library, such as a decorator's, may hold the user's values.
            if (
                self._references.is_users(value)
                or "<locals>" in value.__code__.co_name + value.__qualname__
            ):
                return self.digest(sorted(self._ingredients(value).items()))
            return [package_of(value), value.__qualname__]
        return self._object(value)

    def _class(self, kind: type) -> Any:
        if not self._references.is_users(kind):
            return [package_of(kind), kind.__qualname__]
        members = {
            name: item for name, item in sorted(vars(kind).items()) if name not in _BOOKKEEPING
        }
        return [kind.__name__, self._all(members, *kind.__bases__)]

    def _object(self, value: Any) -> Any:
        kind = type(value)
        if is_output_only(value):
            return kind.__qualname__
        if isinstance(value, Magnets):
            return self._all(kind, _starting_point(value))
        if isinstance(value, functools.cached_property | functools.partialmethod):
            return self._all(value.func, getattr(value, "args", ()), getattr(value, "keywords", {}))
        if inspect.isroutine(value) or isinstance(value, property):
            self.missed_arguments |= isinstance(value, functools.partial)
            wrapped = (getattr(value, name, None) for name in _WRAPPED)
            return [getattr(value, "__name__", ""), self._all(owner_of(value), *wrapped)]
        try:
            reduced = value.__reduce_ex__(2)
            if isinstance(value, BuiltIn):
                state = value.__getstate__() | {"_settings": value._shown(settings_of(value))}
                reduced = (*reduced[:2], state, *reduced[3:])
            if isinstance(value, SimParams):
                reduced = (*reduced[:2], _released_state(value), *reduced[3:])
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
        if not self._references.is_users(function):
            return closure_of(function) | {"code ": function.__qualname__}
        return self._references.of(function) | {"code ": self._code(function)}


def _released_state(params: SimParams) -> dict[str, Any]:
    """The attributes that these settings had when folders were of version 2."""
    state = {name: getattr(params, name) for name in _PARAMS}
    scheme, sampling, law, vanished, timed = list(state.values())[:5]
    key = scheme.name, sampling == "single", timed, law == "parabolic", vanished
    return state | {"_key": key}


def _starting_point(mm: Magnets) -> Mapping[str, Any]:
    """A simulation without what each point replaces or is indifferent to."""
    state = Magnets.__getstate__(mm)
    header = {name: state["header"][name] for name in _HEADER}
    header["params"] = {name: header["params"][name] for name in _PARAMS}
    header["counters"] = {name: state["header"]["counters"][name] for name in _COUNTERS}
    header["throttle_surroundings"] = state["header"]["throttle_surroundings"]
    names = [name for name in state["arrays"] if name in _ARRAYS or name.startswith(_FAMILIES)]
    names.remove("E_B")
    names.insert(names.index("moment"), "E_B")  # The digest depends on the order.
    arrays = {name: state["arrays"][name] for name in names}
    return {"header": header, "arrays": arrays, "terms": state["terms"], "others": state["others"]}
