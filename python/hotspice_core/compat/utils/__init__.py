"""Hotspice's helpers and files.

`save_results` and `Data` keep results, with Hotspice's arguments and folders, and `ParallelJobs`
runs a sweep script. `eV_to_J`, `J_to_eV`, `E_B_ellipsoid`, `asnumpy` and `timestamp` are those of
`hotspice_core.utils`.
"""

import numpy as xp

from ...utils import E_B_ellipsoid, J_to_eV, asnumpy, eV_to_J, timestamp
from ._data import Data
from ._jobs import ParallelJobs, run_script
from ._numbers import (
    Field,
    R_squared,
    SIprefix_to_magnitude,
    SIprefix_to_mul,
    appropriate_SIprefix,
    as_2D_array,
    bresenham,
    check_repetition,
    demag_factor_ellipsoid,
    is_significant,
    lower_than,
    magnitude_to_SIprefix,
    strided,
)
from ._results import get_caller_script, get_newest_dir, load_results, save_results
from ._text import (
    filter_kwargs,
    free_gpu_memory,
    full_obj_name,
    get_gpu_memory,
    human_sort,
    log,
    readable_bytes,
    shell,
)

__all__ = [
    "Data",
    "E_B_ellipsoid",
    "Field",
    "J_to_eV",
    "ParallelJobs",
    "R_squared",
    "SIprefix_to_magnitude",
    "SIprefix_to_mul",
    "appropriate_SIprefix",
    "as_2D_array",
    "asnumpy",
    "bresenham",
    "check_repetition",
    "demag_factor_ellipsoid",
    "eV_to_J",
    "filter_kwargs",
    "free_gpu_memory",
    "full_obj_name",
    "get_caller_script",
    "get_gpu_memory",
    "get_newest_dir",
    "human_sort",
    "is_significant",
    "load_results",
    "log",
    "lower_than",
    "magnitude_to_SIprefix",
    "readable_bytes",
    "run_script",
    "save_results",
    "shell",
    "strided",
    "timestamp",
    "xp",
]
