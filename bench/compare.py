"""Times hotspice-core beside a NumPy baseline, and beside whichever peers can be imported.

The peers are hotspice, mcising, peapods and flatspin (with pyopencl). Ours runs on one thread.
"""

import importlib
import os
from types import ModuleType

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


def compare_flatspin(size: int = 25) -> None:
    """Both reverse the same array back and forth, and must end in the same state."""
    if not (peer("pyopencl") and (flatspin := peer("flatspin.model"))):
        return
    alpha = 1e-3  # T: the field of a magnet one spacing away
    model = flatspin.PinwheelSpinIceDiamond(
        size=(size, size),
        alpha=alpha,
        disorder=0.05,
        neighbor_distance=np.inf,
        random_seed=1,
        use_opencl=True,
        sw_b=0.41,
        sw_c=1.0,
        sw_beta=1.5,
        sw_gamma=3.9,
    )
    x, y = SPACING * model.pos.T
    mm = hotspice.ASI.FreeForm(
        x, y, model.angle, moment=alpha * SPACING**3 / 1e-7, pattern=model.spin, threads=1
    )
    mm.add_energy(zeeman := hotspice.ZeemanEnergy())
    rule, angle = hotspice.StonerWohlfarth(model.threshold), 0.3
    fields = (-0.07, -0.1, 0.07, 0.1)

    def ours() -> float:
        switches = 0
        for field in fields:
            zeeman.set_field(field, angle)
            switches += mm.relax(rule=rule)
        return switches

    def theirs() -> float:
        switches = 0
        for field in fields:
            model.set_h_ext(field * np.array([np.cos(angle), np.sin(angle)]))
            switches += model.relax()
        return switches

    costs = seconds_per_unit({"hotspice-core": ours, "flatspin, OpenCL": theirs}, rounds=2)
    if not np.array_equal(mm.m[0], model.spin) or ours() != theirs():
        raise SystemExit("flatspin and hotspice-core disagree")
    report(f"Stoner-Wohlfarth reversal, {mm.n} magnets, all pairs", "switch", costs)


if __name__ == "__main__":
    compare_dipolar()
    compare_ising()
    compare_flatspin()
