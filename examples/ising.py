"""The Ising model against Onsager's solution (the paper's Fig. 3a and b)."""

import matplotlib.pyplot as plt
import numpy as np
from _common import save, size

import hotspice_core as hotspice

CRITICAL = np.log(1 + np.sqrt(2)) / 2  # J/kT at Tc


def onsager(T: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The magnetisation and the neighbour correlation, at T in units of Tc."""
    sinh, tanh = np.sinh(2 * CRITICAL / T), np.tanh(2 * CRITICAL / T)
    modulus = 2 * sinh / (1 + sinh**2)
    phi = (np.arange(5000) + 0.5) * np.pi / 10_000
    elliptic = np.mean((1 - np.outer(modulus, np.sin(phi)) ** 2) ** -0.5, axis=1)
    return np.maximum(1 - sinh**-4, 0) ** 0.125, (1 + (2 * tanh**2 - 1) * elliptic) / (2 * tanh)


exchange = hotspice.ExchangeEnergy(CRITICAL * hotspice.kB)  # Tc is 1 K
mm = hotspice.ASI.OOP_Square(
    1, size(800, 64), energies=[exchange], PBC=True, pattern="uniform", seed=1
)
mm.params.UPDATE_SCHEME = hotspice.Scheme.METROPOLIS
T = np.linspace(0.9, 1.1, 21)
sweep = hotspice.protocols.temperature_sweep(
    mm, T, 20, equilibrate=800, MCsteps=40, observables="correlation_NN"
)
measured = sweep["magnetization"].values, sweep["correlation_NN"].mean("sample").values

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
fine = np.linspace(0.9, 1.1, 400)
for ax, name, ours, curve, exact in zip(
    axes,
    ("magnetisation", "neighbour correlation"),
    measured,
    onsager(fine),
    onsager(T),
    strict=True,
):
    ax.plot(fine, curve, "k", label="Onsager")
    ax.plot(T, ours, "o", label=f"{mm.nx} x {mm.ny}, 1600 MC steps")
    ax.set(xlabel="T / Tc", ylabel=name)
    print(
        f"{name} at 0.9 Tc: {ours[0]:.4f} (exact {exact[0]:.4f}); at 1.1 Tc: "
        f"{ours[-1]:.4f} (exact {exact[-1]:.4f})"
    )
axes[0].legend()
save(figure)
