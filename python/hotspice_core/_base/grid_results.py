"""The Dataset of a sweep over a grid of parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import checks
from .parameter_grid import ParameterGrid
from .plain import plain
from .stacking import stack_padded
from .version import __version__

if TYPE_CHECKING:
    import xarray as xr


def frame_of(grid: ParameterGrid, repeats: int) -> xr.Dataset:
    """A Dataset with the axes and the constants, and no results yet."""
    coords: dict[str, Any] = {
        name: (axis[0], _labels(grid.variables[name])) for axis in grid.axes for name in axis
    }
    attrs: dict[str, Any] = {"hotspice_core_version": __version__}
    for name, value in grid.constants.items():
        taken = name in ("hotspice_core_version", "sweep_seed")
        attrs[f"{name}_constant" if taken else name] = _attribute(value)
    frame: xr.Dataset = checks.optional_module("xarray", "results").Dataset(
        coords=coords | {"repeat": np.arange(repeats)}, attrs=attrs
    )
    return frame


def dataset_of(
    grid: ParameterGrid, results: Sequence[Mapping[str, Any]], frame: xr.Dataset
) -> xr.Dataset:
    """Arranges one dict of results per point and repeat. What a point lacks is NaN, or ""."""
    dims = (*(axis[0] for axis in grid.axes), "repeat")
    names = dict.fromkeys(name for result in results for name in result)
    taken = {*frame.coords, *names}
    variables: dict[str, Any] = {}

    def unused(name: str) -> str:
        while name in taken:
            name += "_"
        taken.add(name)
        return name

    shape = (*grid.shape, frame.sizes["repeat"])
    for name in names:
        arrays = [np.asarray(result[name]) if name in result else None for result in results]
        label = unused(f"{name}_result") if name in frame.coords else name
        # Text beside numbers gets a variable of its own, or the numbers would become text too.
        for is_text in sorted({a.dtype.kind == "U" for a in arrays if a is not None}):
            values = stack_padded(
                [a if a is not None and (a.dtype.kind == "U") == is_text else None for a in arrays]
            )
            label = unused(f"{name}_text") if label in variables else label
            own_dims = tuple(unused(f"{name}_dim_{axis}") for axis in range(values.ndim - 1))
            variables[label] = ((*dims, *own_dims), values.reshape(*shape, *values.shape[1:]))
    return frame.assign(variables)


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
    return np.array(
        [str(getattr(value, "__name__", None) or _attribute(value)) for value in values]
    )
