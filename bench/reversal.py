"""Thick islands under a rising field, and `minimize()`: the automatic path beside the eager one."""

import resource
import time
from collections.abc import Callable

import numpy as np
from timing import force_path, report

import hotspice_core as hotspice

ANGLE = np.pi / 6
FIELDS = np.linspace(0, 0.06, 200)
MOST_FOR_EAGER = 100_000  # magnets; a million would take hours


def astroid(mm: hotspice.Magnets) -> None:
    rule = hotspice.StonerWohlfarth(np.random.default_rng(1).normal(0.06, 0.003, mm.shape))
    hotspice.protocols.field_sweep(mm, FIELDS, ANGLE, rule=rule, progress=False)


def neel(mm: hotspice.Magnets) -> None:
    hotspice.protocols.field_sweep(mm, FIELDS, ANGLE, progress=False)


def minimize(mm: hotspice.Magnets) -> None:
    mm.initialize_m("random")
    mm.minimize()


def pinwheel(size: int) -> hotspice.Magnets:
    """Of the paper's 470 x 170 x 10 nm islands, saturated against the field."""
    barrier = hotspice.utils.eV_to_J(71)
    mm = hotspice.ASI.IP_Pinwheel(594e-9, size, moment=5.9e-16, E_B=barrier, E_B_std=0.07, seed=1)
    mm.initialize_m("uniform", angle=ANGLE + np.pi)
    return mm


def seconds_per_switch(job: Callable[[hotspice.Magnets], None], size: int, path: str) -> float:
    mm = pinwheel(size)
    force_path(mm, path)
    start = time.perf_counter()
    job(mm)
    return (time.perf_counter() - start) / mm.switches


if __name__ == "__main__":
    seconds_per_switch(astroid, 11, "EAGER")  # imports
    for size in (51, 401, 1415):
        magnets = size**2 // 2
        paths = ["AUTOMATIC", "EAGER"] if magnets <= MOST_FOR_EAGER else ["AUTOMATIC"]
        for job in (astroid, neel, minimize):
            repeats = range(9 if size < 100 else 1)
            costs = {
                path: min(seconds_per_switch(job, size, path) for _ in repeats) for path in paths
            }
            report(f"{job.__name__}, {magnets} magnets", "switch", costs)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")
