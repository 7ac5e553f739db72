"""Square ice loses its order as one sublattice rises towards 0.419 a above the other."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice
from hotspice_core import observables, plottools

A, MOMENT = 500e-9, 2e-16
D = 1e-7 * MOMENT**2 / A**3 / hotspice.kB  # K
OFFSETS = size([0, 0.1, 0.2, 0.3, 0.35, 0.38, 0.39, 0.4, 0.41, 0.419, 0.44], [0.35, 0.419])
SHOWN = (0.39, 0.419, 0.44)


def sampled_states(mm: hotspice.Magnets) -> np.ndarray:
    """At this temperature the ice rule holds, so loops do most of the sampling."""
    for _ in range(size(300, 20)):
        mm.progress(MCsteps_max=5)
        mm.loop_moves(mm.n)
    states = []
    for _ in range(size(200, 10)):
        mm.progress(MCsteps_max=2)
        mm.loop_moves(mm.n)
        states.append(mm.m.copy())
    return np.array(states)


figure, (curve, *maps) = plt.subplots(1, 4, figsize=(15, 3.5), layout="constrained")
mm = hotspice.ASI.IP_Square(A, size(48, 16), T=1.7 * D, moment=MOMENT, PBC="ewald", seed=1)
mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
order, type_one = [], []
for offset in OFFSETS:
    mm.z = offset * A * (mm.angles > 0)
    states = sampled_states(mm)
    order.append(np.mean([abs(observables.staggered_order(mm, m)) for m in states]))
    type_one.append(np.mean([observables.vertex_populations(mm, m)[0] for m in states]))
    print(f"offset {offset:g} a: order {order[-1]:.2f}, type I {type_one[-1]:.2f}")
    if offset in SHOWN:
        ax = maps[SHOWN.index(offset)]
        plottools.show_structure_factor(mm, states, vmax=5, ax=ax)
        ax.set_title(f"offset {offset:g} a")
curve.plot(OFFSETS, order, "o-", label="staggered order")
curve.plot(OFFSETS, type_one, "s-", label="type I vertices")
curve.axvline(0.419, color="k", linestyle=":")
curve.set(xlabel="height offset / a", title="at kT = 1.7 D")
curve.legend()
save(figure)
