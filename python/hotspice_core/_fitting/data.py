"""A measurement, and what a model returns for it, as flat arrays of points."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .labels import Matcher


def _numbers(name: str, value: Any) -> Floats:
    array = checks.real_array(name, value)
    if np.isinf(array).any():
        raise ValueError(f"{name} holds an infinite value; write NaN for one that is unknown")
    return array


class Measurement:
    """One or several named arrays. `values` and `errors` list all their points in a row."""

    def __init__(self, measured: Any, errors: Any) -> None:
        self.matcher = Matcher()
        if hasattr(measured, "columns") and hasattr(measured, "items"):  # as a DataFrame has
            measured = dict(measured.items())
        self._named = isinstance(measured, Mapping)  # as a Dataset is
        given = dict(measured) if self._named else {getattr(measured, "name", None): measured}
        own_errors = {name: given.pop(f"{name}_error", 0.0) for name in list(given)}
        self.arrays: dict[Any, Any] = {
            name: value.copy() if hasattr(value, "dims") else _numbers("measured", value).copy()
            for name, value in given.items()
        }
        parts = [_numbers("measured", value).ravel() for value in self.arrays.values()]
        self.values: Floats = np.concatenate([[], *parts])
        self.array_of = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        """Per point, the number of its array."""
        if np.isnan(self.values).all():
            raise ValueError("measured holds no number")
        if isinstance(errors, Mapping):
            for name in errors.keys() - given.keys():
                raise checks.unknown("quantity in errors", name, map(str, given))
            own_errors |= errors
        elif errors is not None:
            own_errors = dict.fromkeys(given, errors)
        self.errors: Floats = np.concatenate(
            [self._errors_of(own_errors[name], like) for name, like in self.arrays.items()]
        )
        if not np.all(self.errors[~np.isnan(self.values)] >= 0):
            raise ValueError("errors must be non-negative numbers wherever there is a measurement")

    def _errors_of(self, errors: Any, like: Any) -> Floats:
        if hasattr(errors, "dims") and hasattr(like, "dims"):
            absent = {dim: size for dim, size in like.sizes.items() if dim not in errors.dims}
            errors = self.matcher.aligned("errors", errors.expand_dims(absent), like)
        errors = _numbers("errors", errors)
        try:
            return np.broadcast_to(errors, like.shape).ravel()
        except ValueError:
            raise ValueError(
                f"errors has the shape {errors.shape}, and the measurement {like.shape}"
            ) from None

    def _pick(self, result: Any) -> Iterator[tuple[str, Any]]:
        """The array of a model's result that belongs to each measured one, with a name for it."""
        for name in self.arrays:
            if isinstance(result, Mapping):
                key = next(iter(result)) if len(result) == 1 and not self._named else name
                if key not in result:
                    raise ValueError(
                        f"the model returns {', '.join(map(str, result))}, and the measurement is "
                        f"{'unnamed' if name is None else repr(name)}; return the one that it is of"
                    )
                yield f"the model's {key!r}", result[key]
            elif len(self.arrays) > 1:
                raise TypeError(f"the model must return a Dataset or a dict of {list(self.arrays)}")
            else:
                yield "the model's result", result

    def members_of(self, result: Any) -> Floats:
        """What a model returned, as (member, point)."""
        blocks = []
        self.matcher.unequal.clear()
        for (name, value), like in zip(self._pick(result), self.arrays.values(), strict=True):
            if "member" in getattr(value, "dims", ()):
                value = (
                    self.matcher.aligned(name, value, like, ("member",))
                    if hasattr(like, "dims")
                    else value.transpose("member", ...)
                )
            elif hasattr(value, "dims") and hasattr(like, "dims"):
                raise ValueError(
                    f"{name} has the axes {value.dims}, and needs one called 'member'. Return each "
                    "member of an Ensemble, and not their mean"
                )
            block = _numbers(name, value)
            if block.ndim == 0 or block.shape[1:] != like.shape or len(block) < 2:
                raise ValueError(
                    f"{name} has the shape {block.shape}; it needs two or more members first, and "
                    f"then the measurement's shape {like.shape}. Return each member of an "
                    "Ensemble, and not their mean"
                )
            blocks.append(block.reshape(len(block), -1))
        if len({len(block) for block in blocks}) > 1:
            raise ValueError("the model's arrays differ in their number of members")
        return np.concatenate(blocks, axis=1)

    def shaped(self, points: Floats) -> list[Floats]:
        """A value per point, as an array per measured one."""
        return [
            points[self.array_of == number].reshape(like.shape)
            for number, like in enumerate(self.arrays.values())
        ]

    def labelled_like(self, result: Any) -> list[Any]:
        """The measured arrays as DataArrays. They take the labels that only `result` has."""
        import xarray

        arrays = []
        for (name, like), (title, value) in zip(
            self.arrays.items(), self._pick(result), strict=True
        ):
            if "member" in getattr(value, "dims", ()):
                own = like.coords if hasattr(like, "dims") else None
                if own is not None:
                    value = self.matcher.aligned(title, value, like, ("member",))
                value = value.isel(member=0, drop=True).drop_vars(list(own or ()), errors="ignore")
                like = value.copy(data=np.asarray(like)).assign_coords(own)
            arrays.append(like if hasattr(like, "dims") else xarray.DataArray(like, name=name))
        return arrays
