"""Experiments that score a spin ice as a reservoir computer.

An experiment joins an inputter and a reader from `io` with a simulation. Start with
`TaskAgnosticExperiment`, which measures memory and nonlinearity, and whose record
`score_delayed_xor` and `score_narma10` take for benchmark tasks. `KernelQualityExperiment` and
`IODistanceExperiment` measure how well inputs are told apart. To map a score over parameters, use
`sweeps.run`, with a function or a `Sweep`.
"""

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
