"""Runs the iterations of a sweep script side by side."""

from __future__ import annotations

import functools
import os
import runpy
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..._base import checks, core, machine
from ..._base.files import PathLike
from ...sweeps._execution import run_locally
from ...sweeps._points import Outcome, Task
from .._alias import install
from ._results import new_folder
from ._text import log


def _length_of_sweep(script: Path) -> int:
    install()
    outer = sys.argv, sys.path[:]
    sys.argv = [str(script)]
    sys.path.insert(0, str(script.parent))
    try:
        found = runpy.run_path(str(script), run_name=script.stem)
    finally:
        sys.argv, sys.path[:] = outer
    if "sweep" not in found:
        raise ValueError(f"{script} must define `sweep`, outside any `if __name__` block")
    return len(found["sweep"])


def _run_copy(copy: Path, home: Path, arguments: Sequence[str], **settings: str) -> int:
    """Runs a copy of a script, which still finds the modules beside the original, in `home`."""
    path = os.pathsep.join([os.environ["PYTHONPATH"], str(home)])
    command = [
        sys.executable,
        "-m",
        "hotspice_core",
        "run",
        str(copy),
        "-o",
        str(copy.parent),
        *arguments,
    ]
    return subprocess.run(
        command, env=os.environ | settings | {"PYTHONPATH": path}, check=False
    ).returncode


def _run_iteration(copy: Path, home: Path, task: Task) -> Outcome:
    slot = machine.worker_number
    visible = [name for name in os.environ.get("CUDA_VISIBLE_DEVICES", "").split(",") if name]
    status = _run_copy(
        copy,
        home,
        [str(task.number)],
        HOTSPICE_DEVICE_ID=str(slot),
        HOTSPICE_THREADS="1",
        CUDA_VISIBLE_DEVICES=visible[slot % len(visible)] if visible else str(slot),
    )
    return Outcome({}, f"exit status {status}" if status else "")


def _slots() -> int:
    if machine.default_device(None) != "cpu":
        return core.gpu_count()
    physical = checks.optional_module("loky", "sweep").cpu_count(only_physical_cores=True)
    return min(machine.available_cores(), int(physical))


def ParallelJobs(
    sweepscript_path: PathLike,
    outdir: PathLike | None = None,
    iterations: Iterable[int] | None = None,
    repeat: int = 1,
) -> None:
    """Runs the iterations of a sweep script side by side, one per core or GPU.

    A copy of the script runs with the arguments `-o <folder> i` for each iteration i. If the whole
    sweep has run and succeeded, the copy runs once more without a number, to summarise. Iterations
    that fail are listed in the folder's README.txt. For new work, use `hotspice_core.sweeps.run`.

    Parameters
    ----------
    sweepscript_path : str or os.PathLike
        A script that defines `sweep`, outside any `if __name__` block.
    outdir : str or os.PathLike, optional
        The folder, to whose name a timestamp is added. By default it is `<script>.out/Sweep`.
    iterations : iterable of int, optional
        Which to run, by default all.
    repeat : int, default 1
        How often to run them, each time into a new folder.

    Notes
    -----
    It needs the extra "sweep". From a shell::

        python -m hotspice_core.compat.scripts.ParallelJobs script [-o outdir] [-i n ...]
    """
    script = Path(sweepscript_path).absolute()
    count = _length_of_sweep(script)
    numbers = list(range(count) if iterations is None else dict.fromkeys(map(int, iterations)))
    if outside := [number for number in numbers if not 0 <= number < count]:
        raise ValueError(f"the iterations {outside} are out of range 0..{count - 1}")
    prefix = (
        script.with_suffix(".out") / "Sweep"
        if outdir is None
        else os.path.join(os.getcwd(), outdir)
    )
    for _ in range(checks.count("repeat", repeat)):
        folder, stamp = new_folder(str(prefix))
        copy = shutil.copyfile(script, folder / f"{script.stem}_{stamp}.py")
        errors: dict[int, str] = {}
        run_locally(
            functools.partial(_run_iteration, copy, script.parent),
            (Task(number, {}, 0) for number in numbers),
            lambda task, outcome, errors=errors: errors.update({task.number: outcome.error}),  # type: ignore[misc]
            _slots(),
        )
        if failed := sorted(number for number, error in errors.items() if error):
            (folder / "README.txt").write_text(f"These iterations failed: {failed}\n")
            log(f"iterations {failed} failed; see {folder}", style="issue")
        elif len(numbers) == count and _run_copy(copy, script.parent, []):
            raise RuntimeError(
                f"all iterations are in {folder}, but the script failed to summarise them"
            )


def run_script(script_name: str, args: Iterable[Any] | None = None, repeat: int = 1) -> None:
    """Runs a script of `hotspice.scripts` in a new process, and waits for it.

    Parameters
    ----------
    script_name : str
        "ParallelJobs", the only one, with or without ".py".
    args : iterable, optional
        Its command-line arguments.
    repeat : int, default 1
        How often to run it.
    """
    name = checks.choice(
        "script", script_name.removesuffix(".py"), {"ParallelJobs": "ParallelJobs"}
    )
    for _ in range(checks.count("repeat", repeat)):
        subprocess.run(
            [sys.executable, "-m", f"hotspice_core.compat.scripts.{name}", *map(str, args or ())],
            check=True,
        )
