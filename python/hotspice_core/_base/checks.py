"""Checks of users' input. Each returns a clean value, or raises an error that names the cause."""

from __future__ import annotations

import difflib
import importlib
import math
import operator
import sys
import warnings
from collections.abc import Iterable, Mapping
from types import FrameType, ModuleType
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import core

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Sign = Literal["any", "non-negative", "positive"]
_T = TypeVar("_T")

# Products of a few such values still fit a double.
_LARGEST = 1e60
_SCALARS = (float, int)


def number(name: str, value: Any, sign: Sign = "any", *, infinite: bool = False) -> float:
    """One real number. `infinite` admits +inf, for limits that may be absent."""
    if type(value) is not float:
        if isinstance(value, _SCALARS):
            value = float(value)
        else:
            array = real_array(name, value)
            if array.size != 1:
                raise ValueError(f"{name} must be one number, got an array of shape {array.shape}")
            value = array.item()
    if (
        0.0 < value < _LARGEST
        or (sign == "any" and -_LARGEST < value <= 0.0)
        or (infinite and value > 0.0)
    ):
        return value  # type: ignore[no-any-return]
    if not math.isfinite(value):
        hint = " or a masked value" if math.isnan(value) else ""
        raise ValueError(
            f"{name} must be {'a number' if infinite else 'finite'}, got {value}{hint}"
        )
    if abs(value) >= _LARGEST:
        raise ValueError(f"{name} must be smaller than {_LARGEST:g} in size, got {value:g}")
    if sign == "positive" or (sign == "non-negative" and value < 0):
        raise ValueError(f"{name} must be {sign}, got {value:g}")
    return value  # type: ignore[no-any-return]


def fraction(name: str, value: Any) -> float:
    checked = number(name, value)
    if not 0 <= checked <= 1:
        raise ValueError(f"{name} must be between 0 and 1, got {checked:g}")
    return checked


def unmasked(value: Any, depth: int = 4) -> Any:
    """The value with NaN for whatever is masked in it, which `np.asarray` would uncover."""
    if isinstance(value, np.ma.MaskedArray):
        if not np.ma.is_masked(value):
            return value.data
        blank = "" if value.dtype.kind == "U" else np.nan
        return np.where(value.mask, blank, value.data)
    holders = (list, tuple, np.ma.MaskedArray)
    if (
        depth
        and isinstance(value, list | tuple)
        and any(issubclass(kind, holders) for kind in set(map(type, value)))
    ):
        return [unmasked(item, depth - 1) for item in value]
    return value


def real_array(name: str, value: Any) -> Floats:
    """Any array of real numbers, without a copy if it is one already. Masked entries are NaN."""
    try:
        array = np.asarray(unmasked(value))
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array: {error}") from None
    if array.dtype.hasobject and hasattr(value, "to_numpy"):  # pandas' own integers, with gaps
        columns = np.array(getattr(value, "dtypes", None), object).ravel()
        if all(getattr(column, "kind", "O") in "iuf" for column in columns):
            array = value.to_numpy(np.float64, na_value=np.nan)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, got {value!r:.60}")
    return array.astype(np.float64, copy=False)


def numbers(name: str, value: Any, sign: Sign = "any") -> Floats:
    """An array in which every entry passes `number`."""
    array = real_array(name, value)
    if array.size:
        for extreme in core.extremes(array):
            number(name, extreme, sign)
    return array


def series(name: str, value: Any, sign: Sign = "any") -> Floats:
    """A copy of a non-empty one-dimensional array of numbers."""
    array = np.atleast_1d(numbers(name, value, sign))
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be a non-empty list of numbers, got shape {array.shape}")
    return array.copy()


def grid(name: str, value: Any, shape: tuple[int, int]) -> Floats:
    """An array of the grid's shape. A grid of one row also takes a flat array."""
    array = real_array(name, value)
    if array.shape == shape or (shape[0] == 1 and array.shape == shape[1:]):
        return array.reshape(shape)
    hint = "; it looks transposed" if array.shape == shape[::-1] else ""
    raise ValueError(f"{name} must have shape (ny, nx) = {shape}, got {array.shape}{hint}")


def per_magnet(name: str, value: Any, magnets: Bools, sign: Sign = "any") -> float | Floats:
    """A number, or a copy of a grid. A grid may hold anything where there is no magnet."""
    if type(value) is not np.ndarray or value.shape != magnets.shape or value.dtype != np.float64:
        if isinstance(value, _SCALARS) or real_array(name, value).ndim == 0:
            return number(name, value, sign)
        value = grid(name, value, magnets.shape)
    array: Floats = value
    least, most = core.extremes(array)
    if least == most:
        return number(name, least, sign)
    if most < _LARGEST and (least > 0 or (sign == "any" and least > -_LARGEST)):
        return array.copy()
    numbers(name, array[magnets], sign)
    usable = np.abs(array) < _LARGEST
    return np.where(usable if sign == "any" else usable & (array >= 0), array, 0.0)


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number, which may be given as a float."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    try:
        whole = operator.index(unmasked(value))
    except TypeError:
        kind = ValueError if isinstance(value, float | np.floating) else TypeError
        raise kind(f"{name} must be a whole number, got {value!r:.60}") from None
    if whole < least:
        raise ValueError(f"{name} must be at least {least}, got {whole}")
    return whole


def flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_ | int | np.integer) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} must be True or False, got {value!r:.60}")


def warn(message: str) -> None:
    """A UserWarning that names the user's line, however deep in this package it arises."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and str(frame.f_globals.get("__name__")).startswith("hotspice_core."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def unknown(what: str, name: Any, known: Iterable[str]) -> ValueError:
    known = list(known)
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return ValueError(f"unknown {what} {name!r:.60}{hint}; choose from {', '.join(known)}")


def choice(what: str, name: Any, options: Mapping[str, _T]) -> _T:
    """The option called `name`, in any letter case."""
    for key, option in options.items():
        if isinstance(name, str) and key.casefold() == name.casefold():
            return option
    raise unknown(what, name, options)


def indices(name: str, value: Any, shape: tuple[int, int]) -> tuple[Ints, Ints]:
    """Rows and columns, from (iy, ix) or a 2 x k array."""
    array = np.asarray(unmasked(value))
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, none of them masked, got {array.dtype}")
    if array.ndim not in (1, 2) or len(array) != 2:
        raise ValueError(f"{name} must be (iy, ix) or a 2 x k array, got shape {array.shape}")
    rows, columns = array.astype(np.int64)
    for axis, along, size in (("iy", rows, shape[0]), ("ix", columns, shape[1])):
        outside = np.extract((along < 0) | (along >= size), along)
        if outside.size:
            raise IndexError(f"{name}: index {axis} = {outside[0]} is out of range 0..{size - 1}")
    return rows, columns


def optional_module(name: str, extra: str) -> ModuleType:
    """Imports a package that an extra provides."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(
            f"this needs {package}, from the extra [{extra}]; run `pip install {package}` ({error})"
        ) from error


STEEPEST = np.pi / 2 + 1e-6
"""The largest tilt [rad]: a right angle, with a margin for single precision."""


def check_tilt(name: str, tilts: Any) -> None:
    if abs(steepest := np.ravel(tilts)[np.abs(tilts).argmax()]) > STEEPEST:
        raise ValueError(f"{name} is in radians, from -pi/2 to pi/2, got {steepest:g}")
