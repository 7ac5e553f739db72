"""Pinwheel ice reverses in one or two steps, depending on rho (the paper's Fig. 5a and b)."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

ANGLE = np.radians(30)

figure, (loops, paths) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
for rho in (0, 0.4, 1):
    mm = hotspice.ASI.IP_Pinwheel(
        420e-9 * np.sqrt(2),
        size(50, 20),
        moment=5.9e-16,
        E_B=hotspice.utils.eV_to_J(71),
        E_B_std=0.07,
        m_perp_factor=rho,
        seed=1,
    )
    mm.initialize_m("uniform", angle=ANGLE + np.pi)
    loop = hotspice.protocols.hysteresis(mm, 0.1, ANGLE, points=size(20_000, 2000))
    B, along = 1e3 * loop["B"].values, loop["m_parallel"].values / loop["m_parallel"].values.max()
    print(
        f"rho = {rho}: steps at {B[np.argmax(along > 0)]:.1f} and "
        f"{B[np.argmax(along > 0.8)]:.1f} mT"
    )
    loops.plot(B, along, label=f"rho = {rho}")
    paths.plot(loop["m_avg_x"], loop["m_avg_y"])
loops.set(xlabel="applied field (mT)", ylabel="magnetisation along the field")
paths.set(xlabel="m_x", ylabel="m_y", aspect="equal")
loops.legend()
save(figure)
