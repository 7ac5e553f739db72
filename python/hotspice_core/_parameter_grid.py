"""A grid of parameter values, shared by `experiments.Sweep` and `sweeps.run`."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import __version__, _checks
from ._stacking import stack_padded
from .utils._json import plain

if TYPE_CHECKING:
    import xarray as xr


class ParameterGrid:
    """Iterable parameters span the axes, those in a group move together, and others are fixed."""

    def __init__(
        self, parameters: Mapping[str, Any], groups: Iterable[Iterable[str]] | None = None
    ) -> None:
        self.variables: dict[str, tuple[Any, ...]] = {}
        self.constants: dict[str, Any] = {}
        for name, value in parameters.items():
            if (
                not isinstance(value, Iterable)
                or isinstance(value, str | bytes | Mapping)
                or getattr(value, "ndim", 1) == 0
            ):
                self.constants[name] = value
                continue
            values = tuple(item.item() if isinstance(item, np.generic) else item for item in value)
            if not values or isinstance(value, set | frozenset):
                raise ValueError(f"the parameter {name} needs at least one value, in a fixed order")
            self.variables[name] = values

        grouped = [(group,) if isinstance(group, str) else tuple(group) for group in groups or ()]
        members = [name for group in grouped for name in group]
        for name in members:
            if name not in self.variables:
                raise _checks.unknown("swept parameter in groups", name, self.variables)
            if members.count(name) > 1:
                raise ValueError(f"the parameter {name} is in groups more than once")
        axes = (
            next((group for group in grouped if name in group), (name,)) for name in self.variables
        )
        self.axes = list(dict.fromkeys(axes))
        for axis in self.axes:
            if len({len(self.variables[name]) for name in axis}) > 1:
                raise ValueError(
                    f"the grouped parameters {', '.join(axis)} need equally many values"
                )
        self.shape = tuple(len(self.variables[axis[0]]) for axis in self.axes)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def point(self, index: int) -> dict[str, Any]:
        """The values of the variables at one point. The last axis runs fastest."""
        if not 0 <= operator.index(index) < len(self):
            raise IndexError(f"iteration {index} is out of range 0..{len(self) - 1}")
        places: dict[str, int] = {}
        for axis, size in zip(self.axes[::-1], self.shape[::-1], strict=True):
            index, place = divmod(index, size)
            places |= dict.fromkeys(axis, place)
        return {name: values[places[name]] for name, values in self.variables.items()}

    def dataset(self, results: Sequence[Mapping[str, Any]], repeats: int) -> xr.Dataset:
        """Arranges one dict of results per point and repeat. What a point lacks is NaN, or ""."""
        xarray = _checks.optional_module("xarray", "results")
        dims, shape = (*(axis[0] for axis in self.axes), "repeat"), (*self.shape, repeats)
        coords: dict[str, Any] = {
            name: (axis[0], _labels(self.variables[name])) for axis in self.axes for name in axis
        }
        coords["repeat"] = np.arange(repeats)
        variables = {}
        for name in dict.fromkeys(name for result in results for name in result):
            values = stack_padded(
                name, [np.asarray(result[name]) if name in result else None for result in results]
            )
            own_dims = tuple(f"{name}_dim_{axis}" for axis in range(values.ndim - 1))
            label = f"{name}_result" if name in coords else name
            variables[label] = ((*dims, *own_dims), values.reshape(*shape, *values.shape[1:]))
        attrs = {
            name: value if type(value) in (int, float, str) else str(value)
            for name, value in plain(self.constants).items()
        }
        dataset: xr.Dataset = xarray.Dataset(
            variables, coords, attrs | {"hotspice_core_version": __version__}
        )
        return dataset


def _labels(values: Sequence[Any]) -> Any:
    if all(isinstance(value, int | float) for value in values):
        return np.array(values)
    return np.array([str(getattr(value, "__name__", None) or plain(value)) for value in values])
