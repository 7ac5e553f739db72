"""Settings that come from the environment, and apply to new simulations.

`USE_GPU` tells whether they have ``device="auto"`` unless told otherwise, and so use the GPU where
it should win. It may be assigned. Reading it may start CUDA, which a process that is forked
afterwards cannot use.

These environment variables are read:

``HOTSPICE_THREADS``
    The default `threads`. Otherwise that is all cores, as far as the affinity and the cgroup allow.
``HOTSPICE_SIMD``
    "avx512", "avx2" or "baseline", in place of the widest instruction set that the CPU has.
``HOTSPICE_USE_GPU``
    "True" sets `USE_GPU`, or warns once if there is no usable GPU.
"""

from typing import Any

from ._base import machine

__all__ = ["USE_GPU"]

USE_GPU: bool  # Found when first read: a process that has started CUDA cannot fork.


def __getattr__(name: str) -> Any:
    if name == "USE_GPU":
        return machine.default_device(None) != "cpu"
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
