"""Heights and tilts, against direct sums."""

import pickle

import brute_force as bf
import numpy as np
import pytest
from brute_force import KT, A
from hypothesis import given, settings
from hypothesis import strategies as st

import hotspice_core as hs
from hotspice_core import observables
from hotspice_core.ASI import FreeForm, IP_Square, Tiling


def offset_ice(height, n=8, **keywords):
    return IP_Square(A, n, z=[[0, 0], [height * A, 0]], **keywords)


def assert_direct(mm, images=1, tolerance=1e-9):
    scale = np.abs(bf.pair_matrix(mm)).max()
    for across, found in ((False, mm.E), (True, mm.E_perp / mm.m_perp_factor)):
        spins = mm.m[mm.nonzero]
        expected = spins * (
            bf.pair_matrix(mm, across, images) @ spins + bf.field_vector(mm, across)
        )
        np.testing.assert_allclose(found[mm.nonzero], expected, rtol=0, atol=tolerance * scale)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans(), st.booleans(), st.booleans())
def test_any_cell_in_three_dimensions_has_its_direct_sums(
    seed, sites, periodic, dumbbells, stacked
):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 0.9 * A, (2, sites)) * (not stacked)
    tilt = rng.choice([0, 0.4, -1.1, np.pi / 2, -np.pi / 2], sites)
    pairs = hs.DiMonopolarEnergy(d=0.1 * A, small_d=0.05 * A) if dumbbells else hs.DipolarEnergy()
    mm = Tiling(
        x,
        y,
        rng.uniform(-4, 4, sites),
        z=0.3 * A * rng.permutation(sites),
        tilt=tilt,
        period=(A, 1.2 * A),
        nx=4,
        ny=3,
        PBC=periodic,
        major_axis=0.2 * A,
        minor_axis=0.1 * A,
        pattern="random",
        energies=[pairs, hs.ZeemanEnergy(1e-4, 0.7, -0.5)],
        seed=seed,
    )
    mm.progress(np.inf, 1)
    assert_direct(mm)
    mean = (mm.m[mm.nonzero][:, None] * bf.axes(mm)).mean(axis=0)
    np.testing.assert_allclose(
        [mm.m_avg_x, mm.m_avg_y, mm.m_avg_z, mm.m_avg], [*mean, np.linalg.norm(mean)], atol=1e-12
    )


def test_the_couplings_at_a_vertex_are_equal_at_an_offset_of_0_419():
    def excess(height):
        mm = FreeForm(
            [-0.5 * A, 0.5 * A, 0], [0, 0, 0.5 * A], [0, 0, np.pi / 2], z=[0, 0, height * A]
        )
        first, second = ([1, 1, 1], [1, -1, 1]), ([1, 1, 1], [1, 1, -1])
        sizes = []
        for states in (first, second):
            energies = [mm.initialize_m(state) or mm.E[0, 0] for state in states]
            sizes.append(abs(energies[0] - energies[1]))
        return sizes[1] / sizes[0] - 1

    assert excess(0.4185) > 0 > excess(0.4195)


def test_upright_magnets_by_tilt_are_the_out_of_plane_array():
    keywords = {"PBC": "ewald", "major_axis": 0.4 * A, "pattern": "random", "seed": 1}
    flat = hs.ASI.OOP_Square(A, 6, energies=[hs.DipolarEnergy(), hs.ZeemanEnergy(1e-4)], **keywords)
    field = hs.ZeemanEnergy(1e-4, tilt=np.pi / 2)
    tilted = Tiling(
        [0], [0], tilt=np.pi / 2, period=A, n=6, energies=[hs.DipolarEnergy(), field], **keywords
    )
    for mm in (flat, tilted):
        mm.progress(np.inf, 3)
    np.testing.assert_allclose(tilted.E, flat.E, rtol=1e-12)
    assert not tilted.E_perp.any() and tilted.m_avg_z == flat.m_avg == flat.m_avg_z


@pytest.mark.parametrize("pairs", [hs.DipolarEnergy, hs.DiMonopolarEnergy])
def test_all_images_with_heights(pairs):
    mm = Tiling(
        [0, 0, 0.4 * A],
        [0, 0, 0.5 * A],
        [0, 1, 2],
        z=[0, 0.5 * A, 1.5 * A],
        tilt=[0, np.pi / 2, 0.5],
        period=A,
        n=2,
        PBC="ewald",
        pattern="random",
        energies=[pairs()],
    )
    spins = mm.m[mm.nonzero]
    # The sum over a square of images lacks a tail, which is a series in 1/side.
    images = np.array([10, 15, 25, 40])
    sums = [bf.pair_matrix(mm, images=count).ravel() for count in images]
    limit = np.polyfit(1 / (images + 0.5), sums, 3)[-1].reshape(mm.n, -1) * (1 - np.eye(mm.n))
    np.testing.assert_allclose(
        mm.E[mm.nonzero], spins * (limit @ spins), atol=1e-5 * np.abs(limit).max()
    )


@pytest.mark.parametrize("name", ["IP_Kagome", "IP_Square", "OOP_Triangle"])
@pytest.mark.parametrize("periodic", [False, True])
def test_heights_of_any_period(name, periodic):
    mm = bf.by_cells(name, 6, 4, PBC=periodic, pattern="random", m_perp_factor=1)
    cell = mm.unitcell
    mm.occupation[tuple(index[3] for index in mm.nonzero)] = 0
    correlation = mm.correlation_NN()
    stripes = A * (mm.ixx // cell.x % 3 + 0.5 * (mm.iyy // cell.y % 2))
    for z, copies in ((stripes, (3, 2)), (np.random.random(mm.shape) * A, (6, 4)), (A, (1, 1))):
        mm.z = z
        assert mm.unitcell == (copies[0] * cell.x, copies[1] * cell.y)
        np.testing.assert_allclose(mm.z, z * mm.occupation)
        assert mm.correlation_NN() == pytest.approx(correlation)
        assert_direct(mm)
    mm.z[...] = stripes
    mm.dx = 2 * mm.dx
    np.testing.assert_allclose(mm.z, stripes * mm.occupation)
    assert_direct(mm)


@pytest.mark.parametrize(
    "make",
    [
        lambda z: Tiling(
            [0.5 * A, 0], [0, 0.5 * A], [0, np.pi / 2], period=A, nx=8, ny=4, z=z, PBC=True
        ),
        lambda z: hs.ASI.IP_Shakti_Long(A, nx=4, ny=4, z=z, PBC=True),
    ],
)
def test_a_cell_off_the_grid_grows_with_its_heights(make):
    flat = make(0)
    raised = make(0.05 * A * (flat.iyy % 2 + flat.ixx // flat.unitcell.x % 2))
    raised.m = flat.m
    assert raised.unitcell == (2 * flat.unitcell.x, 2)
    np.testing.assert_allclose([raised.xx, raised.yy], [flat.xx, flat.yy], atol=1e-18)
    np.testing.assert_allclose(
        observables.vertex_populations(raised), observables.vertex_populations(flat)
    )
    assert_direct(pickle.loads(pickle.dumps(raised)))


def test_offset_ice_takes_the_fast_paths_in_the_eager_order():
    def run(path):
        mm = bf.force_path(
            offset_ice(
                0.3, 60, moment=bf.moment_for(0.2), pattern="random", params=bf.metropolis(), seed=1
            ),
            path,
        )
        mm.progress(np.inf, 2)
        deferred = mm.last_path.name == "deferred"
        return mm.minimize(), mm.m.tolist(), deferred

    assert run("ranked") == (*run("eager")[:2], True)


def test_loops_and_tempering_sample_offset_ice():
    mm = offset_ice(
        0.42, 4, PBC="ewald", moment=bf.moment_for(0.15), params=bf.metropolis(), seed=2
    )
    states = bf.all_states(mm.n)
    energies = []
    for state in states:
        mm.m[mm.nonzero] = state
        energies.append(mm.E_tot)
    run = hs.protocols.parallel_tempering(mm, [300, 500], 20_000, loops=3)
    weights = np.exp(-(energies - np.min(energies)) / KT)
    bf.assert_mean(run["E_tot"][0] / KT, weights @ energies / weights.sum() / KT, 0.05)


def test_vertices_of_offset_and_of_stacked_ice():
    ice = offset_ice(0.4, 9, pattern="AFM")
    x, y, angles, z, m = (grid[ice.nonzero] for grid in (ice.xx, ice.yy, ice.angles, ice.z, ice.m))
    assert observables.vertex_populations(ice)[0] == 1
    assert observables.vertex_populations(FreeForm(x, y, angles, z=z, pattern=m))[0] == 1
    stack = FreeForm(
        np.tile(x, 2),
        np.tile(y, 2),
        np.tile(angles, 2),
        z=np.repeat([0, 0.2 * A], ice.n),
        pattern=np.append(m, 0 * m + 1),
    )
    assert observables.vertex_populations(stack).tolist() == [0.5, 0.5, 0, 0]
    shifted = FreeForm(
        np.append(x, x + 0.2 * A),
        np.append(y, y + 0.3 * A),
        np.tile(angles, 2),
        z=stack.z,
        pattern=stack.m,
    )
    assert observables.vertex_populations(shifted).tolist() == [0.5, 0.5, 0, 0]
    beside = FreeForm(
        [*x, 0.5 * A], [*y, 0.5 * A], [*angles, 0], tilt=[*0 * x, np.pi / 2], pattern=[*m, 1]
    )
    assert observables.vertex_populations(beside).tolist() == [1, 0, 0, 0]


def test_a_protocol_follows_a_tilted_field():
    mm = Tiling([0, 0.5 * A], [0, 0], tilt=[0, np.pi / 2], period=A, n=4, pattern="uniform")
    run = hs.protocols.field_sweep(mm, [1, -1], tilt=np.pi / 2, rule=hs.StonerWohlfarth(2))
    np.testing.assert_allclose(
        [run["m_parallel"], run["m_avg_z"], run["m_avg_x"]],
        [[0.5, -0.5], [0.5, -0.5], [0.5, 0.5]],
        atol=1e-12,
    )
    assert mm.get_energy("zeeman").tilt == run.attrs["tilt"] == np.pi / 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: FreeForm([0, 0], [0, 0], z=[A, A]), "magnets 0 and 1 coincide"),
        (lambda: Tiling([0, 0], [0, 0], period=A, n=2), "coincide"),
        (lambda: setattr(FreeForm([0, 0], [0, 0], z=[0, A]), "z", 0), "coincide"),
        (lambda: FreeForm([0], [0], tilt=45), "radians"),
        (lambda: FreeForm([0], [0], tilt=1).B_eff, "B_eff .* tilted"),
        (lambda: IP_Square(A, 4, tilt=1), "tilt is for a Tiling or a FreeForm"),
        (lambda: IP_Square(A, 4, z=np.nan), "z must be finite"),
        (lambda: IP_Square(A, 4, z=np.zeros(3)), "z must have shape"),
        (lambda: hs.ASI.OOP_Square(A, 2, energies=[hs.ZeemanEnergy(1, tilt=1)]), "upright"),
        (lambda: hs.protocols.anneal(IP_Square(A, 4), 2, 1, tilt=1), "set the field"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_a_subclass_keeps_attributes_of_its_own_under_the_new_names():
    class Mine(IP_Square):
        def __init__(self):
            self.z = "deep"
            super().__init__(A, 4)
            self.tilt = 0.3

    mm = Mine()
    mm.progress()
    assert (mm.z, mm.tilt) == ("deep", 0.3)
    with pytest.raises(AttributeError, match="give tilt="):
        FreeForm([0], [0]).tilt = 1


def test_stacked_layers_are_told_apart():
    x, y, angles = np.tile([[0.5 * A, 0], [0, 0.5 * A], [0, np.pi / 2]], 2)
    mm = hs.ASI.Tiling(x, y, angles, z=[0, 0, A, A], period=A, n=4, PBC=True, pattern="uniform")
    mm.m[1, 6] *= -1
    assert sorted(hs.observables.vertices(mm).z) == [0] * 16 + [A] * 16
    assert hs.observables.monopoles(mm).z.tolist() == [A, A]
    for show, counts in (
        (hs.plottools.show_vertices, [16, 16]),
        (hs.plottools.show_xmcd, [32, 32]),
        (hs.plottools.show_charges, [0, 2]),
    ):
        drawn = [show(mm, z=z, show=False).axes[0].collections[-1] for z in (0, A)]
        assert [len(artist.get_array()) for artist in drawn] == counts


def test_upright_magnets_have_no_vertices_and_want_an_upright_field():
    mm = hs.ASI.Tiling([0], [0], tilt=np.pi / 2, period=A, n=3)
    with pytest.raises(ValueError, match="upright magnets do not meet"):
        hs.observables.vertex_populations(mm)
    with pytest.warns(UserWarning, match="field is level"):
        hs.protocols.hysteresis(mm, 0.1, points=4)
    mm.get_energy("zeeman").set_field(1.0, tilt=-np.pi / 2)
    assert mm.minimize() >= 0 and mm.m_avg_z == -1
