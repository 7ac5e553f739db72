"""Short descriptions of values that are the same in every process.

The seeds of points derive from them, and version 1 folders hold them, so they must never change.
"""

from __future__ import annotations

import functools
import inspect
import json
import textwrap
import tokenize
import types
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.parameter_grid import ParameterGrid
from .._base.plain import shows_address, without_addresses
from .._magnets import Magnets
from ._fingerprint import digest_of, short_hash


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


def point_seeds(seed: int, grid: ParameterGrid, repeats: int, version_1: bool) -> list[int]:
    """Per point and repeat. Each depends on the point's values, not on its place in the grid."""
    described: dict[int, Any] = {}
    for values in grid.variables.values():
        copies: Counter[str] = Counter()
        for value in values:
            described[id(value)] = text = describe(value, 7)
            # These descriptions would differ from run to run, or show too little.
            if (isinstance(value, Magnets) and not version_1) or (
                isinstance(text, str) and not isinstance(value, str) and " at 0x" in repr(value)
            ):
                copies[digest := digest_of(value)] += 1
                described[id(value)] = [digest, copies[digest]]
    seeds = []
    for index in range(len(grid)):
        point = {name: described[id(value)] for name, value in grid.point(index).items()}
        for repeat in range(repeats):
            text = json.dumps([seed, point, repeat], sort_keys=True)
            seeds.append(int(short_hash(text.encode()), 16) % 2**63)
    return seeds
