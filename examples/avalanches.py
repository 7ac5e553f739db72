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

corner = np.maximum(sweep["event_iy"].values, sweep["event_ix"].values) < 101
sites = sweep["event_iy"].values[corner], sweep["event_ix"].values[corner]
x, y = 1e6 * mm.xx[sites], 1e6 * mm.yy[sites]
style = {"marker": "D", "cmap": "magma_r", "norm": "log", "linewidths": 0}
shown = where.scatter(x, y, s=14, c=sizes[steps[corner]], **style)
where.set(xlabel="x (µm)", ylabel="y (µm)", title="one corner of the array", aspect="equal")
figure.colorbar(shown, label="size of the magnet's avalanche")

edges = np.unique(np.geomspace(1, sizes.max() + 1, 25).round())
density = np.histogram(sizes, edges - 0.5, density=True)[0]
distribution.loglog(np.sqrt(edges[:-1] * (edges[1:] - 1))[density > 0], density[density > 0], "o")
distribution.set(xlabel="switches in an avalanche", ylabel="probability")
save(figure)
