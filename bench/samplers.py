"""Independent samples per second of each sampler, beside plain Metropolis where that is stuck.

The number of independent samples is the variance of a series over that of its mean, which comes
from 40 blocks and is good to about 25%. Under 200 the blocks are too short, and it is an upper
limit.
"""

import time
from collections.abc import Callable

import numpy as np
from timing import KT

import hotspice_core as hotspice
from hotspice_core import protocols


def rate(name: str, sample: Callable[[], np.ndarray]) -> None:
    start = time.perf_counter()
    series = sample()
    seconds = time.perf_counter() - start
    means = series.reshape(40, -1).mean(axis=1)
    independent = min(40 * series.var() / means.var(ddof=1), len(series)) if np.ptp(means) else 1
    print(
        f"  {name:34} {'<' if independent < 200 else ' '} {independent / seconds:9.3g} per second "
        f"({independent:.0f} in {seconds:.1f} s)",
        flush=True,
    )


def critical_ising() -> None:
    print("Ising model, 256 x 256 at Tc: |m|")
    exchange = hotspice.ExchangeEnergy(KT * np.log(1 + np.sqrt(2)) / 2)
    mm = hotspice.ASI.OOP_Square(
        1, 256, energies=[exchange], PBC=True, pattern="uniform", threads=1, seed=1
    )
    mm.params.UPDATE_SCHEME = "Wolff"
    mm.progress(MCsteps_max=100)
    rate("Wolff", lambda: np.abs(protocols.record(mm, 2000, MCsteps_max=0.3)["m_avg"].values))
    mm.params.UPDATE_SCHEME = "Metropolis"
    rate("Metropolis", lambda: np.abs(protocols.record(mm, 2000, MCsteps_max=30)["m_avg"].values))


def kagome_ice(thermal_energy: float) -> hotspice.Magnets:
    """In equilibrium, at a temperature in units of the neighbour energy."""
    mm = hotspice.ASI.IP_Kagome(
        1e-6, nx=24, ny=12, PBC="ewald", pattern="random", threads=1, seed=1
    )
    mm.params.UPDATE_SCHEME = "Metropolis"
    mm.T = thermal_energy * mm.get_energy("dipolar").get_NN_interaction() / hotspice.kB
    mm.m = protocols.parallel_tempering(mm, ladder(mm), 2, equilibrate=3000, loops=5)[
        "m_final"
    ].values[0]
    return mm


def ladder(mm: hotspice.Magnets) -> np.ndarray:
    return mm.T_avg * np.geomspace(1, 8, 16)


def cold_kagome() -> None:
    print("Dipolar kagome ice, 108 magnets at 0.04 of the neighbour energy: overlap with the start")
    mm = kagome_ice(0.04)
    start = mm.m.copy()

    def overlap(states: np.ndarray) -> np.ndarray:
        return (states * start).sum(axis=(-2, -1))

    def with_loops() -> np.ndarray:
        states = []
        for _ in range(20_000):
            mm.progress(MCsteps_max=1)
            mm.loop_moves(50)
            states.append(mm.m.copy())
        return overlap(np.array(states))

    def tempered(loops: int) -> np.ndarray:
        result = protocols.parallel_tempering(mm, ladder(mm), 20_000, loops=loops, snapshots=1)
        return overlap(result["m"].values[0])

    rate(
        "Metropolis",
        lambda: overlap(protocols.record(mm, 5000, MCsteps_max=100, snapshots=1)["m"].values),
    )
    rate("Metropolis and loops", with_loops)
    rate("tempering, coldest of 16", lambda: tempered(0))
    rate("tempering and loops, coldest of 16", lambda: tempered(10))


if __name__ == "__main__":
    critical_ising()
    cold_kagome()
