"""Dipolar kagome ice, cooled through its ice, charge-ordered and spin-ordered regimes.

This takes the infinite periodic sum, loop moves and parallel tempering.
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice
from hotspice_core import observables

# The ordered state repeats every three cells along x.
mm = hotspice.ASI.IP_Kagome(
    1e-6, nx=size(48, 12), ny=size(28, 8), PBC="ewald", pattern="random", seed=1
)
mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
unit = mm.get_energy("dipolar").get_NN_interaction() / hotspice.kB  # K
T = np.geomspace(0.03, 5, size(64, 16))
samples = size(6000, 400)
result = hotspice.protocols.parallel_tempering(
    mm, T * unit, samples, equilibrate=samples / 2, loops=size(20, 4), snapshots=samples // 40
)

snapshots = result["m"].values
ice_rule = [
    np.mean([np.abs(observables.vertices(mm, m).charge) == 1 for m in states])
    for states in snapshots
]
charge_order = [
    np.mean([abs(observables.charge_order(mm, m)) for m in states]) for states in snapshots
]

figure, axes = plt.subplot_mosaic("AAABBB;ccddee", figsize=(13, 8.5), layout="constrained")
heat = result["heat_capacity"].values
axes["A"].errorbar(T, heat, result["heat_capacity_error"], fmt=".-")
axes["A"].set(xscale="log", xlabel="kT / neighbour energy", ylabel="heat capacity per magnet (kB)")
axes["B"].semilogx(T, ice_rule, ".-", label="vertices that obey the ice rule")
axes["B"].semilogx(T, charge_order, ".-", label="charge order")
axes["B"].set(xlabel="kT / neighbour energy")
axes["B"].legend()
for panel, name, temperature in (
    ("c", "spin order", 0.03),
    ("d", "charge order", 0.13),
    ("e", "ice", 0.4),
):
    rung = np.abs(T - temperature).argmin()
    hotspice.plottools.show_structure_factor(mm, result["m"].values[rung], ax=axes[panel])
    axes[panel].set_title(f"{name}, kT = {T[rung]:.3f}")
    print(
        f"{name}, kT = {T[rung]:.3f}: ice rule {ice_rule[rung]:.3f}, charge order "
        f"{charge_order[rung]:.3f}"
    )
print(
    f"{mm.n} magnets; lowest swap rate {float(result['swap_rate'].min()):.2f}, "
    f"{result.attrs['round_trips']} round trips"
)
save(figure)
