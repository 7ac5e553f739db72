"""Avalanches in a million thick islands, which a slowly rising field reverses."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

ANGLE = np.radians(30)
FIELDS = np.linspace(0.005, 0.045, size(400_000, 20_000))

mm = hotspice.ASI.IP_Pinwheel(594e-9, size(1415, 101), moment=5.9e-16, seed=1)
mm.initialize_m("uniform", angle=ANGLE + np.pi)
rule = hotspice.StonerWohlfarth(np.random.default_rng(1).normal(0.06, 0.003, mm.shape))
sweep = hotspice.protocols.field_sweep(mm, FIELDS, ANGLE, rule=rule, events=True)

# The steps are so fine that those with a switch mostly hold one avalanche.
steps = sweep["event_step"].values
sizes = np.bincount(steps, minlength=len(FIELDS))
print(
    f"{mm.switches} switches of {mm.n} magnets, in {np.count_nonzero(sizes)} avalanches; "
    f"the largest has {sizes.max()}"
)

figure, (curve, where, distribution) = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
along = sweep["m_avg_x"] * np.cos(ANGLE) + sweep["m_avg_y"] * np.sin(ANGLE)
curve.plot(1e3 * FIELDS, along)
curve.set(xlabel="B (mT)", ylabel="magnetisation along the field")

image = np.ones(((mm.ny + 1) // 2, (mm.nx + 1) // 2))
np.maximum.at(image, (sweep["event_iy"].values // 2, sweep["event_ix"].values // 2), sizes[steps])
extent = 1e6 * np.array([0, mm.xx.max(), 0, mm.yy.max()])
shown = where.imshow(image, origin="lower", extent=extent, norm="log", cmap="magma")
where.set(xlabel="x (µm)", ylabel="y (µm)")
figure.colorbar(shown, label="largest avalanche that a cell took part in")

edges = np.unique(np.geomspace(1, sizes.max() + 1, 25).round())
density = np.histogram(sizes, edges - 0.5, density=True)[0]
distribution.loglog(np.sqrt(edges[:-1] * (edges[1:] - 1))[density > 0], density[density > 0], "o")
distribution.set(xlabel="switches in an avalanche", ylabel="probability")
save(figure)
