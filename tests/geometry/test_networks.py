"""Arrays from vertices and edges."""

import copy

import brute_force as bf
import numpy as np
import pytest
from brute_force import A

import hotspice_core as hs
from hotspice_core import compat, observables
from hotspice_core.ASI import IP_Brickwork, IP_Penrose, IP_Shakti_Long, Network

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("periodic", [False, True])
def test_a_square_network_is_square_ice(periodic):
    ice = hs.ASI.IP_Square(A, 12, PBC=periodic, pattern="random", seed=1)
    mm = Network(
        [(0, 0)],
        [(0, 0, 1, 0), (0, 0, 0, 1)],
        period=A,
        n=6,
        PBC=periodic,
        energies=[hs.DipolarEnergy()],
        moment=ice.moment_avg,
    )
    mm.m = np.stack([ice.m[::2, 1::2], ice.m[1::2, ::2]], axis=-1).reshape(6, 12)
    assert mm.E_tot / ice.E_tot == pytest.approx(1)
    assert (
        observables.vertex_populations(mm).tolist() == observables.vertex_populations(ice).tolist()
    )
    assert abs(observables.staggered_order(mm)) == pytest.approx(
        abs(observables.staggered_order(ice))
    )


@pytest.mark.parametrize("period", [None, (3 * A, 4 * A)])
def test_vertices_and_charges_are_exact_however_uneven(period):
    rng = np.random.default_rng(1)
    points = (np.indices((3, 4)).reshape(2, -1).T + rng.uniform(-0.15, 0.15, (12, 2))) * A
    edges = [
        (4 * x + y, 4 * ((x + dx) % 3) + (y + dy) % 4)
        for x in range(3)
        for y in range(4)
        for dx, dy in ((1, 0), (0, 1), (1, 1))[: 2 + (x == y)]
        if period or (x + dx < 3 and y + dy < 4)
    ]
    mm = Network(points, edges, period=period, PBC=bool(period), gap=0.4 * A, seed=1)
    found, (tails, heads) = observables.vertices(mm), np.transpose(edges)
    gaps = np.column_stack([found.x, found.y]) - points
    np.testing.assert_allclose(
        gaps - (np.round(gaps / period) * period if period else 0), 0, atol=1e-18
    )
    assert (
        found.charge.tolist()
        == (np.bincount(heads, mm.m[0], 12) - np.bincount(tails, mm.m[0], 12)).tolist()
    )
    if not period:
        lengths = np.linalg.norm(points[heads] - points[tails], axis=1)
        np.testing.assert_allclose(mm.islands.length[0], lengths - 0.4 * A)
    np.testing.assert_allclose(mm.E[0], bf.energies(mm), atol=1e-9 * np.abs(mm.E).max())
    assert observables.vertices(copy.deepcopy(mm)).type.tolist() == found.type.tolist()


def test_vertices_at_several_heights_tilt_the_edges():
    mm = Network(
        [(0, 0, 0), (A, 0, A), (0, 0, A), (0, A, 0)], [(0, 1), (0, 2), (3, 0)], pattern=[1, 1, 1]
    )
    np.testing.assert_allclose(
        [mm.tilt[0], mm.z[0] / A], [[np.pi / 4, np.pi / 2, 0], [0.5, 0.5, 0]]
    )
    assert observables.vertices(mm).charge.tolist() == [-1, 1, 1, -1]
    assert mm.moment[0, 1] / mm.moment[0, 2] == pytest.approx(1, abs=0.2)
    np.testing.assert_allclose(mm.E[0], bf.energies(mm), atol=1e-9 * np.abs(mm.E).max())


def annealed(mm):
    mm.params.UPDATE_SCHEME = "Metropolis"
    hot = np.abs(mm.E).max() / hs.kB
    hs.protocols.anneal(mm, hot, hot / 30, 400, MCsteps_max=20)
    return mm


def test_shakti_needs_its_long_islands():
    real = annealed(IP_Shakti_Long(A, 4, PBC=True, seed=1))
    assert observables.vertex_populations(real, coordination=4)[0] > 0.95
    assert observables.vertex_populations(real, coordination=3)[0] == pytest.approx(0.5, abs=0.04)
    equal = annealed(hs.ASI.IP_Shakti(A, 32, PBC=True, pattern="random", seed=1))
    assert observables.vertex_populations(equal, coordination=3)[0] < 0.04


def test_brickwork_orders():
    mm = annealed(IP_Brickwork(A, 3, PBC=True, seed=1))
    assert set(observables.vertices(mm).coordination) == {3}
    assert (
        observables.vertex_populations(mm)[0]
        == 1
        == pytest.approx(abs(observables.staggered_order(mm)))
    )


def test_penrose_ice_is_the_five_fold_rhombus_tiling():
    mm = IP_Penrose(A, 30, seed=1)
    found = observables.vertices(mm)
    inner = found.coordination[found.type > 0]
    # The frequencies of the vertices are powers of the golden ratio.
    tau = (1 + 5**0.5) / 2
    expected = [tau**-2 + tau**-4, tau**-5, tau**-3 + tau**-6 + tau**-9, tau**-8, tau**-6]
    np.testing.assert_allclose(np.bincount(inner)[3:] / len(inner), expected, atol=0.015)
    places = (mm.x + 1j * mm.y) / A
    assert np.abs(places[:, None] * np.exp(0.4j * np.pi) - places).min(axis=1).max() < 1e-9
    assert np.allclose(mm.islands.length, 0.7 * A, atol=0) and (found.type == 0).any()


def test_a_copy_of_a_large_network_keeps_its_vertices():
    """Vertices times ends exceed 2**32, and NumPy 1's default integer has 32 bits on Windows."""
    mm = IP_Penrose(A, 200, energies=[], seed=1)
    found, copied = (observables.vertices(each) for each in (mm, hs.ASI.FreeForm.from_magnets(mm)))
    assert len(found.type) * 2 * mm.n > 2**32
    assert np.array_equal(np.bincount(copied.type), np.bincount(found.type))


@pytest.mark.parametrize(
    ("edges", "keywords", "cause"),
    [
        ([(0, 3)], {}, "edge 0 .* from 0 to 2"),
        ([(0, 1), (1, 1)], {}, "edge 1 has no length"),
        ([(0, 1), (1, 0)], {}, "coincide"),
        ([(0, 1, 1, 0)], {}, "need a period"),
        ([(0, 1)], {"period": 2 * A}, "half a period"),
        ([(0, 1)], {"n": 2}, "needs a period"),
        ([(0, 1)], {"PBC": True}, "period="),
        ([(0, 1)], {"gap": A}, "leaves no island"),
        ([(0, 1)], {"gap": 1e-9, "islands": hs.Islands(1e-7)}, "not both"),
        ([], {}, "edges must be rows"),
    ],
)
def test_bad_networks(edges, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        Network([(0, 0), (A, 0), (0, A)], edges, **keywords)


def test_vertices_in_three_dimensions_are_ranked_by_their_energy():
    tips = np.vstack([np.eye(3), -np.eye(3)]) * A
    mm = hs.ASI.Network(
        [(0, 0, 0), *tips], [(tip, 0) for tip in range(1, 7)], energies=[hs.DipolarEnergy()]
    )
    found = set()
    for state in bf.all_states(6):
        opposite = int((state[:3] * state[3:]).sum())
        found.add(
            (abs(state.sum()), opposite, int(hs.observables.vertices(mm, state[None]).type[0]))
        )
    # The charge, and how many opposite arms agree, say all that a rotation leaves.
    assert sorted(found, key=lambda entry: entry[2]) == [
        (0, 1, 1),
        (0, -3, 2),
        (2, 3, 3),
        (2, -1, 4),
        (4, 1, 5),
        (6, 3, 6),
    ]


def test_a_free_form_copy_of_a_network_keeps_its_dumbbells():
    mm = hs.ASI.IP_Shakti_Long(A, 2, pattern="random", seed=1)
    np.testing.assert_allclose(hs.ASI.FreeForm.from_magnets(mm).E[0], mm.E[mm.nonzero], rtol=1e-9)


@pytest.mark.parametrize("name", ["IP_Brickwork", "IP_Shakti_Long", "IP_Penrose"])
def test_networks_take_the_settings_of_hotspice(name):
    mm = getattr(compat.ASI, name)(A, 4, T=1e6)
    mm.params.UPDATE_SCHEME = compat.Scheme.METROPOLIS
    assert mm.progress()[0] == 0 and copy.copy(mm).switches > 0
