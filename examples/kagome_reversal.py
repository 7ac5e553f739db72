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
    mm = hotspice.ASI.IP_Kagome(
        1e-6, 30, moment=1.1e-15, E_B=hotspice.utils.eV_to_J(120), m_perp_factor=0, energies=[term]
    )
    mm.initialize_m("uniform", angle=ANGLE)
    ensemble = hotspice.Ensemble(mm, SAMPLES, E_B_std=0.05, seed=1)
    one = ensemble[0]
    sweeps = hotspice.protocols.field_sweep(ensemble, FIELDS, ANGLE, events=True)
    coercive = [hotspice.observables.coercive_field(FIELDS, m) for m in sweeps["m_avg_y"].values]
    first = sweeps["event_iy"].values[:, 0], sweeps["event_ix"].values[:, 0]
    sloped_first = np.sum(np.abs(mm.orientation[first][:, 0]) > 0.5)
    print(
        f"{name}: coercive field {1e3 * np.mean(coercive):.1f} mT; a sloped magnet goes first in "
        f"{sloped_first} of {SAMPLES} samples"
    )

    sweep = hotspice.protocols.field_sweep(one, FIELDS, ANGLE, snapshots=1)
    for ax, share in zip(row, (0.85, 0.92, 0.99, 1.06), strict=True):
        state = sweep["m"].values[np.argmax(share * coercive[0] < -FIELDS)]
        # Against this pattern, the magnets that have reversed show as one domain.
        hotspice.plottools.show_domains(mm, -state * mm.m * UNIFORM, ax=ax)
        ax.set_title(f"{name}, {share} of the coercive field")
        ax.set_axis_off()
save(figure)
