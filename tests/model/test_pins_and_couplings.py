"""Pinned magnets, attempt frequencies per magnet, and the user's own couplings."""

import brute_force as bf
import numpy as np
import pytest
import scipy.sparse
from brute_force import KT, A

import hotspice_core as hs
from hotspice_core.ASI import IP_Square, OOP_Square


def pinned_ice(n=20, **keywords):
    mm = IP_Square(
        A, n, PBC=True, moment=bf.moment_for(0.1), E_B=2 * KT, pattern="random", seed=1, **keywords
    )
    mm.pinned = np.random.default_rng(1).random(mm.shape) < 0.3
    return mm


def driven(mm, run):
    mm.add_energy(hs.ZeemanEnergy(0.5, 0.3))
    return run(mm)


RUNS = {
    "neel": lambda mm: mm.progress(np.inf, 3),
    "driven neel": lambda mm: driven(mm, lambda mm: mm.progress(1, 3)),
    "rate_scaled": lambda mm: mm.progress(1e-6, np.inf, time_resolution=1e-8),
    "metropolis": lambda mm: setattr(mm, "params", bf.metropolis()) or mm.progress(np.inf, 3),
    "timed": lambda mm: (
        setattr(mm, "params", bf.metropolis(METROPOLIS_TIME=True)) or mm.progress(np.inf, 3)
    ),
    "chosen": lambda mm: (
        setattr(mm, "params", bf.metropolis()) or mm.update(idx=np.array(mm.nonzero))
    ),
    "loops": lambda mm: mm.loop_moves(3000),
    "relax": lambda mm: mm.relax(),
    "minimize": lambda mm: mm.minimize(),
    "barriers": lambda mm: driven(mm, lambda mm: mm.minimize(ignore_barrier=False)),
    "astroid": lambda mm: driven(mm, lambda mm: mm.relax(rule=hs.StonerWohlfarth(0.2))),
}


FAST_PATHS = {
    "deferred": [name for name in RUNS if name not in ("minimize", "barriers", "astroid")],
    "ranked": ["neel", "driven neel", "rate_scaled", "minimize", "barriers", "astroid"],
}


@pytest.mark.parametrize(
    ("name", "path"),
    [
        (k, path)
        for path, names in ({"automatic": RUNS, "eager": RUNS} | FAST_PATHS).items()
        for k in names
    ],
)
def test_nothing_switches_a_pinned_magnet(name, path):
    mm = bf.force_path(pinned_ice(), path)
    before = mm.m.copy()
    RUNS[name](mm)
    assert not (mm.m != before)[mm.pinned].any() and (mm.m != before).any()


@pytest.mark.filterwarnings("ignore:no magnet can ever")
@pytest.mark.parametrize("name", RUNS)
def test_a_run_ends_when_all_are_pinned(name):
    mm = pinned_ice(6)
    mm.pinned = True
    RUNS[name](mm)
    assert mm.switches == 0


@pytest.mark.parametrize("scheme", ["Metropolis", "Wolff"])
def test_pins_are_a_boundary_condition_for_exchange(scheme):
    mm = OOP_Square(
        A, 4, PBC=True, energies=[hs.ExchangeEnergy(0.25 * KT)], pattern="uniform", seed=3
    )
    mm.pinned[0, :2] = True
    mm.params.UPDATE_SCHEME = scheme
    states, _, weights = bf.boltzmann(mm)
    weights = weights * (states[:, :2] > 0).all(axis=1)
    run = hs.protocols.temperature_sweep(mm, [300], 20_000)
    bf.assert_mean(run["m_avg"][0], weights @ states.mean(axis=1) / weights.sum(), 0.02)


@pytest.mark.parametrize("path", ["eager", "deferred", "ranked"])
def test_first_events_follow_the_direct_rates(path, device):
    mm = bf.force_path(pinned_ice(12, device=device), path)
    mm.attempt_freq = 10 ** np.random.uniform(8, 10, mm.shape)
    mm.add_energy(bf.couplings(mm, share=0.05))
    start = mm.m.copy()
    # The second event shows whether the first has renewed the rates of all its partners.
    observed, expected, waits = np.zeros(mm.n), np.zeros(mm.n), []
    numbers, known = np.cumsum(mm.occupation).reshape(mm.shape) - 1, {}
    for _ in range(3000):
        mm.m = start
        first = mm.update()
        rates = known[first] if first in known else known.setdefault(first, bf.rates(mm))
        before = mm.t
        observed[numbers[mm.update()]] += 1
        expected += rates / rates.sum()
        waits.append((mm.t - before) * rates.sum())
    bf.assert_counts(observed, expected)
    bf.assert_mean(waits, 1, 0.03)


def test_one_attempt_frequency_is_the_keyword():
    own, given = pinned_ice(attempt_freq=3e8), pinned_ice()
    assert own.progress(np.inf, 1) == given.progress(np.inf, 1, attempt_freq=3e8)
    own.attempt_freq[0, 1] = 1e9
    with pytest.raises(ValueError, match="attempt frequencies of their own"):
        own.update(attempt_freq=1e9)


def test_couplings_in_any_form_through_vacancies_and_new_boundaries():
    mm = IP_Square(A, 6, pattern="random", energies=[])
    term = bf.couplings(mm)
    along, across = term.given
    mm.add_energy(term)
    mm.progress()
    for turned, found in ((False, mm.E), (True, mm.E_perp)):
        np.testing.assert_allclose(
            found[mm.nonzero], bf.energies(mm, across=turned), atol=1e-12 * KT
        )
    twin = IP_Square(
        A,
        6,
        pattern=mm.m,
        energies=[
            hs.CouplingEnergy(scipy.sparse.csr_array(along), scipy.sparse.coo_matrix(across))
        ],
    )
    assert (
        twin.E_tot / KT
        == pytest.approx(bf.total_energies(mm, mm.m[mm.nonzero]) / KT)
        == term.E_tot / KT
    )
    mm.occupation[0, 1] = 0
    mm.PBC = True
    term.given = along[1:, 1:], across[1:, 1:]
    np.testing.assert_allclose(mm.E[mm.nonzero], bf.energies(mm), atol=1e-12 * KT)
    mm.remove_energy("coupling")
    assert not mm.E.any()


@pytest.mark.parametrize("loops", [0, 4])
def test_couplings_beside_dipoles_reach_equilibrium(loops):
    mm = IP_Square(A, 4, PBC=True, moment=bf.moment_for(0.05), params=bf.metropolis(), seed=4)
    mm.add_energy(bf.couplings(mm, share=0.6))
    _, energies, weights = bf.boltzmann(mm)
    run = hs.protocols.parallel_tempering(mm, [300, 400], 20_000, loops=loops)
    bf.assert_mean(run["E_tot"][0] / KT, weights @ energies / KT, 0.05)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.triu(np.ones((4, 4)), 1), r"symmetric.*\[0, 1\].*transpose"),
        (np.eye(4), "itself"),
        (np.zeros((3, 3)), "3 rows, and the array 4 magnets"),
        (np.zeros((4, 3)), "square"),
        (np.full((4, 4), np.nan), "finite"),
        (scipy.sparse.coo_array(np.full((4, 4), 1j)), "real"),
    ],
)
def test_bad_couplings_change_nothing(matrix, cause):
    mm = OOP_Square(A, 2)
    before = mm.E_tot
    with pytest.raises((ValueError, TypeError), match=cause):
        mm.add_energy(hs.CouplingEnergy(matrix))
    assert mm.E_tot == before


@pytest.mark.parametrize(
    ("name", "value"), [("pinned", 0.5), ("attempt_freq", 0), ("unreadable", 2)]
)
def test_bad_parameters(name, value):
    with pytest.raises(ValueError, match=name):
        setattr(OOP_Square(A, 2), name, value)


def test_used_couplings_do_not_move_to_another_lattice():
    mm = hs.ASI.IP_Square(A, 9, energies=[])
    mm.add_energy(term := bf.couplings(mm))
    with pytest.raises(ValueError, match="belongs to another lattice"):
        hs.ASI.IP_Square_Open(A, 9, energies=[term])
    assert hs.ASI.IP_Square(A, 9, energies=[term], pattern=mm.m).E_tot == mm.E_tot != 0


def test_upright_magnets_refuse_couplings_across():
    with pytest.raises(ValueError, match="leave out perp"):
        hs.ASI.OOP_Square(
            A, nx=2, ny=1, energies=[hs.CouplingEnergy(np.zeros((2, 2)), [[0, KT], [0, 0]])]
        )
