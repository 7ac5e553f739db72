"""The Dataset of a sweep over a grid of parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks
from .._base.parameter_grid import ParameterGrid
from .._base.plain import plain
from .._base.version import __version__
from .stacking import by_kind

if TYPE_CHECKING:
    import xarray as xr

Labels = dict[str, dict[str, Any]]
"""Per result of one point that xarray labelled: its "dims", its "attrs", and its "role" as a
"result", a "coordinate" or an "attribute"."""


def frame_of(grid: ParameterGrid, repeats: int) -> xr.Dataset:
    """A Dataset with the axes and the constants, and no results yet."""
    coords: dict[str, Any] = {
        name: (axis[0], _labels(grid.variables[name])) for axis in grid.axes for name in axis
    }
    attrs: dict[str, Any] = {"hotspice_core_version": __version__}
    for name, value in grid.constants.items():
        taken = name in ("hotspice_core_version", "sweep_seed")
        attrs[f"{name}_constant" if taken else name] = _attribute(value)
    import xarray as xr

    return xr.Dataset(coords=coords | {"repeat": np.arange(repeats)}, attrs=attrs)


def _merged(labels: Sequence[Labels | None]) -> Labels:
    """The labels of all points as one. What differs is dropped; axes and units with a warning."""
    merged: Labels = {}
    uneven = set()
    for own in filter(None, labels):
        for name, label in own.items():
            if (first := merged.setdefault(name, label)) == label:
                continue
            dims = label["dims"] if label["dims"] == first["dims"] else None
            attrs = {
                k: value for k, value in first["attrs"].items() if label["attrs"].get(k) == value
            }
            if dims is None or first["attrs"].get("units") != label["attrs"].get("units"):
                uneven.add(name)
            merged[name] = {"role": max(first["role"], label["role"]), "dims": dims, "attrs": attrs}
    if uneven:
        checks.warn(
            f"the axes or units of {sorted(uneven)} differ between points, and were dropped"
        )
    if merged and {} in labels:
        checks.warn(
            "some points have no axes or units, as when an earlier release stored them; they got "
            "those of the others"
        )
    return merged


def dataset_of(
    grid: ParameterGrid,
    results: Sequence[Mapping[str, Any]],
    frame: xr.Dataset,
    labels: Sequence[Labels | None] = (),
) -> xr.Dataset:
    """Arranges one dict of results per point and repeat. What a point lacks is NaN, or "".

    `labels` is None for a point that failed. A coordinate or attribute that all others share is
    kept once, and any other becomes a coordinate over the points.
    """
    dims = (*(axis[0] for axis in grid.axes), "repeat")
    names = dict.fromkeys(name for result in results for name in result)
    known = _merged(labels)
    finished = [result for result, own in zip(results, labels, strict=False) if own]
    shared = {
        name: finished[0][name]
        for name, label in known.items()
        if label["role"] != "result"
        and all(name in k and _same(k[name], finished[0][name]) for k in finished)
    }
    taken = {*frame.coords, *names}

    def unused(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    titles = {name: unused(f"{name}_result") if name in frame.coords else name for name in names}
    axes: dict[tuple[str, int], str] = {}

    def axis_name(dim: str, size: int) -> str:
        """An axis has the name of its coordinate only if that is the same at all points."""
        if (dim, size) not in axes:
            if dim in shared and np.shape(shared[dim]) == (size,):
                axes[dim, size] = titles[dim]
            else:
                axes[dim, size] = unused(f"{dim}_index" if dim in taken else dim)
        return axes[dim, size]

    shape = (*grid.shape, frame.sizes["repeat"])
    variables: dict[str, dict[str, Any]] = {"result": {}, "coordinate": {}}
    attributes = {}
    for name in names:
        label = known.get(name, {"role": "result", "dims": None, "attrs": {}})
        if label["role"] == "attribute" and (name in frame.coords or name in frame.attrs):
            continue
        if label["role"] == "attribute" and name in shared:
            attributes[name] = _attribute(shared[name])
            continue
        arrays = [np.asarray(result[name]) if name in result else None for result in results]
        leading = () if name in shared else dims
        parts = [shared[name][None]] if name in shared else by_kind(arrays)
        for place, values in enumerate(parts):
            sizes = values.shape[1:]
            if label["dims"] is not None and len(label["dims"]) == len(sizes):
                own_dims = tuple(map(axis_name, label["dims"], sizes))
            else:
                own_dims = tuple(unused(f"{name}_dim_{axis}") for axis in range(len(sizes)))
            variables["result" if label["role"] == "result" else "coordinate"][
                unused(f"{name}_text") if place else titles[name]
            ] = (
                (*leading, *own_dims),
                values.reshape((*shape[: len(leading)], *sizes)),
                label["attrs"],
            )
    dataset = frame.assign(variables["result"]).assign_coords(variables["coordinate"])
    return dataset.assign_attrs(attributes)


def _same(a: Any, b: Any) -> bool:
    return np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")


def _attribute(value: Any) -> int | float | str:
    value = plain(value, complex_as_text=True)
    if type(value) is float or (type(value) is int and -(2**63) <= value < 2**63):
        return value
    return str(value)


def _labels(values: Sequence[Any]) -> Any:
    if all(isinstance(value, int | float | complex) for value in values):
        array = np.array(values)
        if not array.dtype.hasobject:
            return array
        if all(isinstance(value, int | float) and abs(value) < 1e308 for value in values) and len(
            set(map(float, values))
        ) == len(set(values)):
            return array.astype(float)
    # Objects that describe themselves alike are numbered, so that each can be selected.
    texts = [str(getattr(value, "__name__", None) or _attribute(value)) for value in values]
    counts, seen = Counter(texts), Counter[str]()
    for place, text in enumerate(texts):
        if counts[text] > 1 and not isinstance(values[place], str):
            seen[text] += 1
            texts[place] = f"{text} #{seen[text]}"
    return np.array(texts)
