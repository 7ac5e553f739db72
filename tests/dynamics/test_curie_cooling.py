"""`time_resolution` in hot arrays and under slow ramps, as in cooling from the Curie point."""

import pickle

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core import protocols

FOREVER = {"MCsteps_max": np.inf}


def moment_scale(T):
    return ((850 - T) / 550) ** 0.45


def thick(size, seed=1, **keywords):
    """220 x 80 x 25 nm, on a 400 nm square lattice."""
    moment, barrier = 860e3 * 220e-9 * 80e-9 * 25e-9, hs.utils.eV_to_J(30)
    return hs.ASI.IP_Square(
        400e-9, size, moment=moment, E_B=barrier, E_B_std=0.05, seed=seed, **keywords
    )


def cool(mm, start, end, **keywords):
    """At 1 K/min, unless `t_max` is given."""
    settings = {"t_max": 3, "moment_scale": moment_scale} | FOREVER | keywords
    return protocols.anneal(mm, start, end, round(20 * (start - end)), **settings)


def test_free_magnets_are_slowed_within_a_few_events():
    """Counts of runs alone take 32 events for each factor of 8, so 300 here."""
    mm = hs.ASI.OOP_Square(A, 10, E_B=3 * KT, energies=[], seed=1)
    assert mm.progress(5, 20, time_resolution=1)[0] == 5


@pytest.mark.parametrize("T", [849.9, 849.7, 849.5])
def test_a_hot_array_is_slowed_at_once(T):
    """Counts of runs alone take some 300 events for each of a magnet's 64 transitions."""
    mm = thick(15)
    cool(mm, T, T - 0.1, time_resolution=1)
    assert mm.t == pytest.approx(6) and mm.switches < 2000 * mm.n


def test_a_slow_ramp_does_not_learn_the_factors_anew():
    """The barriers rise by 30 kT. Learning anew at every 2 kT takes 40,000 events per magnet."""
    mm = thick(11)
    cool(mm, 849.5, 820, time_resolution=1)
    assert mm.switches < 10_000 * mm.n
    assert hs.observables.vertex_populations(mm)[0] == 1


@pytest.mark.parametrize("step", [0.02, 0.1])
def test_slowed_magnets_keep_up_with_a_ramp(step):
    """The barrier rises by `step` kT per resolution. The rate may lag by no more than 2 kT."""
    mm = hs.ASI.OOP_Square(A, 20, E_B=3 * KT, energies=[], seed=1)
    counts = []
    for barrier in np.arange(3, 18, 8 * step):
        mm.E_B = barrier * KT
        counts.append(mm.progress(8, np.inf, time_resolution=1)[1] / 8)
    assert 1 - 4 / np.sqrt(8 * mm.n) < min(counts) and max(counts[1:]) < 3


def test_populations_agree_with_a_finer_resolution_and_with_equilibrium():
    """Exact runs of 50 ns per point stand for equilibrium: the magnets switch within 1 ns."""

    def populations(runs, first_seed, **keywords):
        means = []
        for seed in range(first_seed, first_seed + runs):
            mm = thick(7)
            mm.reseed(seed)
            states = cool(mm, 849.5, 847.5, snapshots=1, **keywords)["m"].values
            found = hs.observables.vertex_populations(mm, states)
            means.append(found.reshape(2, -1, 4).mean(axis=1)[:, :3])
        return np.mean(means, axis=0), np.var(means, axis=0, ddof=1) / runs

    coarse, coarse_variance = populations(30, 0, time_resolution=1)
    assert coarse[1, 0] - coarse[0, 0] > 0.2 and coarse_variance.max() < 0.015**2
    for other, variance in (
        populations(12, 100, time_resolution=0.1),
        populations(30, 200, t_max=5e-8),
    ):
        assert np.all(np.abs(coarse - other) < 4 * np.sqrt(coarse_variance + variance))


@pytest.mark.parametrize("J", [0.2, 0.5])
def test_first_factors_keep_boltzmann_weights(J):
    """A change of resolution drops the factors, so every sample is made under new ones."""
    terms = [hs.ExchangeEnergy(J * KT), hs.ZeemanEnergy(0.3 * KT)]
    mm = hs.ASI.OOP_Square(A, nx=3, ny=2, moment=1, E_B=6 * KT, energies=terms, seed=1)
    resolutions = 1 + 1e-9 * (np.arange(2000) % 2)
    run = protocols.record(mm, 2000, t_max=10, time_resolution=resolutions, snapshots=1)
    counts = np.bincount(bf.state_numbers(mm, run["m"].values), minlength=2**mm.n)
    bf.assert_counts(counts, 2000 * bf.boltzmann(mm)[2])


@pytest.mark.parametrize("kind", ["open", "periodic", "listed"])
def test_a_pickle_goes_on_exactly_within_a_ramp(kind):
    mm = thick(4, PBC=True) if kind == "periodic" else thick(7)
    if kind == "listed":
        mm.add_energy(hs.CouplingEnergy(KT * (np.eye(mm.n, k=9) + np.eye(mm.n, k=-9))))
    cool(mm, 849.5, 848.7, time_resolution=1)
    twin = pickle.loads(pickle.dumps(mm))
    for each in (mm, twin):
        cool(each, 848.7, 847.5, time_resolution=1)
    assert np.array_equal(twin.m, mm.m) and twin.switches == mm.switches
