import brute_force as bf
import numpy as np
import pytest
from brute_force import A
from user_classes import Herringbone

import hotspice_core as hs


@pytest.mark.parametrize(
    ("name", "magnets", "neighbours", "distance"),
    [
        ("IP_Ising", 1, 4, 1),
        ("IP_Square", 2, 4, 0.5**0.5),
        ("IP_Square_Open", 4, 4, 0.5**0.5),
        ("IP_Pinwheel", 2, 4, 0.5**0.5),
        ("IP_Pinwheel_LuckyKnot", 4, 4, 0.5**0.5),
        ("IP_Kagome", 6, 4, 0.5),
        ("IP_Triangle", 6, 4, 0.5),
        ("OOP_Square", 1, 4, 1),
        ("OOP_Triangle", 2, 6, 1),
        ("OOP_Honeycomb", 4, 3, 1),
        ("OOP_Cairo", 12, 10 / 3, 1),
        ("IP_Cairo", 20, 4.8, None),
        ("IP_Shakti", 20, 4.8, None),
    ],
)
def test_unit_cells(name, magnets, neighbours, distance):
    mm = bf.by_cells(name, 3, 3, PBC=True)
    assert mm.n == 9 * magnets == mm.occupation.sum() == np.abs(mm.m).sum()
    assert 2 * mm._model.geometry.pairs().shape[1] / mm.n == pytest.approx(neighbours)
    if distance:
        assert mm._model.geometry.lattice.spacing == pytest.approx(distance * A)


@pytest.mark.parametrize("name", bf.LATTICES)
@pytest.mark.parametrize("periodic", [False, True])
def test_neighbour_correlation_equals_a_loop_over_pairs(name, periodic):
    mm = bf.by_cells(name, 4, 3, PBC=periodic, pattern="random", energies=[])
    mm.occupation[tuple(np.transpose(mm.nonzero)[5])] = 0
    first, second = np.hstack([mm._model.geometry.pairs(), mm._model.geometry.pairs()[::-1]])
    spins = mm.m.ravel()
    expected = np.mean([spins[i] * spins[second[first == i]].mean() for i in np.unique(first)])
    assert mm.correlation_NN() == pytest.approx(expected)


def test_further_neighbours_of_the_checkerboard():
    mm = hs.ASI.OOP_Square(A, 8, PBC=True)
    assert [mm.correlation_NN(N) for N in (1, 2, 3)] == [-1, 1, 1]


def test_default_sizes():
    assert hs.ASI.IP_Kagome(A, 30).shape == (15, 30)
    assert hs.ASI.OOP_Triangle(A, 12, PBC=True).shape == (6, 12)
    assert hs.ASI.IP_Square_Closed(A, 5, ny=3).shape == (3, 5)


@pytest.mark.parametrize("name", bf.IN_PLANE)
def test_uniform_and_vortex_patterns_follow_their_direction(name):
    mm = bf.by_cells(name, 3, 3, energies=[])
    for angle in (0.4, 2, -2.5):
        mm.initialize_m("Uniform", angle=angle)
        assert np.all(mm.m * np.cos(mm.angles - angle) >= 0)
        assert abs(np.angle(np.exp(1j * (mm.m_avg_angle - angle)))) < np.pi / 2
    mm.initialize_m("vortex")
    x, y = mm.xx - mm.x_max / 2, mm.yy - mm.y_max / 2
    assert np.all(mm.m * (y * mm.orientation[..., 0] - x * mm.orientation[..., 1]) > -1e-4 * A)


@pytest.mark.parametrize(
    "name",
    ["IP_Square", "IP_Square_Open", "IP_Triangle", "OOP_Square", "OOP_Honeycomb", "OOP_Cairo"],
)
def test_antiferromagnets_are_local_minima(name):
    mm = bf.by_cells(name, 4, 4, PBC=True, pattern="AFM")
    assert mm.relax() == 0 and mm.get_domains()[mm.nonzero].all()


def test_disorder_is_gaussian_and_follows_the_seed():
    first, second, other = (
        hs.ASI.OOP_Square(A, 100, E_B=2, E_B_std=0.1, energies=[], seed=seed).E_B
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, second) and not np.array_equal(first, other)
    assert first.mean() == pytest.approx(2, abs=4 * 0.2 / 100) and first.std() == pytest.approx(
        0.2, abs=4 * 0.2 / 141
    )
    assert hs.ASI.OOP_Square(A, 30, E_B=1, E_B_std=2).E_B.min() == 0


def test_without_a_seed_disorder_is_the_next_draw_of_numpy():
    np.random.seed(2)
    hs.io.BinaryDatastream()
    mm = hs.ASI.OOP_Square(A, 4, E_B=1, E_B_std=0.05)
    np.testing.assert_array_equal(mm.E_B, np.random.RandomState(2).normal(1, 0.05, (4, 4)))


@pytest.mark.parametrize("holes", [0, 0.01, 0.1, 0.3])
@pytest.mark.parametrize("periodic", [False, True])
def test_user_defined_lattice(holes, periodic):
    mm = Herringbone(A, 18, 14, holes, PBC=periodic)
    assert mm.unitcell == (3, 2) and mm.correlation_NN() < -0.8
    mm.initialize_m("random")
    np.testing.assert_allclose(mm.E[mm.nonzero], bf.energies(mm), atol=1e-12 * np.abs(mm.E).max())


def test_subclass_may_redraw_a_built_in_lattice():
    class Halved(hs.ASI.IP_Square):
        def _get_occupation(self):
            return super()._get_occupation() * (self.iyy % 4 != 0)

    mm = Halved(A, 8, PBC=True)
    assert mm.n == 24 and mm.unitcell == (2, 4)
    np.testing.assert_allclose(mm.E[mm.nonzero], bf.energies(mm), atol=1e-12 * np.abs(mm.E).max())


def test_temperature_from_a_function():
    mm = hs.ASI.OOP_Square(A, nx=3, ny=2)
    mm.set_T(lambda x, y: 300 + x / A)
    np.testing.assert_allclose(mm.T, [[300, 301, 302]] * 2)
    mm.set_T(lambda x, y: 10 if x > 0 else 20 + y, center=True, crystalunits=True)
    np.testing.assert_allclose(mm.T, [[19.5, 19.5, 10], [20.5, 20.5, 10]])
