"""Clocking grows and shrinks a domain in out-of-plane square ice (the paper's Fig. 7b)."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

mm = hotspice.ASI.OOP_Square(
    200e-9,
    size(50, 20),
    major_axis=170e-9,
    moment=2.37e-16,
    E_B=hotspice.utils.eV_to_J(60),
    E_B_std=0.05,
    seed=1,
)
mm.initialize_m("AFM", angle=np.pi)
clock = hotspice.io.OOPSquareChessStepsInputter(
    hotspice.io.RandomBinaryDatastream(), magnitude=0.048
)
grown = []

figure, axes = plt.subplots(2, 6, figsize=(13, 4.8), layout="constrained")
for bit, row in zip((1, 0), axes, strict=True):
    for cycle, ax in enumerate(row, 1):
        clock.input(mm, bit)
        grown.append(mm.get_domains().mean())
        hotspice.plottools.show_domains(mm, ax=ax)
        ax.set_title(f"{'BA'[bit]} {cycle}")
        ax.set_axis_off()
print("fraction in the new domain:", np.round(grown, 2))
save(figure)
