"""The cores and GPUs that a simulation may use."""

from __future__ import annotations

import functools
import math
import os
import re
import warnings
from typing import Any

from . import checks, core
from .seeds import sweep_point

_warned = False
worker_number = 0
"""Which worker of a sweep this process is, so that the workers share out the GPUs."""


def checked_device(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"cpu|auto|cuda(:[0-9]{1,4})?", value.lower()):
        return value.lower()
    raise checks.unknown("device", value, ["cpu", "auto", "cuda", "cuda:<number>"])


def gpu_number(device: str) -> int | None:
    """The index of the GPU that `device` stands for, or None for the CPU."""
    if device == "cpu":
        return None
    if ":" in device:
        return int(device.partition(":")[2])
    return worker_number % max(core.gpu_count(), 1)


@functools.lru_cache(maxsize=64)
def _obstacle(gpu: int, process: int) -> str:
    """Asked once per process, since it runs a kernel."""
    return core.cuda_obstacle(gpu)


def obstacle_to(device: str) -> str:
    """Why the GPU of `device` cannot be used, or an empty string."""
    gpu = gpu_number(device)
    return "" if gpu is None else _obstacle(gpu, os.getpid())


def device_or_cpu(device: str) -> str:
    """The CPU instead of a GPU that is merely preferred and cannot be had. Warns once."""
    global _warned
    obstacle = obstacle_to(checked_device(device))
    if obstacle and not _warned:
        _warned = True
        warnings.warn(f"a GPU was asked for, but {obstacle}. Using the CPU.", stacklevel=3)
    return "cpu" if obstacle else device


def default_device(wanted: bool | None) -> str:
    """ "auto" if a GPU is `wanted` and usable, else "cpu". None defers to HOTSPICE_USE_GPU."""
    if wanted is None:
        wanted = os.environ.get("HOTSPICE_USE_GPU", "").lower() in (
            "true",
            "t",
            "1",
            "yes",
            "y",
            "on",
        )
    return device_or_cpu("auto") if wanted else "cpu"


@functools.lru_cache(maxsize=1)
def _core_quota(process: int) -> float:
    """The cores' worth of time that the cgroup allows; read once per process."""
    return core.core_quota()


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(math.ceil(min(cores or 1, _core_quota(os.getpid()))), 1)


def default_threads() -> int:
    if sweep_point.get() is not None:
        return 1
    setting = os.environ.get("HOTSPICE_THREADS", "").strip()
    if not setting:
        return available_cores()
    return checks.count("HOTSPICE_THREADS", int(setting) if setting.isdecimal() else setting)
