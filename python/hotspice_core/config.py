"""Settings that come from the environment.

`USE_GPU` tells whether new simulations run on the GPU unless told otherwise, and may be assigned.
"""

from __future__ import annotations

import functools
import math
import os
import re
import warnings
from typing import Any

from . import _checks, _core
from ._seeds import sweep_point

__all__ = ["USE_GPU"]

USE_GPU: bool  # Found when first read: a process that has started CUDA cannot fork.

_warned = False
_worker_number = 0
"""Which worker of a sweep this process is, so that the workers share out the GPUs."""


def __getattr__(name: str) -> Any:
    if name == "USE_GPU":
        return _default_device() != "cpu"
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _checked_device(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"cpu|cuda(:[0-9]{1,4})?", value.lower()):
        return value.lower()
    raise _checks.unknown("device", value, ["cpu", "cuda", "cuda:<number>"])


def _gpu_number(device: str) -> int | None:
    """None for the CPU."""
    if device == "cpu":
        return None
    if ":" in device:
        return int(device.partition(":")[2])
    return _worker_number % max(_core.gpu_count(), 1)


def _device_or_cpu(device: str) -> str:
    """The CPU instead of a GPU that is merely preferred and cannot be had. Warns once."""
    global _warned
    gpu = _gpu_number(_checked_device(device))
    obstacle = "" if gpu is None else _core.cuda_obstacle(gpu)
    if obstacle and not _warned:
        _warned = True
        warnings.warn(f"a GPU was asked for, but {obstacle}. Using the CPU.", stacklevel=3)
    return "cpu" if obstacle else device


def _default_device() -> str:
    setting = os.environ.get("HOTSPICE_USE_GPU", "").lower()
    wanted = globals().get("USE_GPU", setting in ("true", "t", "1", "yes", "y", "on"))
    return _device_or_cpu("cuda") if wanted else "cpu"


@functools.lru_cache(maxsize=1)
def _core_quota(process: int) -> float:
    """The cores' worth of time that the cgroup allows; read once per process."""
    return _core.core_quota()


def _available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(math.ceil(min(cores or 1, _core_quota(os.getpid()))), 1)


def _default_threads() -> int:
    if sweep_point.get() is not None:
        return 1
    setting = os.environ.get("HOTSPICE_THREADS", "").strip()
    if not setting:
        return _available_cores()
    return _checks.count("HOTSPICE_THREADS", int(setting) if setting.isdecimal() else setting)
