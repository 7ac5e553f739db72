"""The speed-up and overhead of sweeps, and where a reservoir experiment spends its time."""

import cProfile
import pstats
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from timing import KT, dipolar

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


def profile(name: str, mm: hotspice.Magnets, magnitude: float) -> None:
    clock = io.OOPSquareChessStepsInputter(io.RandomBinaryDatastream(seed=1), magnitude)
    experiment = experiments.TaskAgnosticExperiment(clock, io.OOPSquareChessOutputReader(5, 5), mm)
    experiment.run(N=10)
    # The profiler slows Python down but not the core, so the total is timed without it.
    start = time.perf_counter()
    experiment.run(N=1000)
    total = time.perf_counter() - start
    with cProfile.Profile() as profiler:
        experiment.run(N=1000)
    rows = pstats.Stats(profiler).stats.items()
    core = sum(row[2] for (_, _, function), row in rows if "hotspice_core._core.run" in function)
    print(
        f"1000 inputs on 20 x 20 {name} magnets: {total:.2f} s, "
        f"{100 * core / total:.0f}% in the core's run()"
    )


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

    island = {"major_axis": 170e-9, "moment": 2.37e-16, "E_B_std": 0.05, "seed": 1}
    profile(
        "frozen",
        hotspice.ASI.OOP_Square(200e-9, 20, E_B=hotspice.utils.eV_to_J(60), **island),
        0.048,
    )
    profile("thermal", hotspice.ASI.OOP_Square(1e-6, 20, E_B=20 * KT, **island), 1e-4)
