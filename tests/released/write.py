"""What test_released.py opens. Run this with a release installed, to store that release's files."""

import pickle
import sys
from pathlib import Path

import numpy as np

import hotspice_core as hs


def simulations():
    class Near(hs.DipolarEnergy):
        pass

    terms = [hs.DiMonopolarEnergy(), hs.ExchangeEnergy(1e-21), hs.ZeemanEnergy(np.eye(8) * 1e-3, 1)]
    kagome = hs.ASI.IP_Kagome(
        1e-6, nx=8, ny=8, PBC=True, E_B=1e-20, E_B_std=0.1, energies=terms, seed=1
    )
    kagome.occupation[0, 1] = 0
    free = hs.ASI.FreeForm.from_magnets(
        kagome, position_std=2e-8, angle_std=0.02, energies=[hs.ExchangeEnergy(1e-21)], seed=2
    )
    cairo = hs.ASI.OOP_Cairo(
        1e-6, 8, beta=2, params=hs.SimParams(UPDATE_SCHEME="Metropolis"), seed=3
    )
    twice = hs.ASI.OOP_Square(1e-6, 3, energies=[hs.DipolarEnergy(), Near(0.5)], seed=4)
    return {"kagome": kagome, "free": free, "cairo": cairo, "twice": twice}


def summary(mm):
    counters = [mm.E_tot, mm.t, mm.switches, mm.seed, mm.correlation_NN(), *mm.history.E]
    return np.concatenate([mm.m, mm.E, mm.E_B, mm.xx, mm.angles, counters], axis=None)


def values():
    """Of the public classes, whose modules are private."""
    mm = hs.ASI.IP_Square(1e-6, 5, pattern="AFM", seed=1)
    mm.history_save()
    reader = hs.io.RegionalOutputReader(2, 1, mm)
    inputter = hs.io.FieldInputter(
        hs.io.RandomBinaryDatastream(seed=1), rule=hs.StonerWohlfarth(0.2)
    )
    return {
        "history": mm.history,
        "params": hs.SimParams(UPDATE_SCHEME="Wolff"),
        "cell": mm.unitcell,
        "field": hs.ZeemanEnergy(np.ones((5, 5)), 2),
        "estimate": hs.observables.mean([1, 3]),
        "experiment": hs.experiments.TaskAgnosticExperiment(inputter, reader, mm),
        "sweep": hs.experiments.Sweep(a=[1, 2], b=3),
        "classes": [hs.Energy, hs.ASI.Tiling, hs.load, hs.utils.full_obj_name],
    }


def job(T, size):
    return hs.ASI.OOP_Square(1e-6, size, T=T).seed % 1000 + np.random.random()


def sweep(folder):
    return hs.sweeps.run(job, {"T": [1, 2.5], "size": 2}, repeats=2, folder=folder, workers=1)


def job_of_objects(term, mm):
    return mm.seed % 1000 + np.random.random()


def sweep_of_objects(folder):
    """Their seeds and fingerprints follow from what they store."""
    terms = [hs.ZeemanEnergy(1e-3), hs.DiMonopolarEnergy()]
    arrays = [hs.ASI.IP_Square(1e-6, 3, energies=terms[:count], seed=1) for count in (1, 2)]
    values = {"term": [hs.ZeemanEnergy(1e-3), hs.DiMonopolarEnergy()], "mm": arrays}
    return hs.sweeps.run(job_of_objects, values, folder=folder, workers=1)


if __name__ == "__main__":
    folder, expected = Path(sys.argv[1]), {}
    folder.mkdir()
    for name, mm in simulations().items():
        mm.progress()
        mm.history_save()
        mm.save(folder / f"{name}.npz")
        if name != "twice":
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(mm))
        expected[name] = summary(mm)
    (folder / "values.pkl").write_bytes(pickle.dumps(values()))
    expected["objects"] = sweep_of_objects(folder / "objects")["result"]
    np.savez_compressed(
        folder / "expected.npz", sweep=sweep(folder / "sweep")["result"], **expected
    )
