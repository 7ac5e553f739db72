"""The coercive field of square ice against the angle, the temperature and the rate of the sweep.

Each point is the mean of an ensemble, under coherent rotation and under a thermal astroid. Moments
stay on their axes, so this is the field at which the islands switch; canting is not counted.
"""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

MOMENT, B_K = 1e-17, 0.08  # A m², T. The barrier is 97 kT at 300 K.
B_MAX, POINTS = 0.06, size(300, 100)
USUAL = {"degrees": 45.0, "T": 300.0, "rate": 1e-3}  # the last in T/s
SCANS = {
    "degrees": (np.linspace(5, 85, size(9, 3)), "angle to the x axis [degrees]"),
    "T": (np.linspace(0, 600, size(7, 3)), "T [K]"),
    "rate": (np.geomspace(1e-5, 1e3, size(9, 3)), "sweep rate [T/s]"),
}
RULES = {
    "coherent rotation": None,
    "thermal astroid": hotspice.StonerWohlfarth(B_K, nucleation_moment=MOMENT, B_k_std=0.05),
}


def coercivity(
    rule: hotspice.StonerWohlfarth | None, degrees: float, T: float, rate: float
) -> tuple[float, float]:
    """The mean and its standard error [mT]."""
    mm = hotspice.ASI.IP_Square(200e-9, 11, moment=MOMENT, E_B=MOMENT * B_K / 2, T=T)
    mm.params.ENERGY_BARRIER_METHOD = "coherent"
    ensemble = hotspice.Ensemble(mm, size(20, 4), E_B_std=0 if rule else 0.05, seed=1)
    hold = 2 * B_MAX / POINTS / rate
    loops = hotspice.protocols.hysteresis(
        ensemble, B_MAX, np.radians(degrees), POINTS, rule=rule, progress=False,
        t_max=hold, MCsteps_max=np.inf, time_resolution=hold,
    )  # fmt: skip
    fields = 1e3 * np.asarray(hotspice.observables.coercive_field(loops))
    return fields.mean(), fields.std(ddof=1) / np.sqrt(len(fields))


figure, axes = plt.subplots(1, 3, figsize=(11, 3.4), sharey=True, layout="constrained")
for law, rule in RULES.items():
    for ax, (name, (values, label)) in zip(axes, SCANS.items(), strict=True):
        means, errors = np.transpose([coercivity(rule, **USUAL | {name: one}) for one in values])
        ax.errorbar(values, means, errors, marker="o", label=law)
        ax.set(xlabel=label, xscale="log" if name == "rate" else "linear")
        if name == "T":
            print(f"{law}: {means[0]:.1f} mT at 0 K, and {means[-1]:.1f} mT at {values[-1]:.0f} K")
axes[0].set(ylabel="coercive field [mT]", ylim=(0, None))
axes[0].legend()
figure.suptitle("Unless varied: 45°, 300 K and 1 mT/s")
save(figure)
