"""What heights, other laws and boundaries, and your own couplings cost per switch."""

from typing import Any

import numpy as np
import reversal
import scipy.sparse
from free_form import seconds
from timing import KT, SPACING, moment_for, report, seconds_per_unit, stepping

import hotspice_core as hotspice


def square_ice(**keywords: Any) -> hotspice.Magnets:
    params = hotspice.SimParams(UPDATE_SCHEME="Metropolis")
    return hotspice.ASI.IP_Square(
        SPACING, 200, moment=moment_for(0.1), PBC=True, params=params, threads=1, seed=1, **keywords
    )


class CouplingsInPython(hotspice.Energy):
    def __init__(self, matrix: Any) -> None:
        super().__init__()
        self.matrix = matrix

    def update(self) -> None:
        spins, energies = self.mm.m[self.mm.nonzero], np.zeros(self.mm.shape)
        energies[self.mm.nonzero] = spins * (self.matrix @ spins)
        self.E = energies


def compare(title: str, arrays: dict[str, hotspice.Magnets], attempts: int) -> None:
    jobs = {name: stepping(mm, attempts, "switches") for name, mm in arrays.items()}
    report(title, "switch", seconds_per_unit(jobs))


def free_form_variants(size: int = 450) -> None:
    reversal.astroid(reversal.pinwheel(11))  # imports
    lattice, rng, costs = reversal.pinwheel(size), np.random.default_rng(1), {}
    variants: dict[str, dict[str, Any]] = {
        "open, point dipoles": {},
        "second order": {"major_axis": 300e-9},
        "dumbbells": {"energies": [hotspice.DiMonopolarEnergy(d=200e-9)]},
        "heights and tilts": {
            "z": rng.normal(0, 10e-9, lattice.n),
            "tilt": rng.normal(0, 0.03, lattice.n),
        },
        "PBC='ewald'": {"PBC": "ewald"},
        "PBC=True": {"PBC": True},
    }
    for name, keywords in variants.items():
        mm = hotspice.ASI.FreeForm.from_magnets(lattice, position_std=10e-9, seed=1, **keywords)
        costs[name] = seconds(reversal.astroid, mm) / mm.switches
    report(f"astroid, {lattice.n} disordered magnets", "switch", costs)


if __name__ == "__main__":
    flat = square_ice()
    offset = square_ice(z=0.3 * SPACING * (flat.angles > 0))
    compare("Metropolis, square ice", {"flat": flat, "height offset": offset}, 50_000)
    matrix = scipy.sparse.diags([0.3 * KT] * 4, [-100, -1, 1, 100], (flat.n, flat.n)).tocsr()
    terms = {"CouplingEnergy": hotspice.CouplingEnergy(matrix), "Python": CouplingsInPython(matrix)}
    compare(
        "Four couplings per magnet",
        {name: square_ice(energies=[term]) for name, term in terms.items()},
        2000,
    )
    free_form_variants()
