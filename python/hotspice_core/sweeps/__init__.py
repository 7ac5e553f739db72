"""Parameter sweeps, on all local cores or on a Dask cluster, that survive being killed."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks, config
from .._files import PathLike
from .._parameter_grid import ParameterGrid
from .._progress import progress_bar
from .._seeds import checked_seed
from ..experiments import Sweep
from ._execution import Outcome, Task, execute, run_experiment
from ._folder import Folder
from ._identity import describe, describe_job, point_seed

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["run"]


def run(
    job: Callable[..., Any] | Sweep,
    parameters: Mapping[str, Any] | None = None,
    *,
    groups: Iterable[Iterable[str]] | None = None,
    repeats: int = 1,
    seed: int | None = None,
    folder: PathLike | None = None,
    workers: int | None = None,
    client: Any = None,
    run_kwargs: Mapping[str, Any] | None = None,
    name: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Calls `job(**point)` over a grid of `parameters`, or runs a `Sweep`, and returns a Dataset.

    The job returns a number, an array or a dict of them. The Dataset has an axis per parameter and
    one called "repeat". Its variable "error" holds what a point raised, and "seed" the point's
    seed. With a `folder`, points are saved as they finish, and the same call again runs only the
    rest.
    docs/sweeps.md explains the other keywords.
    """
    _checks.optional_module("xarray", "sweep")
    repeats = _checks.count("repeats", repeats)
    if client is not None and workers is not None:
        raise ValueError("give workers or a Dask client, not both")
    workers = config._available_cores() if workers is None else _checks.count("workers", workers)
    if isinstance(job, Sweep):
        if parameters is not None or groups is not None:
            raise ValueError("a Sweep has its own parameters and groups")
        grid, function = job._grid, functools.partial(run_experiment, job, dict(run_kwargs or {}))
    elif callable(job) and run_kwargs is None:
        grid, function = ParameterGrid(parameters or {}, groups), functools.partial(job)
    else:
        raise TypeError("job must be a function or a Sweep, and only a Sweep takes run_kwargs")
    for reserved in {"repeat", "error", "seed"} & (grid.variables.keys() | grid.constants.keys()):
        raise ValueError(f"the sweep itself provides {reserved!r}; give the parameter another name")

    store = None
    if folder is not None:
        store = Folder(folder)
        seed = store.claim(
            {
                "job": describe_job(job) if name is None else name,
                "axes": describe(grid.axes),
                "variables": describe(grid.variables),
                "constants": describe(grid.constants),
                "run_kwargs": describe(run_kwargs or {}),
                "repeats": repeats,
            },
            seed,
        )
    seed = checked_seed(seed)

    points = [grid.point(index) for index in range(len(grid))]
    tasks = [
        Task(index * repeats + repeat, grid.constants | point, point_seed(seed, point, repeat))
        for index, point in enumerate(points)
        for repeat in range(repeats)
    ]
    outcomes: dict[int, Outcome] = store.finished() if store else {}
    if retry_failed:
        outcomes = {index: outcome for index, outcome in outcomes.items() if not outcome.error}
    missing = [task for task in tasks if task.number not in outcomes]
    with progress_bar(len(tasks), "point", progress, initial=len(tasks) - len(missing)) as bar:

        def keep(task: Task, outcome: Outcome) -> None:
            if store:
                store.save(task.number, outcome)
            outcomes[task.number] = outcome
            bar.update()

        execute(function, missing, keep, workers, client)

    ordered = [outcomes[task.number] for task in tasks]
    if errors := [outcome.error for outcome in ordered if outcome.error]:
        warnings.warn(
            f"{len(errors)} of {len(tasks)} points failed; the first with {errors[0]}", stacklevel=2
        )
    rows = [
        outcome.results | {"error": outcome.error, "seed": np.int64(task.seed)}
        for task, outcome in zip(tasks, ordered, strict=True)
    ]
    dataset = grid.dataset(rows, repeats).assign_attrs(sweep_seed=np.uint64(seed))
    return job._label(dataset) if isinstance(job, Sweep) else dataset
