"""Hotspice's settings from the environment and the command line."""

from __future__ import annotations

import os
import re
import sys
from typing import Any

import numpy as xp

__all__ = ["DEVICE_ID", "USE_GPU", "get_dict", "xp"]

USE_GPU = False
"""Scripts ask this to choose between CuPy and NumPy, and arrays are NumPy's on any `mm.device`."""

_number = re.search(r"[0-9]+", os.environ.get("HOTSPICE_DEVICE_ID", ""))
DEVICE_ID = int(_number[0]) if _number else None

for _argument in sys.argv[1:]:
    if _argument in ("--hotspice-use-cpu", "--hotspice-use-gpu"):
        os.environ["HOTSPICE_USE_GPU"] = str(_argument.endswith("gpu"))


def get_dict() -> dict[str, Any]:
    return {"USE_GPU": USE_GPU, "DEVICE_ID": DEVICE_ID}
