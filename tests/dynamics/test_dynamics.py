import os
import signal
import threading

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from hypothesis import given, settings
from hypothesis import strategies as st

import hotspice_core as hs

SCHEMES = ["Neel", "Metropolis"]


def thermal(size=20, scheme="Neel", **keywords):
    settings = {
        "moment": bf.moment_for(0.4),
        "E_B": 3 * KT,
        "pattern": "random",
        "PBC": True,
        "seed": 1,
    }
    return hs.ASI.OOP_Square(
        A, size, params=hs.SimParams(UPDATE_SCHEME=scheme), **settings | keywords
    )


def assert_consistent(mm, tolerance=1e-8 * KT):
    running, m_avg = mm.E, mm.m_avg
    mm.update_energy()
    assert np.abs(running - mm.E).max() < tolerance
    assert mm.in_plane or m_avg == pytest.approx(mm.m.sum() / mm.n)


@settings(max_examples=40)
@given(
    name=st.sampled_from(bf.LATTICES),
    periodic=st.sampled_from([False, True, "ewald"]),
    cells=st.tuples(st.integers(5, 14), st.integers(5, 14)),
    coupling=st.sampled_from([0.01, 0.1, 3]),
    single=st.booleans(),
)
def test_deferred_metropolis_follows_eager_draw_for_draw(name, periodic, cells, coupling, single):
    if name in ("IP_Cairo", "IP_Shakti", "OOP_Cairo"):
        cells, periodic = (5, 6), bool(periodic)
    runs = []
    for path in ("eager", "deferred"):
        mm = bf.by_cells(
            name,
            *cells,
            PBC=periodic,
            moment=bf.moment_for(coupling),
            pattern="random",
            seed=1,
            params=bf.metropolis(MULTISAMPLING_SCHEME="single" if single else "grid"),
        )
        bf.force_path(mm, path).progress(MCsteps_max=5, Q=1)
        runs.append((mm.switches, mm.m.tobytes()))
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("scheme", "path", "size"),
    [("Metropolis", "deferred", 32), ("Metropolis", "eager", 12), ("Neel", "deferred", 24)],
)
def test_energies_do_not_drift_in_ten_million_switches(scheme, path, size):
    mm = bf.force_path(thermal(size, scheme, moment=bf.moment_for(0.2)), path)
    while mm.switches < 10**7:
        mm.progress(np.inf, 5e5 / mm.n)
    assert np.abs(mm.E[mm.nonzero] - bf.energies(mm)).max() < 1e-8 * KT


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("long_range", [False, True])
def test_the_seed_alone_decides_a_run(scheme, long_range):
    def run(seed, threads):
        terms = [hs.DipolarEnergy() if long_range else hs.ExchangeEnergy(0.4 * KT)]
        mm = thermal(300 if long_range else 700, scheme, seed=seed, threads=threads, energies=terms)
        mm.progress(np.inf, 0.3, Q=np.inf)
        return mm.m.tobytes(), mm.t, mm.E_tot

    assert run(1, 1) == run(1, 2) == run(1, 5) != run(2, 1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_stepwise_progress_is_the_same_run(scheme, device):
    whole, stepped = thermal(scheme=scheme, device=device), thermal(scheme=scheme, device=device)
    assert whole.progress(np.inf, 2) == (whole.t, whole.MCsteps)
    state = stepped.m.copy()
    for switched in stepped.progress(np.inf, 2, stepwise=True):
        state[tuple(switched)] *= -1
    assert (
        np.array_equal(state, whole.m)
        and np.array_equal(stepped.m, whole.m)
        and stepped.MCsteps == whole.MCsteps >= 2
    )


def test_limits_and_counters():
    mm = thermal(7)
    mm.progress(np.inf, 20 / 49)
    assert mm.attempted_switches == mm.switches == 20
    mm.reset_stats()
    assert mm.progress(1e-9, np.inf)[0] == mm.t == 1e-9
    assert len(list(mm.progress(2e-9, np.inf, stepwise=True))) > 5 and mm.t == pytest.approx(
        3e-9, rel=1e-12
    )
    assert mm.progress(0) == mm.progress(1, 0) == (0, 0)
    mm.E_B, mm.t = 1e-17, 0
    assert mm.update(0.25) is None and mm.t == 0.25
    mm.history_save()
    assert (mm.history.t, mm.history.E) == ([0.25], [mm.E_tot])


def test_metropolis_on_chosen_magnets():
    mm = hs.ASI.IP_Square(A, 5, energies=[], pattern="uniform", params=bf.metropolis())
    np.testing.assert_array_equal(mm.update(idx=[[0, 0, 3], [1, 2, 4]]), [[0, 3], [1, 4]])
    assert mm.attempted_switches == 2 and (mm.m == -1).sum() == 2
    assert mm.progress(MCsteps_max=0.5, idx=(0, 1)) == (0, 0.5)


@pytest.mark.parametrize("T", [0, 1e-300, 1])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_cold_magnets_switch_only_in_a_strong_field(T, scheme, simd):
    field = hs.ZeemanEnergy()
    mm = hs.ASI.IP_Pinwheel(
        A,
        60,
        T=T,
        E_B=hs.utils.eV_to_J(110),
        E_B_std=0.05,
        pattern="uniform",
        energies=[hs.DipolarEnergy(), field],
        PBC=True,
    )
    mm.params.UPDATE_SCHEME = scheme
    mm.progress()
    assert mm.switches == 0
    with pytest.warns(UserWarning, match="can ever switch"):
        mm.progress(np.inf, np.inf)
    field.magnitude = -1
    mm.progress(MCsteps_max=30)
    assert mm.m_avg_x == pytest.approx(-(0.5**0.5)) and mm.switches == mm.n and np.isfinite(mm.t)


def test_at_zero_temperature_the_lowest_barrier_goes_first(simd):
    mm = hs.ASI.IP_Kagome(A, 20, T=0, E_B=KT, E_B_std=0.3, pattern="random")
    for _ in range(10):
        barriers = np.where(mm.occupation, mm.E_barrier(min_only=True), np.inf)
        assert mm.update() == np.unravel_index(barriers.argmin(), mm.shape)


@pytest.mark.parametrize("periodic", [False, True, "ewald"])
@pytest.mark.parametrize("T", [0, 300])
def test_a_lone_magnet_without_a_barrier_switches_at_the_attempt_frequency(periodic, T):
    mm = hs.ASI.OOP_Square(
        A, 1, T=T, PBC=periodic, energies=[hs.DipolarEnergy(), hs.ExchangeEnergy()], seed=1
    )
    mm.progress(np.inf, 10_000, attempt_freq=1e3)
    assert mm.t == pytest.approx(10, abs=4 * 0.1) and mm.E[0, 0] == 0
    mm.params.UPDATE_SCHEME = "Metropolis"
    assert mm.update().tolist() == [[0], [0]]


def test_minimize_is_steepest_descent(simd):
    mm = hs.ASI.IP_Kagome(A, 19, pattern="random", moment=1e-16 * np.random.uniform(1, 2, (7, 19)))
    spins, pairs = mm.m[mm.nonzero], bf.pair_matrix(mm)
    while (E := spins * (pairs @ spins)).max() > 0:
        spins[E.argmax()] *= -1
    assert mm.minimize() > 5 and np.array_equal(mm.m[mm.nonzero], spins)


@pytest.mark.parametrize("descend", [hs.Magnets.relax, hs.Magnets.minimize])
def test_descents_respect_barriers_if_asked(descend, simd):
    mm = hs.ASI.IP_Square(A, 60, pattern="random", E_B=5 * KT, m_perp_factor=0.2)
    assert descend(mm, ignore_barrier=False) > 0
    downhill = mm.switch_energy() < -1e-9 * KT
    assert downhill.any() and mm.E_barrier(min_only=True)[downhill].min() > 0
    assert descend(mm) > 0 and mm.switch_energy().min() > -1e-9 * KT


@pytest.mark.parametrize(
    "shape",
    [{}, {"b": 1, "c": 1, "beta": 3, "gamma": 3}, {"b": 0.3, "c": 1.4, "beta": 0.5, "gamma": 7}],
)
@pytest.mark.parametrize("name", ["IP_Kagome", "OOP_Square"])
def test_stoner_wohlfarth_equals_a_plain_loop(shape, name, simd):
    rng, field = np.random.default_rng(1), hs.ZeemanEnergy()
    mm = bf.by_cells(
        name, 5, 4, moment=1e-15, pattern="random", energies=[hs.DipolarEnergy(), field]
    )
    rule = hs.StonerWohlfarth(rng.normal(0.02, 0.002, mm.shape), **shape)
    spins, scale = mm.m[mm.nonzero], (mm.moment * rule.B_k)[mm.nonzero]
    pairs = [bf.pair_matrix(mm, across) for across in (False, True)]
    for _ in range(25):
        field.set_field(rng.uniform(-0.02, 0.02) * rule.b * 1.2, rng.uniform(0, 7))
        applied = [bf.field_vector(mm, across) for across in (False, True)]
        while True:
            opposing, across = spins * (pairs @ spins + applied) / scale
            values = (opposing > 0) * (
                ((opposing / rule.b) ** 2) ** (1 / rule.gamma)
                + ((across / rule.c) ** 2) ** (1 / rule.beta)
            )
            if values.max() <= 1:
                break
            spins[values.argmax()] *= -1
        mm.relax(rule=rule)
        assert np.array_equal(mm.m[mm.nonzero], spins)
    assert mm.switches > 20


@pytest.mark.parametrize(
    ("scheme", "path"),
    [("Neel", "automatic"), ("Metropolis", "automatic"), ("Metropolis", "eager")],
)
def test_ctrl_c_ends_an_endless_run_in_a_consistent_state(scheme, path):
    """The signal comes from a Python thread, which can only run if the GIL is released."""
    mm = bf.force_path(thermal(200, scheme), path)
    held = mm.m
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        mm.progress(np.inf, np.inf)
    assert mm.switches > 0 and held.mean() == pytest.approx(mm.m_avg)
    assert_consistent(mm)


def test_threads_sharing_a_simulation_cannot_corrupt_it():
    mm, errors = thermal(40), []

    def work(seed):
        rng = np.random.default_rng(seed)
        try:
            for _ in range(100):
                mm.progress(np.inf, 100 / 1600)
                mm.m[rng.integers(40), rng.integers(40)] *= -1
                mm.T, mm.PBC = rng.uniform(200, 400), bool(rng.integers(2))
                assert np.isfinite(mm.E_tot)
        except Exception as error:
            errors.append(error)

    threads = [threading.Thread(target=work, args=(seed,)) for seed in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert not errors and mm.attempted_switches == 30_000
    assert_consistent(mm)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_threads():
    output = bf.python("""
        import os, hotspice_core as hs
        def run():
            return hs.ASI.OOP_Square(1e-6, 400, threads=2, seed=1, pattern="random").E_tot
        before = run()
        if os.fork() == 0:
            os._exit(int(run() != before))
        print(os.wait()[1])
    """)
    assert output.strip() == "0"
