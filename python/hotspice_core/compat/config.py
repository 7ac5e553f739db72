"""Hotspice's settings from the environment and the command line.

`USE_GPU` is always false, because arrays are NumPy's on a GPU too; `mm.last_path` tells where a run
was. `HOTSPICE_USE_GPU=True`, or the argument `--hotspice-use-gpu`, takes the GPU for the runs that
it should win. `DEVICE_ID` is the number in `HOTSPICE_DEVICE_ID`, or None.
"""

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
    """The settings, for the metadata of a file.

    Returns
    -------
    dict
        "USE_GPU" and "DEVICE_ID".
    """
    return {"USE_GPU": USE_GPU, "DEVICE_ID": DEVICE_ID}
