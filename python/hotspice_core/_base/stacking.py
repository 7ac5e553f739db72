"""Turns what a user's function returns into arrays, and joins those of uneven size into one."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import checks


def result_array(value: Any) -> Any:
    """A copy of numbers or text, in a type that files can hold. What is masked becomes NaN."""
    array = np.array(checks.unmasked(value))
    if array.dtype.hasobject and all(isinstance(item, numbers.Number) for item in array.flat):
        array = array.astype(complex if any(np.iscomplexobj(x) for x in array.flat) else float)
    if array.dtype.kind == "f" and array.dtype not in (np.float32, np.float64):
        array = array.astype(np.float64)
    return array


def stack_padded(values: Sequence[Any]) -> Any:
    """Stacks arrays. What is short, lacks an axis or is None, is filled up with NaN or ""."""
    present = [value for value in values if value is not None]
    ndim = max((value.ndim for value in present), default=0)
    if len(present) == len(values) and len({value.shape for value in present}) <= 1:
        return np.array(present)
    shapes = {value.shape + (1,) * (ndim - value.ndim) for value in present}
    dtype = np.result_type(*{value.dtype for value in present})
    blank = (
        np.array("", dtype) if dtype.kind == "U" else np.array(np.nan, np.result_type(dtype, float))
    )
    stacked = np.full((len(values), *map(max, zip(*shapes, strict=True))), blank)
    for index, value in enumerate(values):
        if value is not None:
            shape = value.shape + (1,) * (ndim - value.ndim)
            stacked[index, ...][tuple(map(slice, shape))] = value.reshape(shape)
    return stacked


def at_snapshots(run: Any) -> Any:
    """A protocol's Dataset, or a part of one, at the steps that it has snapshots of."""
    if "m" not in run or "step" not in run.dims or "snapshot" not in run.dims:
        raise ValueError("this Dataset has no series of snapshots; record some with snapshots=1")
    run = run.isel(snapshot=np.isin(run["snapshot"].values, run["step"].values))
    return run.sel(step=run["snapshot"].values)
