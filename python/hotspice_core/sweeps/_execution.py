"""Runs the points of a sweep through a `concurrent.futures` executor."""

from __future__ import annotations

import copy
import functools
import inspect
import itertools
import os
import queue
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._files import Arrays
from .._seeds import sweep_point
from ..experiments import Sweep

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_FRUITLESS_RESTARTS = 2
_QUEUED_ON_A_CLUSTER = 4096


class Task(NamedTuple):
    number: int
    parameters: dict[str, Any]
    seed: int


class Outcome(NamedTuple):
    results: Arrays
    error: str = ""
    traceback: str = ""


Keep = Callable[[Task, Outcome], None]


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
    arrays = {str(name): np.array(value) for name, value in results.items() if value is not None}
    for name, array in arrays.items():
        if array.dtype.kind not in "biufcU":
            raise TypeError(f"the result {name} must be numbers or text, got {results[name]!r:.60}")
        if name in ("error", "seed", "repeat"):
            raise ValueError(f"the sweep itself provides {name!r}; give the result another name")
    return arrays


def _evaluate(function: Callable[..., Any], takes_seed: bool, task: Task) -> Outcome:
    outer_state = np.random.get_state()
    token = sweep_point.set(np.random.default_rng(task.seed))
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


def _exit_with(parent: int) -> None:
    """Ends a worker whose driver was killed, which would otherwise wait for ever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _drain(
    executor: Executor,
    evaluate: Callable[[Task], Outcome],
    waiting: dict[int, Task],
    keep: Keep,
    window: int,
) -> None:
    """Keeps `window` tasks submitted, and removes each from `waiting` once it is kept."""
    upcoming = iter(list(waiting.values()))
    running: dict[Future[Outcome], Task] = {}
    done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    try:
        while waiting:
            for task in itertools.islice(upcoming, window - len(running)):
                future = executor.submit(evaluate, task)
                running[future] = task
                future.add_done_callback(done.put)
            future = done.get()
            task = running.pop(future)
            keep(task, future.result())
            del waiting[task.number]
    finally:
        for future, task in running.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                keep(task, future.result())
                del waiting[task.number]


def _run_locally(
    evaluate: Callable[[Task], Outcome], waiting: dict[int, Task], keep: Keep, workers: int
) -> None:
    # loky's workers neither fork this process nor run its script again, and take lambdas.
    loky = _checks.optional_module("loky", "sweep")
    fruitless = 0
    while waiting:
        left = len(waiting)
        pool = loky.ProcessPoolExecutor(
            min(workers, left),
            initializer=_exit_with,
            initargs=(os.getpid(),),
            env=dict.fromkeys(_THREAD_LIMITS, "1"),
        )
        try:
            _drain(pool, evaluate, waiting, keep, 4 * workers)
        except BrokenExecutor as error:
            fruitless = fruitless + 1 if len(waiting) == left else 0
            if fruitless > _FRUITLESS_RESTARTS:
                raise RuntimeError(
                    f"worker processes keep dying, perhaps for lack of memory, with {left} points "
                    f"to go; the first of them is {next(iter(waiting.values())).parameters}"
                ) from error
        finally:
            pool.shutdown(kill_workers=bool(waiting))


def execute(
    function: Callable[..., Any], tasks: list[Task], keep: Keep, workers: int, client: Any
) -> None:
    """Calls keep(task, outcome) for every task, in the order in which they finish."""
    evaluate = functools.partial(
        _evaluate, function, "seed" in inspect.signature(function).parameters
    )
    waiting = {task.number: task for task in tasks}
    if client is not None:
        if not hasattr(client, "get_executor"):
            raise TypeError(f"client must be a dask.distributed.Client, got {client!r:.60}")
        executor = client.get_executor(pure=False)
        try:
            _drain(executor, evaluate, waiting, keep, _QUEUED_ON_A_CLUSTER)
        finally:
            executor.shutdown(wait=False)
    elif workers > 1:
        _run_locally(evaluate, waiting, keep, workers)
    else:
        for task in tasks:
            keep(task, evaluate(task))
