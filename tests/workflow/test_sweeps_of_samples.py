"""Sweeps over a simulation or an ensemble that was built outside, and the analysis of a point."""

import pickle

import numpy as np
import pytest
from brute_force import KT, A, metropolis, moment_for

import hotspice_core as hs
from hotspice_core import observables, plottools, protocols, sweeps

RULE = hs.StonerWohlfarth(0.08, B_k_std=0.1)


def sample(members, seed=1):
    mm = hs.ASI.IP_Square(A, 5, moment=moment_for(0.1), seed=seed)
    return hs.Ensemble(mm, members, seed=seed) if members else mm


def disorder_and_noise(subject, x):
    subject.progress(np.inf, 2)
    stored = pickle.loads(pickle.dumps(subject))
    return {"B_k": RULE.switching_fields(stored), "t": subject.t}


@pytest.mark.parametrize("members", [0, 3])
def test_a_sample_keeps_its_switching_fields_and_gets_new_noise(members, tmp_path):
    def run(seed):
        grid = {"subject": sample(members, seed), "x": [0, 1]}
        return sweeps.run(disorder_and_noise, grid, workers=1, folder=tmp_path).isel(repeat=0)

    results = run(1)
    for fields in results["B_k"].values:
        np.testing.assert_array_equal(fields, RULE.switching_fields(sample(members)))
    assert np.all(results["t"][0] != results["t"][1])
    assert run(1).equals(results)
    with pytest.raises(ValueError, match="seed of the disorder in B_k changed"):
        run(2)


@pytest.mark.parametrize("members", [0, 3])
def test_one_object_that_runs_in_two_points_warns(members):
    subject = sample(members)
    with pytest.warns(UserWarning, match="where another point of a sweep left it"):
        sweeps.run(lambda x: subject.progress(np.inf, 1)[1], {"x": [0, 1]}, workers=1)


def test_a_point_is_analysed_along_its_own_field_where_the_sweep_has_one_too():
    def job(B):
        mm = hs.ASI.IP_Square(A, 5, moment=4e-17, E_B=200 * KT, seed=1)
        return protocols.hysteresis(mm, B, 0.3, 51, snapshots=50)

    point = sweeps.run(job, {"B": [0.1, 0.2]}, workers=1).isel(B=0, repeat=0)
    alone = job(0.1)
    assert observables.coercive_field(point) == observables.coercive_field(alone)
    line = plottools.show_curve(point, show=False).axes[0].lines[0]
    np.testing.assert_array_equal(line.get_xdata(), alone["B"])
    with pytest.raises(ValueError, match="no field B for each"):
        observables.coercive_field(point.drop_vars("B_result"))


@pytest.mark.filterwarnings("ignore:.*(entropy|temperatures)")
def test_the_entropy_of_a_point_has_its_own_temperatures():
    def job(T):
        mm = sample(0)
        mm.params = metropolis()
        return protocols.temperature_sweep(mm, T * np.array([30, 10, 3.0]), 400)

    point = sweeps.run(job, {"T": [100, 200]}, workers=1).isel(T=0, repeat=0)
    np.testing.assert_allclose(
        observables.entropy(point)["entropy"], observables.entropy(job(100))["entropy"]
    )


def test_ensembles_of_several_sizes_say_where_to_average():
    results = sweeps.run(lambda n: protocols.record(sample(n), 2), {"n": [2, 3]}, workers=1)
    with pytest.raises(ValueError, match="within the job"):
        observables.ensemble_mean(results)
