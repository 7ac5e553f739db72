"""Names, messages and JSON as Hotspice writes them."""

from __future__ import annotations

import inspect
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from ..._base.plain import without_addresses
from .. import config

_COLOURS = {"issue": 91, "success": 92, "header": 94}


def full_obj_name(obj: Any) -> str:
    """The dotted name of an object's class, as Hotspice writes it in files.

    Parameters
    ----------
    obj : object
        An instance. Unlike in the main package, a class or a function gives its type.

    Returns
    -------
    str
        Such as "hotspice.ASI.IP_Square". Built-in classes and the script's own have no module.
    """
    kind = type(obj)
    module = kind.__module__
    if module.partition(".")[0] == "hotspice_core":
        module = re.sub(r"^hotspice_core(\.compat)?", "hotspice", module).partition("._")[0]
        module = "hotspice.core" if module == "hotspice" else module
    return (
        kind.__qualname__ if module in ("__main__", "builtins") else f"{module}.{kind.__qualname__}"
    )


def as_json(value: Any) -> Any:
    """Objects of this package become their class's name, and others that JSON lacks their text."""
    if type(value).__module__.partition(".")[0] == "hotspice_core" and not isinstance(value, tuple):
        return full_obj_name(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "biufU" else as_json(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return (
        value
        if value is None or isinstance(value, str | int | float)
        else without_addresses(str(value))
    )


def log(
    message: Any, device_id: Any = None, style: str | None = None, show_device: bool = True
) -> None:
    """Prints a message without buffering, with a tag such as "[CPU3]" before each line.

    Parameters
    ----------
    message : object
        What to print.
    device_id : int, optional
        The number in the tag, by default `config.DEVICE_ID`.
    style : {"issue", "success", "header"}, optional
        Red, green or blue, in a terminal.
    show_device : bool, default True
        Whether to print the tag.
    """
    device = config.DEVICE_ID if device_id is None else device_id
    prefix = f"[CPU{'' if device is None else device}] " * show_device
    colour = _COLOURS.get(style or "") if sys.stdout.isatty() else None
    for line in str(message).split("\n"):
        print(prefix + (f"\033[{colour}m{line}\033[0m" if colour else line), flush=True)


def human_sort(text: Any) -> list[Any]:
    """A key for `sorted` under which "run2" comes before "run10".

    Parameters
    ----------
    text : str or os.PathLike
        A name.

    Returns
    -------
    list
        Its runs of digits as numbers, between its other parts.
    """
    return [
        int(part) if place % 2 else part
        for place, part in enumerate(re.split("([0-9]+)", str(text)))
    ]


def readable_bytes(N: int) -> str:
    """Writes a size in bytes with a binary prefix.

    Parameters
    ----------
    N : int
        The number of bytes.

    Returns
    -------
    str
        Such as "1.50 KiB".
    """
    if not isinstance(N, int | np.integer):
        raise ValueError(f"a number of bytes must be an int, got {N!r:.60}")
    power = min(max(int(N).bit_length() - 1, 0) // 10, 4)
    return f"{N / 1024**power:.2f} {' KMGT'[power]}iB" if power else f"{N} B"


def filter_kwargs(kwargs: Mapping[str, Any], func: Callable[..., Any]) -> dict[str, Any]:
    """Keeps the keywords that a function names in its signature.

    Parameters
    ----------
    kwargs : mapping
        The keywords.
    func : callable
        The function.

    Returns
    -------
    dict
        Those that it has a parameter of that name for.
    """
    names = inspect.signature(func).parameters
    return {name: value for name, value in kwargs.items() if name in names}


def free_gpu_memory() -> None:
    """Does nothing: a simulation gives back its device memory as soon as it is dropped."""


def get_gpu_memory() -> dict[str, str]:
    """Asks nvidia-smi for the memory of the first GPU.

    Returns
    -------
    dict
        "free" and "total", as text from `readable_bytes`. Both are "0 B" without a GPU.
    """
    sizes = [0, 0]
    if tool := shutil.which("nvidia-smi"):
        query = [tool, "--query-gpu=memory.free,memory.total", "--format=csv,noheader,nounits"]
        answer = subprocess.run(query, capture_output=True, text=True, check=False)
        if found := re.match(r"([0-9]+), *([0-9]+)", answer.stdout):
            sizes = [int(mebibytes) << 20 for mebibytes in found.groups()]
    return {"free": readable_bytes(sizes[0]), "total": readable_bytes(sizes[1])}


def shell(*args: Any, **kwargs: Any) -> NoReturn:
    """Left out: it raises `NotImplementedError`. Use `breakpoint()` instead.

    Parameters
    ----------
    *args, **kwargs
        Have no effect.
    """
    raise NotImplementedError(
        "hotspice.utils.shell is left out of hotspice-core; use breakpoint(), or "
        "code.interact(local=globals() | locals())"
    )
