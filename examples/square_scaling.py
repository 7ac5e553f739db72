"""Finite-size scaling of square ice, which orders near 7.2 D (Silva et al., arXiv:1110.2427)."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

A, MOMENT = 500e-9, 2e-16
D = 1e-7 * MOMENT**2 / A**3 / hotspice.kB  # K
T = np.linspace(6.4, 8.2, size(19, 7))

figure, axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
for side in size((8, 16, 32), (4, 8)):
    mm = hotspice.ASI.IP_Square(A, 2 * side, moment=MOMENT, PBC="ewald", seed=side)
    mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
    run = hotspice.protocols.parallel_tempering(
        mm, T * D, size(20_000, 500), equilibrate=size(2000, 100), MCsteps=2, order="staggered"
    )
    # The susceptibility of the 2D Ising class grows as side^(7/4).
    scales = {"heat_capacity": 1, "binder_cumulant": 1}
    scales["susceptibility"] = hotspice.kB * D / MOMENT**2 / side**1.75
    for ax, (name, scale) in zip(axes, scales.items(), strict=True):
        values, errors = run[name] * scale, run[f"{name}_error"] * scale
        ax.errorbar(T, values, errors, fmt="o-", markersize=3, label=f"L = {side}")
    near = np.abs(np.arange(len(T)) - run["heat_capacity"].argmax("T").item()) <= 2
    curvature, slope, _ = np.polyfit(T[near], run["heat_capacity"][near], 2)
    print(f"L = {side}: the heat capacity peaks at {-slope / (2 * curvature):.2f} D")
labels = ("heat capacity (kB)", "Binder cumulant", r"staggered $\chi D / \mu^2 L^{7/4}$")
for ax, label in zip(axes, labels, strict=True):
    ax.axvline(7.2, color="k", linestyle=":")
    ax.set(xlabel="kT / D", ylabel=label)
axes[0].legend()
save(figure)
