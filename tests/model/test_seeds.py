"""Repeats differ where they should, and nowhere else."""

import copy
import os
import pickle

import brute_force as bf
import numpy as np
import pytest

import hotspice_core as hs
from hotspice_core import protocols, sweeps


def start(scheme="Neel", **keywords):
    params = hs.SimParams(UPDATE_SCHEME=scheme, METROPOLIS_TIME=True)
    return hs.ASI.IP_Square(
        bf.A, 13, moment=bf.moment_for(0.02), E_B=bf.KT, params=params, **{"seed": 1} | keywords
    )


def outcome(mm):
    mm.progress(MCsteps_max=3)
    return mm.E_tot


@pytest.mark.parametrize("scheme", ["Neel", "Metropolis"])
def test_reseeding_keeps_the_state_and_changes_the_future(scheme):
    mm = start(scheme)
    mm.progress(1e-10)
    copies = [copy.copy(mm) for _ in range(5)]
    for twin, seed in zip(copies, (5, 5, 6, None, None), strict=True):
        twin.reseed(seed)
        assert np.array_equal(twin.m, mm.m) and twin.t == mm.t and seed in (None, twin.seed)
    ends = [outcome(twin) for twin in (*copies, mm)]
    assert ends[0] == ends[1] and len(set(ends)) == 5


@pytest.mark.parametrize("source", ["checkpoint", "pickle", "constant", "nested", "closure"])
@pytest.mark.parametrize("run", [outcome, lambda mm: protocols.record(mm, 3)["t"].values[-1]])
def test_repeats_from_one_simulation_are_independent(source, run, tmp_path):
    original = start()
    original.save(tmp_path / "start.npz")
    pickled = pickle.dumps(original)

    def job(mm, nested):
        made = {
            "checkpoint": lambda: hs.load(tmp_path / "start.npz"),
            "pickle": lambda: pickle.loads(pickled),
            "constant": lambda: mm,
            "nested": lambda: nested["mm"],
            "closure": lambda: copy.deepcopy(original),
        }[source]()
        return {"end": run(made), "threads": made.threads}

    parameters = {"mm": original, "nested": {"mm": original}}
    first, second = (sweeps.run(job, parameters, repeats=4, seed=1, workers=1) for _ in range(2))
    assert len(np.unique(first["end"])) == 4 and first.identical(second)
    assert (first["threads"] == 1).all()
    assert outcome(hs.load(tmp_path / "start.npz")) == outcome(original)


def test_a_point_resumes_its_own_checkpoint_exactly(tmp_path):
    def job():
        mm = start()
        mm.save(tmp_path / "own.npz")
        return [outcome(each) for each in (hs.load(tmp_path / "own.npz"), copy.copy(mm), mm)]

    assert set(sweeps.run(job, repeats=2, workers=1)["result"].values.flat) == {outcome(start())}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_workers_differ_unless_they_seed_alike():
    code = """
    import os, numpy as np, hotspice_core as hs
    np.random.seed(3)
    for child in range(5):
        if os.fork() == 0:
            if child > 2:
                np.random.seed(7)
            mm = hs.ASI.OOP_Square(1, 3, E_B=1, E_B_std=0.1)
            print(mm.seed, mm.E_B_avg, flush=True)
            os._exit(0)
        os.wait()
    """
    output = bf.python(code)
    np.random.seed(7)
    seeded = hs.ASI.OOP_Square(1, 3, E_B=1, E_B_std=0.1)
    assert output.splitlines()[3:] == [f"{seeded.seed} {seeded.E_B_avg}"] * 2
    assert len(set(output.split())) == 8 and bf.python(code) == output
