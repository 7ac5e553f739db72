"""Kagome ice reverses from sloped magnets with dumbbells, and from vertical ones with dipoles (Fig.
6).
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

ANGLE = np.radians(86.4)
FIELDS = np.linspace(0, -0.04, 1000)
UNIFORM = hotspice.ASI.IP_Kagome(1e-6, 30, pattern="uniform").m
SAMPLES = size(100, 20)

figure, axes = plt.subplots(2, 4, figsize=(13, 6), layout="constrained")
for row, (name, term) in zip(
    axes,
    (("dumbbell", hotspice.DiMonopolarEnergy(d=470e-9)), ("dipole", hotspice.DipolarEnergy())),
    strict=True,
):
    coercive, sloped_first = [], 0
    for seed in range(SAMPLES):
        mm = hotspice.ASI.IP_Kagome(
            1e-6,
            30,
            moment=1.1e-15,
            E_B=hotspice.utils.eV_to_J(120),
            E_B_std=0.05,
            m_perp_factor=0,
            energies=[term],
            seed=seed,
        )
        mm.initialize_m("uniform", angle=ANGLE)
        sweep = hotspice.protocols.field_sweep(mm, FIELDS, ANGLE, snapshots=1, events=True)
        coercive.append(hotspice.observables.coercive_field(sweep["B"], sweep["m_avg_y"]))
        first = int(sweep["event_iy"][0]), int(sweep["event_ix"][0])
        sloped_first += abs(mm.orientation[first][0]) > 0.5
    print(
        f"{name}: coercive field {1e3 * np.mean(coercive):.1f} mT; a sloped magnet goes first in "
        f"{sloped_first} of {SAMPLES} samples"
    )

    for ax, share in zip(row, (0.85, 0.92, 0.99, 1.06), strict=True):
        state = sweep["m"].values[np.argmax(share * coercive[-1] < -FIELDS)]
        # Against this pattern, the magnets that have reversed show as one domain.
        hotspice.plottools.show_domains(mm, -state * sweep["m_initial"].values * UNIFORM, ax=ax)
        ax.set_title(f"{name}, {share} of the coercive field")
        ax.set_axis_off()
save(figure)
