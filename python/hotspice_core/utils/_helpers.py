"""Small conveniences that Hotspice scripts expect."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.plain import full_obj_name as full_obj_name  # Released pickles look for it here.


def asnumpy(array: ArrayLike) -> NDArray[Any]:
    """Converts to a NumPy array, for scripts that were written for Hotspice on a GPU.

    New code does not need it: this package's arrays are NumPy's on every device.

    Parameters
    ----------
    array : array_like
        The values.

    Returns
    -------
    numpy.ndarray
        The same object, if it is a plain or a masked array already.
    """
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def as_2D_array(value: ArrayLike, shape: tuple[int, int]) -> NDArray[np.float64]:
    """Spreads a number, a row or a column over a grid.

    Parameters
    ----------
    value : float or array_like
        Anything that broadcasts to `shape`.
    shape : (int, int)
        (ny, nx), such as `mm.shape`.

    Returns
    -------
    numpy.ndarray
        A new array of floats.

    Examples
    --------
    >>> hotspice.utils.as_2D_array([1, 2, 3], (2, 3)).tolist()
    [[1.0, 2.0, 3.0], [1.0, 2.0, 3.0]]
    """
    array = checks.real_array("value", value)
    try:
        return np.broadcast_to(array, shape).copy()
    except ValueError:
        raise ValueError(f"an array of shape {array.shape} cannot fill the shape {shape}") from None


def timestamp() -> str:
    """The present time, for the name of a file.

    Returns
    -------
    str
        YYYYMMDDhhmmss, in UTC.
    """
    return datetime.datetime.now(datetime.timezone.utc).strftime("%Y%m%d%H%M%S")


def log(
    message: object,
    device_id: int | str | None = None,
    style: str | None = None,
    show_device: bool = True,
) -> None:
    """Prints a message without buffering, so that the log of a batch job is up to date.

    Parameters
    ----------
    message : object
        What to print.
    device_id : int or str, optional
        A tag in brackets before the message, such as the number of a worker.
    style : str, optional
        A second tag, such as "issue".
    show_device : bool, default True
        Whether to print `device_id`.

    Examples
    --------
    >>> hotspice.utils.log("annealed", device_id=3, style="success")
    [3] [success] annealed
    """
    tags = (device_id if show_device else None, style)
    print(*(f"[{tag}]" for tag in tags if tag is not None), message, flush=True)
