"""Datasets that can be saved, whatever the user has called or put in them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

# HDF5, netCDF and xarray keep these attributes for themselves.
_RESERVED = {"CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "coordinates"}
_UNWRITABLE = re.compile("[\0\ud800-\udfff]")


def _legal(name: str) -> str:
    legal = re.sub("[\0-\x1f\x7f\ud800-\udfff]", "_", name.replace("/", "_per_")).strip()
    return legal if re.match(r"[^\W_]", legal) else f"x{legal}"


def _renamings(names: Iterable[Hashable], reserved: Iterable[str] = ()) -> dict[Hashable, str]:
    names = list(dict.fromkeys(names))
    taken, renamed = {*names, *reserved}, {}
    for name in names:
        legal = _legal(str(name))
        if legal != name or name in reserved:
            while legal in taken:
                legal += "_"
            taken.add(legal)
            renamed[name] = legal
    return renamed


def _clean(text: Any) -> Any:
    return _UNWRITABLE.sub("?", text) if isinstance(text, str) else text


def _writable(dataset: xr.Dataset) -> xr.Dataset | None:
    """A copy that netCDF takes, or None if it takes the dataset as it is."""
    variables: dict[Hashable, xr.Variable] = {}
    changed = False
    for name, variable in dataset.variables.items():
        kind, values = variable.dtype.kind, variable.values
        if kind == "c" and name in dataset.coords:
            variable, changed = xr.Variable(variable.dims, values.astype(str), variable.attrs), True
        elif kind == "c":
            parts = np.stack([values.real, values.imag], axis=-1)
            dims = (*variable.dims, "real_and_imaginary")
            variable, changed = xr.Variable(dims, parts, variable.attrs), True
        elif kind == "U" and _UNWRITABLE.search("".join(values.flat)):
            cleaned = np.vectorize(_clean, otypes=[str])(values)
            variable, changed = xr.Variable(variable.dims, cleaned, variable.attrs), True
        variables[name] = variable
    names = _renamings([*dataset.variables, *dataset.dims])
    labels = _renamings(dataset.attrs, _RESERVED)
    texts = "".join(value for value in dataset.attrs.values() if isinstance(value, str))
    if not (changed or names or labels or _UNWRITABLE.search(texts)):
        return None
    attrs = {labels.get(name, name): _clean(value) for name, value in dataset.attrs.items()}
    copy = xr.Dataset(variables, attrs=attrs).set_coords(list(dataset.coords)).rename(names)
    for old, new in names.items():
        if new in copy.variables:
            copy[new].attrs = {"long_name": _clean(str(old))} | copy[new].attrs
    return copy


class TranslatingDataset(xr.Dataset):  # type: ignore[no-untyped-call]
    """Keeps the user's names and values, and adapts them only on the way into a file."""

    __slots__ = ()

    def to_netcdf(self, *args: Any, **kwargs: Any) -> Any:
        writable = _writable(self)
        return xr.Dataset.to_netcdf(self if writable is None else writable, *args, **kwargs)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds a plain Dataset, and so opens without this package."""
        return xr.Dataset, (dict(self.data_vars), dict(self.coords), self.attrs)


def storable(dataset: xr.Dataset) -> xr.Dataset:
    if _writable(dataset) is None:
        return dataset
    return TranslatingDataset(dataset.data_vars, dataset.coords, dataset.attrs)
