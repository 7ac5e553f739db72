"""Disordered pinwheel ice beside the perfect lattice: set-up, switches, and all else per magnet.

python bench/free_form.py [MAGNETS ...]
"""

import copy
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import reversal
from timing import KT, report

import hotspice_core as hotspice
from hotspice_core import observables, plottools

FreeForm = hotspice.ASI.FreeForm


def disordered(lattice: hotspice.Magnets) -> hotspice.Magnets:
    return FreeForm.from_magnets(lattice, position_std=10e-9, angle_std=0.03, seed=1)


def seconds(job: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    job(*arguments)
    return time.perf_counter() - start


def warm(mm: hotspice.Magnets, scheme: str) -> Callable[[hotspice.Magnets], object]:
    """Makes the islands thin, so that neighbours couple with a few kT."""
    mm.moment, mm.E_B, mm.params.UPDATE_SCHEME = 1.5e-16, 10 * KT, scheme
    mm.initialize_m("random")
    mm.progress(np.inf, 2000 / mm.n)
    return lambda mm: mm.progress(np.inf, 2 if scheme == "Metropolis" else 0.3)


def switches(size: int) -> None:
    reversal.astroid(reversal.pinwheel(11))  # imports
    jobs = {
        "astroid": reversal.astroid,
        "driven Néel": reversal.neel,
        "minimize": reversal.minimize,
    }
    for name in (*jobs, "Metropolis", "Néel"):
        lattice, costs = reversal.pinwheel(size), {}
        for kind, mm in (("lattice", lattice), ("disordered", disordered(lattice))):
            job = jobs.get(name) or warm(mm, name)
            before = mm.switches
            costs[kind] = seconds(job, mm) / (mm.switches - before)
        report(f"{name}, {lattice.n} magnets", "switch", costs)


def everything_else(size: int, folder: Path) -> None:
    """On an array that is read from a table, and so knows nothing of its lattice."""
    lattice, table = (
        hotspice.ASI.IP_Square(594e-9, size, pattern="random", seed=1),
        folder / "a.csv",
    )
    made = disordered(lattice)
    rows = np.concatenate([made.xx * 1e9, made.yy * 1e9, made.angles, made.m]).T
    np.savetxt(table, rows, "%.6g", ",", header="x,y,angle,state", comments="")
    read = []
    jobs: dict[str, Callable[[], object]] = {
        "from_csv": lambda: read.append(
            FreeForm.from_csv(table, length_unit="nm", angle_unit="rad")
        ),
        "energies": lambda: read[0].E_tot,
        "neighbours": lambda: read[0].add_energy(hotspice.ExchangeEnergy(KT)),
        "vertices": lambda: observables.vertices(read[0]),
        "domains": lambda: read[0].domain_sizes(),
        "correlation length": lambda: read[0].correlation_length(),
        "structure factor": lambda: observables.structure_factor(read[0]),
        "save": lambda: read[0].save(folder / "a.npz"),
        "load": lambda: hotspice.load(folder / "a.npz"),
        "copy": lambda: copy.copy(read[0]),
        "show_m": lambda: plottools.show_m(read[0], show=False).savefig(folder / "a.png"),
        "show_vertices": lambda: plottools.show_vertices(read[0], show=False).savefig(
            folder / "a.png"
        ),
    }
    print(f"square ice, {lattice.n} magnets")
    for name, job in jobs.items():
        print(
            f"  {name:34} {seconds(job):12.2f} s, peak memory so far {peak_memory()} MB", flush=True
        )


def peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


if __name__ == "__main__":
    sizes = [int((2 * float(count)) ** 0.5) | 1 for count in sys.argv[1:] or (1e5, 1e6)]
    for size in sizes:
        lattice = reversal.pinwheel(size)
        taken = seconds(lambda mm: disordered(mm).E_tot, lattice)
        print(f"set-up, {lattice.n} magnets: {taken:.2f} s, {peak_memory()} MB", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            everything_else(size, Path(folder))
    for size in sizes:
        switches(size)
