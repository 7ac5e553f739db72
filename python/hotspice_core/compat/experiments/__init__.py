"""Hotspice's reservoir experiments and sweeps.

Each does the job of its namesake in `hotspice_core.experiments`, with Hotspice's arguments,
definitions and files. Start with `TaskAgnosticExperiment`.
"""

import numpy as xp

from .._forwarding import forwarding
from ._base import Experiment, SweepMetricPlotparams
from ._ranks import IODistanceExperiment, KernelQualityExperiment
from ._sweep import Sweep
from ._task_agnostic import TaskAgnosticExperiment

__all__ = [
    "Experiment",
    "IODistanceExperiment",
    "KernelQualityExperiment",
    "Sweep",
    "SweepMetricPlotparams",
    "TaskAgnosticExperiment",
    "xp",
]
__getattr__ = forwarding(__name__)
