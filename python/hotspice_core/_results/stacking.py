"""Turns what a user's function returns into arrays, and joins those of uneven size into one."""

from __future__ import annotations

import copy
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import checks

_CONDITIONS = ("t", "B", "angle", "T")


def result_array(value: Any) -> Any:
    """A copy of numbers or text, in a type that files can hold. What is masked becomes NaN."""
    array = np.array(checks.unmasked(value))
    if array.dtype.hasobject and all(isinstance(item, numbers.Number) for item in array.flat):
        array = array.astype(complex if any(np.iscomplexobj(x) for x in array.flat) else float)
    elif array.dtype.hasobject and isinstance(value, Mapping):
        array = copy.deepcopy(array)  # It may hold arrays that follow the simulation.
    if array.dtype.kind == "f" and array.dtype not in (np.float32, np.float64):
        array = array.astype(np.float64)
    return array


def stack_padded(values: Sequence[Any]) -> Any:
    """Stacks arrays. What is short, lacks an axis or is None, is filled up with NaN or ""."""
    present = [value for value in values if value is not None]
    if len({value.dtype.kind == "U" for value in present}) > 1:  # Numbers must not become text.
        values = [None if value is None else value.astype(object) for value in values]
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


def by_kind(arrays: Sequence[Any]) -> list[Any]:
    """One stack for numeric arrays and one for text, if any, so that numbers do not become text."""
    return [
        stack_padded(
            [a if a is not None and (a.dtype.kind == "U") == text else None for a in arrays]
        )
        for text in sorted({a.dtype.kind == "U" for a in arrays if a is not None})
    ]


def as_job_returned(results: Any) -> Any:
    """Gives the coordinates of one point of a sweep their own names back.

    Where "B" was swept, the sweep has called the job's own field "B_result". Anything but such a
    Dataset comes back as it is.
    """
    for name in list(getattr(results, "coords", ())) if hasattr(results, "data_vars") else ():
        swept = str(name).removesuffix("_result")
        if swept != name and (swept not in results.variables or results[swept].ndim == 0):
            results = results.drop_vars(swept, errors="ignore").rename({name: swept})
    return results


def labelled_snapshots(run: Any) -> Any:
    """The states of a protocol's Dataset, or of a part of one, as a DataArray of (..., iy, ix).

    Its coordinates "t", "B", "angle" and "T" are those of each state, as far as they are known.
    """
    if "m" not in run or not {"iy", "ix"} <= set(run["m"].dims):
        raise ValueError("this Dataset has no series of snapshots; record some with snapshots=1")
    run = as_job_returned(run)
    selected = "step" in run.dims or any(values.ndim == 0 for values in run.coords.values())
    if selected and "step" in run.coords and "snapshot" in run.dims:
        kept = np.isin(run["snapshot"].values, run["step"].values)
        run = run if kept.all() else run.isel(snapshot=kept)
    states = run["m"].transpose(..., *["snapshot"] * ("snapshot" in run["m"].dims), "iy", "ix")
    conditions = {}
    for name in _CONDITIONS:
        known = run.coords.get(f"snapshot_{name}", run.coords.get(name))
        if known is not None and known.dims == ("step",) and "snapshot" in run.coords:
            known = known.sel(step=run["snapshot"])  # As release 0.1 stored them.
        if known is not None and set(known.dims) <= set(states.dims) and name not in states.dims:
            conditions[name] = known.variable
    old_names = [f"snapshot_{name}" for name in _CONDITIONS]
    return states.drop_vars(old_names, errors="ignore").assign_coords(conditions)


def condition_of(states: Any, name: str) -> Any:
    """The coordinate `name` of `labelled_snapshots`, as a plain array with a value per state."""
    frames = states.isel(iy=0, ix=0, drop=True)
    return frames[name].broadcast_like(frames).transpose(*frames.dims).values


def snapshots_of(run: Any) -> tuple[Any, dict[str, Any]]:
    """The same as a plain stack in the order of the run, and the "t", "B" and "T" of each state."""
    states = labelled_snapshots(run)
    conditions = {
        name: condition_of(states, name).ravel()
        for name in ("t", "B", "T")
        if name in states.coords and not {"iy", "ix"} & set(states[name].dims)
    }
    stack = states.values.reshape(-1, *states.shape[-2:])
    taken = stack.any(axis=(1, 2))  # An interrupted run is filled up with empty states.
    return stack[taken], {name: values[taken] for name, values in conditions.items()}
