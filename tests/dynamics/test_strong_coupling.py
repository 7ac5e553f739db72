"""Thick islands, whose couplings are far above kT: the ranked paths against the eager ones."""

import pickle
import signal
import threading

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from hypothesis import given, settings
from hypothesis import strategies as st

import hotspice_core as hs
from hotspice_core import protocols

MOMENT = 1e-15
NEIGHBOUR_FIELD = 1e-7 * MOMENT / A**3
B_K = 300 * NEIGHBOUR_FIELD

samples = st.fixed_dictionaries(
    {
        "name": st.sampled_from([*bf.LATTICES, "Tiling"]),
        "cells": st.tuples(st.integers(7, 22), st.integers(7, 22)),
        "periodic": st.sampled_from([False, True, "ewald"]),
        "law": st.sampled_from(["dipoles", "second order", "dumbbells", "cut off", "none"]),
        "exchange": st.booleans(),
        "vacancies": st.booleans(),
        "uneven": st.booleans(),
        "disorder": st.sampled_from([0, 0.05]),
        "seed": st.integers(0, 1000),
    }
)


def thick(
    name="IP_Pinwheel",
    cells=(20, 20),
    periodic=False,
    law="dipoles",
    exchange=False,
    vacancies=False,
    uneven=False,
    disorder=0.05,
    seed=1,
):
    """A simulation and a rule whose switching fields are those of its barriers."""
    rng = np.random.default_rng(seed)
    terms = {
        "dumbbells": [hs.DipolarEnergy() if "OOP" in name else hs.DiMonopolarEnergy(d=0.2 * A)],
        "cut off": [hs.DipolarEnergy(cutoff_range=4.2 * A)],
        "none": [],
    }.get(law, [hs.DipolarEnergy()])
    keywords = {
        "energies": terms + [hs.ExchangeEnergy(MOMENT * NEIGHBOUR_FIELD)] * exchange,
        "major_axis": 0.2 * A * (law == "second order"),
        "moment": MOMENT,
        "E_B": MOMENT * B_K / 2,
        "E_B_std": disorder,
        "PBC": periodic,
        "pattern": "random" if disorder else "uniform",
        "seed": seed,
    }
    if name == "Tiling":
        x, y = np.array([[0, 0.4, 0.8], [0, 0.6, 0.2]]) * A
        mm = hs.ASI.Tiling(x, y, [0.3, 2, 4], period=(1.3 * A, A), n=cells[0], **keywords)
    elif name in ("IP_Cairo", "IP_Shakti", "OOP_Cairo"):
        mm = bf.by_cells(name, 6, 7, **keywords | {"PBC": bool(periodic)})
    else:
        mm = bf.by_cells(name, *cells, **keywords)
    if vacancies:
        mm.occupation = mm.occupation * (rng.random(mm.shape) > 0.1)
    if uneven:
        mm.moment = MOMENT * rng.uniform(0.7, 1.3, mm.shape)
        mm.T = rng.uniform(250, 350, mm.shape)
    return mm, hs.StonerWohlfarth(B_K * rng.normal(1, disorder, mm.shape))


def switches_of(run):
    return np.column_stack([run[f"event_{key}"] for key in ("iy", "ix", "step")]).tolist()


@settings(max_examples=60)
@given(sample=samples, points=st.sampled_from([2, 30, 1500]))
def test_stoner_wohlfarth_switches_in_the_eager_order(sample, points):
    fields, orders = 1.5 * B_K * np.sin(np.linspace(1.5, 4.7, points)), []
    for path in ("eager", "ranked"):
        mm, rule = thick(**sample)
        run = protocols.field_sweep(bf.force_path(mm, path), fields, 0.4, rule=rule, events=True)
        orders.append(switches_of(run))
    assert orders[0] == orders[1] and len(orders[0]) > mm.n / 4


@settings(max_examples=40)
@given(sample=samples, ignore_barrier=st.booleans())
def test_minimize_ends_where_the_eager_path_does(sample, ignore_barrier):
    ends = []
    for path in ("eager", "ranked"):
        mm = bf.force_path(thick(**sample)[0], path)
        mm.add_energy(field := hs.ZeemanEnergy(0, 0.4))
        states = []
        for field.magnitude in B_K * np.array([0, -0.01, -0.3, -0.301, -0.5, 0.45, 1.5, -1.5]):
            states.append((mm.minimize(ignore_barrier), mm.m.tobytes()))
        ends.append(states)
    assert ends[0] == ends[1] and mm.switches > mm.n / 4


@pytest.mark.parametrize("threads", [1, 3])
def test_a_large_array_chooses_the_ranking_and_keeps_the_order(threads):
    orders, reaches = [], []
    for path in ("eager", "automatic"):
        mm, rule = thick(cells=(90, 90))
        mm.threads = threads
        fields = np.linspace(0, -B_K, 100)
        run = protocols.field_sweep(bf.force_path(mm, path), fields, 0.4, rule=rule, events=True)
        orders.append(switches_of(run))
        reaches.append(mm._model.handle.engine.reach())
    assert orders[0] == orders[1] and reaches[1] < 30 < reaches[0]


@pytest.mark.parametrize("path", ["eager", "ranked"])
def test_the_first_of_equal_magnets_goes_first(path):
    mm, rule = thick("OOP_Square", periodic=True, disorder=0)
    run = protocols.field_sweep(bf.force_path(mm, path), [-B_K], rule=rule, events=True)
    assert switches_of(run)[0] == [0, 0, 0] and mm.switches == mm.n


@pytest.mark.parametrize("path", ["eager", "ranked"])
@pytest.mark.parametrize(("B_k", "gamma"), [(1e-60, 3.9), (1e-6, 0.1)])
def test_values_beyond_single_precision_keep_their_order(path, B_k, gamma, simd):
    mm = bf.force_path(hs.ASI.OOP_Square(A, 12, energies=[], pattern="uniform"), path)
    fields = np.random.default_rng(1).uniform(1, 9, mm.shape) * B_k
    run = protocols.field_sweep(mm, [-1], rule=hs.StonerWohlfarth(fields, gamma=gamma), events=True)
    assert (12 * run["event_iy"] + run["event_ix"]).values.tolist() == np.argsort(
        fields, None
    ).tolist()


def test_events_know_their_step():
    mm, rule = thick(cells=(6, 6))
    run = protocols.field_sweep(mm, np.linspace(0, B_K, 40), 0.4, rule=rule, events=True)
    counts = np.bincount(run["event_step"], minlength=40)
    assert np.array_equal(np.cumsum(counts), run["switches"]) and np.count_nonzero(counts) > 3
    own = protocols.field_sweep(mm, [0], events=True, observables={"event_step": lambda mm: 7})
    assert own["event_step"].values.tolist() == [7]


def test_every_edit_of_the_switching_fields_is_seen():
    mm = hs.ASI.OOP_Square(A, 3, energies=[hs.ZeemanEnergy(-0.1)], pattern="uniform")
    rule = hs.StonerWohlfarth(np.ones((3, 3)), b=1)
    assert mm.relax(rule=rule) == 0
    rule.B_k[0, 0] = 0.01
    assert mm.relax(rule=rule) == 1
    held = rule.B_k[1]
    assert mm.relax(rule=rule) == 0
    held[0] = 0.01
    assert mm.relax(rule=rule) == 1
    del held
    assert mm.relax(rule=rule) == mm.relax(rule=hs.StonerWohlfarth(5)) == 0
    mm.initialize_m("uniform")
    assert mm.relax(rule=rule) == 2 and mm.relax(rule=pickle.loads(pickle.dumps(rule))) == 0
    rule.B_k = 0.01
    assert mm.relax(rule=rule) == 7


NEEL_CASES = {
    "open": {"cells": (12, 11), "law": "second order", "vacancies": True},
    "upright": {"name": "OOP_Square", "cells": (17, 16), "periodic": True, "uneven": True},
    "dumbbells": {"name": "IP_Kagome", "cells": (8, 6), "law": "dumbbells", "exchange": True},
    "scattered": {"cells": (13, 12), "law": "second order", "exchange": True, "uneven": True},
}


@pytest.mark.parametrize("case", NEEL_CASES)
@pytest.mark.parametrize("points", [300, 3000])
def test_driven_neel_waits_and_branches_by_the_exact_rates(case, points):
    """The rate integrated between events is exponential, across field steps too."""
    mm = thick(**NEEL_CASES[case])[0]
    mm = bf.force_path(bf.scattered(mm) if case == "scattered" else mm, "ranked")
    mm.E_B, mm.m_perp_factor = mm.E_B / 8, 0.4 * mm.in_plane
    mm.add_energy(hs.ZeemanEnergy(1, 0.4))
    pairs, unit = (
        np.array([make(mm, across) for across in (False, True)])
        for make in (bf.pair_matrix, bf.field_vector)
    )
    anisotropy, kT = mm.E_B[mm.nonzero], mm.kBT[mm.nonzero]
    number = np.cumsum(mm.occupation).reshape(mm.shape) - 1
    fields, hold = 0.15 * B_K * np.sin(np.linspace(0, 2 * np.pi, points)), 1e-3
    hazards, ranks, hazard, rng = [], [], 0, np.random.default_rng(1)
    while np.isfinite(hazards).sum() < 1500:
        mm.t = 0
        run = protocols.field_sweep(mm, fields, 0.4, t_max=hold, MCsteps_max=np.inf, events=True)
        spins = run["m_initial"].values[mm.nonzero].astype(float)
        starts = np.searchsorted(run["event_step"], np.arange(points + 1))
        events = list(
            zip(number[run["event_iy"], run["event_ix"]], run["event_t"].values, strict=True)
        )
        stray = pairs @ spins
        for step, field in enumerate(fields):
            now = step * hold
            for magnet, time in [*events[starts[step] : starts[step + 1]], (None, now + hold)]:
                E, across = spins * (stray + field * unit)
                barriers = np.maximum(
                    -2 * E, anisotropy - E + mm.m_perp_factor * np.outer([1, -1], across)
                )
                logs = np.logaddexp(*(-barriers / kT)) + np.log(0.5e10)
                # The clock cannot tell the times within an avalanche.
                timed = logs.max() < np.log(1e12)
                hazard += np.exp(logs).sum() * (time - now) if timed else np.nan
                now = time
                if magnet is None:
                    continue
                shares = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
                ranks.append(shares[shares < shares[magnet]].sum() + rng.random() * shares[magnet])
                hazards.append(hazard)
                hazard, spins[magnet] = 0, -spins[magnet]
                stray += 2 * spins[magnet] * pairs[:, :, magnet]
    assert mm._model.handle.engine.reach() < 8 and MOMENT * NEIGHBOUR_FIELD > 20 * KT
    waits = np.array(hazards)[np.isfinite(hazards)]
    assert waits.mean() == pytest.approx(1, abs=4 / np.sqrt(len(waits)))
    for uniform in (np.exp(-waits), ranks):
        bf.assert_counts(np.histogram(uniform, 20, (0, 1))[0], np.full(20, len(uniform) / 20))


def reversing(path="ranked", **sample):
    mm = bf.force_path(thick(**sample)[0], path)
    mm.initialize_m("uniform")
    mm.add_energy(hs.ZeemanEnergy(-0.42 * B_K, 0.4))
    return mm


def test_at_zero_temperature_neel_follows_the_eager_order():
    orders = []
    for path in ("eager", "ranked"):
        mm = reversing(path)
        mm.T = 0
        orders.append(
            switches_of(protocols.field_sweep(mm, np.linspace(0, -B_K, 30), 0.4, events=True))
        )
    assert orders[0] == orders[1] and len(orders[0]) >= mm.n / 2


@pytest.mark.parametrize("path", ["ranked", "eager"])
def test_driven_neel_is_one_run_however_it_is_cut(path):
    whole, stepped, threaded = (reversing(path) for _ in range(3))
    threaded.threads = 3
    for mm in (whole, threaded):
        mm.progress(np.inf, 0.3)
    assert len(list(stepped.progress(np.inf, 0.3, stepwise=True))) == whole.switches == 240
    assert np.array_equal(whole.m, stepped.m) and np.array_equal(whole.m, threaded.m)
    assert whole.t == stepped.t == threaded.t


@pytest.mark.parametrize("T", [300, 1000, 3000])
def test_a_copy_goes_on_exactly_whether_or_not_the_total_rate_leaps(T):
    mm = reversing("eager", cells=(10, 10))
    mm.T = T
    for _ in range(12):
        mm.t = 0
        twin = bf.force_path(pickle.loads(pickle.dumps(mm)), "eager")
        for each in (mm, twin):
            each.progress(np.inf, 0.04)
        assert np.array_equal(mm.m, twin.m) and mm.t == twin.t > 0
    assert mm.switches == 96


def test_a_checkpoint_resumes_a_large_driven_array_exactly(tmp_path):
    mm = reversing("automatic", cells=(100, 100))
    protocols.field_sweep(mm, np.linspace(-0.3, -0.38, 50) * B_K, 0.4)
    mm.save(tmp_path / "half.h5")
    before, twin = mm.switches, hs.load(tmp_path / "half.h5")
    for each in (mm, twin):
        protocols.field_sweep(each, np.linspace(-0.38, -0.45, 50) * B_K, 0.4)
    assert mm.switches > before + 1000 > 2000 and mm._model.handle.engine.reach() < 30
    assert np.array_equal(mm.m, twin.m) and mm.t == twin.t


def test_ctrl_c_ends_a_relaxation_that_can_then_go_on():
    (mm, rule), (twin, _) = (thick(cells=(250, 250)) for _ in range(2))
    for each in (mm, twin):
        each.add_energy(hs.ZeemanEnergy(-B_K, 0.4))

    def interrupt_once_under_way(engine=mm._model.handle.engine):
        while engine.switches == 0:
            pass
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt_once_under_way).start()
    with pytest.raises(KeyboardInterrupt):
        mm.relax(rule=rule)
    assert mm.relax(rule=rule) > 0 and twin.relax(rule=rule) == mm.switches
    assert np.array_equal(mm.m, twin.m)


def test_exchange_alone_takes_dense_batches_except_in_update():
    def ising(moment):
        terms = [hs.ExchangeEnergy(0.4 * KT)]
        return hs.ASI.OOP_Square(
            A / 10,
            60,
            moment=moment,
            energies=terms,
            params=bf.metropolis(),
            pattern="random",
            seed=1,
        )

    heavy, light = ising(MOMENT), ising(1e-30)
    for mm in (heavy, light):
        mm.progress(MCsteps_max=3)
        protocols.record(mm, 2, MCsteps_max=1)
    assert np.array_equal(heavy.m, light.m)
    for mm in (heavy, light):
        mm.reset_stats()
        mm.update()
    assert heavy.attempted_switches == 1 and light.attempted_switches > 150


@pytest.mark.parametrize("seed", range(4))
def test_a_clock_of_any_age_is_copied(seed):
    mm = hs.ASI.OOP_Square(A, nx=2, ny=1, E_B=np.array([[300, 250]]) * KT, energies=[], seed=seed)
    mm.update(t_max=np.inf)
    mm.T = 350
    mm.update(t_max=np.inf)
    assert mm._model.handle.engine.time_fraction**2 > 1e120
    assert pickle.loads(pickle.dumps(mm)).t == mm.t
