"""Stripes from exchange against dipolar coupling (the paper's Fig. 3c)."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

dipolar, exchange = hotspice.DipolarEnergy(), hotspice.ExchangeEnergy(0)


def boundary(narrow: np.ndarray, wide: np.ndarray) -> float:
    """The delta at which two periodic patterns have the same energy on the infinite lattice."""
    terms = hotspice.DipolarEnergy(), hotspice.ExchangeEnergy()
    cell = hotspice.ASI.OOP_Square(1e-6, 4, PBC="ewald", energies=terms)
    terms[1].J = terms[0].get_NN_interaction() / 2
    energies = []
    for pattern in (narrow, wide):
        cell.m = np.broadcast_to(pattern, cell.shape)
        energies.append([term.E_tot for term in terms])
    magnetostatic, per_delta = np.subtract(*energies)
    return -magnetostatic / per_delta


single, double = np.array([1, -1, 1, -1]), np.array([1, 1, -1, -1])
boundaries = boundary(np.outer(single, single), single), boundary(single, double)
print(f"ground states change at delta = {boundaries[0]:.3f} and {boundaries[1]:.3f}")

mm = hotspice.ASI.OOP_Square(
    1e-6, size(200, 24), T=50, PBC=True, energies=[dipolar, exchange], seed=1
)
mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
figure, axes = plt.subplot_mosaic("AAAA;bcde", figsize=(10, 7), layout="constrained")
pictures = {10: "b", 34: "c", 66: "d", 80: "e"}
deltas, correlations = np.linspace(0, 4, 81), []
for step, delta in enumerate(deltas):
    exchange.J = delta * dipolar.get_NN_interaction() / 2
    run = hotspice.protocols.record(mm, 10, MCsteps_max=10, observables="correlation_NN", Q=np.inf)
    correlations.append(float(run["correlation_NN"][5:].mean()))
    if step in pictures:
        hotspice.plottools.show_m(mm, ax=axes[pictures[step]])
        axes[pictures[step]].set(
            title=f"delta = {delta:.1f}",
            xlim=(0, min(mm.x_max, 6e-5)),
            ylim=(0, min(mm.y_max, 6e-5)),
        )
        axes[pictures[step]].set_axis_off()
        print(f"delta = {delta:.1f}: correlation {correlations[-1]:.3f}")
axes["A"].plot(deltas, correlations, "o-")
axes["A"].vlines(boundaries, -1, 0.7, "k", ":")
axes["A"].set(xlabel="delta = 2 J / dipolar neighbour energy", ylabel="neighbour correlation")
save(figure)
