"""Parameter sweeps, on all local cores or on a Dask cluster, that survive being killed.

Write a function of the parameters, and give it to `run` with their values. `plottools.show_sweep`
draws the Dataset that comes back.
"""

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
    from distributed.client import Client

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
    client: Client | None = None,
    run_kwargs: Mapping[str, Any] | None = None,
    name: str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Runs a function at every point of a grid of parameters, in parallel.

    Each point gets a seed of its own, so results do not depend on the workers or on the order. With
    a `folder`, a sweep that was stopped goes on where it left off.

    Parameters
    ----------
    job : callable or experiments.Sweep
        It is called with the parameters of one point as keywords, and with `seed` if it has such an
        argument. It returns a number, an array, a DataArray, a dict or named tuple of those, or a
        Dataset, such as a protocol's. Of a `Sweep`, each experiment is run and its `results` are
        kept.
    parameters : mapping, optional
        Iterables span the axes of the grid. Other values are constants, as are strings, dicts and
        an `Ensemble`. Each point gets its own copies. The names "seed", "error" and "repeat" are
        taken. A `Sweep` has its own parameters and groups.
    groups : iterable of tuple of str, optional
        Parameters that move together along one axis, as in `[("a", "b")]`. They need equally many
        values, and the axis is named after the first.
    repeats : int, default 1
        How often each point runs, each time with another seed. More than 10⁷ points, repeats
        included, are refused.
    seed : int, optional
        The seed from which those of the points derive. By default it is the folder's, or else drawn
        from NumPy's global generator.
    folder : str or os.PathLike, optional
        Where each point is saved as it finishes. The same call then runs only what is missing. It
        must be new, empty or this sweep's own: it is refused, with the name of what changed, if the
        job, the parameters, the repeats or the seed differ.
    workers : int, optional
        The number of processes, by default one per core, in which simulations use one thread each.
        They need the extra "sweep", take functions from notebooks, and need no `if __name__` guard.
        1 runs in this process, for debugging; a crash then ends the sweep.
    client : distributed.Client, optional
        A Dask cluster to run on, in place of `workers`; it needs the extra "cluster". This process
        saves the points, so no shared file system is needed.
    run_kwargs : mapping, optional
        For a `Sweep` only: keywords for each experiment's `run`.
    name : str, optional
        A name by which the `folder` recognises the job in place of its code, so that you can edit
        the job between restarts. The parameters must still be the same.
    retry_failed : bool, default False
        Whether to run the points again that the `folder` records as failed.
    progress : bool, default True
        Whether a long sweep shows a progress bar.

    Returns
    -------
    xarray.Dataset
        It has an axis for each swept parameter or group, and one called "repeat". Its variables
        are:

        - each result, under its name in the dict, or "result" if the job returns a bare value;
        - "error", what the point raised, or an empty string;
        - "seed", the point's seed.

        The axes, coordinates and units of a Dataset or DataArray from the job are kept. The
        attributes are the constants, "sweep_seed" and "hotspice_core_version".

    See Also
    --------
    hotspice_core.plottools.show_sweep : Draws the results.
    hotspice_core.Ensemble : Many small arrays of one geometry, in one process.

    Notes
    -----
    **Failures.** A point that raises has NaN results, the others go on, and a warning at the end
    counts them. One that kills its worker is tried again on its own, and then recorded as
    "WorkerDied". Ctrl-C ends the sweep; a point that it interrupts is not saved.

    **Seeds.** A point's seed derives from `seed`, the point's values and the repeat, and not from
    the rest of the grid. It is the same under every version of Python, NumPy and this package.
    Simulations and datastreams that the job makes draw their seeds from it, and `np.random` is
    seeded with it. On Dask workers with several threads `np.random` is shared, so take the `seed`
    argument there.

    A simulation from outside the point is reseeded, so that its repeats are independent, but keeps
    the disorder of `B_k_std`. Pass it as a parameter, since running one object in two points warns.
    One that the point itself made and saved resumes exactly. A datastream from outside keeps its
    seed, so every point gets the same input.

    **Recognising a job.** To a folder, a job is its code, its defaults and every value that it
    refers to, including your own functions, classes and modules. Not seen are the contents of data
    files, environment variables, names looked up through `globals()`, the code of installed
    packages, generators, `np.frompyfunc`, loggers, and matplotlib's objects other than `Path`.

    **Names.** A result that has the name of an axis, or is called "seed" or "error", gets the
    suffix "_result". Text among numbers goes to a variable with the suffix "_text". A coordinate or
    attribute of the job's Dataset that differs between points becomes a coordinate over the points,
    and its axis "T", say, is then called "T_index".

    Examples
    --------
    >>> def energy(a, pattern):
    ...     mm = hotspice.ASI.IP_Square(a, 9, pattern=pattern)
    ...     return {"E": mm.E_tot, "m": mm.m_avg}
    >>> grid = {"a": [300e-9, 400e-9, 500e-9], "pattern": ["uniform", "random"]}
    >>> results = hotspice.sweeps.run(energy, grid, repeats=4, seed=1, workers=1)
    >>> dict(results["E"].sizes)
    {'a': 3, 'pattern': 2, 'repeat': 4}
    >>> round(float(results["m"].sel(pattern="uniform").mean()), 3)
    0.707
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
