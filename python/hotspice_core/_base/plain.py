"""JSON for the values that parameters and results have."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .files import PathLike, atomic_write


def full_obj_name(obj: object) -> str:
    """The dotted name of a class or a function, to note in a file what was used.

    Parameters
    ----------
    obj : object
        A class or a function. Any other object stands for its class.

    Returns
    -------
    str
        The module and the name. Built-in types have no module, and this package's private modules
        are left out.

    Examples
    --------
    >>> hotspice.utils.full_obj_name(hotspice.io.ConstantDatastream())
    'hotspice_core.io.ConstantDatastream'
    """
    named: Any = obj if hasattr(obj, "__qualname__") else type(obj)
    module = named.__module__
    if module.startswith("hotspice_core."):
        module = module.partition("._")[0]
    return str(named.__qualname__ if module == "builtins" else f"{module}.{named.__qualname__}")


def shows_address(value: Any) -> bool:
    """Whether its repr is the default one, which differs from run to run."""
    return repr(value) == object.__repr__(value)


def without_addresses(text: str) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)


def plain(value: Any, complex_as_text: bool = False) -> Any:
    """The value as lists, dicts, numbers and strings. Other objects become their description."""
    if isinstance(value, np.ndarray | np.generic):
        return (
            value.tolist()
            if value.dtype.kind in "biufU"
            else plain(value.tolist(), complex_as_text)
        )
    if isinstance(value, Mapping):
        return {str(key): plain(item, complex_as_text) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        value = sorted(value, key=lambda item: (isinstance(item, str), str(item).zfill(40)))
    if isinstance(value, list | tuple | range):
        return [plain(item, complex_as_text) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, complex) and not complex_as_text:
        raise TypeError("JSON has no complex numbers; store the real and imaginary parts")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    nameless = shows_address(value) or hasattr(value, "__qualname__")
    return full_obj_name(value) if nameless else without_addresses(repr(value))


def as_array(value: Any) -> Any:
    """A rectangular list of numbers as an array, and anything else as it is."""
    if not isinstance(value, list):
        return value
    try:
        array = np.array(value)
    except ValueError:
        return value
    return array if array.dtype.kind in "biuf" else value


def encode_json(content: Any) -> bytes:
    return json.dumps(plain(content), indent="\t").encode()


def write_json(path: PathLike, content: Any) -> None:
    encoded = encode_json(content)
    with atomic_write(path) as file:
        file.write(encoded)
