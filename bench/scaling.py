"""Cost and memory from 10^4 to 10^6 magnets, and the engine's choice of path where it is hardest.

Writes scaling.png. Memory is read from /proc, so this runs on Linux.
"""

import multiprocessing
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from timing import Job, dipolar, force_path, seconds_per_unit, stepping

import hotspice_core as hotspice

SIDES = np.array([100, 180, 320, 560, 1000])
SCHEMES = ("Metropolis", "Neel")


def footprint(side: int) -> tuple[float, float]:
    """Set-up time [s], and the peak memory of a new process that also runs both schemes [MB]."""
    start = time.perf_counter()
    mm = dipolar(side, "Metropolis")
    mm.switch_energy((0, 0))
    seconds = time.perf_counter() - start
    for mm.params.UPDATE_SCHEME in SCHEMES:
        mm.progress(np.inf, 0.3)
    return seconds, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3


def cost_per_switch(side: int, scheme: str) -> dict[str, float]:
    fast = dipolar(side, scheme)
    fast.progress(np.inf, 1)
    eager = dipolar(side, scheme, path="EAGER")
    eager.m, eager.params.MULTISAMPLING_SCHEME = fast.m, "single"
    return seconds_per_unit(
        {
            "automatic": stepping(fast, max(fast.n / 4, 20_000), "switches"),
            "eager": stepping(eager, 50, "switches"),
        },
        rounds=3,
    )


def measure_scaling() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for side, (seconds, megabytes) in zip(
            SIDES, pool.map(footprint, SIDES.tolist(), 1), strict=True
        ):
            print(f"{side**2:8} magnets: set-up {seconds:.3f} s, peak memory {megabytes:.0f} MB")
    figure, ax = plt.subplots(figsize=(6.5, 4.5), layout="constrained")
    counts = SIDES**2
    limit = np.sqrt(counts) * np.log(counts) / (SIDES[0] * np.log(counts[0]))
    for scheme, colour in zip(SCHEMES, ("C0", "C1"), strict=True):
        costs = [cost_per_switch(side, scheme) for side in SIDES]
        fast, eager = (
            1e6 * np.array([cost[path] for cost in costs]) for path in ("automatic", "eager")
        )
        for count, ours, plain in zip(counts, fast, eager, strict=True):
            print(
                f"{scheme:10} {count:8} magnets: {ours:7.2f} us per switch, eager "
                f"{plain:8.1f} ({plain / ours:.0f}x)"
            )
        print(
            f"{scheme:10} grows {fast[-1] / fast[0]:.1f}-fold; sqrt(N) log N "
            f"grows {limit[-1]:.1f}-fold",
            flush=True,
        )
        ax.loglog(counts, fast, "o-", color=colour, label=scheme)
        ax.loglog(counts, eager, "s--", color=colour, label=f"{scheme}, eager")
    ax.loglog(counts, fast[0] * limit, "k:", label="sqrt(N) log N")
    ax.set(xlabel="magnets", ylabel="time per switch (µs)")
    ax.legend()
    figure.savefig("scaling.png", dpi=90)


def script(mm: hotspice.Magnets, after_each_step: str) -> Job:
    if not after_each_step:
        return stepping(mm, 2000)
    mm.add_energy(zeeman := hotspice.ZeemanEnergy())
    mm.params.MULTISAMPLING_SCHEME = "single"

    def job() -> float:
        mm.update(t_max=np.inf)
        if after_each_step == "E_tot":
            return float(np.isfinite(mm.E_tot))
        zeeman.magnitude = 1e-9 - zeeman.magnitude
        return 1

    return job


def measure_choice() -> None:
    print("automatic path over the better of eager and deferred:")
    cases = {
        "64 magnets": (8, 0.4, ""),
        "576 magnets": (24, 0.4, ""),
        "2304 magnets": (48, 0.4, ""),
        "coupling 3 kT": (100, 3, ""),
        "coupling 100 kT": (100, 100, ""),
        "reads E_tot each step": (100, 0.4, "E_tot"),
        "sets B each step": (100, 0.4, "B"),
    }
    for name, (side, coupling, habit) in cases.items():
        ratios = []
        for scheme in SCHEMES:
            jobs = {}
            for path in ("AUTOMATIC", "EAGER", "DEFERRED"):
                mm = dipolar(side, scheme, coupling)
                mm.progress(np.inf, 2)
                force_path(mm, path)
                jobs[path] = script(mm, habit)
            costs = seconds_per_unit(jobs, rounds=7, least_seconds=0.03)
            ratios.append(
                f"{scheme} {costs['AUTOMATIC'] / min(costs['EAGER'], costs['DEFERRED']):.2f}"
            )
        print(f"  {name:24} {'  '.join(ratios)}", flush=True)


if __name__ == "__main__":
    measure_scaling()
    measure_choice()
