"""Builds a Dataset from parts that are known to fit.

xarray's constructor aligns and merges them, which takes longer than a short protocol. This uses its
private constructor instead, but only after that has given the same result in a trial.
"""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

Parts = Mapping[str, tuple[tuple[str, ...], Any, dict[str, Any]]]
"""The dimensions, the array and the attributes of each variable."""


def _checked(parts: Parts, coords: Collection[str], attrs: dict[str, Any]) -> xr.Dataset:
    variables = {key: part for key, part in parts.items() if key not in coords}
    return xr.Dataset(variables, {key: parts[key] for key in coords}, attrs)


def _indexed(name: str, values: Any) -> tuple[Any, Any]:
    """The index and the variable of a coordinate that is also a dimension."""
    coordinate = xr.Dataset(coords={name: values})
    return coordinate.xindexes[name], coordinate.variables[name]


@functools.lru_cache(maxsize=32)
def _counting(name: str, size: int) -> tuple[Any, Any]:
    return _indexed(name, np.arange(size))


def _direct(parts: Parts, coords: Collection[str], attrs: dict[str, Any]) -> xr.Dataset:
    variables: dict[Any, Any] = {}
    indexes: dict[Any, Any] = {}
    sizes: dict[Any, int] = {}
    for name, (dims, values, labels) in parts.items():
        sizes.update(zip(dims, values.shape, strict=True))
        if dims != (name,):
            variables[name] = xr.Variable(dims, values, labels, fastpath=True)
            continue
        counts = 0 < len(values) == values[-1] + 1 < 100_000  # Indices here rise from 0 or more.
        indexes[name], variable = _counting(name, len(values)) if counts else _indexed(name, values)
        variables[name] = variable.copy(deep=False)
        variables[name].attrs = labels
    return xr.Dataset._construct_direct(variables, set(coords), sizes, attrs, indexes)


@functools.cache
def _direct_works() -> bool:
    steps = ("step",)
    parts = {"y": (steps, np.ones(3), {"units": "1"}), "t": (steps, np.ones(3), {})}
    trial: Any = parts | {"step": (steps, np.arange(3), {})}, ("t", "step"), {"a": 1}
    try:
        direct, checked = _direct(*trial), _checked(*trial)
        return direct.identical(checked) and direct.sel(step=1).identical(checked.sel(step=1))
    except Exception:
        return False


def assembled(parts: Parts, coords: Collection[str], attrs: dict[str, Any]) -> xr.Dataset:
    """`coords` names the parts that are coordinates. Those of dimensions must be rising counts."""
    return (_direct if _direct_works() else _checked)(parts, coords, attrs)
