"""Runs the points of a sweep in worker processes, and finds those that kill their worker."""

from __future__ import annotations

import contextlib
import itertools
import os
import pickle
import queue
import re
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from .._base import checks, machine
from ._points import Outcome, Task

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_QUEUED_ON_A_CLUSTER = 4096

Evaluate = Callable[[Task], Outcome]
Keep = Callable[[Task, Outcome], None]


def _killed(error: BaseException) -> Outcome:
    return Outcome(
        {}, "WorkerDied: this point killed its worker, by a crash or lack of memory", str(error)
    )


def _keep_finished(running: Iterable[tuple[Future[Outcome], Task]], keep: Keep) -> None:
    """Saves what has arrived, when an error or Ctrl-C ends the sweep."""
    for future, task in running:
        if future.done() and not future.cancelled() and future.exception() is None:
            keep(task, future.result())


def _next_finished(done: queue.SimpleQueue[Future[Outcome]]) -> Future[Outcome]:
    """Waits in short spells, because on Windows Ctrl-C does not end a wait."""
    while True:
        with contextlib.suppress(queue.Empty):
            return done.get(timeout=0.1)


def _wait_for_the_end_of(parent: int) -> None:
    if sys.platform == "win32":  # There, `os.getppid` goes on naming a parent that has ended.
        import _winapi

        with contextlib.suppress(OSError):  # A process that is gone cannot be opened.
            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(process, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)


def _start_worker(parent: int, number: int) -> None:
    def watch() -> None:
        """Ends a worker whose driver was killed, which would otherwise wait for ever."""
        _wait_for_the_end_of(parent)
        os._exit(1)

    machine.worker_number = number
    threading.Thread(target=watch, daemon=True).start()


class _Worker:
    """One process in a pool of its own, so that its death touches no other point."""

    def __init__(self, number: int) -> None:
        self._number, self.retrying = number, False
        self._start()

    def _start(self) -> None:
        # loky's workers neither fork this process nor run its script again, and take lambdas.
        self.pool = checks.optional_module("loky", "sweep").ProcessPoolExecutor(
            1,
            initializer=_start_worker,
            initargs=(os.getpid(), self._number),
            env=dict.fromkeys(_THREAD_LIMITS, "1"),
        )
        self.startup_probe: Future[int] = self.pool.submit(int)

    def restart(self) -> None:
        self.pool.shutdown(kill_workers=True)
        self._start()

    def submit(self, evaluate: Evaluate, task: Task) -> Future[Outcome]:
        try:
            future: Future[Outcome] = self.pool.submit(evaluate, task)
        except BrokenExecutor as error:  # The worker died while idle.
            future = Future()
            future.set_exception(error)
        return future


def run_locally(evaluate: Evaluate, tasks: Iterator[Task], keep: Keep, workers: int) -> None:
    """Runs tasks in local processes.

    A point whose worker dies gets one more try, since the cause may lie outside it.
    """
    died = checks.optional_module("loky.process_executor", "sweep").TerminatedWorkerError
    pool: list[_Worker] = []
    running: dict[Future[Outcome], tuple[_Worker, Task]] = {}
    done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()

    def give(worker: _Worker, task: Task | None) -> None:
        if task is not None:
            future = worker.submit(evaluate, task)
            running[future] = worker, task
            future.add_done_callback(done.put)

    try:
        for number, task in enumerate(itertools.islice(tasks, workers)):
            pool.append(_Worker(number))
            give(pool[-1], task)
        while running:
            future = _next_finished(done)
            worker, task = running[future]
            if not isinstance(error := future.exception(), died):
                keep(task, future.result())
                worker.retrying = False
            else:
                if worker.retrying:
                    if worker.startup_probe.exception() is not None:
                        raise RuntimeError("worker processes keep dying as they start") from error
                    keep(task, _killed(error))
                worker.retrying = not worker.retrying
                worker.restart()
            del running[future]
            give(worker, task if worker.retrying else next(tasks, None))
    finally:
        try:
            _keep_finished([(future, task) for future, (_, task) in running.items()], keep)
        finally:
            for worker in pool:
                worker.pool.shutdown(kill_workers=bool(running))


def _on_dask_worker(pickled: bytes, task: Task) -> Outcome:
    name = checks.optional_module("distributed", "cluster").get_worker().name
    # The workers of one machine are numbered in a row, or else their processes nearly are.
    number = re.search(r"(?:^|-)([0-9]+)$", str(name))
    machine.worker_number = int(number[1]) if number else os.getpid()
    evaluate: Evaluate = pickle.loads(pickled)  # A copy per point, as on local workers.
    return evaluate(task)


def run_on_dask(evaluate: Evaluate, tasks: Iterator[Task], keep: Keep, client: Any) -> None:
    """Runs tasks on Dask. It blames all that shared a dying worker, so those are rerun singly."""
    died = checks.optional_module("distributed", "cluster").KilledWorker
    executor = client.get_executor(pure=False)
    # The job and its data travel once. As a task's result, and not as scattered data, they outlast
    # the death of the workers that hold them.
    pickled = checks.optional_module("cloudpickle", "sweep").dumps(evaluate)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        job = client.submit(bytes, pickled, pure=False)
    running: dict[Future[Outcome], Task] = {}
    done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    suspects: list[Task] = []
    try:
        for upcoming, window in ((tasks, _QUEUED_ON_A_CLUSTER), (iter(suspects), 1)):
            while True:
                for task in itertools.islice(upcoming, window - len(running)):
                    future = executor.submit(_on_dask_worker, job, task)
                    running[future] = task
                    future.add_done_callback(done.put)
                if not running:
                    break
                future = _next_finished(done)
                if not isinstance(error := future.exception(), died):
                    keep(running[future], future.result())
                elif window == 1:
                    keep(running[future], _killed(error))
                else:
                    suspects.append(running[future])
                del running[future]
    finally:
        try:
            _keep_finished(running.items(), keep)
        finally:
            executor.shutdown(wait=False)
