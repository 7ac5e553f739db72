"""Square ice turns ferromagnetic as its magnets rotate towards the pinwheel (Fig. 4b)."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

DEGREES = np.array([0, 5, 30, 32, 34, 36, 38, 40, 42, 44, 45])


def type_one_fractions(degrees: float, term: hotspice.Energy) -> np.ndarray:
    angle = np.radians(degrees)
    mm = hotspice.ASI.IP_Square(
        340e-9 * np.cos(angle),
        size(51, 21),
        angle=angle,
        moment=4.5e-17,
        energies=[term],
        pattern="random",
        seed=1,
    )
    mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    ensemble = hotspice.Ensemble(mm, size(10, 2), pattern="random", seed=1)
    hot = 0.4 * np.abs(mm.E).max() / hotspice.kB
    hotspice.protocols.anneal(ensemble, hot, 300, points=200, MCsteps_max=1)
    return hotspice.observables.vertex_populations(ensemble)[:, 0]


figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
for name, term in (
    ("point dipole", hotspice.DipolarEnergy()),
    ("dumbbell", hotspice.DiMonopolarEnergy(d=220e-9)),
):
    runs = np.column_stack([type_one_fractions(angle, term) for angle in DEGREES])
    mean, error, _ = hotspice.observables.ensemble_mean(runs)
    ax.errorbar(DEGREES, mean, error, fmt="o-", label=name)
    crossing = np.argmax(mean < 0.5) - np.array([0, 1])
    print(
        f"{name}: half the vertices are type I at "
        f"{np.interp(0.5, mean[crossing], DEGREES[crossing]):.1f} degrees"
    )
ax.axvline(np.degrees(np.arcsin(3**-0.5)), color="k", linestyle=":", label="theory for dipoles")
ax.set(xlabel="rotation (degrees)", ylabel="fraction of type I vertices")
ax.legend()
save(figure)
