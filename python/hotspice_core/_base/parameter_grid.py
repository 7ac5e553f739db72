"""A grid of parameter values, shared by `experiments.Sweep` and `sweeps.run`."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import checks
from .plain import plain
from .stacking import stack_padded
from .version import __version__

if TYPE_CHECKING:
    import xarray as xr


MOST_POINTS = 10**7
"""In one run of a sweep, repeats included. Each takes about a kilobyte until the run ends."""


def check_points(points: int, what: str) -> None:
    if points > MOST_POINTS:
        raise ValueError(
            f"{what} has more points than the limit of {MOST_POINTS:,}; check its ranges, or "
            "loop inside the job"
        )


def sized(name: str, values: Iterable[Any]) -> Collection[Any]:
    """The values, without unrolling more of them than a sweep can have."""
    if isinstance(values, range):
        values = values[: MOST_POINTS + 1]
    elif not isinstance(values, Collection):
        values = list(itertools.islice(values, MOST_POINTS + 1))
    check_points(len(values), f"the parameter {name}")
    if not len(values) or isinstance(values, set | frozenset):
        raise ValueError(f"the parameter {name} needs at least one value, in a fixed order")
    if np.ma.is_masked(values):
        raise ValueError(f"the parameter {name} has masked values; use its compressed()")
    return values


class ParameterGrid:
    """Iterable parameters span the axes, those in a group move together, and others are fixed."""

    def __init__(
        self,
        parameters: Mapping[str, Any],
        groups: Iterable[Iterable[str]] | None = None,
        *,
        to_run: bool = False,
    ) -> None:
        ranges: dict[str, Collection[Any]] = {}
        self.constants: dict[str, Any] = {}
        for name, value in parameters.items():
            if (
                not isinstance(value, Iterable)
                or isinstance(value, str | bytes | Mapping)
                or getattr(value, "ndim", 1) == 0
            ):
                self.constants[name] = value
            else:
                ranges[name] = sized(name, value)

        grouped = [(group,) if isinstance(group, str) else tuple(group) for group in groups or ()]
        members = [name for group in grouped for name in group]
        for name in members:
            if name not in ranges:
                raise checks.unknown("swept parameter in groups", name, ranges)
            if members.count(name) > 1:
                raise ValueError(f"the parameter {name} is in groups more than once")
        axes = (next((group for group in grouped if name in group), (name,)) for name in ranges)
        self.axes = list(dict.fromkeys(axes))
        for axis in self.axes:
            if len({len(ranges[name]) for name in axis}) > 1:
                raise ValueError(
                    f"the grouped parameters {', '.join(axis)} need equally many values"
                )
        self.shape = tuple(len(ranges[axis[0]]) for axis in self.axes)
        if to_run:
            check_points(math.prod(self.shape), f"a grid of {' x '.join(map(str, self.shape))}")
        self.variables = {
            name: tuple(item.item() if isinstance(item, np.generic) else item for item in values)
            for name, values in ranges.items()
        }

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

    def frame(self, repeats: int) -> xr.Dataset:
        """A Dataset with the axes and the constants, and no results yet."""
        coords: dict[str, Any] = {
            name: (axis[0], _labels(self.variables[name])) for axis in self.axes for name in axis
        }
        attrs: dict[str, Any] = {"hotspice_core_version": __version__}
        for name, value in self.constants.items():
            taken = name in ("hotspice_core_version", "sweep_seed")
            attrs[f"{name}_constant" if taken else name] = _attribute(value)
        frame: xr.Dataset = checks.optional_module("xarray", "results").Dataset(
            coords=coords | {"repeat": np.arange(repeats)}, attrs=attrs
        )
        return frame

    def dataset(self, results: Sequence[Mapping[str, Any]], frame: xr.Dataset) -> xr.Dataset:
        """Arranges one dict of results per point and repeat. What a point lacks is NaN, or ""."""
        dims = (*(axis[0] for axis in self.axes), "repeat")
        names = dict.fromkeys(name for result in results for name in result)
        taken = {*frame.coords, *names}
        variables: dict[str, Any] = {}

        def unused(name: str) -> str:
            while name in taken:
                name += "_"
            taken.add(name)
            return name

        shape = (*self.shape, frame.sizes["repeat"])
        for name in names:
            arrays = [np.asarray(result[name]) if name in result else None for result in results]
            label = unused(f"{name}_result") if name in frame.coords else name
            # Text beside numbers gets a variable of its own, or the numbers would become text too.
            for is_text in sorted({a.dtype.kind == "U" for a in arrays if a is not None}):
                values = stack_padded(
                    [
                        a if a is not None and (a.dtype.kind == "U") == is_text else None
                        for a in arrays
                    ]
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
