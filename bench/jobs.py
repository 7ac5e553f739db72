"""Whole jobs on small arrays, from building the samples to their results; and single Néel events.

python bench/jobs.py
"""

import numpy as np
from timing import KT, SPACING, Job, moment_for, report, seconds_per_unit, stepping

import hotspice_core as hotspice
from hotspice_core import ASI, experiments, io, observables, protocols
from hotspice_core.utils import eV_to_J


def relaxations(threads: int) -> float:
    """One evaluation of the model in examples/fit_relaxation.py."""
    mm = ASI.OOP_Square(195e-9, 11, E_B=65 * KT, major_axis=170e-9, pattern="uniform")
    mm.get_energy("dipolar").set_NN_interaction(6 * KT)
    mm.threads = threads
    run = protocols.drive(hotspice.Ensemble(mm, 200, E_B_std=0.05, seed=1), [1e3, 7e7], snapshots=1)
    for shell in (1, 2, 3):
        observables.correlation_NN(mm, run["m"].values, shell)
    return 1


def loops(threads: int) -> float:
    mm = ASI.IP_Pinwheel(600e-9, 21, moment=5.9e-16, E_B=eV_to_J(71), m_perp_factor=0.4)
    mm.threads = threads
    protocols.hysteresis(hotspice.Ensemble(mm, 200, E_B_std=0.07, seed=1), 0.04, 0.5, points=200)
    return 1


def thermal(threads: int) -> float:
    mm = ASI.IP_Pinwheel(SPACING, 21, moment=moment_for(0.2), E_B=20 * KT, threads=threads)
    hotspice.Ensemble(mm, 200, E_B_std=0.05, seed=1).progress(np.inf, 20)
    return 1


def designs() -> float:
    """What an evolutionary search does: each design is new, and is pulsed only a few times."""
    rng, rule = np.random.default_rng(1), hotspice.StonerWohlfarth(0.2)
    for _ in range(20):
        x, y = 300e-9 * rng.normal(np.divmod(np.arange(300), 20), 0.05)
        mm = ASI.FreeForm(x, y, np.pi * rng.random(300), moment=2.7e-16, threads=1, seed=1)
        protocols.field_sweep(mm, 0.078, 2 * np.pi * rng.random(40), rule=rule)
    return 1


def reservoir() -> float:
    mm = ASI.OOP_Square(240e-9, 20, moment=2.4e-16, E_B=eV_to_J(60), E_B_std=0.05, seed=1)
    mm.threads = 1
    clock = io.OOPSquareChessStepsInputter(io.RandomBinaryDatastream(seed=1), magnitude=0.046)
    experiments.TaskAgnosticExperiment(clock, io.OOPSquareChessOutputReader(5, 5), mm).run(3000)
    return 1


def events(size: int) -> tuple[str, Job]:
    """Pinwheel ice with weak couplings, so that most magnets take part."""
    thin = {"moment": moment_for(0.2), "E_B": 20 * KT, "E_B_std": 0.05, "m_perp_factor": 0.4}
    mm = ASI.IP_Pinwheel(SPACING, size, pattern="random", threads=1, seed=1, **thin)
    return f"{mm.n} magnets", stepping(mm, 50_000)


if __name__ == "__main__":
    for title, job in {
        "200 relaxations of 121 magnets, with their correlations": relaxations,
        "200 loops of 220 magnets, with 400 points": loops,
        "200 thermal runs of 220 magnets, for 20 MC steps": thermal,
    }.items():
        turns = {f"{count} threads": lambda job=job, count=count: job(count) for count in (2, 1)}
        report(title, "job", seconds_per_unit(turns, rounds=9))
    others = {"20 designs of 300 magnets": designs, "3,000 inputs to 400 magnets": reservoir}
    report("Single simulations", "job", seconds_per_unit(others))
    report("Néel dynamics", "event", seconds_per_unit(dict(map(events, (21, 51, 101, 401)))))
