"""Cells, neighbours, vertices and order are those of the lattice, however it is described."""

import copy
import itertools

import brute_force as bf
import numpy as np
import pytest
from brute_force import A
from hypothesis import given, settings
from hypothesis import strategies as st

import hotspice_core as hs
from hotspice_core import observables
from hotspice_core.ASI import FreeForm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def bare(lattice, store=lambda values: values, **keywords):
    """The same magnets as plain arrays."""
    x, y, angles, m = (
        grid[lattice.nonzero] for grid in (lattice.xx, lattice.yy, lattice.angles, lattice.m)
    )
    return FreeForm(
        store(x), store(y), angles if lattice.in_plane else None, pattern=m, energies=[], **keywords
    )


def pairs(mm):
    numbers = np.cumsum(mm.occupation) - 1
    return sorted(map(sorted, numbers[mm._model.geometry.pairs()].T.tolist()))


def vertex_list(mm, with_types=True):
    found = observables.vertices(mm)
    return sorted(zip(found.coordination, found.charge, found.type * with_types, strict=True))


@pytest.mark.parametrize("name", bf.LATTICES)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("cells", "holes"), [(3, 1), (8, 1), (8, 12)])
def test_vacancies_leave_the_cell_of_a_users_lattice(name, periodic, cells, holes):
    cells *= 1 + (name in ("IP_Ising", "OOP_Square"))
    lattice = bf.by_cells(name, cells, cells, PBC=periodic, energies=[], pattern="random")
    chosen = np.random.choice(lattice.n, holes, replace=False)
    lattice.occupation[tuple(index[chosen] for index in lattice.nonzero)] = 0

    class Subclass(type(lattice)):
        def _get_occupation(self):
            return lattice.occupation

    class Own(hs.Magnets):
        _get_occupation = Subclass._get_occupation

        def _get_angles(self):
            return lattice.angles

    same = {
        "PBC": periodic,
        "energies": [],
        "pattern": lattice.m,
        "nx": lattice.nx,
        "ny": lattice.ny,
    }
    subclass = Subclass(A, **same)
    own = Own(dx=lattice.dx, dy=lattice.dy, in_plane=lattice.in_plane, **same)
    assert subclass.unitcell == lattice.unitcell and pairs(subclass) == pairs(lattice)
    assert np.array_equal(own._model.geometry.layout.sites, lattice._model.geometry.layout.sites)
    assert not lattice.in_plane or vertex_list(subclass) == vertex_list(lattice)


def test_a_sparse_figure_keeps_its_neighbours():
    class Figure(hs.ASI.OOP_ASI):
        def _get_occupation(self):
            return np.isin(self.ixx + 10 * self.iyy, [0, 2, 5, 20, 33, 53])

    assert Figure(7, 6, A, A, pattern="uniform", energies=[hs.ExchangeEnergy(1)]).E_tot == -3


@pytest.mark.parametrize("name", bf.LATTICES)
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("disorder", [0, 0.05])
def test_a_copy_keeps_the_structure_of_its_lattice(name, periodic, disorder, tmp_path):
    lattice = bf.by_cells(name, 5, 4, PBC=periodic, energies=[], pattern="AFM")
    lattice.occupation[tuple(index[7] for index in lattice.nonzero)] = 0
    free = FreeForm.from_magnets(
        lattice, position_std=disorder * A, angle_std=disorder * lattice.in_plane, energies=[]
    )
    free.save(tmp_path / "free.npz")
    twins = [
        free,
        hs.load(tmp_path / "free.npz"),
        FreeForm.from_magnets(copy.copy(free), energies=[]),
    ]
    for flipped in (0, 0.3):
        lattice.m *= np.where(np.random.random(lattice.shape) < flipped, -1, 1)
        for twin in twins:
            twin.m = lattice.m[lattice.nonzero]
            assert pairs(twin) == pairs(lattice)
            assert twin.correlation_NN(2) == pytest.approx(lattice.correlation_NN(2))
            assert twin.domain_sizes().tolist() == lattice.domain_sizes().tolist()
            assert twin.correlation_length() / lattice.correlation_length() == pytest.approx(
                1, rel=0.1
            )
            assert not lattice.in_plane or vertex_list(twin) == vertex_list(lattice)


@pytest.mark.parametrize(
    "name", ["OOP_Square", "OOP_Triangle", "OOP_Honeycomb", "IP_Kagome", "IP_Square"]
)
@pytest.mark.parametrize(
    "store",
    [np.float32, lambda values: np.round(values, 10), lambda values: np.float32(values + 2e-4)],
)
def test_rounded_coordinates_keep_their_neighbours(name, store):
    lattice = bf.by_cells(name, 8, 8, energies=[], pattern="random")
    free = bare(lattice, store)
    assert pairs(free) == pairs(lattice)
    assert free.correlation_NN(2) == pytest.approx(lattice.correlation_NN(2))


def test_neighbour_distance_allows_for_single_precision():
    lattice = bf.by_cells("OOP_Triangle", 30, 15, energies=[])
    assert pairs(bare(lattice, np.float32, neighbour_distance=A)) == pairs(lattice)


@pytest.mark.parametrize(("noise", "found"), [(0.003, True), (0.02, True), (0.15, False)])
def test_measured_positions_come_with_a_warning(noise, found):
    lattice = bf.by_cells("OOP_Square", 12, 12, energies=[])
    free = bare(lattice, lambda values: values + np.random.normal(0, noise * A, values.shape))
    with pytest.warns(UserWarning, match="neighbour_distance"):
        assert (pairs(free) == pairs(lattice)) == found


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        *(
            (name, "AFM")
            for name in (
                "IP_Square",
                "IP_Square_Open",
                "IP_Triangle",
                "OOP_Square",
                "OOP_Honeycomb",
            )
        ),
        *((name, "uniform") for name in ("IP_Ising", "IP_Pinwheel", "IP_Pinwheel_LuckyKnot")),
    ],
)
def test_bare_arrays_find_their_order(name, pattern):
    lattice = bf.by_cells(name, 10, 10, energies=[], pattern=pattern)
    for flipped in (0, 0.1, 0.5):
        lattice.m *= np.where(np.random.random(lattice.shape) < flipped, -1, 1)
        free = bare(lattice)
        assert free.domain_sizes().tolist() == lattice.domain_sizes().tolist()
        assert free.correlation_length() / lattice.correlation_length() == pytest.approx(
            1, rel=0.15
        )


def test_frustrated_bare_arrays_warn_of_their_domains():
    with pytest.warns(UserWarning, match="no state of this array satisfies all neighbours"):
        bare(bf.by_cells("OOP_Triangle", 4, 4, energies=[])).domain_sizes()


def test_an_amorphous_array_in_a_random_state_is_not_correlated():
    mm = FreeForm(*np.random.uniform(0, 20 * A, (3, 400)) / [[1], [1], [A]], energies=[])
    assert mm.correlation_length() < 0.5 * A


@pytest.mark.parametrize("name", [name for name in bf.IN_PLANE if "Pinwheel" not in name])
@pytest.mark.parametrize("holes", [0, 3])
def test_bare_arrays_find_their_vertices(name, holes):
    lattice = bf.by_cells(name, 6, 6, energies=[], pattern="random", PBC=True)
    chosen = np.random.choice(lattice.n, holes, replace=False)
    lattice.occupation[tuple(index[chosen] for index in lattice.nonzero)] = 0
    free = bare(lattice, box=lattice._model.geometry.layout.box, PBC=True)
    assert vertex_list(free, not holes) == vertex_list(lattice, not holes)


@settings(max_examples=30)
@given(
    st.sampled_from(["IP_Square", "IP_Kagome", "IP_Triangle", "IP_Cairo"]),
    st.integers(0, 999),
    st.floats(0, 0.2),
)
def test_magnets_may_sit_anywhere_near_the_middle_of_their_edge(name, seed, slide):
    lattice = bf.by_cells(name, 4, 4, energies=[], pattern="random", PBC=True, seed=seed)
    where, box = lattice.nonzero, lattice._model.geometry.layout.box
    length = {"IP_Kagome": 1 / np.sqrt(3)}.get(name, 1) * A
    shift = length * np.random.default_rng(seed).uniform(-slide, slide, lattice.n)
    x, y = (
        np.column_stack([lattice.xx[where], lattice.yy[where]])
        + shift[:, None] * bf.axes(lattice)[:, :2]
    ).T
    free = FreeForm(
        (x + 0.013 * A) % box[0],
        (y + 0.013 * A) % box[1],
        lattice.angles[where],
        box=box,
        PBC=True,
        pattern=lattice.m[where],
        energies=[],
    )
    assert vertex_list(free) == vertex_list(lattice)


def test_islands_may_differ_in_length():
    xs, ys = np.cumsum([1, 3, 1, 1, 2.5, 1]) * A, np.cumsum([1, 1, 3, 1, 2]) * A
    flat = [(x, y, 0) for x in (xs[1:] + xs[:-1]) / 2 for y in ys]
    upright = [(x, y, np.pi / 2) for x in xs for y in (ys[1:] + ys[:-1]) / 2]
    found = observables.vertices(FreeForm(*np.transpose(flat + upright), energies=[]))
    assert np.bincount(found.coordination).tolist() == [0, 0, 4, 14, 12]


def test_a_bare_pinwheel_warns_and_takes_the_vertices_of_square_ice():
    lattice = hs.ASI.IP_Pinwheel(A, 13, energies=[], pattern="random")
    with pytest.warns(UserWarning, match="pinwheel"):
        assert vertex_list(bare(lattice), False) == vertex_list(lattice, False)


def test_scattered_magnets_warn_of_their_vertices():
    with pytest.warns(UserWarning, match="vertex"):
        observables.vertices(FreeForm(*np.random.uniform(0, 9, (3, 80)), energies=[]))


@pytest.mark.parametrize("name", ["IP_Cairo", "IP_Shakti"])
def test_bare_arrays_whose_neighbours_share_a_vertex(name):
    lattice = bf.by_cells(name, 3, 3, energies=[])
    assert pairs(bare(lattice)) == pairs(lattice)


@pytest.mark.parametrize("name", ["IP_Cairo", "IP_Shakti", "IP_Kagome", "OOP_Triangle"])
def test_bare_arrays_with_many_sublattices_show_their_order(name):
    lattice = bf.by_cells(name, 5, 5, energies=[], pattern="AFM")
    assert bare(lattice).correlation_length() > 0.8 * lattice.correlation_length()


def test_a_subclass_that_is_smaller_than_its_cell_keeps_its_neighbours():
    for holes in itertools.combinations(range(11), 2):
        lattice = hs.ASI.IP_Kagome(A, 9, energies=[])
        lattice.occupation[tuple(index[list(holes)] for index in lattice.nonzero)] = 0
        holed = type(
            "Holed", (hs.ASI.IP_Kagome,), {"_get_occupation": lambda _, mm=lattice: mm.occupation}
        )
        assert pairs(holed(A, 9, energies=[])) == pairs(lattice)
