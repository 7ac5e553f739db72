"""Fits the barrier, the coupling and the exchange of three real samples to their MFM images.

A. Kurenkov et al. (arXiv:2408.12182) saturated open 11 x 11 arrays of upright discs, left them at
300 K, and imaged them twice. The figures below are those that J. Maes fits in his thesis (Ghent
University), where each fit takes about a thousand steps of 5 s.
"""

import time
import warnings

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice
from hotspice_core import observables, protocols

KT, DIAMETER, TIMES = hotspice.kB * 300, 170e-9, [1e3, 7e7]  # J, m, s
# By the gap between discs [nm]: the mean spin m, and q = (1 - correlation) / 2 of three shells of
# neighbours, at both times.
MEASURED = {
    20: {"m": [0.471, 0.306], "q1": [0.436, 0.529], "q2": [0.448, 0.506], "q3": [0.386, 0.445]},
    25: {"m": [0.719, 0.488], "q1": [0.278, 0.501], "q2": [0.285, 0.360], "q3": [0.225, 0.355]},
    30: {"m": [0.752, 0.488], "q1": [0.249, 0.459], "q2": [0.252, 0.382], "q3": [0.202, 0.387]},
}
THESIS = {20: (58.7, 11.98, 6.5), 25: (66.5, 5.59, -0.4), 30: (63.1, 5.52, 0.8)}
BOUNDS = {"barrier": (45, 110), "coupling": (1, 25), "J": (-5, 15)}  # all in kT


def relaxed(gap: float, barrier: float, coupling: float, J: float) -> dict[str, np.ndarray]:
    """Each quantity as (member, time)."""
    mm = hotspice.ASI.OOP_Square(
        DIAMETER + gap * 1e-9, 11, E_B=barrier * KT, major_axis=DIAMETER, pattern="uniform"
    )
    mm.get_energy("dipolar").set_NN_interaction(coupling * KT)
    mm.add_energy(hotspice.ExchangeEnergy(J * KT))
    ensemble = hotspice.Ensemble(mm, 200, E_B_std=0.05, seed=1)
    # Far from the fit, discs may flicker without end. The limit cuts those runs short.
    states = protocols.drive(ensemble, TIMES, snapshots=1, MCsteps_max=4)["m"].values
    shells = {f"q{N}": (1 - observables.correlation_NN(mm, states, N)) / 2 for N in (1, 2, 3)}
    return {"m": states.mean(axis=(-2, -1))} | shells


figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), sharey=True, layout="constrained")
for ax, gap in zip(axes, size([20, 25, 30], [25]), strict=False):
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # They are printed below.
        result = hotspice.fit(lambda gap=gap, **own: relaxed(gap, **own), MEASURED[gap], BOUNDS)
    print(f"gap of {gap} nm: {result.evaluations} runs in {time.perf_counter() - began:.1f} s")
    print(result)
    print("thesis:", dict(zip(BOUNDS, THESIS[gap], strict=True)), end="\n\n")
    result.show(TIMES, ax=ax)
    ax.set(xlabel="t (s)", title=f"gap of {gap} nm")
save(figure)
