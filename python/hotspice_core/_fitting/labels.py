"""Matches the points of a model's DataArray to those of a measurement, by their labels."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.checks import Ints

_SAME = 0.02  # of the step to the next label, within which two labels are one
_COUNTERS = ("step", "snapshot", "sample")  # They number a protocol's points, and measure nothing.


def _codes(own: Any, wanted: Any) -> tuple[Ints, Ints]:
    """A number for each different label of `own`. Those of `wanted` that it lacks get -1."""
    if own.dtype.kind not in "iuf" or wanted.dtype.kind not in "iuf":
        numbers = {label: number for number, label in enumerate(own.tolist())}
        found = [np.array([numbers.get(k, -1) for k in each.tolist()]) for each in (own, wanted)]
        return found[0], found[1]
    labels = np.unique(own).astype(float)
    rounding = 1e-9 * np.abs(labels[1:]) + 1e-15 * np.abs(labels).max()
    labels = labels[np.append(True, np.diff(labels) > rounding)]
    gaps = np.diff(labels, prepend=-np.inf, append=np.inf)
    steps = np.minimum(gaps[:-1], gaps[1:]) if len(labels) > 1 else np.abs(labels)
    ours, theirs = (np.searchsorted(labels[:-1] + gaps[1:-1] / 2, each) for each in (own, wanted))
    return ours, np.where(np.abs(wanted - labels[theirs]) <= _SAME * steps[theirs], theirs, -1)


def _places(name: str, value: Any, like: Any, keys: list[Any]) -> Any:
    """Where each point of `like` lies in `value`, going by the coordinates `keys` together."""
    codes = [_codes(value[key].values, like[key].values) for key in keys]
    own, wanted = (list(zip(*each, strict=True)) for each in zip(*codes, strict=True))
    if own == wanted:  # A loop passes each field twice.
        return slice(None)
    places: dict[Any, list[int]] = {}
    for place, label in enumerate(own):
        places.setdefault(label, []).append(place)
    for point, label in enumerate(wanted):
        if (count := len(places.get(label, ()))) != 1:
            where = ", ".join(f"{key} = {like[key].values[point]}" for key in keys)
            raise ValueError(
                f"{name} has {count} points at {where}, and needs one; simulate at the measured "
                "points, or drop that coordinate"
            )
    return [places[label][0] for label in wanted]


class Matcher:
    def __init__(self) -> None:
        self.unequal: set[str] = set()
        """Coordinates of the measurement in which members differed, as clocks do at a limit."""
        self._known: dict[tuple[Any, ...], Any] = {}

    def aligned(self, name: str, value: Any, like: Any, leading: tuple[str, ...] = ()) -> Any:
        """`value` with the axes `leading` and then those of `like`, at the points of `like`."""
        unequal = set()
        for key in value.coords.keys() & {*like.coords, *like.dims} - {"member"}:
            if "member" in (own := value[key].variable).dims:
                if not np.allclose(own, own.isel(member=[0]), rtol=1e-9, atol=0, equal_nan=True):
                    unequal.add(key)
                value = value.assign_coords({key: own.isel(member=0)})
        self.unequal |= unequal
        for dim in like.dims:  # A measurement may run along "t", and the model along "snapshot".
            if dim not in value.dims and dim in value.coords and value[dim].ndim == 1:
                value = value.swap_dims({value[dim].dims[0]: dim})
        if set(value.dims) != {*leading, *like.dims}:
            raise ValueError(
                f"{name} has the axes {value.dims}, and needs {(*leading, *like.dims)}"
            )
        for dim in like.dims:
            shared = like.coords.keys() & value.coords.keys()
            keys = sorted((k for k in shared if like[k].dims == value[k].dims == (dim,)), key=str)
            places = self._along(name, value, like, dim, keys, unequal)
            value = value.isel({dim: places})
        return value.transpose(*leading, *like.dims)

    def _along(
        self, name: str, value: Any, like: Any, dim: Any, keys: list[Any], unequal: set[Any]
    ) -> Any:
        case = name, dim, value.sizes[dim]
        if unequal.intersection(keys):
            if case in self._known:
                return self._known[case]
            if value.sizes[dim] != like.sizes[dim]:
                raise ValueError(
                    f"the members of {name} differ in {', '.join(unequal)}, which so cannot tell "
                    "the measured points; raise MCsteps_max, or simulate only those points"
                )
        keys = [key for key in keys if key not in unequal]
        measured = [key for key in keys if key not in _COUNTERS] or keys
        try:
            places = _places(name, value, like, measured) if keys else slice(None)
        except ValueError:
            if measured == keys:
                raise
            places = _places(name, value, like, keys)  # The counter tells repeated labels apart.
        self._known[case] = places
        return places
