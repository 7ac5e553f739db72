"""One point of a sweep, as it runs in a worker."""

from __future__ import annotations

import copy
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.files import Arrays
from .._base.seeds import SweepPoint, sweep_point
from .._base.stacking import result_array
from ..experiments import Sweep

OWN_NAMES = ("error", "seed", "repeat")
"""What the sweep itself adds to its Dataset."""


class Task(NamedTuple):
    number: int
    parameters: dict[str, Any]
    seed: int


class Outcome(NamedTuple):
    results: Arrays
    error: str = ""
    traceback: str = ""


def run_experiment(
    sweep: Sweep, run_kwargs: dict[str, Any], /, **parameters: Any
) -> dict[str, Any]:
    experiment = sweep.create_experiment(parameters)
    experiment.run(**run_kwargs)
    experiment.calculate_all()
    return experiment.results


def _as_arrays(returned: Any) -> Arrays:
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    results = returned if isinstance(returned, Mapping) else {"result": returned}
    arrays: Arrays = {}
    for key, value in results.items():
        if value is None:
            continue
        name = f"{key}_result" if key in OWN_NAMES else str(key)
        while name in arrays or (name != key and name in results):
            name += "_"
        arrays[name] = result_array(value)
        if arrays[name].dtype.kind not in "biufcU":
            raise TypeError(f"the result {key} must be numbers or text, got {value!r:.60}")
    return arrays


def evaluate(function: Callable[..., Any], takes_seed: bool, task: Task) -> Outcome:
    outer_state = np.random.get_state()
    token = sweep_point.set(SweepPoint(task.seed))
    try:
        np.random.seed(divmod(task.seed, 2**32))
        # Points in one process must not see each other's changes to a constant.
        keywords = copy.deepcopy(task.parameters) | ({"seed": task.seed} if takes_seed else {})
        return Outcome(_as_arrays(function(**keywords)))
    except (Exception, SystemExit) as error:
        return Outcome({}, f"{type(error).__name__}: {error}", traceback.format_exc())
    finally:
        sweep_point.reset(token)
        np.random.set_state(outer_state)
