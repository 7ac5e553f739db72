"""Experiments that score a spin ice as a reservoir, and sweeps over their parameters."""

from ._base import Experiment
from ._ranks import IODistanceExperiment, KernelQualityExperiment
from ._sweep import Sweep
from ._task_agnostic import TaskAgnosticExperiment
from ._tasks import TaskScore, score_delayed_xor, score_narma10

__all__ = [
    "Experiment",
    "IODistanceExperiment",
    "KernelQualityExperiment",
    "Sweep",
    "TaskAgnosticExperiment",
    "TaskScore",
    "score_delayed_xor",
    "score_narma10",
]
