"""Six clock cycles one way and six back move domain walls through pinwheel ice (the paper's Fig.
7a).
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

np.random.seed(2)  # the paper's sample; how far the walls get varies a lot between samples
mm = hotspice.ASI.IP_Pinwheel(
    248e-9,
    size(101, 41),
    angle=np.radians(4),
    moment=3e-16,
    E_B=hotspice.utils.eV_to_J(110),
    E_B_std=0.05,
    T=1,
    m_perp_factor=0.4,
    pattern="uniform",
)
clock = hotspice.io.PinwheelClockingInputter(hotspice.io.RandomBinaryDatastream(), magnitude=0.053)
start, switched = mm.m.copy(), []

figure, axes = plt.subplots(2, 6, figsize=(13, 4.8), layout="constrained")
for bit, row in zip((1, 0), axes, strict=True):
    for cycle, ax in enumerate(row, 1):
        clock.input(mm, bit)
        switched.append(np.count_nonzero(mm.m != start) / mm.n)
        hotspice.plottools.show_m(mm, arrows=False, wheel=ax is axes[0, -1], ax=ax)
        ax.set_title(f"{'BA'[bit]} {cycle}")
        ax.set_axis_off()
print("fraction switched:", np.round(switched, 2))
save(figure)
