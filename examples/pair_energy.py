"""The energy of two magnets against their distance, in the three models (the paper's Fig. 2)."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save

import hotspice_core as hotspice

LENGTH, WIDTH = 220e-9, 80e-9
PAIRS = {  # the magnets' angle, their width, and the size that they touch at
    "out of plane, circles": (None, LENGTH, LENGTH),
    "in plane, end to end": (0.0, WIDTH, LENGTH),
    "in plane, side by side": (np.pi / 2, WIDTH, WIDTH),
}


def energy(distance: float, angle: float | None, width: float, model: str) -> float:
    dumbbells = model == "dumbbell"
    term = (
        hotspice.DiMonopolarEnergy(d=0.9 * LENGTH, small_d=width / 2)
        if dumbbells
        else hotspice.DipolarEnergy()
    )
    axes = {"major_axis": LENGTH, "minor_axis": width} if model == "second order" else {}
    pair = hotspice.ASI.FreeForm([0, distance], [0, 0], angle, energies=[term], **axes)
    return abs(pair.E_tot) / pair.moment_avg**2


figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
for ax, (title, (angle, width, contact)) in zip(axes, PAIRS.items(), strict=True):
    distances = np.linspace(1, 4, 40)
    point = energy(1.5 * contact, angle, width, "point dipole")
    for model in ("point dipole", "second order", "dumbbell")[: 2 if angle is None else 3]:
        ax.semilogy(
            distances, [energy(r * contact, angle, width, model) for r in distances], label=model
        )
        print(
            f"{title}, {model}: {energy(1.5 * contact, angle, width, model) / point:.4f} times "
            "the point dipole at distance 1.5"
        )
    ax.set(title=title, xlabel="distance, over that at contact", ylabel="|E| / moment² (J/(A m²)²)")
    ax.legend()
save(figure)
