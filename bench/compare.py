"""Times hotspice-core beside a NumPy baseline, and beside whichever peers can be imported.

The peers are hotspice, mcising, peapods and flatspin (with pyopencl). Ours runs on one thread.
"""

import importlib
import os
import time
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
from timing import KT, SPACING, Job, dipolar, moment_for, report, seconds_per_unit, stepping

import hotspice_core as hotspice

os.environ["RAYON_NUM_THREADS"] = "1"  # the two Rust peers


def peer(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"({name} is not installed)")
        return None


def numpy_baseline(size: int, scheme: str) -> Job:
    """The same model as `dipolar`, with one whole-array update per switch. Energies are in kT."""
    rng = np.random.default_rng(1)
    offsets = np.arange(1 - size, size)
    squares = offsets[:, None] ** 2 + offsets**2.0
    kernel = np.zeros((size, size))
    np.add.at(
        kernel,
        np.ix_(offsets % size, offsets % size),
        0.4 * np.where(squares > 0, squares, np.inf) ** -1.5,
    )
    spins, barriers = rng.choice([-1.0, 1.0], (size, size)), rng.normal(20, 1, (size, size))
    field = np.fft.irfft2(np.fft.rfft2(kernel) * np.fft.rfft2(spins), spins.shape)
    doubled = np.tile(kernel, (2, 2))

    def step() -> float:
        if scheme == "Neel":
            totals = np.cumsum(np.exp(spins * field - barriers))
            y, x = divmod(int(np.searchsorted(totals, rng.random() * totals[-1])), size)
        else:
            y, x = rng.integers(size, size=2)
            if -2 * spins[y, x] * field[y, x] > rng.exponential():
                return 1
        spins[y, x] *= -1
        field[...] += 2 * spins[y, x] * doubled[size - y : 2 * size - y, size - x : 2 * size - x]
        return 1

    return step


def compare_dipolar(size: int = 200) -> None:
    original = peer("hotspice")
    for scheme in ("Metropolis", "Neel"):
        jobs = {
            "hotspice-core": stepping(dipolar(size, scheme), 20_000),
            "NumPy baseline": numpy_baseline(size, scheme),
        }
        if original:
            mm = original.ASI.OOP_Square(
                SPACING,
                size,
                moment=moment_for(0.4),
                E_B=20 * KT,
                E_B_std=0.05,
                PBC=True,
                pattern="random",
            )
            mm.params.UPDATE_SCHEME = getattr(original.Scheme, scheme.upper())
            jobs["hotspice"] = stepping(mm, 100)
        report(f"{scheme}, {size} x {size} dipoles, all pairs", "attempt", seconds_per_unit(jobs))


def compare_ising(size: int = 800, sweeps: int = 20) -> None:
    critical = 2 / np.log(1 + np.sqrt(2))  # kT/J
    mm = hotspice.ASI.OOP_Square(
        1,
        size,
        energies=[hotspice.ExchangeEnergy(KT / critical)],
        PBC=True,
        pattern="random",
        threads=1,
        seed=1,
    )
    mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    attempts = sweeps * size**2
    jobs = {"hotspice-core": stepping(mm, attempts)}
    if mcising := peer("mcising"):
        first = mcising.IsingSimulation(size, j1=1.0, j2=0.0, j3=0.0, h=0.0, seed=1)
        jobs["mcising"] = lambda: (first.sweep(sweeps, temperature=critical), attempts)[1]
    if peapods := peer("peapods"):
        second = peapods.Ising((size, size), couplings="ferro", temperatures=np.array([critical]))
        jobs["peapods"] = lambda: (
            second.sample(sweeps, warmup_ratio=0.95, sequential=True),
            attempts,
        )[1]
    report(f"Ising model, {size} x {size} at Tc", "attempt", seconds_per_unit(jobs))


ALPHA = 1e-3  # T: the field of a magnet one spacing away
ANGLE = 0.3


def flatspin_pinwheel(flatspin: ModuleType, size: int, distance: float) -> Any:
    return flatspin.PinwheelSpinIceDiamond(
        size=(size, size),
        alpha=ALPHA,
        disorder=0.05,
        neighbor_distance=distance,
        random_seed=1,
        use_opencl=True,
        sw_b=0.41,
        sw_c=1.0,
        sw_beta=1.5,
        sw_gamma=3.9,
    )


def our_pinwheel(model: Any, size: int) -> tuple[hotspice.Magnets, Any, hotspice.StonerWohlfarth]:
    """The same magnets with all pairs, as a tiling; where each lies in it; and their rule."""
    cells, within = np.divmod(model.pos + 0.25, 1)
    upright = (within[:, 0] < 0.5).astype(int)
    first = [np.argmax(upright == kind) for kind in (0, 1)]
    mm = hotspice.ASI.Tiling(
        *(SPACING * model.pos[first].T),
        model.angle[first],
        period=(SPACING, SPACING),
        n=size + 1,
        moment=ALPHA * SPACING**3 / 1e-7,
        energies=[hotspice.DipolarEnergy(), hotspice.ZeemanEnergy()],
        threads=1,
    )
    where = cells[:, 1].astype(int), 2 * cells[:, 0].astype(int) + upright
    spins, thresholds = np.zeros(mm.shape), np.ones(mm.shape)
    spins[where], thresholds[where] = model.spin, model.threshold
    mm.occupation = spins != 0
    mm.m = spins
    return mm, where, hotspice.StonerWohlfarth(thresholds)


def our_steps(mm: hotspice.Magnets, rule: hotspice.StonerWohlfarth, fields: Sequence[float]) -> Job:
    def job() -> float:
        switches = 0
        for field in fields:
            mm.get_energy("zeeman").set_field(field, ANGLE)
            switches += mm.relax(rule=rule)
        return switches

    return job


def flatspin_steps(model: Any, fields: Sequence[float]) -> Job:
    def job() -> float:
        switches = 0
        for field in fields:
            model.set_h_ext(field * np.array([np.cos(ANGLE), np.sin(ANGLE)]))
            switches += model.relax()
        return switches

    return job


def compare_flatspin(flatspin: ModuleType, size: int = 25) -> None:
    """Both reverse the same array back and forth, and must end in the same state."""
    model = flatspin_pinwheel(flatspin, size, np.inf)
    mm, where, rule = our_pinwheel(model, size)
    fields = (-0.07, -0.1, 0.07, 0.1)
    ours, theirs = our_steps(mm, rule, fields), flatspin_steps(model, fields)
    costs = seconds_per_unit({"hotspice-core": ours, "flatspin, OpenCL": theirs}, rounds=2)
    halfway = our_steps(mm, rule, fields[:1])(), flatspin_steps(model, fields[:1])()
    if not np.array_equal(mm.m[where], model.spin) or halfway[0] != halfway[1]:
        raise SystemExit("flatspin and hotspice-core disagree")
    report(f"Stoner-Wohlfarth reversal, {mm.n} magnets, all pairs", "switch", costs)


def compare_flatspin_cut_off(flatspin: ModuleType, size: int = 100, distance: float = 10) -> None:
    """One reversal each, in which flatspin leaves out the pairs beyond `distance` spacings."""
    model = flatspin_pinwheel(flatspin, size, distance)
    mm, where, rule = our_pinwheel(model, size)
    names = "hotspice-core, all pairs", f"flatspin, OpenCL, distance {distance}"
    seconds, switches = np.zeros(2), np.zeros(2)
    differing, gaps = [], []
    for field in [0, *np.linspace(-0.05, -0.1, 51)]:
        for k, job in enumerate((our_steps(mm, rule, [field]), flatspin_steps(model, [field]))):
            start = time.perf_counter()
            switches[k] += job()
            seconds[k] += (time.perf_counter() - start) * (field != 0)  # 0 is the warm-up
        differing.append(np.mean(mm.m[where] != model.spin))
        gaps.append(abs(np.mean(mm.m[where] - model.spin)))
    costs = dict(zip(names, seconds / switches, strict=True))
    report(f"Stoner-Wohlfarth reversal, {mm.n} magnets", "switch", costs)
    print(
        f"  at worst, the cut-off leaves {max(differing):.1%} of the magnets in the other state, "
        f"and moves the mean spin by {max(gaps):.3f}"
    )


if __name__ == "__main__":
    compare_dipolar()
    compare_ising()
    if peer("pyopencl") and (flatspin := peer("flatspin.model")):
        compare_flatspin(flatspin)
        compare_flatspin_cut_off(flatspin)
        compare_flatspin_cut_off(flatspin, distance=1)
