"""Recognises the sweep in a folder of version 1 or 2, and gives the keys of its seeds.

Those folders hold these descriptions, so nothing here may change.
"""

from __future__ import annotations

import functools
import inspect
import json
import re
import textwrap
import tokenize
import types
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.plain import shows_address, without_addresses
from .._magnets import Magnets
from ._keys import short_hash
from ._old_digests import Fingerprinter
from ._study import Study


def describe(value: Any, depth: int = 8, within: tuple[Any, ...] = ()) -> Any:
    """JSON that tells values apart. 1 and 1.0 are the same."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else repr(value)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"array {value.shape} {value.dtype} {short_hash(value.tobytes())}"
    if depth == 0 or inspect.isclass(value):
        return getattr(value, "__qualname__", type(value).__qualname__)
    if isinstance(value, Mapping):
        return {str(key): describe(item, depth - 1, within) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [describe(item, depth - 1, within) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(json.dumps(describe(item, depth - 1, within)) for item in value)
    if isinstance(value, types.FunctionType | functools.partial):
        return describe_job(value, within)
    if shows_address(value):
        return [
            type(value).__qualname__,
            describe(getattr(value, "__dict__", {}), depth - 1, within),
        ]
    return without_addresses(repr(value))


def _instructions(code: types.CodeType) -> list[Any]:
    constants = [
        _instructions(c) if isinstance(c, types.CodeType) else describe(c) for c in code.co_consts
    ]
    return [code.co_code.hex(), code.co_names, constants]


def describe_job(job: Any, within: tuple[Any, ...] = ()) -> Any:
    """The job's name, a digest of its code, and the plain values that it was made with."""
    if any(job is outer for outer in within):
        return "itself"
    within = (*within, job)
    if isinstance(job, functools.partial):
        arguments = (describe(given, within=within) for given in (job.args, job.keywords))
        return [describe_job(job.func, within), *arguments]
    function = getattr(job, "create_experiment", job)
    function = getattr(function, "__func__", function)
    if not isinstance(function, types.FunctionType):
        return describe(job, within=within)
    try:
        code = textwrap.dedent(inspect.getsource(function))
    except (OSError, SyntaxError, tokenize.TokenError):
        code = json.dumps(_instructions(function.__code__))
    try:
        closure = inspect.getclosurevars(function)
    except ValueError:  # It refers to a variable that has no value yet.
        return [function.__qualname__, short_hash(code.encode()), {}]
    settings = {
        name: value
        for name, value in {**closure.globals, **closure.nonlocals}.items()
        if isinstance(value, int | float | str | tuple | np.number | np.ndarray)
    }
    return [function.__qualname__, short_hash(code.encode()), describe(settings, within=within)]


def _description(study: Study) -> dict[str, Any]:
    described = {
        "job": describe_job(study.job) if study.name is None else study.name,
        "axes": describe(study.grid.axes),
        "variables": describe(study.grid.variables),
        "constants": describe(study.grid.constants),
        "run_kwargs": describe(study.run_kwargs),
        "repeats": study.repeats,
    }
    return dict(json.loads(json.dumps(described)))


def _lasting(description: Any) -> str:
    """A description as JSON, without addresses or simulations' seeds, which a point replaces."""
    return re.sub(r", seed [0-9]+:", "", without_addresses(json.dumps(description)))


def _in_any_numpy(description: Any) -> str:
    """A description as JSON, with NumPy 2's `np.float64(1.5)` as NumPy 1 shows it: `1.5`."""
    return re.sub(r"\bnp\.(?:float|u?int)[0-9]+\(([^()]*)\)", r"\1", json.dumps(description))


def changes(stored: dict[str, Any], study: Study, python: str) -> list[str]:
    """The names of the things in which the study differs from the one in a manifest."""
    wanted = _description(study)
    described = [
        key
        for key, value in wanted.items()
        if value != stored[key]
        and _in_any_numpy(value) != _in_any_numpy(stored[key])
        and (key == "variables" or _lasting(value) != _lasting(stored[key]))
    ]
    if stored["version"] == 1:
        return described
    named, differences = study.name is not None or stored["named"], []
    for earlier in stored["fingerprints"]:
        kind = python if python in earlier else "source"
        printer = Fingerprinter(study.job, kind == "source")
        parts = study.fingerprint(printer.digest, printer.parts)
        differences.append(study.differences(earlier[kind], parts, named))
    different = min(differences, key=len)
    if printer.missed_arguments and not different:
        checks.warn(
            "this folder cannot tell whether the arguments of a functools.partial have changed "
            "since it was started; if they have, its results are of the old ones"
        )
        different = [key for key in described if not (named and key == "job")]
    if python not in stored["fingerprints"][0] and not {"variables", "constants"} & {*described}:
        # Digests of paths, dataclasses and the like differ from one Python to the next.
        if any(key.startswith("parameter") for key in different):
            checks.warn("under another Python, this folder knows its parameters by their text only")
        different = [key for key in different if not key.startswith("parameter")]
    keys = ("axes", "repeats", "job") if named else ("axes", "repeats")
    return [key for key in keys if stored[key] != wanted[key]] + different


def seed_keys(stored: dict[str, Any], study: Study) -> dict[str, list[Any]]:
    """Per variable and value, what the old seeds derive from."""
    version_1, keys = 1 in (stored["version"], stored.get("began_as_version")), {}
    for name, values in study.grid.variables.items():
        described: dict[int, Any] = {}
        copies: Counter[str] = Counter()
        for value, as_stored in zip(values, stored["variables"][name], strict=True):
            described[id(value)] = text = describe(value, 7)
            by_repr = isinstance(text, str) and not isinstance(value, str)
            if (isinstance(value, Magnets) and not version_1) or (
                by_repr and " at 0x" in repr(value)
            ):
                copies[digest := Fingerprinter().digest(value)] += 1
                described[id(value)] = [digest, copies[digest]]
            elif text == describe(value, 6):
                # The manifest has this depth. Use its text, as a repr or a source may have changed.
                described[id(value)] = as_stored
        keys[name] = [described[id(value)] for value in values]
    return keys
