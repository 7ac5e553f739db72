"""Settings that come from the environment.

`USE_GPU` tells whether new simulations have `device="auto"` unless told otherwise, and so use the
GPU where it should win. It may be assigned.
"""

from typing import Any

from ._base import machine

__all__ = ["USE_GPU"]

USE_GPU: bool  # Found when first read: a process that has started CUDA cannot fork.


def __getattr__(name: str) -> Any:
    if name == "USE_GPU":
        return machine.default_device(None) != "cpu"
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
