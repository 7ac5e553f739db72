"""What test_released.py opens. Run this with a release installed, to store that release's files."""

import dataclasses
import functools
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


def samples():
    """What version 3 of checkpoints added."""
    common = {"moment": 6e-17, "E_B": 2e-20, "pattern": "random"}
    islands = hs.Islands(4e-7, 1e-7, 3e-9, "ellipse", Msat=2e5)
    rates = np.linspace(1e9, 1e10, 36).reshape(6, 6)
    raised = hs.ASI.IP_Square(
        1e-6, 6, PBC="ewald", islands=islands, attempt_freq=rates, seed=5, **common
    )
    raised.z = 2e-7 * (raised.angles > 0)
    raised.pinned[1] = True
    chain = np.diag(np.full(raised.n - 1, 1e-21), 1)
    raised.add_energy(hs.CouplingEnergy(chain + chain.T, perp=chain))
    x, y = 1e-6 * np.indices((3, 4)).reshape(2, -1)
    tilted = hs.ASI.FreeForm(
        x, y, np.arange(12.0), z=x / 3, tilt=np.linspace(-1, 1, 12), seed=6, **common
    )
    tilted.add_energy(hs.ZeemanEnergy(1e-4, 0.3, 0.5))
    tilted.unreadable[0, 5] = True
    slowed = hs.ASI.IP_Kagome(1e-6, 9, seed=7, **common)
    slowed.progress(1e-4, np.inf, time_resolution=1e-6)
    network = hs.ASI.IP_Brickwork(1e-6, 2, seed=8, **common)
    return {"raised": raised, "tilted": tilted, "slowed": slowed, "network": network}


def sample_summary(mm):
    volume = 0 if mm.islands is None else np.sum(mm.islands.volume)
    grids = mm.z, mm.tilt, mm.pinned, mm.unreadable, mm.attempt_freq, mm.E_perp
    return np.concatenate([*grids, volume], axis=None)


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


@dataclasses.dataclass
class Recipe:
    thickness: float
    profile: object = None


def profile(x, slope=1):
    return slope * x


def job_of_recipes(value, data):
    return np.random.random()


def sweep_of_recipes(folder, name=None):
    """Values whose seeds came from their repr, and from a snapshot of version 3."""
    values = [
        Recipe(np.float64(2e-9)),
        Path("data/sample.csv"),
        functools.partial(profile, slope=2),
        hs.CouplingEnergy(1 - np.eye(2)),
        hs.StonerWohlfarth(0.2),
        {"a": [1, 2.5]},
        hs.ASI.OOP_Square(1, 2, z=1, pinned=True, attempt_freq=2, seed=1),
    ]
    grid = {"value": values, "data": Recipe(1)}
    return hs.sweeps.run(job_of_recipes, grid, folder=folder, workers=1, name=name)


def sweep_of_settings(folder):
    values = [hs.SimParams(), hs.SimParams(ENERGY_BARRIER_METHOD="parabolic")]
    grid = {"value": values, "data": hs.SimParams(UPDATE_SCHEME="Metropolis")}
    return hs.sweeps.run(job_of_recipes, grid, folder=folder, workers=1)


def ensemble():
    """With what version 4 of checkpoints added, and each member's own rate scaling."""
    params = hs.SimParams(ENERGY_BARRIER_METHOD="coherent")
    lattice = hs.ASI.IP_Square(1e-6, 5, moment=6e-17, E_B=2e-20, seed=9)
    mm = hs.ASI.FreeForm.from_magnets(lattice, position_std=1e-8, params=params, seed=10)
    members = hs.Ensemble(mm, 3, E_B_std=0.1, moment_std=0.1, pattern="random", seed=11)
    members.T = [250, 300, 350]
    members.progress(1e-5, np.inf, time_resolution=1e-7)
    return members


def ensemble_summary(members):
    fields = hs.StonerWohlfarth(0.2, B_k_std=0.1).switching_fields(members)
    order = hs.observables.staggered_order(members)
    grids = members.m, members.T, members.E_B, members.moment, fields, order
    return np.concatenate([*grids, members.t, members.switches, members.E_tot], axis=None)


def job_with_labels(B_max):
    return hs.protocols.hysteresis(hs.ASI.IP_Square(1e-6, 3), B_max, 0.5, 3)[["M"]]


def labelled_sweep(folder):
    return hs.sweeps.run(job_with_labels, {"B_max": [0.1, 0.2]}, folder=folder, workers=1)


if __name__ == "__main__":
    folder, expected = Path(sys.argv[1]), {}
    folder.mkdir()
    for name, mm in (simulations() | samples()).items():
        mm.progress(**({"time_resolution": 1e-6} if name == "slowed" else {}))
        mm.history_save()
        mm.save(folder / f"{name}.npz")
        if name != "twice":
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(mm))
        expected[name], expected[f"{name}_sample"] = summary(mm), sample_summary(mm)
    (folder / "values.pkl").write_bytes(pickle.dumps(values()))
    expected["objects"] = sweep_of_objects(folder / "objects")["result"]
    expected["recipes"] = sweep_of_recipes(folder / "recipes")["result"]
    expected["named"] = sweep_of_recipes(folder / "named", "recipes")["result"]
    expected["settings"] = sweep_of_settings(folder / "settings")["result"]
    if hasattr(hs, "Ensemble"):
        (folder / "ensemble").mkdir()
        (members := ensemble()).save(folder / "ensemble" / "members.npz")
        (folder / "ensemble" / "members.pickle").write_bytes(pickle.dumps(members))
        expected["ensemble"] = ensemble_summary(members)
        expected["labelled"] = labelled_sweep(folder / "labelled")["M"]
    table = hs.utils.Data({"T": [1.5, 2.5]}, {"n": 4}, {"creator": "write.py"})
    table.save(folder / "results", "table", timestamp=False)
    hs.utils.save_results({"a": 1}, np.arange(3), outdir=folder / "results", copy_script=False)
    np.savez_compressed(
        folder / "expected.npz", sweep=sweep(folder / "sweep")["result"], **expected
    )
