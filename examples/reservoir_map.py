"""Memory and nonlinearity of clocked out-of-plane square ice, against field and spacing."""

import numpy as np
from _common import save, size

import hotspice_core as hotspice
from hotspice_core import experiments, io


class ClockedSquareIce(experiments.Sweep):
    def create_experiment(self, params: dict[str, float]) -> experiments.TaskAgnosticExperiment:
        mm = hotspice.ASI.OOP_Square(
            1e-9 * params["spacing"],
            20,
            major_axis=170e-9,
            moment=2.37e-16,
            E_B=hotspice.utils.eV_to_J(60),
            E_B_std=0.05,
        )
        clock = io.OOPSquareChessStepsInputter(
            io.RandomBinaryDatastream(), magnitude=1e-3 * params["field"]
        )
        return experiments.TaskAgnosticExperiment(clock, io.OOPSquareChessOutputReader(5, 5), mm)


sweep = ClockedSquareIce(
    field=np.linspace(38, 60, size(12, 3)),
    spacing=np.linspace(180, 260, size(9, 2)),
    names={"MC": "memory capacity", "NL": "nonlinearity"},
    units={"field": "mT", "spacing": "nm"},
)
results = hotspice.sweeps.run(sweep, seed=1, run_kwargs={"N": size(1000, 100)})
save(hotspice.plottools.show_sweep(results, ["MC", "NL"], show=False))

memory = results["MC"].mean("repeat")
best = {name: float(results[name][index]) for name, index in memory.argmax(...).items()}
print(
    f"most memory: {float(memory.max()):.2f}, at {best['field']:.0f} mT and "
    f"{best['spacing']:.0f} nm"
)
np.random.seed(1)
experiment = sweep.create_experiment(best)
experiment.run(N=size(3000, 300))
print(experiments.score_delayed_xor(experiment.u, experiment.y))
