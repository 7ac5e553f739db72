"""The cost of a Néel event under the coherent law and a thermal astroid, over the simple law's.

Square ice with 5% disorder runs on one thread, with barriers of 40 kT at rest. It has either weak
couplings and no field, or strong couplings and a rotating field of 0.7 times the least that
switches a lone magnet at T = 0. The laws take turns, and each keeps its best time.

    python bench/barrier_laws.py [magnets ...]
"""

import sys
import time
import warnings

import numpy as np

import hotspice_core as hotspice

KT = 300 * hotspice.kB
SPACING, BARRIER, ROUNDS = 400e-9, 40 * KT, 2


def sample(law, magnets, coupling):
    """A simulation, its keywords and its least switching field. `coupling` is in kT."""
    moment = np.sqrt(coupling * KT * (SPACING / np.sqrt(2)) ** 3 / 1.5e-7)
    size = 2 * round(np.sqrt(magnets / 2) - 0.5) + 1
    mm = hotspice.ASI.IP_Square(SPACING, size, moment=moment, pattern="random", seed=1)
    mm.threads, field = 1, BARRIER / moment
    if law == "astroid":
        rule = hotspice.StonerWohlfarth(field / 0.41, nucleation_moment=moment, B_k_std=0.05)
        return mm, {"rule": rule}, 0.96 * field
    mm.E_B = BARRIER * np.random.default_rng(1).normal(1, 0.05, mm.shape)
    mm.params.ENERGY_BARRIER_METHOD = law
    return mm, {}, field * (np.sqrt(0.5) if law == "simple" else 1)


def event_time(mm, keywords, field, driven):
    """[s]"""
    before, start = mm.switches, time.process_time()
    if driven:
        angle = (
            np.linspace(0, 2 * np.pi, 25)[1:]
            + 2 * np.pi * np.arange(max(20_000 // mm.n, 1))[:, None]
        )
        hotspice.protocols.field_sweep(
            mm, 0.7 * field, angle.ravel(), t_max=1, MCsteps_max=1, progress=False, **keywords
        )
    else:
        mm.progress(np.inf, 40_000 / mm.n, **keywords)
    return (time.process_time() - start) / (mm.switches - before)


def main():
    warnings.filterwarnings("ignore", ".*time_resolution")
    print(f"{'magnets':>8} {'case':8} {'simple':>10} {'coherent':>9} {'astroid':>8}  paths")
    for magnets in map(int, sys.argv[1:] or (220, 5100, 80_000)):
        for case, coupling in (("thermal", 0.5), ("driven", 2.0)):
            samples = [sample(law, magnets, coupling) for law in ("simple", "coherent", "astroid")]
            times = [[event_time(*one, case == "driven") for one in samples] for _ in range(ROUNDS)]
            simple, coherent, astroid = np.min(times, axis=0)
            print(
                f"{samples[0][0].n:8} {case:8} {simple * 1e9:7.0f} ns {coherent / simple:8.2f}x "
                f"{astroid / simple:7.2f}x  {', '.join(mm.last_path.name for mm, *_ in samples)}"
            )


if __name__ == "__main__":
    main()
