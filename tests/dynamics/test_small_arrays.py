"""The 32-bit Néel kernel against exact rates, from couplings far below kT to T = 0."""

import copy

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from scipy.linalg import expm
from scipy.special import logsumexp

import hotspice_core as hs
from hotspice_core import protocols


def log_rates(mm, spins=None):
    """Natural logarithms, over the attempt frequency."""
    exponents = -bf.barriers(mm, spins) / mm.kBT[mm.nonzero]
    return np.where(mm.pinned[mm.nonzero], -np.inf, logsumexp(exponents, axis=0) - np.log(2))


def contested(coupling, size=7, rho=0.4, local=False, **keywords):
    """An array whose barriers make up for its energies, so that many magnets compete."""
    moment = bf.moment_for(coupling)
    mm = hs.ASI.IP_Pinwheel(
        A, size, moment=moment, m_perp_factor=rho, pattern="random", seed=2, **keywords
    )
    generator = np.random.default_rng(1)
    mm.moment *= generator.uniform(0.8, 1.2, mm.shape)
    if local:
        mm.add_energy(hs.ExchangeEnergy(0.7 * coupling * KT))
        mm.add_energy(hs.ZeemanEnergy(coupling * KT / moment, 0.3))
        mm.pinned[tuple(index[4] for index in mm.nonzero)] = True
        mm.occupation[tuple(index[9] for index in mm.nonzero)] = 0
        mm.add_energy(bf.couplings(mm, 0.5 * coupling, 2 / mm.n))
    barriers = mm.E + np.abs(mm.E_perp) + KT * generator.uniform(1, 4, mm.shape)
    mm.E_B = np.maximum(barriers, 0)
    return mm


@pytest.mark.parametrize(
    ("size", "rho", "local"), [(7, 0, False), (7, 0.4, True), (41, 0.4, False)]
)
@pytest.mark.parametrize("coupling", [1e-9, 1e-3, 1, 30, 400])
def test_first_events_follow_the_exact_rates(coupling, size, rho, local, simd):
    mm = contested(coupling, size, rho, local)
    logs = log_rates(mm)
    ensemble = hs.Ensemble(mm, 20_000 if size == 7 else 8000, seed=1)
    waits, _ = ensemble.progress(np.inf, 1 / mm.n)
    counts = (ensemble.m != mm.m).sum(axis=0)[mm.nonzero]
    bf.assert_counts(counts, len(ensemble) * np.exp(logs - logsumexp(logs)))
    assert abs(waits.mean() * 1e10 * np.exp(logs).sum() - 1) < 4 / np.sqrt(len(ensemble))
    mm.update()
    assert mm.last_path.name == "small-array"


def test_decisions_that_32_bits_leave_open_are_exact():
    """A huge pinned moment coarsens the integers, so that many decisions need exact sums."""
    mm = contested(1, local=True)
    mm.moment[mm.pinned] *= 300
    mm.E_B = np.maximum(mm.E + np.abs(mm.E_perp) + 2 * KT, 0)
    ensemble, logs = hs.Ensemble(mm, 50_000, seed=1), log_rates(mm)
    waits = [ensemble.progress(np.inf, 1 / mm.n)[0] for ensemble.m in [mm.m] * 8]
    assert abs(np.mean(waits) * 1e10 * np.exp(logs).sum() - 1) < 4 / np.sqrt(np.size(waits))
    mm.update()
    assert mm.last_path.name == "small-array"


def generator_of(mm):
    numbers, rates = np.arange(2**mm.n), 1e10 * np.exp(log_rates(mm, bf.all_states(mm.n)))
    generator = np.diag(-rates.sum(axis=1))
    for magnet in range(mm.n):
        generator[numbers, numbers ^ 1 << magnet] = rates[:, magnet]
    return generator


def final_counts(mm, ensemble):
    return np.bincount(bf.state_numbers(mm, ensemble.m), minlength=2**mm.n)


@pytest.mark.parametrize("vanished", ["continue", "balanced"])
@pytest.mark.parametrize("coupling", [1e-6, 0.03, 0.3])
def test_the_master_equation_holds_under_a_changing_field(coupling, vanished, simd):
    mm = contested(coupling, 4, params=hs.SimParams(VANISHED_BARRIER=vanished))
    mm.T = np.linspace(250, 400, 16).reshape(4, 4)
    mm.add_energy(hs.ExchangeEnergy(0.3 * KT))
    mm.add_energy(field := hs.ZeemanEnergy(0, 0.3))
    fields = np.array([0.5, 0.5 + 1e-12, 0.501, -2, -2]) * KT / mm.moment_avg
    ensemble = hs.Ensemble(mm, 20_000, seed=1)
    protocols.field_sweep(ensemble, fields, t_max=1e-10, MCsteps_max=np.inf)
    expected = np.eye(2**mm.n)[bf.state_numbers(mm, mm.m)]
    for field.magnitude in fields:
        expected = expected @ expm(1e-10 * generator_of(mm))
    bf.assert_counts(final_counts(mm, ensemble), len(ensemble) * expected)
    mm.update()
    assert mm.last_path.name == "small-array"


@pytest.mark.parametrize(
    ("coupling", "path"), [(20, "small-array"), (500, "small-array"), (1e5, "eager")]
)
def test_avalanches_follow_the_jump_chain_of_the_master_equation(coupling, path, simd):
    mm, horizon = contested(coupling, 4, rho=0), 1e30
    mm.m = np.where(mm.E > 0, 1, -1) * mm.m
    mm.E_B = np.maximum(mm.E + KT * np.linspace(1, 3, 16).reshape(4, 4), 0)
    logs, numbers = log_rates(mm, bf.all_states(mm.n)), np.arange(2**mm.n)
    totals = logsumexp(logs, axis=1)
    stays = np.exp(-np.exp(np.minimum(totals + np.log(1e10 * horizon), 9)))
    jumps = np.diag(stays)
    for magnet in range(mm.n):
        jumps[numbers, numbers ^ 1 << magnet] = (1 - stays) * np.exp(logs[:, magnet] - totals)
    ensemble = hs.Ensemble(mm, 10_000, seed=1)
    ensemble.progress(horizon, 3 / mm.n)
    expected = np.linalg.matrix_power(jumps, 3)[bf.state_numbers(mm, mm.m)]
    bf.assert_counts(final_counts(mm, ensemble), len(ensemble) * expected)
    mm.update()
    assert mm.last_path.name == path


@pytest.mark.parametrize(("T", "path"), [(0, "eager"), (0.01, "eager"), (30, "small-array")])
def test_near_zero_temperature_the_lowest_barrier_goes_first(T, path, simd):
    mm = hs.ASI.IP_Square(
        A, 9, moment=bf.moment_for(20), E_B=20 * KT, E_B_std=0.5, pattern="random", T=T, seed=1
    )
    while (barriers := bf.barriers(mm).min(axis=0)).min() < 0:
        switched = mm.update()
        own = barriers[np.flatnonzero((np.transpose(mm.nonzero) == switched).all(axis=1))[0]]
        assert own - barriers.min() <= 20 * hs.kB * T + 1e-9 * KT
    assert mm.switches > 10 and mm.last_path.name == path
    assert path == "small-array" or "32 bits" in mm.last_path.reason


@pytest.mark.parametrize(("size", "PBC"), [(9, False), (12, True), (45, False), (40, True)])
def test_every_event_of_a_long_run_has_its_exact_rate(size, PBC):
    mm = contested(0.1, size, local=True, PBC=PBC)
    run = protocols.record(mm, 1, MCsteps_max=4000 / mm.n, events=True)
    assert mm.last_path.name == "small-array"
    magnet = (np.cumsum(mm.occupation).reshape(mm.shape) - 1)[run["event_iy"], run["event_ix"]]
    flips = np.where(np.arange(mm.n) == magnet[:, None], -1.0, 1.0)
    rates = bf.rates(mm, run["m_initial"].values[mm.nonzero] * np.cumprod(flips, axis=0) * flips)
    total, own = rates.sum(axis=1), rates[np.arange(len(magnet)), magnet]
    below = (rates * (rates < own[:, None])).sum(axis=1)
    rank = (below + own * np.random.default_rng(1).random(len(own))) / total
    for uniform in (np.exp(-np.diff(run["event_t"], prepend=0) * total), rank):
        bf.assert_counts(np.histogram(uniform, 20, (0, 1))[0], np.full(20, len(uniform) / 20))
    np.testing.assert_allclose(mm.E[mm.nonzero] / KT, bf.energies(mm) / KT, atol=1e-9)


@pytest.mark.parametrize("size", [9, 61])
def test_a_run_depends_on_neither_its_past_nor_the_instruction_set(size, monkeypatch):
    mm = contested(3, size, local=True)
    ends = []
    for name in hs._core.instruction_sets():
        monkeypatch.setenv("HOTSPICE_SIMD", name)
        whole, cut = copy.copy(mm), copy.copy(mm)
        for B in np.linspace(0, 20 * KT / mm.moment_avg, 40):
            cut = copy.copy(cut)
            for each in (whole, cut):
                each.get_energy("zeeman").magnitude = B
                each.progress(1e-12, 1)
        ends += [(each.m.tolist(), each.t, each.switches) for each in (whole, cut)]
    assert all(end == ends[0] for end in ends) and ends[0][2] > mm.n / 4
