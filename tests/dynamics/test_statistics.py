"""The samplers against exact distributions. Tolerances are four standard errors."""

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from scipy.linalg import expm
from scipy.special import ellipk

import hotspice_core as hs
from hotspice_core import observables, protocols


def small_pinwheel(**keywords):
    terms = [
        hs.DipolarEnergy(),
        hs.ZeemanEnergy(0.3 * KT / bf.moment_for(0.15), 0.5),
        hs.ExchangeEnergy(0.2 * KT),
    ]
    return hs.ASI.IP_Pinwheel(
        A, nx=4, ny=3, angle=0.2, moment=bf.moment_for(0.15), energies=terms, seed=1, **keywords
    )


def assert_boltzmann(mm, grids, T=300):
    """`grids` must be far enough apart to be independent."""
    probabilities = bf.boltzmann(mm, T)[2]
    bf.assert_counts(
        np.bincount(bf.state_numbers(mm, grids), minlength=2**mm.n), len(grids) * probabilities
    )


def test_metropolis_visits_states_with_boltzmann_weights(device):
    mm = small_pinwheel(params=bf.metropolis(), device=device)
    assert_boltzmann(mm, protocols.record(mm, 8000, MCsteps_max=25, snapshots=1)["m"].values)


@pytest.mark.parametrize("path", ["eager", "deferred"])
def test_dense_batches_add_no_error(path):
    mm = hs.ASI.OOP_Square(
        A, nx=14, ny=1, PBC=True, moment=bf.moment_for(0.8), params=bf.metropolis(), seed=2
    )
    _, E, probabilities = bf.boltzmann(bf.force_path(mm, path))
    assert mm.select(Q=np.inf).shape == (2, 3)
    run = protocols.record(mm, 100_000, observables="E_tot", Q=np.inf)
    bf.assert_mean(run["E_tot"] / KT, probabilities @ E / KT, resolves=0.03)


def test_neel_dynamics_with_balanced_barriers_reaches_boltzmann_weights():
    mm = small_pinwheel(E_B=0.5 * KT, params=hs.SimParams(VANISHED_BARRIER="balanced"))
    assert_boltzmann(mm, protocols.record(mm, 6000, t_max=5e-9, snapshots=1)["m"].values)


@pytest.mark.parametrize(
    ("vanished", "expected"),
    [("continue", np.tanh(0.75)), ("paper", np.tanh(1)), ("balanced", np.tanh(0.5))],
)
def test_free_spins_without_a_barrier(vanished, expected):
    mm = hs.ASI.OOP_Square(
        A,
        100,
        moment=1,
        energies=[hs.ZeemanEnergy(KT / 2)],
        params=hs.SimParams(VANISHED_BARRIER=vanished),
        seed=1,
    )
    mm.progress(1e-9, np.inf)
    assert mm.m_avg == pytest.approx(expected, abs=4 * np.sqrt((1 - expected**2) / mm.n))


def test_neel_follows_the_master_equation(device):
    mm = small_pinwheel(
        E_B=2 * KT,
        E_B_std=0.2,
        m_perp_factor=0.7,
        T=np.linspace(200, 400, 12).reshape(3, 4),
        device=device,
    )
    numbers, generator = np.arange(2**mm.n), np.zeros((2**mm.n, 2**mm.n))
    for magnet, rate in enumerate(bf.rates(mm, bf.all_states(mm.n)).T):
        generator[numbers, numbers ^ 1 << magnet] += rate
        generator[numbers, numbers] -= rate
    start, ends = mm.m.copy(), []
    for _ in range(8000):
        mm.m = start
        mm.progress(6e-10, np.inf)
        ends.append(bf.state_numbers(mm, mm.m))
    bf.assert_counts(
        np.bincount(ends, minlength=len(numbers)),
        8000 * expm(6e-10 * generator)[bf.state_numbers(mm, start)],
    )


@pytest.mark.parametrize("path", ["eager", "deferred"])
@pytest.mark.parametrize("case", ["upright periodic", "dumbbells open", "exchange alone"])
@pytest.mark.parametrize("form", [lambda mm: mm, bf.scattered], ids=["lattice", "scattered"])
def test_neel_waits_and_branches_by_the_exact_rates(path, case, form, simd):
    """Along a whole run, wait x total rate is exponential, and so is the event's place among the
    rates.
    """
    common = {"E_B": 4 * KT, "E_B_std": 0.1, "pattern": "random", "seed": 5}
    if case == "dumbbells open":
        terms = [
            hs.DiMonopolarEnergy(d=0.4 * A),
            hs.ExchangeEnergy(0.1 * KT),
            hs.ZeemanEnergy(2e-5, 1),
        ]
        mm = hs.ASI.IP_Pinwheel(
            A, nx=27, ny=22, moment=bf.moment_for(0.1), energies=terms, m_perp_factor=0.6, **common
        )
        mm.occupation[4, 5] = 0
    else:
        terms = [hs.DipolarEnergy() if case == "upright periodic" else hs.ExchangeEnergy(0.3 * KT)]
        mm = hs.ASI.OOP_Square(A, 18, moment=bf.moment_for(0.5), PBC=True, energies=terms, **common)
    mm = form(mm)
    mm.T = np.random.default_rng(0).uniform(270, 330, mm.shape)
    bf.force_path(mm, "local" if (path, case) == ("deferred", "exchange alone") else path)
    run = protocols.record(mm, 1, MCsteps_max=20_000 / mm.n, events=True)

    magnet = (np.cumsum(mm.occupation).reshape(mm.shape) - 1)[run["event_iy"], run["event_ix"]]
    flips = np.where(np.arange(mm.n) == magnet[:, None], -1.0, 1.0)
    rates = bf.rates(mm, run["m_initial"].values[mm.nonzero] * np.cumprod(flips, axis=0) * flips)
    total, own = rates.sum(axis=1), rates[np.arange(len(magnet)), magnet]
    waits = np.diff(run["event_t"], prepend=0) * total
    assert waits.mean() == pytest.approx(1, abs=4 / np.sqrt(len(waits)))
    rank = (
        (rates * (rates < own[:, None])).sum(axis=1)
        + own * np.random.default_rng(1).random(len(own))
    ) / total
    for uniform in (np.exp(-waits), rank):
        bf.assert_counts(np.histogram(uniform, 20, (0, 1))[0], np.full(20, len(uniform) / 20))
    bf.assert_counts(np.bincount(magnet, minlength=mm.n), (rates / total[:, None]).sum(axis=0))


def test_a_creeping_field_switches_at_the_exact_rate():
    """Most of these steps are decided from a bound on how far the field has moved."""
    fields, survived = np.linspace(0, -9, 400) * KT, []
    mm = hs.ASI.IP_Ising(
        A, 1, E_B=30 * KT, moment=1, m_perp_factor=0.5, energies=[hs.ZeemanEnergy(0, 0.4)], seed=1
    )
    hazard = 0
    for mm.get_energy("zeeman").magnitude in fields:
        hazard += 0.002 * bf.rates(mm)[0]
    for _ in range(800):
        mm.initialize_m("uniform")
        protocols.field_sweep(mm, fields, t_max=0.002)
        survived.append(mm.m[0, 0] == 1)
    assert 0.2 < np.exp(-hazard) < 0.8
    bf.assert_mean(survived, np.exp(-hazard), resolves=0.02)


def test_metropolis_time(device):
    mm = hs.ASI.OOP_Square(
        A,
        10,
        E_B=5 * KT,
        energies=[],
        params=bf.metropolis(METROPOLIS_TIME=True),
        seed=1,
        device=device,
    )
    elapsed, steps = mm.progress(np.inf, 200)
    assert elapsed * 1e10 / np.exp(5) / steps == pytest.approx(1, abs=4 / np.sqrt(20_000))
    assert mm.progress(1e-7, np.inf)[0] == 1e-7


@pytest.mark.parametrize("scheme", ["Metropolis", "Wolff"])
@pytest.mark.parametrize("T_over_Tc", [0.85, 1.3])
def test_onsager(scheme, T_over_Tc, device):
    two_K = np.log(1 + np.sqrt(2)) / T_over_Tc
    mm = hs.ASI.OOP_Square(
        1,
        48,
        PBC=True,
        energies=[hs.ExchangeEnergy(KT * two_K / 2)],
        pattern="uniform",
        seed=1,
        device=device,
    )
    mm.params.UPDATE_SCHEME = scheme
    mm.progress(MCsteps_max=200)
    run = protocols.record(mm, 4000, observables="correlation_NN")
    elliptic = ellipk((2 * np.sinh(two_K) / np.cosh(two_K) ** 2) ** 2)
    bf.assert_mean(
        run["correlation_NN"],
        (1 + 2 / np.pi * (2 * np.tanh(two_K) ** 2 - 1) * elliptic) / (2 * np.tanh(two_K)),
        resolves=0.002,
    )
    if T_over_Tc < 1:
        bf.assert_mean(np.abs(run["m_avg"]), (1 - np.sinh(two_K) ** -4) ** 0.125, resolves=0.002)


@pytest.mark.parametrize(
    ("name", "cells", "J"),
    [("OOP_Square", (3, 3), 0.35), ("OOP_Triangle", (3, 1), -0.4), ("IP_Kagome", (1, 1), 0.7)],
)
def test_wolff_visits_states_with_boltzmann_weights(name, cells, J):
    mm = bf.by_cells(
        name,
        *cells,
        PBC=True,
        energies=[hs.ExchangeEnergy(J * KT)],
        params=hs.SimParams(UPDATE_SCHEME="Wolff"),
        seed=1,
    )
    mm.progress(MCsteps_max=100)
    assert_boltzmann(mm, protocols.record(mm, 8000, MCsteps_max=30, snapshots=1)["m"].values)


def test_short_wolff_runs_are_not_biased_towards_large_clusters():
    mm = hs.ASI.OOP_Square(
        A,
        3,
        energies=[hs.ExchangeEnergy(0.4 * KT)],
        params=hs.SimParams(UPDATE_SCHEME="Wolff"),
        seed=1,
    )
    _, E, probabilities = bf.boltzmann(mm)
    bf.assert_mean(
        protocols.record(mm, 60_000, observables="E_tot")["E_tot"] / KT,
        probabilities @ E / KT,
        resolves=0.02,
    )


@pytest.mark.parametrize(
    ("name", "cells", "coupling"), [("IP_Square", (3, 2), 0.1), ("IP_Kagome", (2, 1), 0.15)]
)
def test_loop_moves_alone_sample_their_charge_sector(name, cells, coupling):
    terms = [
        hs.DipolarEnergy(),
        hs.ExchangeEnergy(0.1 * KT),
        hs.ZeemanEnergy(0.1 * KT / bf.moment_for(coupling), 1),
    ]
    mm = bf.by_cells(
        name,
        *cells,
        PBC=True,
        moment=bf.moment_for(coupling),
        energies=terms,
        pattern="uniform",
        seed=1,
    )
    states, _, probabilities = bf.boltzmann(mm)
    charges, grid = observables.vertices(mm).charge, np.zeros(mm.shape)
    for number, state in enumerate(states):
        grid[mm.nonzero] = state
        probabilities[number] *= np.array_equal(observables.vertices(mm, grid).charge, charges)
    visited = []
    for _ in range(4000):
        mm.loop_moves(150)
        visited.append(bf.state_numbers(mm, mm.m))
    assert probabilities[visited].all()
    bf.assert_counts(
        np.bincount(visited, minlength=len(states)), 4000 * probabilities / probabilities.sum()
    )


@pytest.mark.parametrize("loops", [0, 3])
def test_tempering_gives_exact_thermodynamics_at_every_temperature(loops):
    mm = bf.by_cells(
        "IP_Kagome", 2, 1, PBC=True, moment=bf.moment_for(0.3), params=bf.metropolis(), seed=1
    )
    start = mm.m.copy()
    result = protocols.parallel_tempering(mm, [100, 200, 400, 900], 20_000, loops=loops)
    for T in result["T"].values:
        _, E, probabilities = bf.boltzmann(mm, T)
        at, mean = result.sel(T=T), probabilities @ E
        assert abs(at["energy"] - mean / mm.n) < 4 * at["energy_error"] < 0.05 * KT
        assert (
            abs(at["heat_capacity"] - probabilities @ (E - mean) ** 2 / (hs.kB * T) ** 2 / mm.n)
            < 4 * at["heat_capacity_error"]
            < 0.08
        )
    assert result.attrs["round_trips"] > 100 and np.all(
        (result["swap_rate"] > 0.05) & (result["swap_rate"] < 0.95)
    )
    assert np.array_equal(mm.m, start)


@pytest.mark.parametrize("name", ["OOP_Square", "IP_Square", "IP_Kagome", "OOP_Cairo"])
@pytest.mark.parametrize("periodic", [False, True])
def test_selection_is_even_and_keeps_its_distance(name, periodic):
    mm = bf.by_cells(
        name,
        *{"OOP_Square": (23, 13), "IP_Square": (19, 13)}.get(name, (13, 9)),
        PBC=periodic,
        energies=[],
        seed=1,
    )
    counts, box, r = (
        np.zeros(mm.shape),
        np.array(mm._model.geometry.layout.box)[:, None, None],
        2.9 * A,
    )
    for _ in range(3000):
        chosen = tuple(mm.select(r=r))
        counts[chosen] += 1
        points = np.array([mm.xx[chosen], mm.yy[chosen]])
        gaps = np.abs(points[:, :, None] - points[:, None])
        distances = np.hypot(*(np.minimum(gaps, box - gaps) if periodic else gaps))
        assert np.all(distances[np.triu_indices(len(chosen[0]), 1)] >= r)
    assert counts.sum() > 2 * 3000
    bf.assert_counts(counts[mm.nonzero], np.full(mm.n, counts.sum() / mm.n))


def test_batches_have_the_size_of_the_paper():
    mm = hs.ASI.OOP_Square(A, 48, PBC=True, params=bf.metropolis())
    assert [mm.select(r=r * A).shape[1] for r in (0.1, 3, 3.5, 7, 30)] == [144, 144, 64, 16, 1]
    assert mm.calc_r(0.01) == pytest.approx(np.cbrt(8e-7 * mm.moment_avg**2 / (0.01 * KT)))
    mm.update(r=3.5 * A)
    assert mm.attempted_switches == 64
