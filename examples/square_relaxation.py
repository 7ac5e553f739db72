"""A saturated square ice of 470 x 170 x 3 nm islands relaxes for eight hours at 280 K."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

HOURS = 8
SATURATION = 600e3  # A/m

mm = hotspice.ASI.IP_Square(
    600e-9,
    size(121, 41),
    moment=SATURATION * 470e-9 * 170e-9 * 3e-9,
    E_B=hotspice.utils.eV_to_J(1),
    E_B_std=0.1,
    T=280,
    pattern="uniform",
    seed=1,
)
times = np.geomspace(1e-4, 3600 * HOURS, 80)
run = hotspice.protocols.drive(
    mm,
    times,
    attempt_freq=1e12,
    time_resolution=times / 1000,
    observables={"vertices": hotspice.observables.vertex_populations},
)
populations = run["vertices"].values
print(f"after {mm.t / 3600:g} hours, vertices of types I to IV: {populations[-1].round(3)}")

figure, (curves, state) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
curves.semilogx(times, populations, label=["type I", "type II", "type III", "type IV"])
curves.semilogx(times, run["m_avg"] * np.sqrt(2), "k:", label="remanence")
curves.set(xlabel="t (s)", ylabel="fraction")
curves.legend(loc="center left")
hotspice.plottools.show_domains(mm, ax=state)
state.set_title(f"ground-state domains after {HOURS} hours")
save(figure)
