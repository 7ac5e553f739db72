"""Small conveniences that Hotspice scripts expect."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.checks import Floats
from .._base.plain import full_obj_name as full_obj_name  # Released pickles look for it here.


def asnumpy(array: Any) -> NDArray[Any]:
    """The array as a NumPy array, which all arrays of this package already are."""
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def as_2D_array(value: Any, shape: tuple[int, int]) -> Floats:
    """A new array of `shape`, from a number, a row, a column or an array of that shape."""
    array = checks.real_array("value", value)
    try:
        return np.broadcast_to(array, shape).copy()
    except ValueError:
        raise ValueError(f"an array of shape {array.shape} cannot fill the shape {shape}") from None


def timestamp() -> str:
    """The time in UTC, as YYYYMMDDhhmmss."""
    return datetime.datetime.now(datetime.timezone.utc).strftime("%Y%m%d%H%M%S")


def log(
    message: Any, device_id: Any = None, style: str | None = None, show_device: bool = True
) -> None:
    """Prints a message at once, tagged with `device_id` and `style` if given."""
    tags = (device_id if show_device else None, style)
    print(*(f"[{tag}]" for tag in tags if tag is not None), message, flush=True)
