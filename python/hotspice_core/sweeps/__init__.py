"""Parameter sweeps, on all local cores or on a Dask cluster, that survive being killed."""

from __future__ import annotations

import functools
import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks, machine
from .._base.files import PathLike
from .._base.parameter_grid import ParameterGrid, check_points
from .._base.progress import progress_bar
from .._base.seeds import checked_seed
from .._results.grids import dataset_of, frame_of
from ..experiments import Sweep
from ..experiments._sweep import grid_of, labelled
from ._execution import run_locally, run_on_dask
from ._folder import Folder
from ._points import OWN_NAMES, Outcome, Task, evaluate, run_experiment
from ._study import Study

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

    The job returns a number, an array, a dict of them, or a Dataset, whose axes and units are kept.
    The result has an axis per parameter and
    one called "repeat". Its variable "error" holds what a point raised, and "seed" the point's
    seed. With a `folder`, points are saved as they finish, and the same call again runs only the
    rest.
    docs/sweeps.md explains the other keywords.
    """
    from .._results.netcdf import storable

    repeats = checks.count("repeats", repeats)
    if client is not None and workers is not None:
        raise ValueError("give workers or a Dask client, not both")
    if client is not None and not hasattr(client, "get_executor"):
        raise TypeError(f"client must be a dask.distributed.Client, got {client!r:.60}")
    workers = None if workers is None else checks.count("workers", workers)
    if isinstance(job, Sweep):
        if parameters is not None or groups is not None:
            raise ValueError("a Sweep has its own parameters and groups")
        grid, function = (
            grid_of(job),
            functools.partial(run_experiment, job, dict(run_kwargs or {})),
        )
    elif callable(job) and run_kwargs is None:
        grid = ParameterGrid(parameters or {}, groups, to_run=True)
        function = functools.partial(job)
    else:
        raise TypeError("job must be a function or a Sweep, and only a Sweep takes run_kwargs")
    for reserved in (grid.variables | grid.constants).keys() & OWN_NAMES:
        raise ValueError(f"the sweep itself provides {reserved!r}; give the parameter another name")
    check_points(math.prod(grid.shape) * repeats, f"this grid with {repeats} repeats")
    frame = frame_of(grid, repeats)

    study = Study(job, name, grid, dict(run_kwargs or {}), repeats)
    store = None if folder is None else Folder(folder, study, seed)
    seed = store.seed if store else checked_seed(seed)
    seeds = study.seeds(seed, store.seed_keys if store else study.seed_keys())
    outcomes: dict[int, Outcome] = store.finished() if store else {}
    if retry_failed:
        outcomes = {number: outcome for number, outcome in outcomes.items() if not outcome.error}
    missing = (
        Task(number, grid.point(number // repeats), own_seed)
        for number, own_seed in enumerate(seeds)
        if number not in outcomes
    )
    takes_seed = "seed" in inspect.signature(function).parameters
    work = functools.partial(evaluate, function, grid.constants, takes_seed)
    with progress_bar(len(seeds), "point", progress, initial=len(outcomes)) as bar:

        def keep(task: Task, outcome: Outcome) -> None:
            if store:
                store.save(task.number, outcome)
            outcomes[task.number] = outcome
            bar.update()

        try:
            if client is not None:
                run_on_dask(work, missing, keep, client)
            elif workers != 1:
                run_locally(work, missing, keep, workers or machine.available_cores())
            else:
                for task in missing:
                    keep(task, work(task))
        finally:
            if store:
                store.accept_side_effects()

    ordered = [outcomes[number] for number in range(len(seeds))]
    if errors := [outcome.error for outcome in ordered if outcome.error]:
        warnings.warn(
            f"{len(errors)} of {len(seeds)} points failed; the first with {errors[0]}", stacklevel=2
        )
    rows = [
        outcome.results | {"error": outcome.error, "seed": np.int64(own_seed)}
        for own_seed, outcome in zip(seeds, ordered, strict=True)
    ]
    labels = [None if outcome.error else outcome.labels or {} for outcome in ordered]
    dataset = dataset_of(grid, rows, frame, labels).assign_attrs(sweep_seed=np.uint64(seed))
    return storable(labelled(job, dataset) if isinstance(job, Sweep) else dataset)
