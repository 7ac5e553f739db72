"""Free-form arrays without a table of pairs, against those with one and against direct sums."""

import copy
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
from hotspice_core import _core, protocols

MOMENT = 1e-15
NEIGHBOUR_FIELD = 1e-7 * MOMENT / A**3
B_K = 300 * NEIGHBOUR_FIELD
SHAPES = ["square", "strip", "line", "holes", "clusters", "outlier", "mixed"]
LAWS = ["dipoles", "second order", "dumbbells", "upright", "both", "cut off"]

samples = st.fixed_dictionaries(
    {
        "shape": st.sampled_from(SHAPES),
        "law": st.sampled_from(LAWS),
        "relief": st.sampled_from(["flat", "flat", "layers", "rough", "tilted", "thick"]),
        "periodic": st.sampled_from([False, False, True, "ewald"]),
        "seed": st.integers(0, 1000),
    }
)


def places(shape, count, rng):
    """In units of A, no two of them closer than 0.5, or 0.17 in the fine part of "mixed"."""
    width = {"strip": 5, "line": 1}.get(shape, int(np.sqrt(count)))
    x, y = np.divmod(np.arange(count), width) + rng.uniform(-0.25, 0.25, (2, count))
    if shape == "holes":
        kept = np.sin(x / 5) * np.sin(y / 4) < 0.4
        x, y = x[kept], y[kept]
    if shape == "clusters":
        x, y = x + 900 * (x > x.mean()), y + 300 * (x > x.mean())
    if shape == "outlier":
        x[0], y[0] = -2e4, 1e4
    if shape == "mixed":
        x, y = np.where(x < x.mean(), (x / 3, y / 3), (x, y))
    order = rng.permutation(len(x))
    return x[order], y[order]


def sample(
    count, dense, shape="square", law="dipoles", relief="flat", periodic=False, seed=1, **more
):
    rng = np.random.default_rng(seed)
    x, y = places(shape, count, rng)
    z = {
        "layers": 0.4 * rng.integers(0, 2, len(x)),
        "rough": rng.normal(0, 0.1, len(x)),
        "thick": rng.uniform(0, 12, len(x)),
    }.get(relief, 0)
    length = (0.1 if shape == "mixed" else 0.35) * A
    dumbbells = hs.DiMonopolarEnergy(
        d=length * rng.uniform(0.7, 1, (1, len(x))), small_d=length / 2
    )
    terms = {
        "dumbbells": [dumbbells],
        "both": [dumbbells, hs.DipolarEnergy(0.5, cutoff_range=[np.inf, 1.3 * A][seed % 2])],
        "cut off": [hs.DipolarEnergy(cutoff_range=4.2 * A)],
    }.get(law, [hs.DipolarEnergy()])
    keywords = {
        "z": z * A,
        "tilt": rng.uniform(-1.5, 1.5, len(x)) if relief == "tilted" and law != "upright" else None,
        "box": ((np.ptp(x) + 0.9) * A, (np.ptp(y) + 0.9) * A),
        "PBC": periodic,
        "energies": terms,
        "major_axis": length * (law in ("second order", "upright")),
        "moment": MOMENT,
        "E_B": MOMENT * B_K / 2,
        "E_B_std": 0.05,
        "pattern": "random",
        "seed": seed,
    }
    angles = None if law == "upright" else rng.uniform(0, 2 * np.pi, len(x))
    with bf.most_dense(10**6 if dense else 20):
        return hs.ASI.FreeForm(x * A, y * A, angles, **keywords | more)


def twins(count, case, **more):
    """Without a table and with one, whose sums over all images are slow."""
    if case["periodic"] == "ewald":
        count = 30 if case["shape"] == "line" else 70
    return [sample(count, dense, **case, **more) for dense in (False, True)]


def switches_of(run):
    return np.column_stack([run[f"event_{key}"] for key in ("iy", "ix", "step")]).tolist()


def assert_same_energies(mm, reference, closest=0.5):
    """To 1e-7 of the energy of two dipoles side by side, a little further apart than `closest`."""
    limit = 1e-7 * MOMENT * NEIGHBOUR_FIELD / (1.5 * closest) ** 3
    assert np.abs(mm.E - reference.E).max() < limit
    assert not mm.in_plane or np.abs(mm.E_perp - reference.E_perp).max() < limit


def reach(mm):
    return mm._model.handle.engine.reach()


@settings(max_examples=40)
@given(case=samples, ordered=st.booleans())
def test_fields_are_those_of_the_table(case, ordered):
    mm, dense = twins(1300, case, pattern="uniform" if ordered else "random")
    assert_same_energies(mm, dense, 0.17 if case["shape"] == "mixed" else 0.5)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("relief", ["flat", "tilted"])
def test_fields_are_direct_sums(law, relief, simd):
    mm = sample(400, False, law=law, relief=relief)
    for across, found in [(False, mm.E)] + ([(True, mm.E_perp)] if mm.in_plane else []):
        if across and law in ("dumbbells", "both"):
            assert mm.get_energy("dimonopolar").small_d == 0.175 * A
        assert (
            np.abs(found[0] - bf.energies(mm, across=across)).max()
            < 1e-7 * MOMENT * NEIGHBOUR_FIELD
        )


@pytest.mark.parametrize("shape", ["square", "clusters", "outlier", "mixed"])
@pytest.mark.parametrize("pattern", ["random", "uniform"])
def test_fields_of_a_large_array_are_direct_sums(shape, pattern):
    mm = sample(
        40_000, False, shape, relief="rough" if shape == "outlier" else "flat", pattern=pattern
    )
    points, moments = np.column_stack([mm.xx[0], mm.yy[0], mm.z[0]]) / A, mm.m.T * bf.axes(mm)
    for magnet in [*range(100), np.argmin(mm.xx), np.argmax(mm.yy)]:
        r, others = np.delete(points - points[magnet], magnet, 0), np.delete(moments, magnet, 0)
        expected = bf.point_dipoles(moments[[magnet]], others, r[None]).sum()
        found = mm.E[0, magnet] / (MOMENT * NEIGHBOUR_FIELD)
        assert abs(found - expected) < 1e-7 * (27 if shape == "mixed" else 1)


@pytest.mark.parametrize("pattern", ["uniform", "random"])
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("IP_Square", (40, 40)),
        ("IP_Square", (51, 102)),
        ("OOP_Square", (45, 69)),
        ("OOP_Square", (143, 70)),
        ("IP_Kagome", (30, 20)),
    ],
)
def test_the_nearest_images_are_those_of_the_lattice(name, cells, pattern):
    """Whole rows of its magnets lie on each other's seams."""
    lattice = bf.by_cells(name, *cells, PBC=True, moment=MOMENT, pattern=pattern, seed=1)
    error = np.abs(hs.ASI.FreeForm.from_magnets(lattice).E[0] - lattice.E[lattice.nonzero]).max()
    assert 1e-12 < error / lattice.get_energy("dipolar").get_NN_interaction() < 1e-7


@pytest.mark.parametrize("count", [20, 40])
def test_all_images_are_those_of_the_lattice(count):
    """The smaller has a table that a mesh has filled."""
    lattice = bf.by_cells(
        "IP_Kagome",
        count,
        count // 2,
        PBC="ewald",
        moment=MOMENT,
        pattern="random",
        seed=1,
        major_axis=0.2 * A,
    )
    mm = hs.ASI.FreeForm.from_magnets(lattice)
    assert (mm.n > _core.MOST_DENSE) == (count == 40)
    limit = 1e-7 * lattice.get_energy("dipolar").get_NN_interaction()
    assert np.abs(mm.E[0] - lattice.E[lattice.nonzero]).max() < limit
    assert abs(mm.E_tot - lattice.E_tot) < limit * mm.n


@settings(max_examples=40)
@given(case=samples, points=st.sampled_from([2, 30, 600]), threads=st.sampled_from([1, 3]))
def test_stoner_wohlfarth_switches_in_the_order_of_the_table(case, points, threads):
    mm, dense = twins(700, case, threads=threads)
    fields, orders = 1.5 * B_K * np.sin(np.linspace(1.5, 4.7, points)), []
    rule = hs.StonerWohlfarth(B_K * np.random.default_rng(1).normal(1, 0.05, mm.shape))
    for each in (bf.force_path(mm, "ranked"), dense):
        if case["shape"] == "mixed":
            each.moment = MOMENT / 27
        orders.append(switches_of(protocols.field_sweep(each, fields, 0.4, rule=rule, events=True)))
    assert orders[0] == orders[1] and len(orders[0]) > mm.n / 4
    assert_same_energies(mm, dense)


@settings(max_examples=30)
@given(case=samples, ignore_barrier=st.booleans(), path=st.sampled_from(["ranked", "automatic"]))
def test_minimize_ends_where_the_table_does(case, ignore_barrier, path):
    mm, dense = twins(700, case, E_B=MOMENT * NEIGHBOUR_FIELD / 5)
    assert bf.force_path(mm, path).minimize(ignore_barrier) == dense.minimize(ignore_barrier) > 0
    assert np.array_equal(mm.m, dense.m)


@settings(max_examples=40)
@given(case=samples, coupling=st.sampled_from([0.05, 0.5, 3]))
def test_deferred_metropolis_follows_eager_draw_for_draw(case, coupling):
    states = []
    for path in ("eager", "deferred"):
        count = 150 if case["shape"] == "line" else 500
        mm = sample(count, False, **case, moment=bf.moment_for(coupling), params=bf.metropolis())
        mm.occupation[0, 3], mm.pinned[0, 5] = 0, True
        bf.force_path(mm, path).progress(MCsteps_max=2)
        states.append((mm.switches, mm.m.tobytes()))
    assert states[0] == states[1] and mm.switches > 0


@pytest.mark.parametrize("periodic", [False, True, "ewald"])
@pytest.mark.parametrize("job", ["Metropolis", "Neel", "descent", "astroid"])
def test_a_large_array_defers_by_itself_and_does_not_drift(job, periodic):
    mm = sample(20_000, False, periodic=periodic, moment=bf.moment_for(0.2), E_B=KT)
    if job == "astroid":
        protocols.field_sweep(
            mm, [0.1, -0.1], 0.4, rule=hs.StonerWohlfarth(np.linspace(0.01, 0.02, mm.n)[None])
        )
    elif job == "descent":
        mm.minimize(True)
    else:
        mm.params.UPDATE_SCHEME = job
        mm.progress(np.inf, 3)
    assert reach(mm) < 40 and mm.switches > mm.n / 4
    assert np.abs(mm.E - copy.copy(mm).E).max() < 1e-7 * 0.2 * KT


@pytest.mark.parametrize("scheme", ["Metropolis", "Neel", "rate_scaled"])
def test_threads_checkpoints_and_pickles_change_no_run(scheme, tmp_path):
    settings = {"time_resolution": 1e-9} if scheme == "rate_scaled" else {}
    mm = sample(
        6000,
        False,
        "holes",
        "second order",
        "rough",
        moment=bf.moment_for(0.5),
        E_B=3 * KT,
        threads=1,
    )
    mm.params.UPDATE_SCHEME = "Metropolis" if scheme == "Metropolis" else "Neel"
    mm.progress(np.inf, 0.5, **settings)
    mm.save(tmp_path / "large.npz")
    copies = [hs.load(tmp_path / "large.npz"), pickle.loads(pickle.dumps(mm))]
    copies[0].threads = 3
    for each in (mm, *copies):
        each.progress(np.inf, 0.5, **settings)
    assert all(np.array_equal(each.m, mm.m) and each.t == mm.t for each in copies)


def test_values_per_magnet_keep_their_order():
    """The engine sorts scattered magnets by place."""
    pair = twins(300, {"shape": "square", "periodic": False}, neighbour_distance=1.3 * A)
    for mm in pair:
        rng = np.random.default_rng(3)
        mm.moment, mm.T = (mean * rng.uniform(0.5, 1, mm.shape) for mean in (MOMENT, 300))
        mm.occupation[0, :9] = 0
        mm.add_energy(hs.ZeemanEnergy(NEIGHBOUR_FIELD * rng.random(mm.shape), rng.random(mm.shape)))
        mm.add_energy(hs.ExchangeEnergy(KT))
        mm.add_energy(bf.couplings(mm))
        mm.params = bf.metropolis()
        mm.T[0, 20:30] = 1e30
        mm.update((np.zeros(10, int), np.arange(20, 30)))
    assert np.array_equal(pair[0].m, pair[1].m) and pair[0].switches == 10
    assert_same_energies(*pair)
    assert (
        pair[0].get_energy("dipolar").get_NN_interaction()
        == pair[1].get_energy("dipolar").get_NN_interaction()
    )


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shell", [1, 2, 3])
def test_shells_are_those_of_unsorted_sites(periodic, shell):
    lattice, found = bf.by_cells("OOP_Triangle", 9, 5, PBC=periodic), []
    for limit in (2, 1000):
        with bf.most_dense(limit):
            bonds = hs.ASI.FreeForm.from_magnets(lattice)._model.geometry.lattice.bonds(shell)
        found.append(sorted(bonds.tolist()))
    assert found[0] == found[1] and len(found[0]) > 3 * lattice.n


def test_loop_moves_and_tempering_reach_the_exact_energy():
    lattice = hs.ASI.IP_Square(A, 5, moment=bf.moment_for(0.15), params=bf.metropolis())
    mm = bf.scattered(lattice, params=bf.metropolis())
    _, E, probabilities = bf.boltzmann(mm)
    with bf.most_dense(2):
        run = protocols.parallel_tempering(mm, [300, 500], 20_000, loops=3)
    bf.assert_mean(run["E_tot"][0] / KT, probabilities @ E / KT, 0.05)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"energies": [hs.DipolarEnergy(decay_exponent=-4)]}, "decay_exponent.*at most 20000"),
        ({"energies": [hs.DiMonopolarEnergy(d=1e-5 * A)]}, "dumbbell under 1/500"),
        (
            {"periodic": "ewald", "energies": [hs.DiMonopolarEnergy(d=1.0)]},
            "longer than the 'ewald' box",
        ),
        ({"periodic": "ewald", "box": (400 * A, 400.0)}, "2000 times as long"),
        ({"periodic": "ewald", "z": np.arange(100_001) * A}, "thicker than its 'ewald' box"),
        ({"periodic": True, "shape": "strip"}, "narrow.*at most 100000 magnets; use PBC='ewald'"),
    ],
)
def test_what_needs_all_pairs_refuses_a_large_array(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        sample(100_001, False, **keywords)


def test_another_decay_keeps_the_table():
    mm = sample(
        200,
        False,
        energies=[hs.DipolarEnergy(prefactor=A, decay_exponent=-4)],
        params=bf.metropolis(),
    )
    mm.progress(MCsteps_max=3)
    assert np.abs(mm.E[0] - bf.energies(mm)).max() < 1e-10 * MOMENT * NEIGHBOUR_FIELD


def test_ctrl_c_ends_a_long_sum_and_loses_nothing():
    mm, twin = (sample(10_000, False, "strip", periodic=True) for _ in range(2))
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        mm.E_tot  # noqa: B018
    assert mm.E_tot == twin.E_tot


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs setitimer")
def test_ctrl_c_ends_the_set_up():
    """The signal comes while the core builds the couplings, which must then stay unbuilt."""
    mm = sample(300_000, False, energies=[])
    term, usual = hs.DipolarEnergy(), signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            mm.add_energy(term)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    assert mm.E_tot == 0 and not mm.has_energy("dipolar")
    mm.add_energy(term)
    assert mm.E_tot == sample(300_000, False).E_tot


@pytest.mark.parametrize("scheme", ["Metropolis", "Neel"])
def test_the_error_of_a_mesh_stalls_no_run_without_heat_or_barriers(scheme):
    mm = sample(900, False, T=0, E_B=0, params=hs.SimParams(UPDATE_SCHEME=scheme))
    mm.progress(1e-3, 50)
    assert mm.switches > mm.n / 4 and mm.E.max() < 1e-7 * MOMENT * NEIGHBOUR_FIELD


@pytest.mark.parametrize("irregular", ["spacings", "heights"])
def test_a_grid_that_never_repeats_needs_no_table(irregular):
    rng, pair = np.random.default_rng(1), []
    keywords = {"dx": A * rng.uniform(0.4, 0.6, 41), "dy": A * rng.uniform(0.4, 0.6, 41)}
    if irregular == "heights":
        keywords = {"z": A * rng.normal(0, 0.05, (41, 41))}
    for limit in (20, 10**6):
        with bf.most_dense(limit):
            mm = hs.ASI.IP_Square(A, 41, moment=MOMENT, pattern="random", seed=1, **keywords)
            mm.add_energy(hs.ExchangeEnergy(MOMENT * NEIGHBOUR_FIELD))
        bf.force_path(mm, "ranked").minimize()
        pair.append(mm)
    assert np.array_equal(pair[0].m, pair[1].m) and not np.array_equal(pair[0].E, pair[1].E)
    assert_same_energies(*pair)


@pytest.mark.parametrize("periodic", [False, True, "ewald"])
@pytest.mark.parametrize("law", ["dipoles", "dumbbells", "upright"])
def test_a_lone_magnet_gains_nothing_by_switching(periodic, law):
    mm = sample(900, False, law=law, periodic=periodic)
    for magnet in range(40):
        mm.occupation = np.arange(900)[None] == magnet
        assert mm.minimize() == mm.relax() == 0


def test_a_cut_off_term_does_not_stop_another_from_deferring():
    mm = sample(20_000, False, law="both", seed=1)
    assert mm.minimize(True) > 1000 and reach(mm) < 40


@pytest.mark.parametrize("relief", ["flat", "rough"])
def test_minimize_keeps_its_ranking_where_a_plain_switch_takes_a_transform(relief):
    mm = sample(3600, False, relief=relief, periodic="ewald")
    assert mm.minimize(ignore_barrier=True) > 1000 and reach(mm) < 30
    assert (mm.E[0] < 1e-6 * MOMENT * NEIGHBOUR_FIELD).all()


def test_an_array_in_a_wide_periodic_box_is_all_but_open():
    wide = sample(5000, False, periodic=True, box=1e5 * A)
    assert_same_energies(wide, sample(5000, False))


def test_a_magnet_in_the_wrong_unit_is_named():
    with pytest.raises(ValueError, match="check the units of magnet 2"):
        hs.ASI.FreeForm([0, A, 2000, 3 * A], np.zeros(4))
