"""The lattices and their unit cells: the thirteen of the paper's Fig. 1, and three networks."""

import matplotlib.pyplot as plt
from _common import save

import hotspice_core as hotspice

COLUMNS = {
    "IP_Pinwheel": 11,
    "IP_Pinwheel_LuckyKnot": 8,
    "IP_Square": 11,
    "IP_Square_Open": 8,
    "IP_Ising": 6,
    "IP_Cairo": 21,
    "IP_Shakti": 25,
    "IP_Kagome": 21,
    "IP_Triangle": 21,
    "OOP_Cairo": 24,
    "OOP_Square": 7,
    "OOP_Honeycomb": 9,
    "OOP_Triangle": 15,
    "IP_Brickwork": 4,
    "IP_Shakti_Long": 2,
    "IP_Penrose": 9,
}

figure, axes = plt.subplots(4, 4, figsize=(11, 11), layout="constrained")
for ax, (name, columns) in zip(axes.flat, COLUMNS.items(), strict=False):
    shape = {"nx": columns, "ny": 16} if name == "OOP_Honeycomb" else {"n": columns}
    hotspice.plottools.show_lattice(getattr(hotspice.ASI, name)(1e-6, **shape), ax=ax)
    ax.set_title(name)
for ax in axes.flat:
    ax.set_axis_off()
save(figure)
