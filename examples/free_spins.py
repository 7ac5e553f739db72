"""Free spins in a field follow tanh (the paper's Fig. 4a)."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

mm = hotspice.ASI.IP_Square(1, size(1000, 200), energies=[], pattern="random", seed=1)
mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
projection = np.cos(np.pi / 4)  # of the field on every magnet
x = np.linspace(0, 3, 11)
B = x * hotspice.kB * mm.T_avg / (mm.moment_avg * projection)
m = (
    hotspice.protocols.field_sweep(mm, B, np.pi / 4, MCsteps_max=10)["m_parallel"].values
    / projection
)
print(
    f"largest deviation from tanh: {np.abs(m - np.tanh(x)).max():.4f}, with a standard "
    f"error up to {mm.n**-0.5:.4f}"
)

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
fine = np.linspace(0, 3)
ax.plot(fine, np.tanh(fine), "k", label="tanh")
ax.plot(x, m, "o", label=f"{mm.n:,} magnets")
ax.set(xlabel="moment B / kT", ylabel="magnetisation")
ax.legend()
save(figure)
