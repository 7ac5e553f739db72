"""Datasets that can be saved, whatever the user has called or put in them."""

from __future__ import annotations

import dataclasses
import functools
import importlib.util
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base import checks
from .stacking import by_kind, result_array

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


def _fields(item: Any) -> Mapping[Any, Any] | None:
    if dataclasses.is_dataclass(item):
        return vars(item)
    return item if isinstance(item, Mapping) else None


def _expanded(name: str, variable: xr.Variable) -> Iterator[tuple[str, xr.Variable]]:
    """Python objects as arrays: one for each field of dicts and dataclasses, and else text."""
    items = [
        item.item() if type(item) is np.ndarray and not item.ndim else item
        for item in variable.values.flat
    ]
    tables = [_fields(item) for item in items]
    for key in dict.fromkeys(key for table in tables for key in table or ()):
        column = np.empty(len(items), object)
        for place, table in enumerate(tables):
            column[place] = (table or {}).get(key)
        yield from _expanded(
            f"{name}_{key}", xr.Variable(variable.dims, column.reshape(variable.shape))
        )
    items = [item if table is None else None for item, table in zip(items, tables, strict=True)]
    arrays = [None if item is None else result_array(item) for item in items]
    if any(array is not None and array.dtype.kind not in "biufcU" for array in arrays):
        checks.warn(f"netCDF cannot hold the objects in {name!r}, so their descriptions were saved")
        arrays = [None if item is None else np.array(repr(item)) for item in items]
    parts = by_kind(arrays) or ([] if any(tables) else [np.full(len(items), np.nan)])
    for label, values in zip((name, f"{name}_text"), parts, strict=False):
        dims = (*variable.dims, *(f"{label}_axis_{k}" for k in range(values.ndim - 1)))
        yield (
            label,
            xr.Variable(dims, values.reshape(*variable.shape, *values.shape[1:]), variable.attrs),
        )


def _holds_objects(variable: xr.Variable) -> bool:
    return variable.dtype == object and not all(type(item) is str for item in variable.values.flat)


def _without_objects(dataset: xr.Dataset) -> xr.Dataset:
    for name in [
        name for name, values in dataset.data_vars.items() if _holds_objects(values.variable)
    ]:
        variable, dataset = dataset.variables[name], dataset.drop_vars([name])
        for label, part in _expanded(str(name), variable):
            while label in dataset.variables:
                label += "_"
            dataset[label] = part
    return dataset


@functools.cache
def _defaults_to_netcdf_3() -> bool:
    """Without netCDF4, xarray before 2025.10 writes through SciPy, which has no 64-bit integers."""
    version = tuple(map(int, re.findall("[0-9]+", xr.__version__)[:2]))
    return version < (2025, 10) and importlib.util.find_spec("netCDF4") is None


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
        plain = _without_objects(self)
        writable = _writable(plain)
        to_file = len(args) == 1 or (not args and kwargs.get("path") is not None)
        if _defaults_to_netcdf_3() and to_file and not kwargs.keys() & {"engine", "format"}:
            kwargs["engine"] = "h5netcdf"
        return xr.Dataset.to_netcdf(plain if writable is None else writable, *args, **kwargs)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds a plain Dataset, and so opens without this package."""
        return xr.Dataset, (dict(self.data_vars), dict(self.coords), self.attrs)


def storable(dataset: xr.Dataset, plain: bool = False) -> xr.Dataset:
    """`dataset`, or a TranslatingDataset if netCDF would refuse it.

    `plain` promises that its variables are real numbers under legal names.
    """
    if plain:
        fit = not _UNWRITABLE.search("".join(v for v in dataset.attrs.values() if type(v) is str))
    else:
        objects = any(_holds_objects(values) for values in dataset.variables.values())
        fit = not objects and _writable(dataset) is None
    if fit and not _defaults_to_netcdf_3():
        return dataset
    return TranslatingDataset(dataset.data_vars, dataset.coords, dataset.attrs)
