"""Settings that come from the environment."""

from __future__ import annotations

import os
import warnings

from . import _checks, _core
from ._seeds import sweep_point

__all__ = ["USE_GPU"]

_warned = False


def _device_or_cpu(device: str) -> str:
    """The CPU instead of a GPU that is merely preferred and cannot be had. Warns once."""
    global _warned
    obstacle = _core.cuda_obstacle() if device == "cuda" else ""
    if obstacle and not _warned:
        _warned = True
        warnings.warn(f"a GPU was asked for, but {obstacle}. Using the CPU.", stacklevel=3)
    return "cpu" if obstacle else device


def _gpu_requested() -> bool:
    return os.environ.get("HOTSPICE_USE_GPU", "").lower() in ("true", "t", "1", "yes", "y", "on")


_requested_at_import = _gpu_requested()

USE_GPU: bool = _requested_at_import and _device_or_cpu("cuda") == "cuda"
"""Whether new simulations run on the GPU unless told otherwise."""


def _default_device() -> str:
    wanted = USE_GPU or (_gpu_requested() and not _requested_at_import)
    return _device_or_cpu("cuda" if wanted else "cpu")


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _default_threads() -> int:
    if sweep_point.get() is not None:
        return 1
    setting = os.environ.get("HOTSPICE_THREADS", "").strip()
    if not setting:
        return _available_cores()
    return _checks.count("HOTSPICE_THREADS", int(setting) if setting.isdecimal() else setting)
