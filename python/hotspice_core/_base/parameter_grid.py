"""A grid of parameter values, shared by `experiments.Sweep` and `sweeps.run`."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from . import checks

MOST_POINTS = 10**7
"""The limit on a sweep's points, repeats included. Each takes about 1 kB until the run ends."""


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
                or hasattr(value, "_members")  # An Ensemble is one value; list() gives its members.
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

    def places(self, index: int) -> dict[str, int]:
        """Which of its values each variable has at one point. The last axis runs fastest."""
        if not 0 <= operator.index(index) < len(self):
            raise IndexError(f"iteration {index} is out of range 0..{len(self) - 1}")
        places: dict[str, int] = {}
        for axis, size in zip(self.axes[::-1], self.shape[::-1], strict=True):
            index, place = divmod(index, size)
            places |= dict.fromkeys(axis, place)
        return places

    def point(self, index: int) -> dict[str, Any]:
        places = self.places(index)
        return {name: values[places[name]] for name, values in self.variables.items()}
