"""What the benchmarks share. Contenders take turns, so that a busy machine slows them alike."""

import statistics
import time
from collections.abc import Callable, Mapping

import numpy as np

import hotspice_core as hotspice
from hotspice_core import _core

KT = hotspice.kB * 300
SPACING = 1e-6
Job = Callable[[], float]
"""Does some work, and returns how many units it did."""


def seconds_per_unit(
    jobs: Mapping[str, Job], rounds: int = 5, least_seconds: float = 0.3
) -> dict[str, float]:
    """The median over rounds, after a warm-up."""
    costs: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            start, units = time.perf_counter(), 0.0
            while (taken := time.perf_counter() - start) < least_seconds or not units:
                units += job()
            costs[name].append(taken / units)
    return {name: statistics.median(values[1:]) for name, values in costs.items()}


def moment_for(coupling: float) -> float:
    """The moment at which upright dipoles one spacing apart have `coupling` times kT."""
    return float(np.sqrt(coupling * KT * SPACING**3 / 1e-7))


def dipolar(
    size: int, scheme: str, coupling: float = 0.4, path: str = "AUTOMATIC"
) -> hotspice.Magnets:
    """Periodic out-of-plane square ice with all pairs, on one thread."""
    mm = hotspice.ASI.OOP_Square(
        SPACING,
        size,
        moment=moment_for(coupling),
        E_B=20 * KT,
        E_B_std=0.05,
        PBC=True,
        pattern="random",
        params=hotspice.SimParams(UPDATE_SCHEME=scheme),
        threads=1,
        seed=1,
    )
    force_path(mm, path)
    return mm


def force_path(mm: hotspice.Magnets, path: str) -> None:
    mm._model.handle.engine.prefer_path(getattr(_core.PathPreference, path))


def stepping(mm: hotspice.Magnets, attempts: float, counter: str = "attempted_switches") -> Job:
    def job() -> float:
        before = getattr(mm, counter)
        mm.progress(t_max=np.inf, MCsteps_max=attempts / mm.n)
        return getattr(mm, counter) - before

    return job


def report(title: str, unit: str, costs: Mapping[str, float]) -> None:
    """Prints each cost, and its ratio to the first."""
    print(title)
    ours = next(iter(costs.values()))
    for name, cost in costs.items():
        print(f"  {name:34} {1e6 * cost:12.4g} us per {unit} {cost / ours:10.2f}x", flush=True)
