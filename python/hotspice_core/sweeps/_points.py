"""One point of a sweep, as it runs in a worker."""

from __future__ import annotations

import copy
import numbers
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.files import Arrays
from .._base.plain import plain
from .._base.seeds import SweepPoint, sweep_point
from .._results.grids import Labels
from .._results.stacking import result_array
from .._results.unfinished import whole_results_only
from ..experiments import Sweep

OWN_NAMES = ("error", "seed", "repeat")
"""What the sweep itself adds to its Dataset."""


class Task(NamedTuple):
    number: int
    variables: dict[str, Any]
    seed: int


class Outcome(NamedTuple):
    results: Arrays
    error: str = ""
    traceback: str = ""
    labels: Labels | None = None


def run_experiment(
    sweep: Sweep, run_kwargs: dict[str, Any], /, **parameters: Any
) -> dict[str, Any]:
    experiment = sweep.create_experiment(parameters)
    experiment.run(**run_kwargs)
    experiment.calculate_all()
    return experiment.results


def _unpacked(results: Mapping[Any, Any]) -> tuple[dict[Any, Any], Labels]:
    """Plain values by name, with the axes, units and coordinates of any that xarray labels."""
    whole = hasattr(results, "data_vars")
    values: dict[Any, Any] = {}
    labels: Labels = {}

    def add(name: Any, variable: Any, role: str) -> None:
        values[name] = variable.values
        if role == "coordinate" and variable.dtype.kind not in "biufcU":  # Dates, bins and such.
            values[name] = np.reshape([str(item) for item in values[name].flat], variable.shape)
        attrs = plain(variable.attrs, complex_as_text=True)
        labels[name] = {"role": role, "dims": list(map(str, variable.dims)), "attrs": attrs}

    coordinates: dict[Any, Any] = dict(results.coords) if whole else {}  # type: ignore[attr-defined]
    sizes: dict[Any, int] = {}
    for key, value in results.items():
        if not hasattr(value, "coords"):
            values[key] = value
            continue
        # Two results may use one name for different axes.
        clashes = {
            k
            for k, v in value.coords.items()
            if (k in results and not whole) or not v.variable.equals(coordinates.get(k, v).variable)
        }
        clashes |= {k for k, size in value.sizes.items() if sizes.get(k, size) != size}
        value = value.rename({name: f"{key}_{name}" for name in clashes})
        coordinates |= dict(value.coords)
        sizes |= value.sizes
        for part, variable in value.items() if hasattr(value, "data_vars") else [(None, value)]:
            add(key if part is None else f"{key}_{part}", variable, "result")
    for name, variable in coordinates.items():
        add(name, variable, "coordinate")
    for name, value in results.attrs.items() if whole else ():  # type: ignore[attr-defined]
        if name not in (*values, *OWN_NAMES) and isinstance(value, str | numbers.Real):
            values[name], labels[name] = value, {"role": "attribute", "dims": [], "attrs": {}}
    return values, labels


def _outcome(returned: Any) -> Outcome:
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    results, given = _unpacked(returned if isinstance(returned, Mapping) else {"result": returned})
    arrays: Arrays = {}
    labels: Labels = {}
    for key, value in results.items():
        if value is None:
            continue
        name = f"{key}_result" if key in OWN_NAMES else str(key)
        while name in arrays or (name != key and name in results):
            name += "_"
        arrays[name] = result_array(value)
        if arrays[name].dtype.hasobject and all(type(x) is str for x in arrays[name].flat):
            arrays[name] = arrays[name].astype(str)
        if arrays[name].dtype.kind not in "biufcU":
            raise TypeError(f"the result {key} must be numbers or text, got {value!r:.60}")
        if key in given:
            labels[name] = given[key]
    return Outcome(arrays, labels=labels or None)


def evaluate(
    function: Callable[..., Any], constants: dict[str, Any], takes_seed: bool, task: Task
) -> Outcome:
    outer_state = np.random.get_state()
    token = sweep_point.set(SweepPoint(task.seed))
    try:
        np.random.seed(divmod(task.seed, 2**32))
        # Points in one process must not see each other's changes to a constant.
        keywords = copy.deepcopy(constants | task.variables)
        with whole_results_only():
            return _outcome(function(**keywords, **({"seed": task.seed} if takes_seed else {})))
    except (Exception, SystemExit) as error:
        return Outcome({}, f"{type(error).__name__}: {error}", traceback.format_exc())
    finally:
        sweep_point.reset(token)
        np.random.set_state(outer_state)
