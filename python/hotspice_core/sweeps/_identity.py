"""Descriptions that are the same in every process, to seed points and to recognise a sweep."""

from __future__ import annotations

import functools
import hashlib
import inspect
import json
import textwrap
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..utils._json import shows_address


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def describe(value: Any, depth: int = 8) -> Any:
    """JSON that tells values apart. 1 and 1.0 are the same."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**53 else repr(value)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"array {value.shape} {value.dtype} {_digest(value.tobytes())}"
    if depth == 0 or inspect.isclass(value):
        return getattr(value, "__qualname__", type(value).__qualname__)
    if isinstance(value, Mapping):
        return {str(key): describe(item, depth - 1) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [describe(item, depth - 1) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(json.dumps(describe(item, depth - 1)) for item in value)
    if isinstance(value, types.FunctionType | functools.partial):
        return describe_job(value)
    if shows_address(value):
        return [type(value).__qualname__, describe(getattr(value, "__dict__", {}), depth - 1)]
    return repr(value)


def _instructions(code: types.CodeType) -> list[Any]:
    constants = [
        _instructions(c) if isinstance(c, types.CodeType) else describe(c) for c in code.co_consts
    ]
    return [code.co_code.hex(), code.co_names, constants]


def describe_job(job: Any) -> Any:
    """The job's name, a digest of its code, and the plain values that it was made with."""
    if isinstance(job, functools.partial):
        return [describe_job(job.func), describe(job.args), describe(job.keywords)]
    function = getattr(job, "create_experiment", job)
    function = getattr(function, "__func__", function)
    if not isinstance(function, types.FunctionType):
        return describe(job)
    try:
        code = textwrap.dedent(inspect.getsource(function))
    except OSError:
        code = json.dumps(_instructions(function.__code__))
    closure = inspect.getclosurevars(function)
    settings = {
        name: value
        for name, value in {**closure.globals, **closure.nonlocals}.items()
        if isinstance(value, int | float | str | tuple | np.number | np.ndarray)
    }
    return [function.__qualname__, _digest(code.encode()), describe(settings)]


def point_seed(seed: int, point: Mapping[str, Any], repeat: int) -> int:
    """Depends on the point's values, and not on its place in the grid."""
    text = json.dumps([seed, describe(point), repeat], sort_keys=True)
    return int(_digest(text.encode()), 16) % 2**63
