"""The speed-up and overhead of sweeps, and of reservoirs that run in the core."""

import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from timing import KT, Job, dipolar, report, seconds_per_unit

import hotspice_core as hotspice
from hotspice_core import experiments, io


def simulate(coupling: float) -> float:
    mm = dipolar(100, "Metropolis", coupling)
    mm.progress(MCsteps_max=200)
    return mm.E_tot


def seconds_for(job: Callable[..., float], values: Any, workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        hotspice.sweeps.run(job, {"coupling": values}, folder=folder, workers=workers, seed=1)
        return time.perf_counter() - start


class InPython(io.OOPSquareChessStepsInputter):
    """Any subclass is called from Python, input by input."""


def compare_reservoirs(name: str, spacing: float, E_B: float, magnitude: float) -> None:
    def inputs(kind: type[io.OOPSquareChessStepsInputter]) -> Job:
        mm = hotspice.ASI.OOP_Square(
            spacing, 20, major_axis=170e-9, moment=2.37e-16, E_B=E_B, E_B_std=0.05, seed=1
        )
        clock = kind(io.RandomBinaryDatastream(seed=1), magnitude)
        reader = io.OOPSquareChessOutputReader(5, 5)
        experiment = experiments.TaskAgnosticExperiment(clock, reader, mm)
        return lambda: (experiment.run(N=1000), 1000)[1]

    jobs = {"in the core": inputs(io.OOPSquareChessStepsInputter), "in Python": inputs(InPython)}
    report(f"A clocked reservoir of 20 x 20 {name} magnets", "input", seconds_per_unit(jobs))


if __name__ == "__main__":
    seconds_for(lambda coupling: coupling, [0], 1)  # imports
    couplings = np.linspace(0.2, 0.4, 32)
    serial, parallel = (seconds_for(simulate, couplings, workers) for workers in (1, 2))
    print(
        f"32 points: {serial:.1f} s on one core, {parallel:.1f} s on two ({serial / parallel:.2f}x)"
    )
    for points in (1000, 10_000):
        seconds = seconds_for(lambda coupling: coupling, range(points), 2)
        print(
            f"{points} empty points, each saved: {seconds:.1f} s, "
            f"{1e3 * seconds / points:.2f} ms per point"
        )

    compare_reservoirs("frozen", 240e-9, hotspice.utils.eV_to_J(60), 0.046)
    compare_reservoirs("thermal", 1e-6, 20 * KT, 1e-4)
