"""Delayed XOR from a clocked pinwheel ice, against the size and the spread of the clock's field."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from _common import save, size

import hotspice_core as hotspice
from hotspice_core import experiments, io

FIELD, SPREAD = 77.8, 12  # mT and degrees


class XorExperiment(experiments.TaskAgnosticExperiment):
    def calculate_all(self) -> dict[str, float]:
        score = experiments.score_delayed_xor(self.u, self.y)
        self.results = {"XOR": score.reservoir, "baseline": score.baseline}
        return self.results


class ClockedPinwheel(experiments.Sweep):
    def create_experiment(self, params: dict[str, float]) -> XorExperiment:
        mm = hotspice.ASI.IP_Pinwheel(300e-9, 21, moment=2.7e-16)
        clock = io.PinwheelClockingInputter(
            io.RandomBinaryDatastream(),
            magnitude=1e-3 * params["field"],
            spread=np.radians(params["spread"]),
            rule=hotspice.StonerWohlfarth(0.2, b=0.38, c=1, beta=1.3, gamma=3.6, B_k_std=0.1),
        )
        return XorExperiment(clock, io.RegionalOutputReader(5, 5), mm)


def scores(field: np.ndarray, spread: np.ndarray, samples: int, seed: int) -> xr.Dataset:
    """Each repeat is a sample with its own switching fields and its own input."""
    sweep = ClockedPinwheel(field=field, spread=spread)
    return hotspice.sweeps.run(sweep, repeats=samples, seed=seed, run_kwargs={"N": size(1000, 400)})


grid = scores(np.linspace(68, 90, size(12, 2)), np.linspace(4, 28, size(7, 2)), size(2, 1), seed=1)
chosen = scores(np.array([FIELD]), np.array([SPREAD]), size(10, 3), seed=2)
reservoir, baseline = chosen["XOR"].values.ravel(), chosen["baseline"].values.ravel()
print(
    f"delayed XOR at {FIELD} mT and {SPREAD} degrees, on {len(reservoir)} samples: accuracy "
    f"{reservoir.mean():.3f}, at worst {reservoir.min():.3f} (no reservoir: {baseline.mean():.3f})"
)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
accuracy = grid["XOR"].mean("repeat").transpose("spread", "field")
mesh = left.pcolormesh(grid["field"], grid["spread"], accuracy, vmin=0.5, vmax=1)
figure.colorbar(mesh, label="accuracy")
left.plot(FIELD, SPREAD, "rx")
left.set(xlabel="field [mT]", ylabel="spread [degrees]", title="Delayed XOR")
numbers = np.arange(1, len(reservoir) + 1)
right.plot(numbers, reservoir, "o", label="reservoir")
right.plot(numbers, baseline, "s", label="best linear readout of the inputs")
right.axhline(0.5, color="grey", linestyle=":", label="chance")
right.set(xlabel="sample", ylabel="accuracy", xticks=numbers, title="At the cross")
right.legend(loc=(0.03, 0.12))
save(figure)
